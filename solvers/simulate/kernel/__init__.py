"""The compiled steppers for ODEs, delay equations and maps."""
