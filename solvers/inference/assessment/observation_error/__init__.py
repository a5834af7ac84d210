"""Maximum likelihood with all error in the indices, and intervals from a bootstrap."""
