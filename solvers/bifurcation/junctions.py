"""Joins branches at their special points, so that each point is listed once."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from solvers.bifurcation.arclength import Stop
from solvers.bifurcation.curve import CurvePath, EquilibriumCurve
from solvers.bifurcation.detection import Crossing, PointType, Scan
from solvers.bifurcation.tracing import lie_on
from solvers.core.arrays import Floats
from solvers.equilibria.system import RESIDUAL_LIMIT

End = Literal["range", "boundary", "infinity", "closed", "lost"]

_ENDS: dict[Stop, End] = {
    Stop.RANGE: "range",
    Stop.CLOSED: "closed",
    Stop.LOST: "lost",
    Stop.NO_ROOM: "lost",
}
# As coordinates. At a junction the states are known only to the square root of roundoff.
_SAME_VALUE, _SAME_STATE = 1e-7, 1e-4
# On a tail, a state that changes at this share of the fastest one's rate goes to the limit too.
_CARRIED_ALONG = 1e-2
# With more of its tangent than this along the parameter, a tail is nowhere near a limit.
_STILL_MOVING = 2e-3


@dataclass
class LocatedPoint:
    type: PointType
    value: float
    state: Floats
    residual: float
    # As seen along the first of its branches.
    crossing: Crossing
    branches: list[int] = field(default_factory=list)
    # False if every equilibrium that it touches is unstable on both sides.
    changes_outcome: bool = False

    @property
    def eigenvalue(self) -> complex | None:
        return self.crossing.eigenvalue

    @property
    def unstable(self) -> tuple[int, int]:
        return self.crossing.unstable

    @property
    def critical(self) -> bool:
        """Whether its margin is zero."""
        return self.changes_outcome and self.eigenvalue is not None


@dataclass(frozen=True)
class BranchEnd:
    """Where a branch ends."""

    end: End
    value: float
    state: Floats
    critical: bool = False


class Junctions:
    def __init__(self, curve: EquilibriumCurve, scans: list[Scan]) -> None:
        self._curve, self.scans = curve, scans
        self.points: list[LocatedPoint] = []
        # The values near which a branch should exist, but none is known.
        self.loose_ends: list[float] = []
        # For each branch, its special points with their positions along its path.
        self.marks = [
            [(c.position, self._listed(place, found.path, c)) for c in found.crossings]
            for place, found in enumerate(scans)
        ]
        self.tips = [
            (self._tip(place, found.path, 0), self._tip(place, found.path, -1))
            for place, found in enumerate(scans)
        ]
        for point in self.points:
            if point.type == "branch_point" and len(point.branches) == 1:
                self._join_passing(point)
        self.points.sort(key=lambda point: point.value)

    def _listed(self, branch: int, path: CurvePath, crossing: Crossing) -> LocatedPoint:
        curve = self._curve
        value, state = curve.values(crossing.point), curve.states(path.present, crossing.point)
        point = self._known(crossing.type, value, state)
        if point is None:
            residual = self._residual(state, value)
            point = LocatedPoint(crossing.type, float(value), state, residual, crossing)
            self.points.append(point)
        point.changes_outcome |= 0 in crossing.unstable
        if branch not in point.branches:
            point.branches.append(branch)
        return point

    def _known(
        self, kind: PointType, value: Floats, state: Floats, slack: float = 0.0
    ) -> LocatedPoint | None:
        curve = self._curve
        for point in self.points:
            if (
                point.type == kind
                and abs(point.crossing.point[-1] - curve.place_of(value)) < _SAME_VALUE + slack
            ):
                allowed = (_SAME_STATE + 10 * slack) * (np.abs(point.state) + curve.units[:-1])
                if np.all(np.abs(point.state - state) <= allowed):
                    return point
        return None

    def _residual(self, state: Floats, value: Floats) -> float:
        roots = self._curve.steady.newton(state[None], self._curve.parameters(value), iterations=0)
        return float(roots.residuals[0])

    def _tip(self, branch: int, path: CurvePath, side: int) -> BranchEnd:
        curve, stop, point = self._curve, path.stops[side], path.points[side]
        value, state = curve.values(point), curve.states(path.present, point)
        edge = np.array(curve.low if 2 * point[-1] < curve.first + curve.last else curve.high)
        if stop == Stop.RANGE:
            roots = curve.steady.newton(state[None], curve.parameters(edge))
            stayed = np.abs(roots.states[0] - state) <= 1e-2 * (np.abs(state) + curve.units[:-1])
            if roots.found[0] and stayed.all():
                return BranchEnd("range", float(edge), roots.states[0])
        if stop != Stop.TAIL:
            if _ENDS[stop] == "lost":
                self.loose_ends.append(float(value))
            return BranchEnd(_ENDS[stop], float(value), state)
        outwards = path.tangents[side, :-1] * (1 if side else -1)
        moving = np.abs(outwards) > _CARRIED_ALONG * np.abs(outwards).max()
        if np.any(moving & ((outwards > 0) | curve.steady.compiled.signed)):
            return BranchEnd("infinity", float(value), state)
        if abs(path.tangents[side, -1]) > _STILL_MOVING:
            # As in Fox's model, the stock grows too small to follow, yet never reaches zero.
            return BranchEnd("lost", float(value), state)
        limit = np.where(moving, 0, state)
        # A tail nears its limit geometrically, so its slope says how far it has yet to go.
        slack = 60 * abs(path.tangents[side, -1])
        met = self._known("branch_point", value, limit, slack)
        if met is not None:
            met.branches.append(branch)
            return BranchEnd("boundary", met.value, met.state, met.critical)
        if min(point[-1] - curve.first, curve.last - point[-1]) > _SAME_VALUE + slack:
            self.loose_ends.append(float(value))
        elif self._residual(limit, edge) <= 1e3 * RESIDUAL_LIMIT:
            return BranchEnd("range", float(edge), limit)
        return BranchEnd("boundary", float(value), limit)

    def _join_passing(self, point: LocatedPoint) -> None:
        """Add the branches on which no eigenvalue crosses there, as at a pitchfork's tip."""
        own = self.scans[point.branches[0]].path
        for place, found in enumerate(self.scans):
            alike = found.path is not own and np.array_equal(found.path.present, own.present)
            if (
                alike
                and lie_on(self._curve, found.path, point.crossing.point[None], _SAME_STATE)[0]
            ):
                point.branches.append(place)
        # A population that invades only with negative numbers leaves no branch to find.
        if len(point.branches) == 1:
            self.loose_ends.append(point.value)
