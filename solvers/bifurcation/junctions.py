"""Joins branches at their special points, so that each point is listed once."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from solvers.bifurcation.arclength import Stop
from solvers.bifurcation.corners import Corner
from solvers.bifurcation.curve import CurvePath, EquilibriumCurve
from solvers.bifurcation.detection import Crossing, PointType, Scan
from solvers.bifurcation.tracing import lie_on
from solvers.core.arrays import Floats
from solvers.equilibria.local.spectrum import growth_of
from solvers.equilibria.local.verdict import classify
from solvers.equilibria.system import RESIDUAL_LIMIT

End = Literal["range", "boundary", "infinity", "closed", "lost"]

_ENDS: dict[Stop, End] = {
    Stop.RANGE: "range",
    Stop.CLOSED: "closed",
    Stop.LOST: "lost",
    Stop.NO_ROOM: "lost",
}


@dataclass(frozen=True)
class _Tolerances:
    # As coordinates. At a junction the states are known only to the square root of roundoff.
    same_value: float = 1e-7
    same_state: float = 1e-4
    # A segment is vertical if its ends are as near as special points are located.
    vertical: float = 1e-10
    # A path that stops with a surface's level this near a whole number has met that surface.
    at_jump: float = 1e-6
    # Newton's method at the range's end has left the branch if it moves a state by this share.
    polishing: float = 1e-2
    # On a tail, a state that changes at this share of the fastest one's rate goes to the limit too.
    carried_along: float = 1e-2
    # With more of its tangent than this along the parameter, a tail is nowhere near a limit.
    still_moving: float = 2e-3
    # A tail with a limit is ended long before a state is this small.
    underflow: float = 1e-250
    # A tail nears its limit geometrically, so what is left of it is a multiple of its slope. These
    # generous multiples, for the parameter and then from that for the states, are empirical.
    tail_value: float = 60
    tail_state: float = 10
    # A tail's limit is not polished, so its residual may be larger than a root's.
    limit_residual: float = 1e3 * RESIDUAL_LIMIT


_TOLERANCES = _Tolerances()


@dataclass(kw_only=True)
class LocatedPoint:
    """A bifurcation, with all the branches that meet there."""

    type: PointType
    value: float
    state: Floats
    residual: float
    # As seen along the first of its branches.
    crossing: Crossing
    branches: list[int] = field(default_factory=list)
    # False if every equilibrium that it touches is unstable on both sides, or stays stable.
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


@dataclass(frozen=True)
class Stopover:
    """A special point or a corner, as one branch passes it."""

    position: float
    point: Floats
    place: LocatedPoint | BranchEnd


class Junctions:
    """The special points of all the scans, and how each branch ends."""

    def __init__(self, curve: EquilibriumCurve, scans: list[Scan]) -> None:
        self._curve, self.scans = curve, scans
        self.points: list[LocatedPoint] = []
        # The values near which a branch should exist, but none is known.
        self.loose_ends: list[float] = []
        # For each branch, its special points and corners, in order along its path.
        self.points_along = [
            [
                Stopover(c.position, c.point, self._register(place, found.path, c))
                for c in found.crossings
            ]
            for place, found in enumerate(scans)
        ]
        self.ends = [
            (self._end_of(place, found.path, 0), self._end_of(place, found.path, -1))
            for place, found in enumerate(scans)
        ]
        for found, stopovers, ends in zip(scans, self.points_along, self.ends, strict=True):
            stopovers += [self._bend(found.path, corner, ends) for corner in found.corners]
            stopovers.sort(key=lambda stopover: stopover.position)
        for point in self.points:
            alone = len(point.branches) == 1 and not point.crossing.corner
            if point.type == "branch_point" and alone:
                self._join_passing(point)
        self.points.sort(key=lambda point: point.value)

    def _register(self, branch: int, path: CurvePath, crossing: Crossing) -> LocatedPoint:
        """Return the special point at a crossing, which is added to `points` if it is new."""
        curve = self._curve
        value, state = curve.values(crossing.point), curve.states(path.present, crossing.point)
        point = self._known(crossing.type, value, state)
        if point is None:
            residual = self._residual(state, value)
            point = LocatedPoint(
                type=crossing.type,
                value=float(value),
                state=state,
                residual=residual,
                crossing=crossing,
            )
            self.points.append(point)
        point.changes_outcome |= 0 in crossing.unstable and max(crossing.unstable) > 0
        if branch not in point.branches:
            point.branches.append(branch)
        return point

    def _bend(self, path: CurvePath, corner: Corner, ends: tuple[BranchEnd, BranchEnd]) -> Stopover:
        """Return a corner. At the top of a vertical segment, it has the value of the foot."""
        curve = self._curve
        value, state = float(curve.values(corner.point)), curve.states(path.present, corner.point)
        for end in ends:
            if abs(curve.place_of(np.array(end.value)) - corner.point[-1]) < _TOLERANCES.vertical:
                value = end.value
        return Stopover(corner.position, corner.point, BranchEnd("boundary", value, state))

    def _known(
        self, kind: PointType, value: Floats, state: Floats, slack: float = 0.0
    ) -> LocatedPoint | None:
        """Return the listed point of this type at this place, if there is one."""
        curve = self._curve
        for point in self.points:
            gap = abs(point.crossing.point[-1] - curve.place_of(value))
            if point.type == kind and gap < _TOLERANCES.same_value + slack:
                share = _TOLERANCES.same_state + _TOLERANCES.tail_state * slack
                if self._near(state, point.state, share):
                    return point
        return None

    def _near(self, state: Floats, known: Floats, share: float) -> bool:
        allowed = share * (np.abs(known) + self._curve.units[: len(state)])
        return bool(np.all(np.abs(state - known) <= allowed))

    def _residual(self, state: Floats, value: Floats) -> float:
        roots = self._curve.steady.newton(state[None], self._curve.parameters(value), iterations=0)
        return float(roots.residuals[0])

    def _end_of(self, branch: int, path: CurvePath, side: int) -> BranchEnd:
        """Return how a path ends at `side`, 0 or −1, and join a tail to its branch point."""
        curve, stop, point = self._curve, path.stops[side], path.points[side]
        value, state = curve.values(point), curve.states(path.present, point)
        edge = np.array(curve.low if 2 * point[-1] < curve.first + curve.last else curve.high)
        if stop == Stop.RANGE:
            roots = curve.steady.newton(state[None], curve.parameters(edge))
            if roots.found[0] and self._near(roots.states[0], state, _TOLERANCES.polishing):
                return BranchEnd("range", float(edge), roots.states[0])
        if stop == Stop.LOST and (end := self._end_at_jump(branch, path, side)):
            return end
        if stop != Stop.TAIL:
            if _ENDS[stop] == "lost":
                self.loose_ends.append(float(value))
            return BranchEnd(_ENDS[stop], float(value), state)
        outwards = path.tangents[side, : len(state)] * (1 if side else -1)
        moving = np.abs(outwards) > _TOLERANCES.carried_along * np.abs(outwards).max()
        if np.any(moving & ((outwards > 0) | curve.steady.compiled.signed)):
            return BranchEnd("infinity", float(value), state)
        underflows = state[moving].min(initial=1) < _TOLERANCES.underflow
        if underflows or abs(path.tangents[side, -1]) > _TOLERANCES.still_moving:
            # The stock grows too small for floating point, yet never reaches zero.
            return BranchEnd("lost", float(value), state)
        limit = np.where(moving, 0, state)
        slack = _TOLERANCES.tail_value * abs(path.tangents[side, -1])
        met = self._known("branch_point", value, limit, slack)
        if met is not None:
            met.branches.append(branch)
            return BranchEnd("boundary", met.value, met.state, met.critical)
        if min(point[-1] - curve.first, curve.last - point[-1]) > _TOLERANCES.same_value + slack:
            self.loose_ends.append(float(value))
        elif self._residual(limit, edge) <= _TOLERANCES.limit_residual:
            return BranchEnd("range", float(edge), limit)
        return BranchEnd("boundary", float(value), limit)

    def _end_at_jump(self, branch: int, path: CurvePath, side: int) -> BranchEnd | None:
        """Return the end of a path at a jump on which nothing slides, as in a map, if it is one."""
        curve, surfaces = self._curve, self._curve.surfaces
        point, outwards = path.points[side], path.tangents[side] * (1 if side else -1)
        pair = np.array([point, point + _TOLERANCES.at_jump * outwards])
        crossed = (
            np.diff(curve.pieces(path.present, pair), axis=0)[0].astype(bool) & surfaces.breaks
        )
        if not crossed.any():
            return None
        value, state = float(curve.values(point)), curve.states(path.present, point)
        self.loose_ends.append(value)
        if surfaces.on_state[crossed].any():
            # A border collision: the equilibrium reaches the threshold, and has no sequel.
            found = classify(curve.steady, state, curve.parameters(np.array(value)))
            roots = np.array([complex(root.re, root.im) for root in found.eigenvalues])
            unstable = int((growth_of(roots, curve.scenario.model.discrete) > 0).sum())
            crossing = Crossing(
                type="fold",
                position=float(side % len(path.points)),
                point=point,
                eigenvalue=None,
                unstable=(unstable, unstable),
                bracket=(value, value),
                rising=bool(outwards[-1] > 0),
            )
            self._register(branch, path, crossing).changes_outcome |= not unstable
        return BranchEnd("boundary", value, state)

    def _join_passing(self, point: LocatedPoint) -> None:
        """Add the branches on which no eigenvalue crosses there, as at a pitchfork's tip."""
        own = self.scans[point.branches[0]].path
        for place, found in enumerate(self.scans):
            if found.path is own or not np.array_equal(found.path.present, own.present):
                continue
            if lie_on(self._curve, found.path, point.crossing.point[None], _TOLERANCES.same_state)[
                0
            ]:
                point.branches.append(place)
        # A population that invades only with negative numbers leaves no branch to find.
        if len(point.branches) == 1:
            self.loose_ends.append(point.value)
