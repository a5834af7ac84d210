"""Finds the first time at which a watched value leaves its band.

A timer depends on t alone, so it is read before a step. A surface is read along the step's dense
output, and so is the weight of one on which the run slides.
"""

import numpy as np

from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.inputs import load, load_dense
from solvers.simulate.kernel.modes import surface_size
from solvers.simulate.kernel.sides import is_stairs, read_surfaces
from solvers.simulate.kernel.sliding import mixed_rates
from solvers.simulate.kernel.workspace import SCAN_POINTS, SPARE, ZERO_BELOW, Method, Role, Run

# Where a step is read: near its quarters, but unevenly, so that no wave looks flat at them all; and
# just inside its ends, for the slopes there.
_SHARES = np.array([0.0, 1e-5, 0.2287, 0.4861, 0.7639, 1 - 1e-5, 1.0])
_QUARTERS = _SHARES[[0, 2, 3, 4, 6]]
# The weights of a fourth difference at those points. With even ones they are 1, −4, 6, −4, 1.
_FOURTH = 24 / 4**4 / (_QUARTERS[:, None] - _QUARTERS + np.eye(5)).prod(axis=1)
# A value is far from the edge of its band if it has more room than this multiple of its range.
_FAR = 2.0
# A value that turns is followed only if its fourth difference is below this share of its range.
_RESOLVED = 0.1
# Near an edge the step grows by no more than this factor, so that it cannot outrun a wave.
_GROWTH_NEAR_EDGE = 3.0
# In units of the time's resolution: a step this short is taken however its surfaces behave.
SHORTEST_RETAKEN = 1e4
# The secant method takes under ten steps on a smooth value. After these, bisect too.
_SECANT_STEPS, _MOST_STEPS = 12, 300
# Golden sections narrow a dip to the last digits of a step in this many.
_GOLDEN, _MOST_SECTIONS = 0.3819660112501051, 75
_ULP = 1.2e-16


@inner
def _read(run: Run, t: float, h: float) -> None:
    """Fill `watched` at `t`: for the surfaces along the step `h`, or with h = 0 for the timers."""
    if h:
        load_dense(run, (t - run.t) / h)
    load(run, min(max(t, run.earliest), run.latest))
    if not h:
        call(run.timers_code, run.timers_context, run.inputs, run.watched[run.surface_count :])
        return
    if run.sliding_count:
        mixed_rates(run, run.stages[SPARE])
    else:
        read_surfaces(run)
    for j in range(run.surface_count):
        run.watched[j] = run.gaps[j]
    for a in range(run.sliding_count):
        run.watched[run.sliding_on[a]] = run.weights[a]


@inlined
def _is_outside(run: Run, j: int, value: float) -> bool:
    return bool(value < run.lower[j] or value > run.upper[j])


@inner
def _first_outside(run: Run, first: int, end: int) -> int:
    """Return the first of these watched values that is outside its band, or −1."""
    for j in range(first, end):
        if _is_outside(run, j, run.watched[j]):
            return j
    return -1


@inner
def _locate(run: Run, low: float, high: float, h: float) -> float:
    """Return the first time outside, by the Illinois method. `at_high` has the values there."""
    first = 0 if h else run.surface_count
    end = run.surface_count if h else run.surface_count + run.timer_count
    _read(run, low, h)
    for j in range(first, end):
        run.at_low[j] = run.watched[j]
    _read(run, high, h)
    leaving, bias, moved, nudge = _first_outside(run, first, end), 1.0, 0, 0.0
    for j in range(first, end):
        run.at_high[j] = run.watched[j]
    for step in range(_MOST_STEPS if leaving >= 0 else 0):
        tolerance = max(run.time_resolution / 4, 4 * _ULP * abs(high))
        if high - low <= tolerance:
            break
        below = run.at_high[leaving] < run.lower[leaving]
        edge = run.lower[leaving] if below else run.upper[leaving]
        inside, outside = bias * abs(run.at_low[leaving] - edge), abs(run.at_high[leaving] - edge)
        t = low + (high - low) * inside / (inside + outside)
        # Close to an end the secant stalls on roundoff, so it is pushed off, further each time.
        nudge = max(nudge, tolerance / 2)
        if not low + nudge <= t <= high - nudge:
            t, nudge = min(max(t, low + nudge), high - nudge), 4 * nudge
        if not low < t < high or (step > _SECANT_STEPS and step % 2):
            t = (low + high) / 2
        _read(run, t, h)
        found = _first_outside(run, first, end)
        if found >= 0:
            high, leaving, bias, moved = t, found, bias / 2 if moved > 0 else 1.0, 1
        else:
            low, bias, moved = t, bias * 2 if moved < 0 else 1.0, -1
        values = run.at_high if found >= 0 else run.at_low
        for j in range(first, end):
            values[j] = run.watched[j]
    return high


@inner
def set_timers(run: Run) -> None:
    """Set each timer's band to where it is just after a stop."""
    _read(run, run.t, 0.0)
    for j in range(run.surface_count, run.surface_count + run.timer_count):
        value = run.watched[j]
        if is_stairs(run, j):
            low = np.floor(value)
            high = max(low + 1 - _ULP * abs(low + 1) - ZERO_BELOW, value)
        elif value > 0.0:
            low, high = min(value, ZERO_BELOW), np.inf
        elif value < 0.0:
            low, high = -np.inf, max(value, -ZERO_BELOW)
        else:
            low = high = 0.0
        run.lower[j], run.upper[j] = low, high


@inner
def first_timer(run: Run, until: float) -> float:
    """Return when a timer next leaves its band, or ∞ if not by `until`."""
    low, high = max(run.t, run.earliest), min(until, run.latest)
    if high <= low:
        return np.inf
    _read(run, high, 0.0)
    if _first_outside(run, run.surface_count, run.surface_count + run.timer_count) < 0:
        return np.inf
    return _locate(run, low, high, 0.0)


@inner
def _dip(run: Run, j: int, point: int, h: float, sign: float) -> float:
    """Return a time outside the band in a turn around this point, or ∞. A trough has sign 1."""
    edge = run.lower[j] if sign > 0 else run.upper[j]
    start, best, end = _SHARES[point - 1], _SHARES[point], _SHARES[point + 1]
    room = sign * (run.scan[point, j] - edge)
    room_start = sign * (run.scan[point - 1, j] - edge)
    room_end = sign * (run.scan[point + 1, j] - edge)
    for _ in range(_MOST_SECTIONS):
        later = end - best > best - start
        share = best + _GOLDEN * ((end if later else start) - best)
        _read(run, run.t + share * h, h)
        found = sign * (run.watched[j] - edge)
        if found < 0.0:
            return float(run.t + share * h)
        if found < room:
            best, share, room, found, later = share, best, found, room, not later
        if later:
            end, room_end = share, found
        else:
            start, room_start = share, found
        balanced = min(end - best, best - start) > _GOLDEN**2 * (end - start)
        if balanced and not room <= _FAR * (max(room_start, room_end) - room):
            break
    return np.inf


@inner
def first_crossing(run: Run, t_new: float) -> float:
    """Return when the step just tried first crosses a surface, or ∞; NaN if it is too long to tell.

    It also sets the most by which the next step may grow.
    """
    h, count, crossing = t_new - run.t, run.surface_count, np.inf
    for point in range(SCAN_POINTS):
        t = t_new if point == SCAN_POINTS - 1 else run.t + _SHARES[point] * h
        _read(run, t, h)
        for j in range(count):
            run.scan[point, j] = run.watched[j]
        if point and t > run.t and _first_outside(run, 0, count) >= 0:
            crossing = min(crossing, t)
    may_refuse = run.method != Method.RK4 and h > SHORTEST_RETAKEN * run.time_resolution
    run.most_growth = np.inf
    for j in range(count):
        v, least, greatest = run.scan[:, j], np.inf, -np.inf
        for point in range(SCAN_POINTS):
            least, greatest = min(least, v[point]), max(greatest, v[point])
            if run.t + _SHARES[point] * h <= crossing:
                run.reach[j] = max(run.reach[j], abs(v[point] - run.last_gap[j]))
        spread = greatest - least
        swing = max(spread, max(abs(v[1] - v[0]), abs(v[6] - v[5])) / (4 * _SHARES[1]))
        if not min(least - run.lower[j], run.upper[j] - greatest) < _FAR * swing:
            continue
        run.most_growth = _GROWTH_NEAR_EDGE
        noise = run.rtol * (1.0 if run.role[j] == Role.SLIDING else surface_size(run, j))
        fourth = _FOURTH[0] * v[0] + _FOURTH[4] * v[6]
        for point in range(1, 4):
            fourth += _FOURTH[point] * v[point + 1]
        rough = abs(fourth) > _RESOLVED * spread + noise
        for point in range(1, SCAN_POINTS - 1):
            before, after = v[point] - v[point - 1], v[point + 1] - v[point]
            if (
                before * after <= 0.0
                and before != 0.0
                and run.t + _SHARES[point - 1] * h < crossing
            ):
                if rough and may_refuse:
                    return np.nan
                if abs(run.lower[j] if before < 0.0 else run.upper[j]) < np.inf:
                    crossing = min(crossing, _dip(run, j, point, h, -np.sign(before)))
    return _locate(run, run.t, crossing, h) if crossing < np.inf else np.inf


@inner
def mark_crossed(run: Run) -> None:
    """Mark the surfaces that are crossed at the time that `first_crossing` returned."""
    for j in range(run.surface_count):
        run.crossed[j] = _is_outside(run, j, run.at_high[j]) and run.lower[j] <= run.upper[j]
