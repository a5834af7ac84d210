"""Pseudo-arclength continuation (Keller 1977) of F(x, p) = 0, in coordinates that have no units.

A point holds ln x for each population, asinh(x / unit) for each signed state, and last
asinh(p / unit). So a step is a relative change, and a population nears zero but never crosses it.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inner, kernel
from solvers.core.lu import factorise, substitute
from solvers.core.pointers import call
from solvers.equilibria.newton import NEARLY_ZERO

# The curve has stopped moving in the parameter when its tangent has less than this along it.
_STALLED = 1e-9
_FIRST_STEP, _SHORTEST_STEP = 0.01, 1e-8
_STATE_STEP, _STATE_STEP_NEAR_AN_END = 0.25, 1.5
# The cosine of the sharpest turn in one step.
_STRAIGHT = 0.985
# Below this step, two branches that seem to cross are taken to do so.
_CROSSING_STEP = 1e-5
_FARTHEST = 138.0
# An equation such as 1 − exp(−x) sinks into roundoff as x nears zero. A tail ends when its slopes
# are the first share of its gross size, and no point counts below the second.
_FAINT, _BLURRED = 1e-6, 1e-8
_CORRECTIONS, _ROAMING_CORRECTIONS = 8, 30


class Stop(IntEnum):
    NO_ROOM = 0
    RANGE = 1
    # States fall to zero or grow without limit, while the parameter stays.
    TAIL = 2
    CLOSED = 3
    LOST = 4


class System(NamedTuple):
    """The function gives the equations, their gross sizes, then the non-zero slopes."""

    code: int
    context: int
    # The equation and the coordinate of each slope.
    rows: Ints
    coordinates: Ints
    # The state behind each input that comes before t.
    sources: Ints
    # Zero for a coordinate that is a logarithm.
    units: Floats
    discrete: bool
    # The parameter's place among the inputs, its range, and that range as a coordinate.
    slot: int
    lowest: float
    highest: float
    first: float
    last: float
    longest_step: float


class _Scratch(NamedTuple):
    inputs: Floats
    values: Floats
    # Each unknown's derivative by its coordinate.
    stretch: Floats
    step: Floats
    matrix: Floats
    pivots: Ints
    # One number: the least share that a population's slopes have in its equation's scale.
    clarity: Floats


@inner
def _evaluate(
    system: System, present: Ints, point: Floats, absent: float, scratch: _Scratch
) -> bool:
    size, inputs = len(present), scratch.inputs
    for i in range(size + 1):
        growth, unit = np.exp(point[i]), system.units[i]
        value = unit * np.sinh(point[i]) if unit else growth
        scratch.stretch[i] = unit * (growth + 1 / growth) / 2 if unit else growth
        if i == size:
            inputs[system.slot] = min(max(value, system.lowest), system.highest)
        else:
            inputs[i] = value if present[i] else absent
    for slot in range(size, len(system.sources)):
        inputs[slot] = inputs[system.sources[slot]]
    call(system.code, system.context, inputs, scratch.values)
    total = 0.0
    for i in range(size):
        total += abs(scratch.values[i])
    return bool(total < np.inf)


@inner
def _fill_slopes(system: System, present: Ints, point: Floats, scratch: _Scratch) -> None:
    """The equations' derivatives by the coordinates, for the states that are present."""
    size = len(present)
    for attempt in range(2):
        if _evaluate(system, present, point, attempt * NEARLY_ZERO, scratch):
            break
    for i in range(size):
        for j in range(size + 1):
            scratch.matrix[i, j] = 0.0
    for entry in range(len(system.rows)):
        i, j = system.rows[entry], system.coordinates[entry]
        if present[i] and (j == size or present[j]):
            scratch.matrix[i, j] += scratch.values[2 * size + entry] * scratch.stretch[j]


@inner
def _linearise(system: System, present: Ints, point: Floats, scratch: _Scratch) -> float:
    """Leave the scaled Jacobian and −F in the scratch arrays, and give the relative residual."""
    size, matrix, values = len(present), scratch.matrix, scratch.values
    _fill_slopes(system, present, point, scratch)
    worst, scratch.clarity[0] = 0.0, 1.0
    for i in range(size):
        change, scale = values[i], values[size + i]
        if not present[i]:
            if not change**2 <= NEARLY_ZERO:
                return np.inf
            matrix[i, i], scratch.step[i] = 1.0, 0.0
            continue
        if system.discrete:
            change, scale = change - scratch.inputs[i], scale + abs(scratch.inputs[i])
            matrix[i, i] -= scratch.stretch[i]
        if not system.units[i]:
            # Growth per head, which unlike F does not fade as the population does.
            matrix[i, i] -= change
        slopes = 0.0
        for j in range(size + 1):
            slopes += abs(matrix[i, j])
        scale += slopes
        if not 0.0 < scale < np.inf:
            return np.inf
        if not system.units[i]:
            scratch.clarity[0] = min(scratch.clarity[0], slopes / scale)
        for j in range(size + 1):
            matrix[i, j] /= scale
        scratch.step[i] = -change / scale
        worst = max(worst, abs(scratch.step[i]))
    return worst


@inner
def _correct(
    system: System, present: Ints, point: Floats, tangent: Floats, roam: bool, scratch: _Scratch
) -> int:
    """Move `point` to the curve, at right angles to `tangent`, which then becomes the curve's.

    A roaming point turns with the tangent at each step, and so finds a curve from further away.
    Gives the sign of the bordered determinant, or 0 for failure.
    """
    size, matrix, step = len(present), scratch.matrix, scratch.step
    for _ in range(_ROAMING_CORRECTIONS if roam else _CORRECTIONS):
        residual = _linearise(system, present, point, scratch)
        for j in range(size + 1):
            matrix[size, j] = tangent[j]
        step[size] = 0.0
        if not (residual < np.inf and factorise(matrix, scratch.pivots, size + 1, 1e-14)):
            return 0
        substitute(matrix, scratch.pivots, size + 1, step)
        moved = 0.0
        for j in range(size + 1):
            moved = max(moved, abs(step[j]))
        for j in range(size + 1):
            point[j] += step[j] / max(moved, 1.0)
        inside = min(max(point[size], system.first), system.last)
        if not roam and abs(inside - point[size]) > 1e-13:
            return 0
        point[size] = inside
        done = moved < 1e-10 or (residual < 1e-15 and moved < 1e-6)
        if done or roam:
            sign, length = 1, 0.0
            for j in range(size + 1):
                tangent[j] = 1.0 if j == size else 0.0
                sign *= 1 if (matrix[j, j] > 0) == (scratch.pivots[j] == j) else -1
            substitute(matrix, scratch.pivots, size + 1, tangent)
            for j in range(size + 1):
                length += tangent[j] ** 2
            for j in range(size + 1):
                tangent[j] /= np.sqrt(length)
            if done:
                return sign if scratch.clarity[0] > _BLURRED or abs(tangent[size]) > 1e-3 else 0
    return 0


@inner
def _predict(system: System, points: Floats, tangents: Floats, k: int, length: float) -> float:
    """Fill row k + 1 with a step along the tangent, or up to the range's end. Give its length."""
    size = points.shape[1] - 1
    along = tangents[k, size]
    state_step = _STATE_STEP if abs(along) > 1e-3 else _STATE_STEP_NEAR_AN_END
    for j in range(size):
        length = min(length, state_step / abs(tangents[k, j]))
    length = min(length, system.longest_step / abs(along))
    end = system.last if along > 0 else system.first
    room = abs((end - points[k, size]) / along)
    landing = room <= 1.05 * length
    length = room if landing else length
    for j in range(size + 1):
        points[k + 1, j] = points[k, j] + length * tangents[k, j]
        tangents[k + 1, j] = (1.0 if j == size else 0.0) * along if landing else tangents[k, j]
    if landing:
        points[k + 1, size], tangents[k + 1, size] = end, 1.0 if along > 0 else -1.0
    return length


@inner
def _walk(
    system: System, present: Ints, points: Floats, tangents: Floats, roam: bool, scratch: _Scratch
) -> tuple[int, int]:
    size, k, length, sign, stalls = len(present), -1, _FIRST_STEP, 0, 0
    while k + 1 < len(points):
        if k >= 0:
            length = _predict(system, points, tangents, k, length)
            if not length > _SHORTEST_STEP:
                gap = min(points[k, size] - system.first, system.last - points[k, size])
                return k + 1, Stop.RANGE.value if gap < 100 * _SHORTEST_STEP else Stop.LOST.value
        new_sign = _correct(
            system, present, points[k + 1], tangents[k + 1], roam and k < 0, scratch
        )
        if k < 0:
            if not new_sign:
                return 0, Stop.LOST.value
            k, sign = 0, new_sign
            continue
        turn = drift = home = ahead = heading = farthest = 0.0
        for j in range(size + 1):
            turn += tangents[k, j] * tangents[k + 1, j]
            drift += (points[k + 1, j] - points[k, j] - length * tangents[k, j]) ** 2
            home += (points[0, j] - points[k, j]) ** 2
            ahead += (points[0, j] - points[k, j]) * tangents[k, j]
            heading += tangents[0, j] * tangents[k, j]
            farthest = max(farthest, abs(points[k + 1, j]) if j < size else 0.0)
        # A change of sign means a branch point, or else a jump to a neighbouring branch.
        same_branch = new_sign == sign or (new_sign != 0 and length < _CROSSING_STEP)
        if not (same_branch and turn > _STRAIGHT and drift < (0.1 * length) ** 2):
            length /= 2
            continue
        k, sign = k + 1, new_sign
        if 0 < ahead <= length and home < 1.02 * ahead**2 and heading > 0.9:
            for j in range(size + 1):
                points[k, j], tangents[k, j] = points[0, j], tangents[0, j]
            return k + 1, Stop.CLOSED.value
        stalls = stalls + 1 if abs(tangents[k, size]) < _STALLED and length > 0.5 else 0
        faint = scratch.clarity[0] < _FAINT and abs(tangents[k, size]) < 1e-3 and length > 0.5
        if stalls > 1 or faint or farthest > _FARTHEST:
            return k + 1, Stop.TAIL.value
        length *= 2.0 if turn > 0.998 else 1.0
    return k + 1, Stop.NO_ROOM.value


@kernel
def continue_branch(
    system: System,
    inputs: Floats,
    present: Ints,
    points: Floats,
    tangents: Floats,
    roam: bool,
    endings: Ints,
) -> None:
    """Correct the first point of each path, and go on along the curve while the path has room.

    `points` and `tangents` are indexed [path, step, coordinate]. `endings` gets each path's number
    of good points and its `Stop`.
    """
    order = points.shape[2]
    scratch = _Scratch(
        inputs,
        np.empty(2 * order + len(system.rows)),
        np.empty(order),
        np.empty(order),
        np.empty((order, order)),
        np.empty(order, np.int64),
        np.empty(1),
    )
    for path in range(len(points)):
        endings[path, 0], endings[path, 1] = _walk(
            system, present[path], points[path], tangents[path], roam, scratch
        )
