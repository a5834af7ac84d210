"""The stocks that could have given a catch and ended at an assumed depletion."""
