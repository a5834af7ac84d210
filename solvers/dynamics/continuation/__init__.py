"""Follows equilibria as one parameter changes, and finds where their stability changes."""
