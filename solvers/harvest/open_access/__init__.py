"""Open access: steady states at which every fleet that fishes just breaks even (Gordon 1954)."""
