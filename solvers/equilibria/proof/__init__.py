"""Interval proofs that a list of equilibria is complete, and that each verdict is right."""
