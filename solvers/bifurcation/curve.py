"""The curve F(x, p) = 0 of one model and one sweep: its coordinates, and paths along it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.bifurcation.arclength import Stop, System, continue_branch
from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.equilibria.system import steady_state_of
from solvers.model.calculus import nonzero_derivatives, term_magnitude
from solvers.model.compiled import CompiledModel
from solvers.model.native import CompiledFunction
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep

_PARAMETER_STEP = 0.08
_FEWEST_STEPS, _MOST_STEPS_IN_RANGE = 40, 1000
_MOST_STEPS = 4000
_MOST_CORNERS = 50
_CORNER_STEP = 1e-6


@dataclass(frozen=True)
class CurvePath:
    """Points in order along one branch, with the unit tangent at each."""

    # Which states are not zero throughout.
    present: Bools
    points: Floats
    tangents: Floats
    # Why it ends, at its first point and at its last.
    stops: tuple[Stop, Stop]


@lru_cache(maxsize=48)
def _compiled_system(compiled: CompiledModel, slot: int) -> tuple[CompiledFunction, Ints, Ints]:
    unknowns = [*compiled.symbols[: compiled.time_slot], compiled.symbols[slot]]
    entries = nonzero_derivatives(compiled.equations, unknowns)
    function = compiled.compile(
        [*compiled.equations, *map(term_magnitude, compiled.equations), *entries.values()]
    )
    rows, columns = np.array(list(entries), np.int64).reshape(-1, 2).T.copy()
    return function, rows, columns


def parameter_unit(scenario: Scenario, sweep: Sweep) -> float:
    """The size below which the parameter's steps stop shrinking with it."""
    low, high = sweep.values[[0, -1]].tolist()
    if low > 0 or high < 0:
        return float(min(abs(low), abs(high)))
    # The model's own value says where the interest lies, however wide the range.
    own = abs(scenario.values[sweep.parameter]) or 1.0
    return float(max(min((high - low) / 20, own / 4), 1e-120 * (high - low)))


class EquilibriumCurve:
    def __init__(self, scenario: Scenario, sweep: Sweep, sizes: Floats) -> None:
        """`sizes` gives a typical size for each state, of which those of signed states are used."""
        compiled = scenario.compiled
        self.scenario, self.sweep, self.steady = scenario, sweep, steady_state_of(compiled)
        self.units = np.append(sizes * compiled.signed, parameter_unit(scenario, sweep))
        self.low, self.high = sweep.values[[0, -1]].tolist()
        self.first, self.last = self.place_of(sweep.values[[0, -1]]).tolist()
        span, slot = self.last - self.first, compiled.first_parameter_slot + sweep.index
        # Held so that its machine code stays alive.
        self._function, rows, columns = _compiled_system(compiled, slot)
        sources = np.append(np.arange(compiled.state_count), compiled.delayed_states)
        self._system = System(
            *self._function.handle,
            rows,
            np.append(sources, compiled.state_count)[columns],
            sources,
            self.units,
            compiled.model.discrete,
            slot,
            self.low,
            self.high,
            self.first,
            self.last,
            min(max(_PARAMETER_STEP, span / _MOST_STEPS_IN_RANGE), span / _FEWEST_STEPS),
        )
        self._inputs = self.steady.inputs(sizes, scenario.parameters)
        self._signed = compiled.signed
        self._scales = np.where(compiled.signed, sizes, 1)

    def place_of(self, values: Floats) -> Floats:
        """The parameter's coordinate."""
        places: Floats = np.arcsinh(values / self.units[-1])
        return places

    def values(self, points: Floats) -> Floats:
        values: Floats = np.clip(self.units[-1] * np.sinh(points[..., -1]), self.low, self.high)
        return values

    def parameters(self, values: Floats) -> Floats:
        return self.sweep.applied(self.scenario.parameters, values)

    def states(self, present: Bools, points: Floats) -> Floats:
        places = points[..., :-1]
        signed = np.where(np.abs(places) < 1e-13, 0, self._scales * np.sinh(places))
        states: Floats = np.where(self._signed, signed, np.exp(places) * present)
        return states

    def encode(self, states: Floats, values: Floats) -> tuple[Bools, Floats]:
        """Which states are present, and the points."""
        logarithms = np.log(np.where(states > 0, states, 1))
        places = np.where(self._signed, np.arcsinh(states / self._scales), logarithms)
        return (states != 0) | self._signed, np.column_stack([places, self.place_of(values)])

    def correct(
        self, present: Bools, guesses: Floats, normals: Floats, roam: bool = False
    ) -> tuple[Floats, Floats, Bools]:
        """The curve's points in the planes through `guesses`, their tangents, and which exist."""
        points, tangents = guesses[:, None].copy(), np.empty_like(guesses[:, None], order="C")
        tangents[:, 0] = normals / (np.sqrt((normals**2).sum(axis=-1, keepdims=True)) + 1e-300)
        endings = self._walk(present, points, tangents, roam)
        return points[:, 0], tangents[:, 0], endings[:, 0] > 0

    def path_through(self, present: Bools, point: Floats, tangent: Floats) -> CurvePath:
        """The whole branch, with the parameter rising at `point`."""
        tangent = tangent if tangent[-1] >= 0 else -tangent
        points, tangents, last = self._onwards(present, point, tangent)
        if last == Stop.CLOSED:
            return CurvePath(present, points, tangents, (last, last))
        before, backwards, first = self._onwards(present, point, -tangent)
        points, tangents = (
            np.vstack([before[:0:-1], points]),
            np.vstack([-backwards[:0:-1], tangents]),
        )
        return CurvePath(present, points, tangents, (first, last))

    def _walk(self, present: Bools, points: Floats, tangents: Floats, roam: bool) -> Ints:
        current_context().check()
        faces = np.empty((len(points), self.steady.size), np.int64)
        faces[:] = present
        endings = np.empty((len(points), 2), np.int64)
        continue_branch(self._system, self._inputs, faces, points, tangents, roam, endings)
        return endings

    def _onwards(
        self, present: Bools, point: Floats, tangent: Floats
    ) -> tuple[Floats, Floats, Stop]:
        points, tangents = np.empty((2, 1, _MOST_STEPS, len(point)))
        points[0, 0], tangents[0, 0] = point, tangent
        count, corners, stop = 0, list[tuple[Floats, int]](), Stop.LOST
        for _ in range(_MOST_CORNERS):
            rest = points[:, count:].copy("C") if count else points
            headings = tangents[:, count:].copy("C") if count else tangents
            steps, ending = self._walk(present, rest, headings, False)[0].tolist()
            if count:
                points[:, count:], tangents[:, count:] = rest, headings
            count, stop = max(count + steps, 1), Stop(ending)
            if stop != Stop.LOST or not steps or count == _MOST_STEPS:
                break
            corner = points[0, count - 1]
            if any(np.abs(corner - seen).max() < _CORNER_STEP for seen, _ in corners):
                # Once round a closed branch, from a corner back to the same one.
                first = corners[0][1]
                return points[0, first:count].copy(), tangents[0, first:count].copy(), Stop.CLOSED
            corners.append((corner, count - 1))
            beyond = self._round_corner(present, corner, tangents[0, count - 1])
            if beyond is None:
                break
            points[0, count], tangents[0, count] = beyond
        return points[0, :count].copy(), tangents[0, :count].copy(), stop

    def _round_corner(
        self, present: Bools, corner: Floats, tangent: Floats
    ) -> tuple[Floats, Floats] | None:
        """Where min, max or a condition bends the curve, the next point and its tangent."""
        axes = np.eye(len(corner))[np.append(present, True)]
        directions = np.vstack([tangent, axes, -axes])
        points, tangents, found = self.correct(
            present, corner + _CORNER_STEP * directions, directions
        )
        distances = np.linalg.norm(points - corner, axis=1)
        onward = found & (distances < 100 * _CORNER_STEP) & (tangents @ tangent > -0.9999)
        if not onward.any():
            return None
        nearest = np.where(onward, distances, np.inf).argmin()
        return points[nearest], tangents[nearest]
