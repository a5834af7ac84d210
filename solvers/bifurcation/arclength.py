"""Pseudo-arclength continuation (Keller 1977) of F(x, p) = 0, in coordinates that have no units.

A point holds ln x for each population, asinh(x / unit) for each signed state, and last
asinh(p / unit). So a step is a relative change, and a population nears zero but never crosses it.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inlined, inner, kernel
from solvers.core.lu import factorise, substitute
from solvers.equilibria.evaluation import (
    BLOCKS,
    NEARLY_ZERO,
    System,
    call_or_limit,
    evaluate,
    fill_jacobian,
)

# Step lengths. One that must be halved down to the shortest has met a corner or a jump.
_FIRST_STEP, _SHORTEST_STEP = 0.01, 1e-8
# The curve is vertical where its unit tangent has less than this along the parameter.
_VERTICAL = 1e-3
# The most that a step changes ln x: little, lest it pass a pair of folds, but more on a vertical
# tail, which has many decades to cross.
_STATE_STEP, _VERTICAL_STATE_STEP = 0.25, 1.5
# A step is stretched this much to reach the range's end, so as not to leave a sliver.
_STRETCH_TO_END = 1.05
# A path that can step no further has reached the range's end if it is this near.
_AT_RANGE_END = 100 * _SHORTEST_STEP
# Cosines: a step is halved if it turns by more than 10°, and doubled if by less than 3.6°.
_SHARPEST_TURN, _GENTLE_TURN = 0.985, 0.998
# A correction past this share of the step may have landed on another branch.
_LARGEST_CORRECTION = 0.1
# Below this step, two branches that seem to cross are taken to do so.
_CROSSING_STEP = 1e-5
# A path closes if a step passes its start within 8° (1 / cos²), heading the same way to 26° (cos).
_CLOSING_AIM, _CLOSING_HEADING = 1.02, 0.9
# A tail ends when two long steps have left the parameter where it was, or at |ln x| = ln 1e60.
_LONG_STEP, _STALLED, _FARTHEST = 0.5, 1e-9, 138.0
# A stock that shrinks as the parameter moves, as in Fox's model, is followed down to 1e-290.
_SMALLEST = -668.0
# An equation such as 1 − exp(−x) sinks into roundoff as x nears zero. A tail ends when its
# derivatives are the first share of its terms, and no point counts below the second.
_FAINT, _BLURRED = 1e-6, 1e-8
# The corrector's iterations from a prediction, which is close, and from a random seed.
_CORRECTIONS, _MOORE_PENROSE_CORRECTIONS = 8, 30
# Convergence is quadratic, so after a correction this small only roundoff is left. Near a branch
# point corrections stay larger, and it is enough that the residual is roundoff.
_CONVERGED, _SINGULAR_CONVERGED, _LEAST_RESIDUAL = 1e-10, 1e-6, 1e-15
# Roundoff, in a pivot of rows that sum to 1 at most, and in a coordinate at the range's end.
_LEAST_PIVOT, _PAST_RANGE_END = 1e-14, 1e-13


class Stop(IntEnum):
    """Why a path ends."""

    NO_ROOM = 0
    RANGE = 1
    # States fall to zero or grow without limit, while the parameter stays.
    TAIL = 2
    CLOSED = 3
    LOST = 4


class Continuation(NamedTuple):
    """The parameter that is varied, and the coordinates of the curve."""

    # The compiled function that gives ∂F/∂p.
    code: int
    context: int
    # Zero for a coordinate that is a logarithm.
    units: Floats
    # The parameter's place among the inputs, its range, and that range as a coordinate.
    slot: int
    lowest: float
    highest: float
    first: float
    last: float
    longest_step: float


class _Workspace(NamedTuple):
    inputs: Floats
    values: Floats
    by_parameter: Floats
    # Each unknown's derivative by its coordinate.
    stretch: Floats
    step: Floats
    matrix: Floats
    pivots: Ints
    # One number: the least share that a population's derivatives have in its equation's scale.
    clarity: Floats


@inlined
def _decode(curve: Continuation, present: Ints, point: Floats, work: _Workspace) -> None:
    """Set the inputs to the states and the parameter at `point`."""
    size = len(present)
    for i in range(size + 1):
        growth, unit = np.exp(point[i]), curve.units[i]
        value = unit * np.sinh(point[i]) if unit else growth
        work.stretch[i] = unit * (growth + 1 / growth) / 2 if unit else growth
        if i == size:
            work.inputs[curve.slot] = min(max(value, curve.lowest), curve.highest)
        else:
            work.inputs[i] = value if present[i] else 0.0


@inner
def _linearise(
    system: System, curve: Continuation, present: Ints, point: Floats, work: _Workspace
) -> float:
    """Return the relative residual, and leave the scaled Jacobian and −F in the workspace."""
    size, matrix = len(present), work.matrix
    _decode(curve, present, point, work)
    evaluate(system, work.inputs, work.values)
    call_or_limit(system, curve.code, curve.context, work.inputs, work.by_parameter)
    fill_jacobian(system, work.values, matrix)
    worst, work.clarity[0] = 0.0, 1.0
    for i in range(size):
        rhs, scale = work.values[i], work.values[size + i]
        matrix[i, size] = work.by_parameter[i]
        for j in range(size + 1):
            used = present[i] and (j == size or present[j])
            matrix[i, j] = matrix[i, j] * work.stretch[j] if used else 0.0
        if not present[i]:
            if not rhs**2 <= NEARLY_ZERO:
                return np.inf
            matrix[i, i], work.step[i] = 1.0, 0.0
            continue
        if not curve.units[i]:
            # Growth per head, which unlike F does not fade as the population does.
            matrix[i, i] -= rhs
        response = 0.0
        for j in range(size + 1):
            response += abs(matrix[i, j])
        scale += response
        if not 0.0 < scale < np.inf:
            return np.inf
        if not curve.units[i]:
            work.clarity[0] = min(work.clarity[0], response / scale)
        for j in range(size + 1):
            matrix[i, j] /= scale
        work.step[i] = -rhs / scale
        worst = max(worst, abs(work.step[i]))
    return worst


@inlined
def _update_tangent(tangent: Floats, work: _Workspace) -> int:
    """Return the sign of the factorised bordered determinant, and make `tangent` the curve's."""
    order, sign, length = len(tangent), 1, 0.0
    for j in range(order):
        tangent[j] = 1.0 if j == order - 1 else 0.0
        sign *= 1 if (work.matrix[j, j] > 0) == (work.pivots[j] == j) else -1
    substitute(work.matrix, work.pivots, order, tangent)
    for j in range(order):
        length += tangent[j] ** 2
    for j in range(order):
        tangent[j] /= np.sqrt(length)
    return sign


@inner
def _correct(
    system: System,
    curve: Continuation,
    present: Ints,
    point: Floats,
    tangent: Floats,
    moore_penrose: bool,
    work: _Workspace,
) -> int:
    """Return the bordered determinant's sign, or 0 for failure, having moved `point` to the curve.

    It moves at right angles to `tangent`, which then becomes the curve's. The Moore-Penrose
    corrector renews the tangent at each step, and so finds a curve from further away.
    """
    size, matrix, step = len(present), work.matrix, work.step
    for _ in range(_MOORE_PENROSE_CORRECTIONS if moore_penrose else _CORRECTIONS):
        residual = _linearise(system, curve, present, point, work)
        for j in range(size + 1):
            matrix[size, j] = tangent[j]
        step[size] = 0.0
        if not (residual < np.inf and factorise(matrix, work.pivots, size + 1, _LEAST_PIVOT)):
            return 0
        substitute(matrix, work.pivots, size + 1, step)
        moved = 0.0
        for j in range(size + 1):
            moved = max(moved, abs(step[j]))
        for j in range(size + 1):
            point[j] += step[j] / max(moved, 1.0)
        inside = min(max(point[size], curve.first), curve.last)
        if not moore_penrose and abs(inside - point[size]) > _PAST_RANGE_END:
            return 0
        point[size] = inside
        done = moved < _CONVERGED or (residual < _LEAST_RESIDUAL and moved < _SINGULAR_CONVERGED)
        if done or moore_penrose:
            sign = _update_tangent(tangent, work)
            if done:
                return sign if work.clarity[0] > _BLURRED or abs(tangent[size]) > _VERTICAL else 0
    return 0


@inner
def _predict(curve: Continuation, points: Floats, tangents: Floats, k: int, length: float) -> float:
    """Return the length of a step along the tangent, or to the range's end, put in row k + 1."""
    size = points.shape[1] - 1
    along = tangents[k, size]
    state_step = _STATE_STEP if abs(along) > _VERTICAL else _VERTICAL_STATE_STEP
    for j in range(size):
        length = min(length, state_step / abs(tangents[k, j]))
    length = min(length, curve.longest_step / abs(along))
    end = curve.last if along > 0 else curve.first
    room = abs((end - points[k, size]) / along)
    landing = room <= _STRETCH_TO_END * length
    length = room if landing else length
    for j in range(size + 1):
        points[k + 1, j] = points[k, j] + length * tangents[k, j]
        tangents[k + 1, j] = 0.0 if landing else tangents[k, j]
    if landing:
        points[k + 1, size], tangents[k + 1, size] = end, 1.0 if along > 0 else -1.0
    return length


@inner
def _continue_path(
    system: System,
    curve: Continuation,
    present: Ints,
    points: Floats,
    tangents: Floats,
    moore_penrose: bool,
    work: _Workspace,
) -> tuple[int, int]:
    """Return how many points of one path the predictor and corrector filled, and its `Stop`."""
    size, k, length, stalls = len(present), 0, _FIRST_STEP, 0
    sign = _correct(system, curve, present, points[0], tangents[0], moore_penrose, work)
    if not sign:
        return 0, Stop.LOST.value
    while k + 1 < len(points):
        length = _predict(curve, points, tangents, k, length)
        if not length > _SHORTEST_STEP:
            gap = min(points[k, size] - curve.first, curve.last - points[k, size])
            return k + 1, Stop.RANGE.value if gap < _AT_RANGE_END else Stop.LOST.value
        new_sign = _correct(system, curve, present, points[k + 1], tangents[k + 1], False, work)
        turn = drift = to_start = ahead = heading = largest = smallest = 0.0
        for j in range(size + 1):
            turn += tangents[k, j] * tangents[k + 1, j]
            drift += (points[k + 1, j] - points[k, j] - length * tangents[k, j]) ** 2
            to_start += (points[0, j] - points[k, j]) ** 2
            ahead += (points[0, j] - points[k, j]) * tangents[k, j]
            heading += tangents[0, j] * tangents[k, j]
            if j < size and curve.units[j]:
                largest = max(largest, abs(points[k + 1, j]))
            elif j < size:
                largest, smallest = max(largest, points[k + 1, j]), min(smallest, points[k + 1, j])
        # A change of sign means a branch point, or else a jump to a neighbouring branch.
        same_branch = new_sign == sign or (new_sign != 0 and length < _CROSSING_STEP)
        if not (
            same_branch and turn > _SHARPEST_TURN and drift < (_LARGEST_CORRECTION * length) ** 2
        ):
            length /= 2
            continue
        k, sign = k + 1, new_sign
        if (
            0 < ahead <= length
            and to_start < _CLOSING_AIM * ahead**2
            and heading > _CLOSING_HEADING
        ):
            for j in range(size + 1):
                points[k, j], tangents[k, j] = points[0, j], tangents[0, j]
            return k + 1, Stop.CLOSED.value
        along, long_step = abs(tangents[k, size]), length > _LONG_STEP
        stalls = stalls + 1 if along < _STALLED and long_step else 0
        faint = work.clarity[0] < _FAINT and along < _VERTICAL and long_step
        least = -_FARTHEST if along < _VERTICAL else _SMALLEST
        if stalls > 1 or faint or largest > _FARTHEST or smallest < least:
            return k + 1, Stop.TAIL.value
        length *= 2.0 if turn > _GENTLE_TURN else 1.0
    return k + 1, Stop.NO_ROOM.value


@kernel
def continue_branch(
    system: System,
    curve: Continuation,
    inputs: Floats,
    present: Ints,
    points: Floats,
    tangents: Floats,
    moore_penrose: bool,
    endings: Ints,
) -> None:
    """Correct the first point of each path, and go on along the curve while the path has room.

    `points` and `tangents` are indexed [path, step, coordinate]. `endings` gets each path's number
    of good points and its `Stop`.
    """
    order = points.shape[2]
    work = _Workspace(
        inputs=inputs,
        values=np.empty(BLOCKS * order + len(system.rows)),
        by_parameter=np.empty(order),
        stretch=np.empty(order),
        step=np.empty(order),
        matrix=np.empty((order, order)),
        pivots=np.empty(order, np.int64),
        clarity=np.empty(1),
    )
    for path in range(len(points)):
        endings[path, 0], endings[path, 1] = _continue_path(
            system, curve, present[path], points[path], tangents[path], moore_penrose, work
        )
