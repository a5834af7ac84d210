"""Many runs of one model under uncertainty, summed up as they finish."""
