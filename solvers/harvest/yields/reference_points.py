"""The sustained equilibria over a range of a control, and the reference points among them."""

from dataclasses import replace

import numpy as np

from solvers.bifurcation.branches import follow_branches
from solvers.bifurcation.range_ends import points_at_ends
from solvers.core.arrays import Floats
from solvers.equilibria.local.verdict import classify
from solvers.harvest.fleets import paid_effort
from solvers.harvest.species import species, species_lost
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.result import Flag, ReferencePoint
from solvers.harvest.yields.segments import (
    INSIDE,
    NODES,
    BranchEvaluator,
    Segment,
    sustained_segments,
)
from solvers.model.sweep import Sweep

# The places of the quantities that are measured. Each fleet's effort follows, then its catch.
YIELD, PROFIT, TAX_PAID, BY_FLEET = 0, 1, 2, 3
_AT_FOLD = 1e-10  # relative: a segment that ends at a fold has its value, but for roundoff
_BEYOND = 1e-7  # relative: past the error of a segment's end, and short of the next feature


class SustainedEquilibria:
    """The equilibrium at which the fishery would be run, at each value from `start` to `stop`."""

    def __init__(self, control: YieldControl, sweep: Sweep) -> None:
        self.control, self.model = control, control.scenario.model
        fleets = self.model.fleets.values()
        quantities = [control.catch, control.profit or "0", control.tax_paid or "0"]
        quantities += [*map(paid_effort, fleets), *(fleet.catch for fleet in fleets)]
        spaced = np.geomspace if sweep.logarithmic else np.linspace
        self.start, self.stop = float(sweep.values[0]), float(sweep.values[-1])
        nodes = replace(sweep, values=spaced(self.start, self.stop, NODES))
        self.evaluator = BranchEvaluator(control.scenario, sweep.parameter, quantities)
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
        self._segments = sustained_segments(self.evaluator, diagram, YIELD)
        self.unfished = control.unfished()
        # 1 if a higher value of the control is harder on the stock, and otherwise −1.
        self._heavier = -1 if control.kind == "tax" else 1
        if control.kind == "other":
            # Just inside the ends, where a state may be zero for no reason but the end itself.
            inside = self.states(np.interp([INSIDE, 1 - INSIDE], [0, 1], [self.start, self.stop]))
            first, last = (len(species(self.model, self._named(state))) for state in inside)
            self._heavier = -1 if first < last else 1
        self._lightest_first = self._segments[:: self._heavier]

    def states(self, values: Floats) -> Floats:
        """Return the equilibria, or NaN where there is none. At a jump, the richer side's."""
        states = np.full((len(values), len(self.model.states)), np.nan)
        for segment in sorted(self._segments, key=lambda each: each.middle_state.sum()):
            inside = (values >= segment.values[0]) & (values <= segment.values[-1])
            states[inside] = self.evaluator.states(segment, values[inside])
        return states

    def maximum(self, quantity: int) -> ReferencePoint | None:
        """Return the point at which a quantity is greatest. The lightest fishing wins a tie."""
        if found := self.evaluator.maximum(self._lightest_first, quantity):
            segment, value = found
            return self.point(value, segment)
        return None

    def crash(self) -> ReferencePoint | None:
        """Return the first point at which what is fished dies out, or falls off a fold."""
        heavy_end = -1 if self._heavier > 0 else 0
        for segment in self._lightest_first:
            value, state = float(segment.values[heavy_end]), segment.states[heavy_end]
            usual = self.evaluator.along(segment, segment.middle)[0, YIELD]
            beyond = np.array([value + self._heavier * _BEYOND * abs(value)])
            # What is left at the end of the segment, and just beyond it if the curve jumps.
            (next_state,) = self.states(beyond)
            ends = np.array([state, next_state])
            last, after = self.evaluator.measure(ends, np.r_[value, beyond])[:, YIELD]
            # A fixed quota has a value even where there is no equilibrium to take it from.
            after = after if np.isfinite(next_state).all() else np.nan
            gone = any(
                catch <= 0 and self._lost(segment.middle_state, end)
                for catch, end in zip((last, after), ends, strict=True)
            )
            falls = self._is_fold(value) and not (after >= last and self.control.kind == "other")
            if usual > 0 and (falls or gone) and value not in self._dead_ends:
                return self.point(value, segment)
        return None

    def point(self, value: float, segment: Segment | None = None) -> ReferencePoint:
        """Return the equilibrium at this value as it is reported, on `segment` if one is given."""
        at, evaluator, model = np.array([value]), self.evaluator, self.model
        (state,) = self.states(at) if segment is None else evaluator.states(segment, at)
        (parameters,) = evaluator.parameters(at)
        (measured,) = evaluator.measure(state[None], at).tolist()
        exists, at_fold = np.isfinite(state).all(), self._is_fold(value)
        verdict = classify(evaluator.steady, state, parameters).verdict if exists else None
        lighter = [self.unfished] if self.unfished is not None and self.start > 0 else []
        lighter += [
            each.middle_state
            for each in self._segments
            if (self._heavier * (value - each.values) > 0).any()
        ]
        lost = [label for before in lighter for label in self._lost(before, state)]
        flags: dict[Flag, bool] = {
            "unstable": verdict == "unstable",
            "at_range_end": value in (self.start, self.stop, *self._dead_ends) and not at_fold,
            "species_lost": bool(lost),
            "at_fold": at_fold,
        }
        outputs = evaluator.steady.outputs(state, parameters).tolist()
        return ReferencePoint(
            value=value,
            yield_=measured[YIELD],
            profit=measured[PROFIT] if self.control.profit else None,
            effort=dict(zip(model.fleets, measured[BY_FLEET:], strict=False)),
            state=dict(zip(model.states, state.tolist(), strict=True)),
            outputs=dict(zip(model.outputs, outputs, strict=True)),
            verdict=verdict,
            flags=[flag for flag, raised in flags.items() if raised],
            lost=list(dict.fromkeys(lost)),
        )

    def _named(self, state: Floats) -> dict[str, float]:
        return dict(zip(self.model.states, np.nan_to_num(state).tolist(), strict=True))

    def _lost(self, before: Floats, after: Floats) -> list[str]:
        return species_lost(self.model, self._named(before), self._named(after))

    def _is_fold(self, value: float) -> bool:
        return bool(np.isclose(self._folds, value, rtol=_AT_FOLD, atol=0).any())
