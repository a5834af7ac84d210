"""The harvest policy with the greatest present value."""
