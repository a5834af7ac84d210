"""Whether one equilibrium is stable against small disturbances."""
