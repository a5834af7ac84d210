"""Where one run ends up."""
