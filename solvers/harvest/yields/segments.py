"""The one equilibrium, at each value of a control, at which a fishery would be run.

Saddles and states that could be invaded come last. Of the rest it is one with a catch, and then
the one with most species. So it is the upper branch at a fold, and goes on where the stock cycles.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.bifurcation.branches import Diagram
from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.equilibria.shortfall import as_taken
from solvers.equilibria.system import steady_state_of
from solvers.harvest.fleets import at_rest
from solvers.harvest.yields.peaks import around, highest_nodes, narrow_to_peak
from solvers.model.scenario import Scenario

# The share of a step or range by which to stay inside its ends, which may be singular.
INSIDE = 1e-6
_SAME_HEIGHT = 1e-12  # relative: heights differ by this much from roundoff alone
_TIED = 1e-10  # and by this much along a plateau, where large terms may cancel
_BESIDE = np.array([-1e-4, 0, 1e-4])  # of a bracket: where a peak must beat its surroundings
_ROOT_XTOL = 1e-12  # of a step of the grid: about as fine as a slope's roundoff allows
_SAME_VALUE = 1e-11  # ends this near, relatively, are one special point reached along two branches
_SLIVER = 1e-13  # of the range: what a branch that runs off to infinity stops short by


@dataclass(frozen=True)
class Segment:
    """A smooth part of a branch of equilibria, at increasing values of the control."""

    values: Floats
    states: Floats
    # Whether these are saddles with no catch, which the fishery leaves for something else.
    transient: bool = False

    def interpolate(self, values: Floats) -> Floats:
        """Return states near the equilibria at these values, a row each."""
        return np.column_stack([np.interp(values, self.values, row) for row in self.states.T])

    def including(self, values: Floats, states: Floats) -> "Segment":
        """Return the segment with these equilibria as further nodes, apart from any of NaN."""
        solved = np.isfinite(states).all(axis=1)
        merged, places = np.unique(np.r_[self.values, values[solved]], return_index=True)
        return Segment(merged, np.vstack([self.states, states[solved]])[places], self.transient)

    @property
    def middle(self) -> Floats:
        """The value halfway along, as an array of one."""
        return (self.values[:1] + self.values[-1:]) / 2

    @property
    def middle_state(self) -> Floats:
        """About the state there."""
        return self.interpolate(self.middle).ravel()


class BranchEvaluator:
    """Measures quantities along segments, and finds their special values between grid points."""

    def __init__(self, scenario: Scenario, parameter: str, quantities: Sequence[str]) -> None:
        self.scenario, self._parameter, compiled = scenario, parameter, scenario.compiled
        self.steady = steady_state_of(compiled)
        self._quantities = [as_taken(compiled, at_rest(compiled, text)) for text in quantities]

    def parameters(self, values: Floats) -> Floats:
        """Return a row of parameters for each value of the control."""
        return self.scenario.rows({self._parameter: values})

    def states(self, segment: Segment, values: Floats) -> Floats:
        """Return the segment's equilibria at these values, or NaN where Newton's method fails."""
        states, unknown = segment.interpolate(values), ~np.isin(values, segment.values)
        if unknown.any():
            states[unknown] = self._solved(states[unknown], values[unknown])
        # Where a branch falls steeply the chord is a poor guess, and the node above is better.
        if (failed := np.isnan(states).any(axis=1)).any():
            after = np.searchsorted(segment.values, values[failed]).clip(1, len(segment.values) - 1)
            richer = np.maximum(segment.states[after - 1], segment.states[after])
            states[failed] = self._solved(richer, values[failed])
        return states

    def _solved(self, starts: Floats, values: Floats) -> Floats:
        roots = self.steady.newton(starts, self.parameters(values))
        return np.where(roots.found[:, None], roots.states, np.nan)

    def measure(self, states: Floats, values: Floats) -> Floats:
        """Return the quantities at these states, indexed [value, quantity]."""
        return self.steady.evaluate(self._quantities, states, self.parameters(values))

    def along(self, segment: Segment, values: Floats) -> Floats:
        """Return the quantities at the segment's equilibria, indexed likewise."""
        return self.measure(self.states(segment, values), values)

    def derivatives(self, segment: Segment, values: Floats) -> Floats:
        """Return each quantity's total derivative by the control, ∂q/∂p + ∂q/∂x · dx/dp."""
        states, totals = self.states(segment, values), []
        present = segment.states.any(axis=0) | self.steady.compiled.signed
        for rows in self.steady.batches(len(values)):
            current_context().check()
            at = states[rows], self.parameters(values[rows])
            totals.append(
                self.steady.total_derivatives(self._quantities, *at, [self._parameter], present)
            )
        return np.vstack(totals).squeeze(axis=-1)

    def maximum(
        self, segments: Sequence[Segment], quantity: int, direction: int = 1
    ) -> tuple[Segment, float] | None:
        """Return where the quantity is greatest. The first end in this direction wins a tie."""
        found: list[tuple[float, Segment, float]] = []
        for segment in segments[::direction]:
            heights = self.measure(segment.states, segment.values)[:, quantity]
            ends = (0, -1)[::direction]
            found += [(heights[end], segment, float(segment.values[end])) for end in ends]
            for place in highest_nodes(heights, _TIED).tolist():
                finer, value = self._peak(segment, quantity, place)
                found.append((self.along(finer, np.array([value]))[0, quantity], finer, value))
        top = max((height for height, *_ in found if np.isfinite(height)), default=np.nan)
        tied = (each for each in found if top >= each[0] >= top - _TIED * abs(top))
        return next(((segment, value) for _, segment, value in tied), None)

    def _peak(self, segment: Segment, quantity: int, place: int) -> tuple[Segment, float]:
        """Return the peak beside a node, and the segment with any nodes added on the way to it.

        The peak is a zero of the slope, or else the segment's end, a kink or a cliff's edge.
        """
        (low, high), node = around(segment.values, place), float(segment.values[place])

        def heights(values: Floats) -> Floats:
            nonlocal segment
            states = self.states(segment, values)
            segment = segment.including(values, states)
            return self.measure(states, values)[:, quantity]

        nodes = np.unique([low, node, high])
        for value in self.falls_to(segment, quantity, 0.0, of_slope=True, nodes=nodes) or [node]:
            before, peak, after = heights((value + _BESIDE * (high - low)).clip(low, high))
            stands_out = peak + _SAME_HEIGHT * abs(peak) >= np.maximum(before, after)
            if stands_out and (value != node or node in (low, high)):
                return segment, value
        value = narrow_to_peak(heights, low, high, _SAME_HEIGHT)
        return segment, value

    def falls_to(
        self,
        segment: Segment,
        quantity: int,
        level: float,
        *,
        of_slope: bool,
        nodes: Floats | None = None,
    ) -> list[float]:
        """Return where the quantity or its slope first falls through a level, if it does.

        The crossing is bracketed by `nodes`, or else the segment's own, for Brent's method.
        """
        from scipy.optimize import brentq

        evaluate = self.derivatives if of_slope else self.along

        def excess(value: float) -> float:
            return float(np.nan_to_num(evaluate(segment, np.array([value]))[0, quantity] - level))

        nodes = (segment.values if nodes is None else nodes).copy()
        nodes[[0, -1]] += INSIDE * (nodes[[1, -2]] - nodes[[0, -1]])
        excesses = evaluate(segment, nodes)[:, quantity] - level
        places = np.flatnonzero((excesses[:-1] > 0) & (excesses[1:] <= 0))
        brackets = [(nodes[place], nodes[place + 1]) for place in places[:1]]
        return [
            float(brentq(excess, low, high, xtol=_ROOT_XTOL * (high - low), disp=False))
            for low, high in brackets
        ]


class _Rank(NamedTuple):
    """The module's order of preference among equilibria. Greater is better."""

    not_saddle: bool
    has_catch: bool
    populations: int
    stable: bool


def sustained_segments(evaluator: BranchEvaluator, diagram: Diagram, catch: int) -> list[Segment]:
    """Return the preferred segments in order of the control. `catch` is that quantity's place.

    They meet end to end, except where there is no equilibrium.
    """
    ranked = list(_ranked_segments(evaluator, diagram, catch))
    knots = np.unique([segment.values[[0, -1]] for _, segment in ranked])
    chosen: list[tuple[Segment, float, float]] = []
    for low, high in pairwise(knots.tolist()):
        middle = np.array([(low + high) / 2])
        covering = {
            (rank, segment.interpolate(middle).sum()): segment
            for rank, segment in reversed(ranked)  # so that the first wins a tie
            if segment.values[0] <= low and high <= segment.values[-1]
        }
        if not covering or high - low < _SAME_VALUE * max(abs(low), abs(high)):
            continue
        best = covering[max(covering)]
        if best.transient and high - low < _SLIVER * (knots[-1] - knots[0]):
            continue
        if chosen and chosen[-1][0] is best:
            _, low, _ = chosen.pop()
        chosen.append((best, low, high))
    segments = []
    for segment, low, high in chosen:
        values = np.r_[low, segment.values[(segment.values > low) & (segment.values < high)], high]
        states = evaluator.states(segment, values)
        solved = np.isfinite(states).all(axis=1)
        if solved.sum() > 1:
            segments.append(Segment(values[solved], states[solved], segment.transient))
    return segments


def _ranked_segments(
    evaluator: BranchEvaluator, diagram: Diagram, catch: int
) -> Iterator[tuple[_Rank, Segment]]:
    """Yield each segment of each branch, ranked by the equilibrium in its middle."""
    for branch in diagram.branches:
        for places in branch.segments():
            places = places[np.isfinite(branch.states[places]).all(axis=1)]
            places = places[_increasing(branch.values[places])]
            if len(places) < 2:
                continue
            middle = places[len(places) // 2]
            state, value = branch.states[[middle]], branch.values[[middle]]
            stable = bool(branch.verdicts[middle] == "stable")
            (jacobian,) = evaluator.steady.linearise(state, evaluator.parameters(value)).jacobian
            # An odd number of real roots on the unstable side makes this determinant negative.
            saddle = not stable and np.linalg.slogdet(-np.nan_to_num(jacobian)).sign < 0
            rank = _Rank(
                not_saddle=not saddle,
                has_catch=bool(evaluator.measure(state, value)[0, catch] > 0),
                populations=int(np.count_nonzero(state[:, ~evaluator.steady.compiled.signed])),
                stable=stable,
            )
            transient = bool(saddle) and not rank.has_catch
            yield rank, Segment(branch.values[places], branch.states[places], transient)


def _increasing(values: Floats) -> Ints:
    """Return the places of one-way values in increasing order, less any vertical drop at an end."""
    moves = np.flatnonzero(np.abs(np.diff(values)) > _SAME_VALUE * np.abs(values[1:]))
    places = np.r_[moves[:1], moves + 1]
    ordered: Ints = places[np.argsort(values[places])]
    return ordered
