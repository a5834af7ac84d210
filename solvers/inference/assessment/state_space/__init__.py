"""Maximum likelihood in continuous time, by the Laplace approximation: SPiCT's default model."""
