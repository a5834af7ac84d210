"""The state-space production model, and the Laplace approximation over its states."""
