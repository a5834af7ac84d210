"""Where a model can rest."""
