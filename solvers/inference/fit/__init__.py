"""Maximum likelihood for the parameters and starts of any model."""
