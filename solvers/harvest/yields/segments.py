"""The one equilibrium, at each value of a control, at which a fishery would be run.

Saddles and states that could be invaded come last. Of the rest it is one with a catch, and then
the one with most species. So it is the upper branch at a fold, and goes on where the stock cycles.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solvers.bifurcation.branches import Diagram, SampledBranch
from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.linalg import solve_each
from solvers.equilibria.system import steady_state_of
from solvers.harvest.fleets import at_rest
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep

_MOST_PEAKS = 4
# Slopes are taken this share of a step inside a piece, whose very ends may be singular.
_INSIDE = 1e-6


@dataclass(frozen=True)
class Piece:
    """A smooth stretch of equilibria, at increasing values of the control."""

    values: Floats
    states: Floats

    def near(self, values: Floats) -> Floats:
        return np.column_stack([np.interp(values, self.values, row) for row in self.states.T])

    @property
    def middle(self) -> Floats:
        return (self.values[:1] + self.values[-1:]) / 2


class Gauge:
    """Measures quantities along pieces, and finds their special values between grid points."""

    def __init__(self, scenario: Scenario, sweep: Sweep, quantities: Sequence[str]) -> None:
        self.scenario, self.sweep, compiled = scenario, sweep, scenario.compiled
        self.steady = steady_state_of(compiled)
        exprs = [at_rest(compiled, text) for text in quantities]
        control = compiled.scope.parameters[sweep.parameter]
        self._quantities = compiled.compile(exprs)
        self._gradients = compiled.jacobian(exprs, [*compiled.scope.states.values(), control])
        self._forcing = compiled.jacobian(compiled.equations, [control])

    def parameters(self, values: Floats) -> Floats:
        return self.sweep.applied(self.scenario.parameters, values)

    def states(self, piece: Piece, values: Floats) -> Floats:
        states, unknown = piece.near(values), ~np.isin(values, piece.values)
        if unknown.any():
            roots = self.steady.newton(states[unknown], self.parameters(values[unknown]))
            states[unknown] = np.where(roots.found[:, None], roots.states, np.nan)
        return states

    def measure(self, states: Floats, values: Floats) -> Floats:
        """Indexed [value, quantity]."""
        return self._quantities(self.steady.inputs(states, self.parameters(values)))

    def along(self, piece: Piece, values: Floats) -> Floats:
        return self.measure(self.states(piece, values), values)

    def slopes(self, piece: Piece, values: Floats) -> Floats:
        """Each quantity's derivative by the control, with the equilibrium moving too."""
        states, slopes = self.states(piece, values), []
        moving = piece.states.any(axis=0) | self.scenario.compiled.signed
        for rows in self.steady.batches(len(values)):
            current_context().check()
            parameters = self.parameters(values[rows])
            inputs = self.steady.inputs(states[rows], parameters)
            jacobian = self.steady.linearise(states[rows], parameters).jacobian
            matrix = jacobian[:, moving][..., moving]
            with np.errstate(invalid="ignore"):
                shifts = solve_each(matrix, -self._forcing(inputs)[:, moving])
            shifts[~np.isfinite(shifts)] = np.nan
            gradients = self._gradients(inputs)
            slopes.append(gradients[..., -1] + (gradients[..., :-1][..., moving] @ shifts)[..., 0])
        return np.vstack(slopes)

    def highest(self, pieces: Sequence[Piece], quantity: int) -> tuple[Piece, float] | None:
        """Where the quantity is greatest: at a zero of its slope, or at the end of a piece."""
        found = []
        for piece in pieces:
            heights = self.measure(piece.states, piece.values)[:, quantity]
            ends = zip(heights[[0, -1]].tolist(), piece.values[[0, -1]].tolist(), strict=True)
            found += [(height, piece, value) for height, value in ends]
            for value in self.falls_to(piece, quantity, 0.0, of_slope=True, heights=heights):
                found.append((self.along(piece, np.array([value]))[0, quantity], piece, value))
        finite = [candidate for candidate in found if np.isfinite(candidate[0])]
        return max(finite, key=lambda candidate: candidate[0])[1:] if finite else None

    def falls_to(
        self,
        piece: Piece,
        quantity: int,
        level: float,
        *,
        of_slope: bool,
        heights: Floats | None = None,
    ) -> list[float]:
        """Where the quantity or its slope falls through a level: the first few, or highest."""
        from scipy.optimize import brentq

        def excess(values: Floats) -> Floats:
            return (self.slopes if of_slope else self.along)(piece, values)[:, quantity] - level

        nodes = piece.values.copy()
        nodes[[0, -1]] += _INSIDE * (piece.values[[1, -2]] - nodes[[0, -1]])
        excesses = excess(nodes)
        places = np.flatnonzero((excesses[:-1] > 0) & (excesses[1:] <= 0))
        if heights is not None:
            places = places[np.argsort(-heights[places])]
        return [
            float(
                brentq(
                    lambda value: np.nan_to_num(excess(np.array([value]))[0]),
                    nodes[place],
                    nodes[place + 1],
                    xtol=1e-12 * (nodes[place + 1] - nodes[place]),
                    disp=False,
                )
            )
            for place in places[:_MOST_PEAKS]
        ]


@dataclass(frozen=True)
class _Stretch:
    piece: Piece
    merit: tuple[bool, bool, int, bool]


def sustained_pieces(gauge: Gauge, diagram: Diagram) -> list[Piece]:
    """In order of the control. They meet end to end, except where there is no equilibrium.

    The gauge's first quantity is the catch.
    """
    stretches = [each for branch in diagram.branches for each in _stretches(gauge, branch)]
    knots = np.unique([stretch.piece.values[[0, -1]] for stretch in stretches])
    chosen: list[tuple[Piece, float, float]] = []
    for low, high in pairwise(knots.tolist()):
        middle = np.array([(low + high) / 2])
        covering = [s for s in stretches if s.piece.values[0] <= low and high <= s.piece.values[-1]]
        if not covering or high - low < 1e-11 * max(abs(low), abs(high)):
            continue
        piece = max(covering, key=lambda s: (s.merit, s.piece.near(middle).sum())).piece
        if chosen and chosen[-1][0] is piece:
            low = chosen.pop()[1]
        chosen.append((piece, low, high))
    pieces = []
    for piece, low, high in chosen:
        values = np.r_[low, piece.values[(piece.values > low) & (piece.values < high)], high]
        states = gauge.states(piece, values)
        solved = np.isfinite(states).all(axis=1)
        if solved.sum() > 1:
            pieces.append(Piece(values[solved], states[solved]))
    return pieces


def _stretches(gauge: Gauge, branch: SampledBranch) -> list[_Stretch]:
    """Its parts along which the control moves one way, and stability does not change."""
    turns = np.flatnonzero(np.diff(np.sign(np.diff(branch.values)))) + 1
    stretches = []
    for first, last in pairwise(sorted({*branch.breaks, *turns.tolist()})):
        places = np.arange(first, last + 1)
        places = places[np.isfinite(branch.states[places]).all(axis=1)]
        places = places[np.unique(branch.values[places], return_index=True)[1]]
        if len(places) < 2:
            continue
        middle = places[len(places) // 2]
        state, stable = branch.states[middle], branch.verdicts[middle] == "stable"
        local = gauge.steady.linearise(state, gauge.parameters(branch.values[middle]))
        # An odd number of real roots on the unstable side makes this determinant negative.
        saddle = not stable and np.linalg.slogdet(-np.nan_to_num(local.jacobian))[0] < 0
        present = np.count_nonzero(state[~gauge.scenario.compiled.signed])
        caught = gauge.measure(state, branch.values[middle])[0]
        piece = Piece(branch.values[places], branch.states[places])
        stretches.append(
            _Stretch(piece, (not saddle, bool(caught > 0), int(present), bool(stable)))
        )
    return stretches
