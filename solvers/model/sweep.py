"""One parameter, taken over a range."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.core.arrays import Floats

Scale = Literal["linear", "log"]


@dataclass(frozen=True, eq=False)
class Sweep:
    parameter: str
    # Its place in parameter arrays.
    index: int
    # The values to report, increasing.
    values: Floats
    logarithmic: bool = False

    @property
    def scale(self) -> Scale:
        return "log" if self.logarithmic else "linear"

    def applied(self, parameters: Floats, values: Floats | float) -> Floats:
        """Return copies of the parameters, with this one at each of `values`."""
        batch = np.broadcast_shapes(parameters.shape[:-1], np.shape(values))
        rows = np.empty((*batch, parameters.shape[-1]))
        rows[:] = parameters
        rows[..., self.index] = values
        return rows
