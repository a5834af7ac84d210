"""The posterior of the yearly map with process error, by importance sampling."""
