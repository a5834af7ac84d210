"""Stock assessment with a surplus-production model."""
