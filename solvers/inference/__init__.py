"""Ensembles, fitting and stock assessment."""
