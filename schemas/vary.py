"""The range over which an analysis varies a parameter."""

from typing import Literal

import numpy as np
from pydantic import Field

from schemas.base import Schema
from solvers.core.errors import InputError, located
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep

# In a range narrower than this share of its values, the points would hardly differ.
_NARROWEST = 1e-12


class Vary(Schema):
    parameter: str
    start: float = Field(alias="from", ge=-1e100, le=1e100)
    stop: float = Field(alias="to", ge=-1e100, le=1e100)
    points: int | None = Field(None, ge=2, le=100_000)
    """How many values to report. Special points are located whatever this is."""
    scale: Literal["linear", "log"] = "linear"

    def sweep(
        self, scenario: Scenario, field: str, default_points: int, *, refused_ends: bool = False
    ) -> Sweep:
        """Return the sweep, checked against the model. `field` is its place in the request.

        With `refused_ends`, it may reach values at which the model's assumptions fail.
        """
        with located(field):
            index = scenario.index_of(self.parameter, "parameter")
            if not self.stop - self.start > _NARROWEST * abs(self.stop):
                raise InputError("'to' must be greater than 'from'.", "to")
            if self.scale == "log" and self.start <= 0:
                raise InputError("A log scale needs a range above zero.", "from")
        low, high = scenario.model.scalars[self.parameter].limits
        for end, value in (("from", self.start), ("to", self.stop)):
            if not low <= value <= high:
                detail = f"{value:g} is outside the bounds of {self.parameter!r}; see its model."
                raise InputError(detail, field, end)
            if refused_ends:
                continue
            try:
                scenario.changed({self.parameter: value}).check()
            except InputError as error:
                raise InputError(f"At {self.parameter} = {value:g}: {error}", field, end) from None
        spaced = np.geomspace if self.scale == "log" else np.linspace
        values = spaced(self.start, self.stop, self.points or default_points)
        return Sweep(self.parameter, index, values, self.scale == "log")
