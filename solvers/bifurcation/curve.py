"""The curve F(x, p) = 0 of one model and one sweep: its coordinates, and paths along it."""

from dataclasses import dataclass

import numpy as np

from solvers.bifurcation.arclength import Continuation, Stop, continue_branch
from solvers.bifurcation.surfaces import surfaces_of
from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.equilibria.evaluation import TINY
from solvers.equilibria.system import steady_state_of
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep

# The longest step in the parameter's coordinate, adjusted to cross the range in so many steps.
_PARAMETER_STEP = 0.08
_FEWEST_STEPS, _MOST_STEPS_IN_RANGE = 40, 1000
# Budgets for one direction of one branch.
_MOST_STEPS, _MOST_CORNERS = 4000, 60
# A corner is passed by a step well above the shortest. The curve beyond must be met nearby, and
# must not be the way back, which has this cosine or less.
_CORNER_STEP, _CORNER_REACH, _REVERSED = 1e-6, 1e-4, -0.9999
# How far past a tail's end to look for a corner, in ln x.
_TAIL_REACH = 30.0
# Below this ln x a branch is near underflow, so nothing new is sought there.
FAINTEST = -600.0
# In a range that includes zero, steps are even within these shares of the range and of the model's
# own value. The floor, a share of the range, keeps sinh far from overflow.
_EVEN_IN_RANGE, _EVEN_IN_VALUE, _LEAST_UNIT = 1 / 20, 1 / 4, 1e-120
# A signed state's coordinate below this is what roundoff has left of zero.
_ZERO_COORDINATE = 1e-13


@dataclass(frozen=True)
class CurvePath:
    """Points in order along one branch, with the unit tangent at each."""

    # Which states are not zero throughout.
    present: Bools
    points: Floats
    tangents: Floats
    # Why it ends, at its first point and at its last.
    stops: tuple[Stop, Stop]


def parameter_unit(scenario: Scenario, sweep: Sweep) -> float:
    """Return the size below which the parameter's steps stop shrinking with it."""
    low, high = sweep.values[[0, -1]].tolist()
    if low > 0 or high < 0:
        return float(min(abs(low), abs(high)))
    # The model's own value says where the interest lies, however wide the range.
    own = abs(scenario.values[sweep.parameter]) or 1.0
    unit = min(_EVEN_IN_RANGE * (high - low), _EVEN_IN_VALUE * own)
    return float(max(unit, _LEAST_UNIT * (high - low)))


class EquilibriumCurve:
    """Converts between states and the coordinates of arclength.py, and follows branches.

    Where a flow's rates jump, a point also holds the position on each threshold, after the states.
    See equilibria/weighting.py.
    """

    def __init__(self, scenario: Scenario, sweep: Sweep, sizes: Floats) -> None:
        """`sizes` gives a typical size for each state, of which those of signed states are used."""
        compiled = scenario.compiled
        self.scenario, self.sweep, self.steady = scenario, sweep, steady_state_of(compiled)
        self._thresholds = thresholds = self.steady.thresholds
        self._extra = np.ones(thresholds.count if thresholds else 0, bool)
        self.units = np.r_[sizes * compiled.signed, self._extra, parameter_unit(scenario, sweep)]
        self.low, self.high = sweep.values[[0, -1]].tolist()
        self.first, self.last = self.place_of(sweep.values[[0, -1]]).tolist()
        span = self.last - self.first
        step = min(max(_PARAMETER_STEP, span / _MOST_STEPS_IN_RANGE), span / _FEWEST_STEPS)
        self._equations = thresholds.lifted if thresholds else self.steady.equations
        self._inputs = self.steady.inputs(sizes, scenario.parameters)
        if thresholds:
            middle = self.parameters(self.values(np.array([[(self.first + self.last) / 2]])))
            self._gap_scales = thresholds.scales(sizes[None], middle)
            self._inputs = thresholds.lifted_inputs(
                sizes[None], self._gap_scales, scenario.parameters, self._gap_scales
            )[0]
        symbol = compiled.scope.parameters[sweep.parameter]
        # Held so that its machine code stays alive.
        self._by_parameter = self._equations.derivative(symbol)
        self.surfaces = surfaces_of(self.steady, sweep.parameter)
        self.has_corners = len(self.surfaces.breaks) > 0
        self._continuation = Continuation(
            *self._by_parameter.handle,
            units=self.units,
            slot=self._equations.symbols.index(symbol),
            lowest=self.low,
            highest=self.high,
            first=self.first,
            last=self.last,
            longest_step=step,
        )
        self._signed = compiled.signed
        self._scales = np.where(compiled.signed, sizes, 1)

    def place_of(self, values: Floats) -> Floats:
        """Return the coordinate of each value of the parameter."""
        places: Floats = np.arcsinh(values / self.units[-1])
        return places

    def values(self, points: Floats) -> Floats:
        """Return the parameter's value at each point."""
        values: Floats = np.clip(self.units[-1] * np.sinh(points[..., -1]), self.low, self.high)
        return values

    def parameters(self, values: Floats) -> Floats:
        """Return a row of all the parameters for each value."""
        return self.sweep.applied(self.scenario.parameters, values)

    def states(self, present: Bools, points: Floats) -> Floats:
        """Return the states at each point."""
        places = points[..., : self.steady.size]
        signed = np.where(np.abs(places) < _ZERO_COORDINATE, 0, self._scales * np.sinh(places))
        states: Floats = np.where(self._signed, signed, np.exp(places) * present)
        return states

    def encode(self, states: Floats, values: Floats) -> tuple[Bools, Floats]:
        """Return which states are present, and the points."""
        logarithms = np.log(np.where(states > 0, states, 1))
        places = np.where(self._signed, np.arcsinh(states / self._scales), logarithms)
        if self._thresholds:
            rows = self.parameters(values)
            positions = self._thresholds.positions(states, rows, self._gap_scales)
            places = np.hstack([places, np.arcsinh(positions)])
        return (states != 0) | self._signed, np.column_stack([places, self.place_of(values)])

    def levels(self, present: Bools, points: Floats) -> Floats:
        """Return `Surfaces.levels` at each point."""
        states, positions = self.states(present, points), np.sinh(points[:, self.steady.size : -1])
        return self.surfaces.levels(states, positions, self.parameters(self.values(points)))

    def pieces(self, present: Bools, points: Floats) -> Floats:
        """Return each point's side of every surface. Between corners these stay the same."""
        return self.surfaces.pieces(self.levels(present, points))

    def holding(self, present: Bools, points: Floats) -> Ints:
        """Return how many thresholds hold each point."""
        counts, states = np.zeros(len(points), np.int64), self.states(present, points)
        if held := self.steady.sliding(states, self.parameters(self.values(points))):
            counts[held.rows] = held.active.sum(axis=1)
        return counts

    def correct(
        self, present: Bools, guesses: Floats, normals: Floats, moore_penrose: bool = False
    ) -> tuple[Floats, Floats, Bools]:
        """Return the curve's points in planes through `guesses`, tangents, and which exist."""
        points, tangents = guesses[:, None].copy(), np.empty_like(guesses[:, None], order="C")
        tangents[:, 0] = normals / (np.sqrt((normals**2).sum(axis=-1, keepdims=True)) + TINY)
        endings = self._continue(present, points, tangents, moore_penrose)
        return points[:, 0], tangents[:, 0], endings[:, 0] > 0

    def path_through(self, present: Bools, point: Floats, tangent: Floats) -> CurvePath:
        """Return the whole branch, with the parameter rising at `point`."""
        tangent = tangent if tangent[-1] >= 0 else -tangent
        points, tangents, last = self._half_branch(present, point, tangent)
        if last == Stop.CLOSED:
            return CurvePath(present, points, tangents, (last, last))
        before, backwards, first = self._half_branch(present, point, -tangent)
        points = np.vstack([before[:0:-1], points])
        tangents = np.vstack([-backwards[:0:-1], tangents])
        return CurvePath(present, points, tangents, (first, last))

    def _continue(
        self, present: Bools, points: Floats, tangents: Floats, moore_penrose: bool
    ) -> Ints:
        """Return each path's count of points and its `Stop`, having filled it in place."""
        current_context().check()
        faces = np.ones((len(points), self._equations.size), np.int64)
        faces[:, : self.steady.size] = present
        endings = np.empty((len(points), 2), np.int64)
        continue_branch(
            self._equations.system,
            self._continuation,
            self._inputs,
            faces,
            points,
            tangents,
            moore_penrose,
            endings,
        )
        return endings

    def _half_branch(
        self, present: Bools, point: Floats, tangent: Floats
    ) -> tuple[Floats, Floats, Stop]:
        """Return the points and tangents in one direction, past any corners, and why they end."""
        points, tangents = np.empty((2, 1, _MOST_STEPS, len(point)))
        points[0, 0], tangents[0, 0] = point, tangent
        count, corners, stop = 0, list[tuple[Floats, int]](), Stop.LOST
        tail = 0
        for _ in range(_MOST_CORNERS):
            rest = points[:, count:].copy("C") if count else points
            headings = tangents[:, count:].copy("C") if count else tangents
            steps, ending = self._continue(present, rest, headings, False)[0].tolist()
            if count:
                points[:, count:], tangents[:, count:] = rest, headings
            count, stop = max(count + steps, 1), Stop(ending)
            if stop == Stop.TAIL and steps > 1:
                # What seems a vertical tail may be a finite segment, with a corner further on.
                tail = tail or count
                last, heading = points[0, count - 1], tangents[0, count - 1]
                depth = np.abs(last - points[0, tail - 1]).max()
                if depth < _TAIL_REACH and self._meets_corner(present, last, heading):
                    count -= 1
                    continue
                count = tail if self._alike(present, last, points[0, tail - 1]) else count
            tail = 0
            if stop != Stop.LOST or not steps or count == _MOST_STEPS:
                break
            corner = points[0, count - 1]
            if any(np.abs(corner - seen).max() < _CORNER_STEP for seen, _ in corners):
                # Once round a closed branch, from a corner back to the same one.
                first = corners[0][1]
                return points[0, first:count].copy(), tangents[0, first:count].copy(), Stop.CLOSED
            corners.append((corner, count - 1))
            beyond = self._pass_corner(present, corner, tangents[0, count - 1])
            if beyond is None:
                break
            points[0, count], tangents[0, count] = beyond
        else:
            stop = Stop.NO_ROOM
        if self.has_corners and count > 1:
            # One step can pass many corners of a fine staircase. A corner changes a label by 2.
            changes = np.abs(np.diff(self.pieces(present, points[0, :count]), axis=0)).max(axis=1)
            within = np.count_nonzero(np.cumsum(changes) <= 2 * _MOST_CORNERS) + 1
            count, stop = (int(within), Stop.NO_ROOM) if within < count else (count, stop)
        return points[0, :count].copy(), tangents[0, :count].copy(), stop

    def _meets_corner(self, present: Bools, point: Floats, tangent: Floats) -> bool:
        """Return whether the states, going on as they are, would pass a corner."""
        ahead = point.copy()
        ahead[: self.steady.size] += _TAIL_REACH * tangent[: self.steady.size]
        return bool(ahead.min() > FAINTEST) and not self._alike(present, point, ahead)

    def _alike(self, present: Bools, point: Floats, other: Floats) -> bool:
        """Return whether two points lie on the same side of every surface."""
        if not self.has_corners:
            return True
        return not np.diff(self.pieces(present, np.array([point, other])), axis=0).any()

    def _pass_corner(
        self, present: Bools, corner: Floats, tangent: Floats
    ) -> tuple[Floats, Floats] | None:
        """Return the next point and tangent where min, max or a condition bends the curve."""
        axes = np.eye(len(corner))[np.r_[present, self._extra, True]]
        directions = np.vstack([tangent, axes, -axes])
        points, tangents, found = self.correct(
            present, corner + _CORNER_STEP * directions, directions
        )
        distances = np.linalg.norm(points - corner, axis=1)
        onward = tangents @ tangent > _REVERSED
        if self.has_corners:
            # However sharply the curve turns, another piece of it is not the way back.
            behind = self.pieces(present, corner[None] - _CORNER_STEP * tangent)
            onward |= (self.pieces(present, points) != behind).any(axis=1)
        onward &= found & (distances < _CORNER_REACH)
        if not onward.any():
            return None
        nearest = np.where(onward, distances, np.inf).argmin()
        return points[nearest], tangents[nearest]
