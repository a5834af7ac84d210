"""The sustained equilibria over a range of a control, and the reference points among them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.bifurcation.branches import Diagram, follow_branches
from solvers.bifurcation.range_ends import points_at_ends
from solvers.core.arrays import Floats
from solvers.equilibria.local.verdict import classify_many
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.peaks import nodes_of
from solvers.harvest.yields.result import ReferencePoint
from solvers.harvest.yields.segments import INSIDE, BranchEvaluator, Segment, sustained_segments
from solvers.harvest.yields.sustained import NEGLIGIBLE, Gap, Levels, Sustained
from solvers.harvest.yields.tally import YIELD
from solvers.model.sweep import Sweep

_AT_FOLD = 1e-10  # relative: a segment that ends at a fold has its value, but for roundoff
_STEP_DOWN = 0.5  # a fall that keeps more than this share of the catch is no collapse
_BEYOND = 1e-7  # relative: past the error of a segment's end, and short of the next feature


class SustainedEquilibria(Sustained):
    """The equilibrium at which the fishery would be run, at each value from `start` to `stop`."""

    def __init__(self, control: YieldControl, sweep: Sweep) -> None:
        super().__init__(control, nodes_of(sweep))
        nodes = replace(sweep, values=self.nodes)
        rates = [quantity.rate for quantity in control.tally.quantities]
        self._evaluator = BranchEvaluator(control.scenario, sweep.parameter, rates)
        diagram = follow_branches(control.scenario, nodes)
        self.warnings = diagram.warnings
        at_ends = [end.point for end in points_at_ends(control.scenario, nodes, diagram)]
        self._folds = np.array([p.value for p in diagram.points + at_ends if p.type == "fold"])
        self._dead_ends = [
            branch.values[place]
            for branch in diagram.branches
            for place, end in zip((0, -1), branch.ends, strict=True)
            if end in ("infinity", "lost")
        ]
        self._segments = sustained_segments(self._evaluator, diagram, YIELD)
        self.gaps = list(self._gaps(diagram))
        # Just inside the ends, where a state may be zero for no reason but the end itself.
        inside = np.interp([INSIDE, 1 - INSIDE], [0, 1], [self.start, self.stop])
        self._heavier = self.heavier(self._states(inside))
        self._lightest_first = self._segments[:: self._heavier]

    def levels(self, values: Floats) -> Levels:
        return self._levels(self._states(values), values)

    def maximum(self, quantity: int) -> ReferencePoint | None:
        if found := self._evaluator.maximum(self._segments, quantity, self._heavier):
            segment, value = found
            return self.point(value, segment)
        return None

    def crash(self, msy: ReferencePoint | None) -> ReferencePoint | None:
        heavy_end = -1 if self._heavier > 0 else 0
        for segment in self._lightest_first:
            value, state = float(segment.values[heavy_end]), segment.states[heavy_end]
            if msy is not None and self._heavier * (msy.value - value) > _BEYOND * abs(value):
                continue
            usual = self._evaluator.along(segment, segment.middle)[0, YIELD]
            beyond = np.array([value + self._heavier * _BEYOND * abs(value)])
            # What is left at the end of the segment, and just beyond it if the curve jumps.
            (next_state,) = self._states(beyond)
            ends = np.array([state, next_state])
            last, after = self._evaluator.measure(ends, np.r_[value, beyond])[:, YIELD]
            # A fixed quota has a value even where there is no equilibrium to take it from.
            after = after if np.isfinite(next_state).all() else np.nan
            gone = any(
                catch <= 0 and self.lost(segment.middle_state, end)
                for catch, end in zip((last, after), ends, strict=True)
            )
            falls = self._is_fold(value) and not after > _STEP_DOWN * last
            unknown = value in self._dead_ends or any(value in (g.low, g.high) for g in self.gaps)
            if usual > 0 and (falls or gone) and not unknown:
                return self.point(value, segment)
        return None

    def point(self, value: float, segment: Segment | None = None) -> ReferencePoint:
        """Return the equilibrium at this value as it is reported, on `segment` if one is given."""
        at, unfished = np.array([value]), self.control.unfished
        states = self._states(at) if segment is None else self._evaluator.states(segment, at)
        lighter = [unfished] if self.start > 0 and unfished is not None else []
        lighter += [
            each.middle_state
            for each in self._segments
            if (self._heavier * (value - each.values) > 0).any()
        ]
        return self.reference_point(
            value,
            self._levels(states, at),
            lighter,
            at_fold=self._is_fold(value),
            at_end=value in self._dead_ends,
        )

    def _states(self, values: Floats) -> Floats:
        """Return the equilibria, or NaN where there is none. At a jump, the richer side's."""
        states = np.full((len(values), len(self.model.states)), np.nan)
        for segment in sorted(self._segments, key=lambda each: each.middle_state.sum()):
            inside = (values >= segment.values[0]) & (values <= segment.values[-1])
            states[inside] = self._evaluator.states(segment, values[inside])
        return states

    def _levels(self, states: Floats, values: Floats) -> Levels:
        evaluator, exists = self._evaluator, np.isfinite(states).all(axis=1, keepdims=True)
        parameters, rows = evaluator.parameters(values), np.flatnonzero(exists)
        verdicts = np.full(len(values), None)
        verdicts[rows] = classify_many(evaluator.steady, states[rows], parameters[rows]).verdicts
        return Levels(
            states=np.where(exists, states, np.nan),
            outputs=np.where(exists, evaluator.steady.outputs(states, parameters), np.nan),
            measured=np.where(exists, evaluator.measure(states, values), np.nan),
            verdicts=verdicts.tolist(),
        )

    def _gaps(self, diagram: Diagram) -> Iterator[Gap]:
        """Yield the stretches in which a catch may last that the branches do not show."""
        for segment in self._segments:
            if segment.transient:
                reason = "the stock does not die out, but no equilibrium with a catch was found"
                yield Gap(float(segment.values[0]), float(segment.values[-1]), reason)
        for branch in diagram.branches:
            if "lost" in branch.ends:
                catches = self._evaluator.measure(branch.states, branch.values)[:, YIELD]
                for place, end in zip((0, -1), branch.ends, strict=True):
                    faded = catches[place] < NEGLIGIBLE * np.nanmax(catches)
                    if end == "lost" and branch.states[place].any() and not faded:
                        value = float(branch.values[place])
                        yield Gap(value, value, "a branch of equilibria could not be followed")
        if any(warning.code == "search_incomplete" for warning in diagram.warnings):
            yield Gap(self.start, self.stop, "there are too many equilibria to search")

    def _is_fold(self, value: float) -> bool:
        return bool(np.isclose(self._folds, value, rtol=_AT_FOLD, atol=0).any())
