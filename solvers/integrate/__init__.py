"""Trajectories of ODEs, delay equations and maps."""
