"""What a path sets for each fleet: its effort, or its tax if the effort follows that."""

from collections.abc import Callable

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError
from solvers.harvest.fishery import Fishery
from solvers.harvest.optimal.bounds import HIGH, LOW, PolicyBounds
from solvers.harvest.optimal.present_value import PolicyValues
from solvers.harvest.optimal.result import SteadyOptimum
from solvers.simulate.forcing import check_changeable

# A large change in a level is its whole range, within these shares of its scale. The lower keeps a
# fixed level from dividing by zero, and the upper keeps a wide range from making steps coarse.
_LEAST_UNIT, _MOST_UNIT = 1e-6, 0.25


class Instruments:
    """The fleets' instruments, with their ranges and usual levels. Each array goes by fleet."""

    def __init__(
        self, fishery: Fishery, bounds: PolicyBounds, steady: SteadyOptimum | None, start: Floats
    ) -> None:
        self._fishery, self._bounds, self._start = fishery, bounds, start
        scenario, fleets = fishery.original, list(fishery.fleets.values())
        taxes = [
            fleet.tax if own else None
            for fleet, own in zip(fleets, fishery.effort_equations, strict=True)
        ]
        self.taxing = np.array([tax is not None for tax in taxes])
        self.names = [tax or fleet.effort for fleet, tax in zip(fleets, taxes, strict=True)]
        # Efforts that are states, but that no tax steers.
        self.direct = [name for name in self.names if name in scenario.model.states]
        self._check(start)
        present = scenario.values | fishery.by_state(start)
        self.current = target = np.array([present[name] for name in self.names])
        if steady is not None:
            target = np.where(self.taxing, list(steady.tax.values()), list(steady.effort.values()))
            target = np.where(np.isfinite(target), target, self.current)

        # An open end of a range is closed: a tax at the price, and effort where it rivals growth.
        prices = fishery.compiled.compile(
            fishery.compiled.expression(f.price or "") for f in fleets
        )
        price = np.abs(prices(fishery.steady.inputs(start, fishery.controlled.parameters)))
        scale = np.where(self.taxing, np.where(price > 0, price, 1.0), fishery.effort_scales)
        given = np.where(self.taxing, bounds.tax, bounds.effort)
        self.open = np.isinf(given)
        least = np.minimum.reduce([0 * scale, self.current, target, given[HIGH]])
        # Effort needs room above its steady level, to fish a large stock down.
        headroom = np.where(self.taxing, target, 2 * target)
        most = np.maximum.reduce([scale, self.current, headroom, given[LOW]])
        self.low, self.high = np.where(self.open, [least, most], given)
        self.units = np.clip(self.high - self.low, _LEAST_UNIT * scale, _MOST_UNIT * scale)
        self.steady = np.clip(target, self.low, self.high)

    def constraints(self, allow_negative_stock: bool) -> Callable[[PolicyValues], Floats] | None:
        """Return the slacks on efforts that follow a tax, and on stocks that may be overdrawn."""
        fishery = self._fishery
        limits = [
            (state, bound, sign / fishery.effort_scales[place])
            for place, state in zip(fishery.dynamic_fleets, fishery.effort_states, strict=True)
            for bound, sign in zip(self._bounds.effort[:, place], (1, -1), strict=True)
            if self.taxing[place] and 0 < bound < np.inf
        ]
        if allow_negative_stock:
            floored = np.flatnonzero(fishery.compiled.held_at_zero & (self._start > 0)).tolist()
            limits += [(state, 0.0, 1 / fishery.sizes[state]) for state in floored]
        if not limits:
            return None
        return lambda runs: np.hstack([(runs.states[:, i] - at) * unit for i, at, unit in limits])

    def _check(self, start: Floats) -> None:
        """Refuse instruments that cannot be set apart or in a run, and a start out of bounds."""
        fishery, scenario = self._fishery, self._fishery.original
        if len(set(self.names)) < len(self.names):
            raise InputError("A path needs a tax for each fleet, but some share one.", "model")
        for name in scenario.values.keys() & self.names:
            check_changeable(scenario, name, "horizon")
        for place, state in zip(fishery.dynamic_fleets, fishery.effort_states, strict=True):
            low, high = self._bounds.effort[:, place]
            if self.taxing[place] and not low <= start[state] <= high:
                name = list(scenario.model.states)[state]
                raise InputError(
                    f"{name!r} starts at {start[state]:g}, outside its bounds. Move the start.",
                    "initial",
                    name,
                )
