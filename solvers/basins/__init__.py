"""Which starts lead to which attractor, and how large a shock a fishery survives."""
