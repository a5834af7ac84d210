"""What a path sets for each fleet: its effort, or its tax if the effort follows that."""

from collections.abc import Callable

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError
from solvers.harvest.fishery import Fishery
from solvers.harvest.optimal.bounds import Bounds
from solvers.harvest.optimal.present_value import Runs
from solvers.harvest.optimal.summary import SteadyOptimum
from solvers.simulate.forcing import check_changeable


class Instruments:
    """Each array has an entry for each fleet."""

    def __init__(
        self, fishery: Fishery, bounds: Bounds, steady: SteadyOptimum | None, start: Floats
    ) -> None:
        self._fishery, self._bounds, self._start = fishery, bounds, start
        scenario, fleets = fishery.original, list(fishery.fleets.values())
        taxes = [
            fleet.tax if own else None
            for fleet, own in zip(fleets, fishery.own_changes, strict=True)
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
        price = np.abs(prices(fishery.steady.inputs(start, fishery.held.parameters)))
        scale = np.where(self.taxing, np.where(price > 0, price, 1.0), fishery.effort_scales)
        given = np.where(self.taxing, bounds.tax, bounds.effort)
        self.open = np.isinf(given)
        least = np.minimum.reduce([0 * scale, self.current, target, given[1]])
        most = np.maximum.reduce([scale, self.current, target * (2 - self.taxing), given[0]])
        self.low, self.high = np.where(self.open, [least, most], given)
        self.units = np.clip(self.high - self.low, 1e-6 * scale, scale / 4)
        self.steady = np.clip(target, self.low, self.high)

    def slack(self, overdraft: bool) -> Callable[[Runs], Floats] | None:
        """Bounds on states: efforts that follow a tax, and stocks that a quota could overdraw."""
        fishery = self._fishery
        limits = [
            (state, bound, sign / fishery.effort_scales[place])
            for place, state in zip(fishery.dynamic, fishery.followers, strict=True)
            for bound, sign in zip(self._bounds.effort[:, place], (1, -1), strict=True)
            if self.taxing[place] and 0 < bound < np.inf
        ]
        if overdraft:
            held = np.flatnonzero(fishery.compiled.held_at_zero & (self._start > 0)).tolist()
            limits += [(state, 0.0, 1 / fishery.sizes[state]) for state in held]
        if not limits:
            return None
        return lambda runs: np.hstack([(runs.states[:, i] - at) * unit for i, at, unit in limits])

    def _check(self, start: Floats) -> None:
        fishery, scenario = self._fishery, self._fishery.original
        if len(set(self.names)) < len(self.names):
            raise InputError("A path needs a tax for each fleet, but some share one.", "model")
        for name in scenario.values.keys() & self.names:
            check_changeable(scenario, name, "horizon")
        for place, state in zip(fishery.dynamic, fishery.followers, strict=True):
            low, high = self._bounds.effort[:, place]
            if self.taxing[place] and not low <= start[state] <= high:
                name = list(scenario.model.states)[state]
                raise InputError(
                    f"{name!r} starts at {start[state]:g}, outside its bounds. Move the start.",
                    "initial",
                    name,
                )
