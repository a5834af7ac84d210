"""Equilibria, spectra, verdicts, continuation and sensitivity."""
