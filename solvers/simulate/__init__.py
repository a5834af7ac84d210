"""Runs a model through time, with its schedules and events."""
