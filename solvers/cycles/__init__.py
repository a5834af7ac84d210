"""Periodic orbits, free or forced: finding them by shooting, and their Floquet multipliers."""
