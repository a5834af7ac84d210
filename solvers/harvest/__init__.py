"""Yield, open access and optimal policy."""
