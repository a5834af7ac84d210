"""What becomes of the whole fishery."""
