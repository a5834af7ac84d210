"""What the HTTP service, the jobs and the command line all use."""
