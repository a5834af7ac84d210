"""The sustained equilibria over a range of a control, and the special points among them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.bifurcation.branches import follow_branches
from solvers.bifurcation.range_ends import points_at_ends
from solvers.core.arrays import Floats
from solvers.equilibria.local.verdict import classify
from solvers.equilibria.result import Verdict
from solvers.harvest.fleets import paid_effort
from solvers.harvest.summary import species, species_lost
from solvers.harvest.yields.control import Control
from solvers.harvest.yields.segments import Gauge, Piece, sustained_pieces
from solvers.model.sweep import Sweep

Flag = Literal["unstable", "at_range_end", "species_lost", "at_fold"]

# The places of the quantities that are measured. Each fleet's effort follows, then its catch.
YIELD, PROFIT, TAX_PAID, BY_FLEET = 0, 1, 2, 3
# Reference points are bracketed on a grid of their own, so that the request's does not matter.
_NODES = 101


@dataclass(frozen=True)
class ReferencePoint:
    value: float
    catch: float
    profit: float | None
    effort: dict[str, float]
    state: dict[str, float]
    outputs: dict[str, float]
    verdict: Verdict | None
    flags: list[Flag]
    lost: list[str]


class Profile:
    def __init__(self, control: Control, sweep: Sweep) -> None:
        self.control, self.model = control, control.scenario.model
        fleets = self.model.fleets.values()
        quantities = [control.catch, control.profit or "0", control.tax_paid or "0"]
        quantities += [*map(paid_effort, fleets), *(fleet.catch for fleet in fleets)]
        spaced = np.geomspace if sweep.logarithmic else np.linspace
        self.ends = float(sweep.values[0]), float(sweep.values[-1])
        nodes = replace(sweep, values=spaced(*self.ends, _NODES))
        self.gauge = Gauge(control.scenario, nodes, quantities)
        diagram = follow_branches(control.scenario, nodes)
        self.warnings = diagram.warnings
        at_ends = [end.point for end in points_at_ends(control.scenario, nodes, diagram)]
        self.folds = np.array([p.value for p in diagram.points + at_ends if p.type == "fold"])
        self._dead_ends = [
            branch.values[place]
            for branch in diagram.branches
            for place, end in zip((0, -1), branch.ends, strict=True)
            if end in ("infinity", "lost")
        ]
        self.pieces = sustained_pieces(self.gauge, diagram)
        self.unfished = control.unfished()
        # 1 if a higher value of the control is harder on the stock, and otherwise −1.
        self.heavier = -1 if control.kind == "tax" else 1
        if control.kind == "other":
            # Just inside the ends, where a state may be zero for no reason but the end itself.
            inside = self.states(np.interp([1e-6, 1 - 1e-6], [0, 1], self.ends))
            first, last = (len(species(self.model, self.named(state))) for state in inside)
            self.heavier = -1 if first < last else 1

    def named(self, state: Floats) -> dict[str, float]:
        return dict(zip(self.model.states, np.nan_to_num(state).tolist(), strict=True))

    def states(self, values: Floats) -> Floats:
        """NaN where there is no equilibrium. At a jump, the side with more in it."""
        states = np.full((len(values), len(self.model.states)), np.nan)
        for piece in sorted(self.pieces, key=lambda piece: piece.near(piece.middle).sum()):
            inside = (values >= piece.values[0]) & (values <= piece.values[-1])
            states[inside] = self.gauge.states(piece, values[inside])
        return states

    def is_fold(self, value: float) -> bool:
        return bool(np.isclose(self.folds, value, rtol=1e-10, atol=0).any())

    def peak(self, quantity: int) -> ReferencePoint | None:
        found = self.gauge.highest(self.pieces[:: self.heavier], quantity)
        return self.point(found[1], found[0]) if found else None

    def crash(self) -> ReferencePoint | None:
        """The first place where what is fished dies out, or falls off a fold."""
        heavy = -1 if self.heavier > 0 else 0
        for piece in self.pieces[:: self.heavier]:
            value, state = float(piece.values[heavy]), piece.states[heavy]
            usual = self.gauge.along(piece, piece.middle)[0, YIELD]
            beyond = np.array([value + self.heavier * 1e-7 * abs(value)])
            # What is left at the end of the piece, and just beyond it if the curve jumps.
            ends = np.array([state, self.states(beyond)[0]])
            last, after = self.gauge.measure(ends, np.r_[value, beyond])[:, YIELD]
            # A fixed quota has a value even where there is no equilibrium to take it from.
            after = after if np.isfinite(ends[1]).all() else np.nan
            whole = self.named(piece.near(piece.middle)[0])
            gone = any(
                catch <= 0 and species_lost(self.model, whole, self.named(end))
                for catch, end in zip((last, after), ends, strict=True)
            )
            falls = self.is_fold(value) and not (after >= last and self.control.kind == "other")
            if usual > 0 and (falls or gone) and value not in self._dead_ends:
                return self.point(value, piece)
        return None

    def point(self, value: float, piece: Piece | None = None) -> ReferencePoint:
        at, gauge = np.array([value]), self.gauge
        state = (self.states(at) if piece is None else gauge.states(piece, at))[0]
        parameters, measured = gauge.parameters(at)[0], gauge.measure(state[None], at)[0].tolist()
        verdict = (
            classify(gauge.steady, state, parameters).verdict if np.isfinite(state).all() else None
        )
        before = [self.unfished] if self.unfished is not None and self.ends[0] > 0 else []
        before += [
            earlier.near(earlier.middle)[0]
            for earlier in self.pieces
            if (self.heavier * (value - earlier.values) > 0).any()
        ]
        lost = [
            n for s in before for n in species_lost(self.model, self.named(s), self.named(state))
        ]
        flags: dict[Flag, bool] = {
            "unstable": verdict == "unstable",
            "at_range_end": value in (*self.ends, *self._dead_ends) and not self.is_fold(value),
            "species_lost": bool(lost),
            "at_fold": self.is_fold(value),
        }
        return ReferencePoint(
            value,
            measured[YIELD],
            measured[PROFIT] if self.control.profit else None,
            dict(zip(self.model.fleets, measured[BY_FLEET:], strict=False)),
            dict(zip(self.model.states, state.tolist(), strict=True)),
            dict(
                zip(
                    self.model.outputs,
                    gauge.steady.outputs(state, parameters).tolist(),
                    strict=True,
                )
            ),
            verdict,
            [flag for flag, raised in flags.items() if raised],
            list(dict.fromkeys(lost)),
        )
