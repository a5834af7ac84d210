"""Finds the periodic orbit near a guess: a free cycle, or under forcing a subharmonic.

A run from the guess shows when it comes back, and gives Newton's method its nodes.
"""

from dataclasses import replace

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.cycles.confirm import confirmed
from solvers.cycles.flow import Flow, Shots
from solvers.cycles.orbits import Orbits
from solvers.cycles.shooting import ROUGH, Chart, shoot
from solvers.model.scenario import Scenario

# Enough that none grows a disturbance much, short of a canard. A delay's nodes each cost more.
SEGMENTS, _SEGMENTS_WITH_A_PAST = 8, 4
# The longest orbit that is looked for, in a map's steps or in periods of the forcing.
MOST_LOOPS = 64
# A run is watched for this many guessed periods, and then for four times as long, and so on.
_LOOPS_WATCHED, _LENGTHENING, _MOST_ROUNDS = 4.3, 4, 5
_SAMPLES = 512
# A run is back when within the first share of its range. A later return is preferred to an earlier
# one if it is closer by the second factor, as after a period doubling.
_BACK, _CLOSER = 0.1, 10
# Returns closer than this share of the range are equally exact, given the samples.
_EXACT_RETURN = 2e-3
# A run whose states vary by less than this share is at rest.
_AT_REST = 1e-4
# An orbit that repeats to this share after part of its period has gone round more than once.
_REPEATS = 1e-5
_CLOSE = ROUGH._replace(rtol=1e-8, difference=1e-5, last_step=10 * _REPEATS)
_ROWS_AT_ONCE = 128


def free_orbits(
    scenario: Scenario,
    parameters: Floats,
    states: Floats,
    periods: Floats,
    times: Floats | None = None,
) -> Orbits:
    """Return the orbit near each row's guess, where there is one. Its case is that row.

    A period is a hint, and may be 0. A map's orbit lasts two steps or more. Under forcing the orbit
    lasts any whole number of periods, and `times` says when each state holds [0].
    """
    flow, parts = Flow.affordable(scenario, parameters), [Orbits.none(states.shape[1])]
    if flow is None:
        return parts[0]
    guesses = Shots(parameters, flow.system.lifted(states, parameters)[:, None], periods * 1.0)
    usable = np.flatnonzero(np.isfinite(states).all(axis=1))
    for first in range(0, len(usable), _ROWS_AT_ONCE):
        rows = usable[first : first + _ROWS_AT_ONCE]
        if flow.free_period:
            found = _cycles(flow, guesses[rows])
        else:
            found = _multiples(flow, guesses[rows], None if times is None else times[rows])
        parts.append(found.renumbered(rows))
    return Orbits.joined(parts)


def segments_for(flow: Flow) -> int:
    """Return the segments of a free cycle. An event must not fall on a node, so it allows one."""
    if flow.scenario.forcing.events:
        return 1
    return _SEGMENTS_WITH_A_PAST if flow.order else SEGMENTS


def with_nodes(flow: Flow, starts: Shots, segments: int) -> Shots:
    """Return shots of one segment cut into several, at the states through which each run passes."""
    if segments == 1 or not len(starts):
        return replace(starts, nodes=starts.nodes.repeat(segments, axis=1))
    passed = flow.run(starts, ROUGH.rtol, np.arange(1, segments + 1) / segments).samples[:, 0]
    return replace(starts, nodes=np.hstack([starts.nodes, passed[..., :-1].swapaxes(1, 2)]))


def cycles_from(flow: Flow, guesses: Shots, cases: Ints) -> Orbits:
    """Return the orbits to which rough guesses lead, each taken once round."""
    shots, converged = shoot(flow, guesses, ROUGH)
    shots, cases = shots[converged], cases[converged]
    if flow.free_period and len(shots):
        loops = _loops(flow, shots)
        once = Shots(shots.parameters, shots.nodes[:, :1], shots.periods / loops)[loops > 1]
        shots[loops > 1] = with_nodes(flow, once, shots.nodes.shape[1])
    return confirmed(flow, shots, cases)


def _loops(flow: Flow, shots: Shots) -> Ints:
    """Return how many times each solution goes round its cycle."""
    starts, counts = replace(shots, nodes=shots.nodes[:, :1]), np.arange(16, 1, -1)
    passed = flow.run(starts, ROUGH.rtol, np.append(1 / counts, 1)).samples[..., :-1]
    gaps = np.abs(Chart(flow, starts).offsets(np.moveaxis(passed, -1, 0))).max(axis=(2, 3))
    back = gaps < _EXACT_RETURN * gaps.max(axis=0)
    return np.where(back.any(axis=0), counts[back.argmax(axis=0)], 1)


def _cycles(flow: Flow, guesses: Shots) -> Orbits:
    """Return the cycles of an ODE or a delay equation, from ever longer runs."""
    scenario, parts = flow.scenario, [Orbits.none(flow.system.size)]
    rows, hinted = np.arange(len(guesses)), guesses.periods > 0
    if hinted.any() and len(flow.system.sources) == flow.system.size and segments_for(flow) > 1:
        # A run would leave an unstable cycle, so the guess is first taken as it is.
        parts.append(cycles_from(flow, with_nodes(flow, guesses[hinted], SEGMENTS), rows[hinted]))
        rows = np.setdiff1d(rows, parts[-1].cases)
    loops = np.where(hinted, guesses.periods, scenario.model.t_end / 16)
    runs = replace(guesses, periods=_LOOPS_WATCHED * loops)[rows]
    for _ in range(_MOST_ROUNDS):
        if not len(rows):
            break
        series = flow.run(runs, ROUGH.rtol, np.arange(1, _SAMPLES + 1) / _SAMPLES).samples[:, 0]
        starts, shares, moving = _returns(flow, series)
        back = shares > 0
        guessed = Shots(runs.parameters, starts[:, None], shares * runs.periods)[back]
        parts.append(cycles_from(flow, with_nodes(flow, guessed, segments_for(flow)), rows[back]))
        # A run that came back but gave no orbit needs to settle, and one that did not, more room.
        spans = np.where(back, 3 * _LOOPS_WATCHED * shares, _LENGTHENING) * runs.periods
        going = moving & ~np.isin(rows, parts[-1].cases)
        rows, runs = rows[going], Shots(runs.parameters, series[:, None, :, -1], spans)[going]
    return Orbits.joined(parts)


def _scaled(flow: Flow, series: Floats) -> tuple[Floats, Bools]:
    """Return runs with each state in shares of its late range, and which of them move at all."""
    with np.errstate(all="ignore"):
        logarithmic = flow.system.logarithmic[:, None] & (series > 0).all(axis=2, keepdims=True)
        values = np.where(logarithmic, np.log(series), series)
        late = values[..., values.shape[2] // 2 :]
        spans = np.ptp(late, axis=2, keepdims=True)
        sizes = np.where(logarithmic, 1, np.abs(late).max(axis=2, keepdims=True))
        varies = spans > _AT_REST * sizes
        scaled = np.where(varies, values / spans, 0)
    return scaled, varies.any(axis=(1, 2)) & np.isfinite(series).all(axis=(1, 2))


def _first_good(gaps: Floats) -> Ints:
    """Return the first place in each row whose gap is nearly the least, or −1 if none is small."""
    allowed = np.clip(_CLOSER * gaps.min(axis=1, keepdims=True), _EXACT_RETURN, _BACK)
    good = gaps <= allowed
    return np.where(good.any(axis=1), good.argmax(axis=1), -1)


def _returns(flow: Flow, series: Floats) -> tuple[Floats, Floats, Bools]:
    """Return a late state of each run, the share of it since it was last there, and if it moves.

    The share is 0 if it was never there. The state is one at which the run is slow to turn, so that
    it is far from any event.
    """
    scaled, moving = _scaled(flow, series)
    rows, count = np.arange(len(series)), series.shape[2]
    bends = np.abs(np.diff(scaled[..., -count // 8 :], 2)).max(axis=1)
    calmest = np.lib.stride_tricks.sliding_window_view(bends, 9, axis=1).max(axis=2).argmin(axis=1)
    places = count - count // 8 + 5 + calmest
    earlier = np.maximum(places[:, None] - np.arange(count), 0)
    path = np.take_along_axis(scaled, earlier[:, None], axis=2)
    path = path - path[..., :1]
    # The nearest point of each chord between two samples.
    chords = np.diff(path)
    with np.errstate(all="ignore"):
        along = np.clip(-(path[..., :-1] * chords).sum(axis=1) / (chords**2).sum(axis=1), 0, 1)
    gaps = np.abs(path[..., :-1] + along[:, None] * chords).max(axis=1)
    left = np.maximum.accumulate(gaps > 3 * _BACK, axis=1)
    # A jump between two samples is no part of the path.
    gaps = np.where(left & (gaps < np.inf) & (np.abs(chords).max(axis=1) < 5 * _BACK), gaps, np.inf)
    gaps[:, :-1][gaps[:, 1:] < gaps[:, :-1]] = np.inf
    lags = _first_good(gaps)
    shares = np.where(moving & (lags > 0), (lags + along[rows, lags]) / count, 0)
    return series[rows, :, places], shares, moving


def _multiples(flow: Flow, guesses: Shots, times: Floats | None) -> Orbits:
    """Return the orbits of a map, or of a forced model, that last a whole number of periods."""
    base = flow.base_periods(guesses.parameters)
    hints, runs = np.round(guesses.periods / base), replace(guesses, periods=base).copy()
    if times is not None and flow.forced:
        for period, time in set(zip(base.tolist(), times.tolist(), strict=True)):
            alike = (base == period) & (times == time)
            runs.nodes[alike, 0] = flow.to_start_of_period(runs[alike], time, ROUGH.rtol)
    hinted = (hints > 0) & (hints <= MOST_LOOPS)
    first = least_periods(flow, replace(runs, periods=hints * base)[hinted], np.flatnonzero(hinted))
    rows = np.setdiff1d(np.arange(len(runs)), first.cases)
    if not len(rows):
        return first
    count, runs = 2 * MOST_LOOPS, runs[rows]
    series = flow.run(runs, ROUGH.rtol, np.arange(1, count + 1) / count, laps=count).samples[:, 0]
    scaled, moving = _scaled(flow, series)
    gaps = np.abs(scaled[..., -2 : -2 - MOST_LOOPS : -1] - scaled[..., -1:]).max(axis=1)
    loops = np.where(moving, _first_good(gaps) + 1, 1)
    back = (loops > 0) & np.isfinite(series).all(axis=(1, 2))
    late = Shots(runs.parameters, series[:, None, :, -1], loops * runs.periods)
    return Orbits.joined([first, least_periods(flow, late[back], rows[back])])


def least_periods(flow: Flow, guesses: Shots, cases: Ints) -> Orbits:
    """Return the orbits to which the guesses lead, each with its least period."""
    shots, converged = shoot(flow, guesses, _CLOSE)
    shots, cases = shots[converged], cases[converged]
    base = flow.base_periods(shots.parameters)
    loops = np.round(shots.periods / base).astype(int)
    for count in np.unique(loops[loops > 1]).tolist():
        rows = np.flatnonzero(loops == count)
        shares = np.arange(1, count + 1) / count
        passed = flow.run(shots[rows], _CLOSE.rtol, shares).samples
        gaps = np.abs(Chart(flow, shots[rows]).offsets(np.moveaxis(passed, -1, 0))).max(axis=(2, 3))
        gaps[-1] = 0
        loops[rows] = (gaps < _REPEATS).argmax(axis=0) + 1
    kept = (loops > 1) | flow.forced
    return confirmed(flow, replace(shots, periods=loops * base)[kept], cases[kept])
