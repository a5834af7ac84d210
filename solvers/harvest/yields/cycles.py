"""The cycles of a fishery under seasons or events, and the reference points among their means."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.long_runs import LongRunMeans
from solvers.harvest.yields.peaks import around, highest_nodes, narrow_to_peak, nodes_of
from solvers.harvest.yields.periodic import PeriodicMeans
from solvers.harvest.yields.result import ReferencePoint
from solvers.harvest.yields.sustained import Gap, Levels, Sustained
from solvers.harvest.yields.tally import YIELD
from solvers.model.sweep import Sweep

# The nodes that bracket the reference points, and one in how many of them is searched in full.
_NODES, _SEARCHED = 51, 7
# The end of the catch is bracketed on grids of so many points, down to this share of its value.
_BRACKET_POINTS, _BRACKET_WIDTH, _MOST_ROUNDS = 17, 1e-7, 10
# A catch that ends at more than this share of its last node's has fallen off a fold or a cliff.
_ABRUPT = 0.05
# Below this share of the largest, a catch that ends at the next node is taken to be dying away.
_FADING = 0.25
_BEYOND = 1e-2  # of a bracket: where a catch that outlasts the loss of invasion would show


class Means(Protocol):
    """A way to find the means over the cycle at any value of the control."""

    # Completes "From E = 1 to 2 …", for the values at which they are `unknown`.
    unknown_reason: str
    # Whether all cycles are sought, so that finding no catch shows that there is none.
    exhaustive: bool
    # Means within this share of each other may differ by their error alone.
    noise: float

    def levels(self, values: Floats) -> Levels: ...

    def unknown(self, values: Floats) -> Bools: ...

    def extinction(self, kept: float, gone: float) -> float | None: ...


class SustainedCycles(Sustained):
    """The cycle on which the fishery would be run, at each value from `start` to `stop`."""

    def __init__(self, control: YieldControl, sweep: Sweep) -> None:
        super().__init__(control, nodes_of(sweep, _NODES))
        current_context().leave_event_loop()
        nodes = self.nodes
        self._means: Means
        delayed = control.scenario.compiled.delays and not self.model.discrete
        if delayed or any(event.when for event in control.scenario.forcing.events):
            self._means = LongRunMeans(control)
        else:
            self._means = PeriodicMeans(control, np.union1d(nodes[::_SEARCHED], nodes[-1:]))
        self._heavier = self.heavier(self.levels(nodes).states[[1, -2]])
        # From the lightest fishing to the heaviest.
        self._lightest_first = nodes[:: self._heavier]
        self._at_nodes, self.gaps = self.levels(self._lightest_first), list(self._gaps(nodes))

    def levels(self, values: Floats) -> Levels:
        return self._means.levels(values)

    def maximum(self, quantity: int) -> ReferencePoint | None:
        def heights(values: Floats) -> Floats:
            return self.levels(values).measured[:, quantity]

        at_nodes, noise = self._at_nodes.measured[:, quantity], self._means.noise
        if np.isnan(at_nodes).all():
            return None
        nodes, places = self._lightest_first, highest_nodes(at_nodes, noise).tolist()
        brackets = [around(nodes, place) for place in sorted(places or [0])]
        peaks = np.array([narrow_to_peak(heights, *bracket, noise) for bracket in brackets])
        found = heights(peaks)
        tied = found >= np.nanmax(found) - noise * np.nanmax(np.abs(found))
        return self._point(float(peaks[tied.argmax()]))

    def crash(self, msy: ReferencePoint | None) -> ReferencePoint | None:
        if msy is None:
            return None
        nodes, reference = self._lightest_first, np.array(list(msy.state.values()))
        values = np.r_[msy.value, nodes[self._heavier * (nodes - msy.value) > 0]]
        if (bracket := self._last_kept(values, reference)) is None:
            return None
        kept, gone = bracket
        # The search loses a stock that is very rare, so the root may lie a little further on.
        value = self._means.extinction(kept, float(np.clip(2 * gone - kept, self.start, self.stop)))
        if value is not None and not self._catch(value + _BEYOND * (gone - kept)) > 0:
            return self._point(value)
        usual = self._catch(kept)
        for _ in range(_MOST_ROUNDS):
            if self._means.unknown(np.array([gone])).any():
                # Unless the catch has all but gone, it may go on beyond what was found.
                return self._point(kept) if self._catch(kept) < _ABRUPT * msy.yield_ else None
            if abs(gone - kept) < _BRACKET_WIDTH * abs(gone):
                break
            values = np.linspace(kept, gone, _BRACKET_POINTS)
            kept, gone = self._last_kept(values, reference) or (kept, kept)
        return self._point(kept, at_fold=self._catch(kept) > _ABRUPT * usual)

    def _catch(self, value: float) -> float:
        within = np.clip([value], self.start, self.stop)
        return float(self.levels(within).measured[0, YIELD])

    def _last_kept(self, values: Floats, reference: Floats) -> tuple[float, float] | None:
        """Return the first two values between which the catch ends, and with it a species."""
        levels = self.levels(values)
        for place in np.flatnonzero(~(levels.measured[1:, YIELD] > 0)).tolist():
            if self.lost(reference, levels.states[place + 1]):
                return float(values[place]), float(values[place + 1])
        return None

    def _point(self, value: float, *, at_fold: bool = False) -> ReferencePoint:
        lighter = self._at_nodes.states[self._heavier * (value - self._lightest_first) > 0]
        levels = self.levels(np.array([value]))
        if at_fold:  # the multiplier is 1 there, whichever side of it the last orbit was found on
            levels = replace(levels, verdicts=["marginal"])
        return self.reference_point(value, levels, list(lighter), at_fold=at_fold, at_end=False)

    def _gaps(self, nodes: Floats) -> Iterator[Gap]:
        """Yield the stretches in which a catch may last that the means do not show."""
        catches = np.nan_to_num(self.levels(nodes).measured[:, YIELD])
        # Beside the end of the catch, a stock is too rare or too slow to follow.
        sides = np.array([np.r_[0, catches[:-1]], np.r_[catches[1:], 0]])
        higher = sides.max(axis=0)
        faded = (sides.min(axis=0) == 0) & (higher > 0) & (higher < _FADING * catches.max())
        unknown = nodes[self._means.unknown(nodes) & ~faded]
        if len(unknown):
            yield Gap(float(unknown[0]), float(unknown[-1]), self._means.unknown_reason)
        elif not self._means.exhaustive and not catches.any():
            yield Gap(self.start, self.stop, "only a few starts were run, and none kept a catch")
