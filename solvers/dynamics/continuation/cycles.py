"""The range and period of a cycle of an ODE or a delay equation, measured on a long run.

The run is a cycle when it returns to the same state each time one of its states rises through the
middle of its range. Returns and peaks are interpolated, so neither is tied to the samples.
"""

import numpy as np

from solvers.arrays import Bools, Floats
from solvers.dynamics.continuation.attractors import Attractor, AttractorType, ranges
from solvers.dynamics.fate import follow
from solvers.dynamics.long_runs import LongRuns
from solvers.integrate.run import Ending
from solvers.model.scenario import Scenario

# The loops watched, and the samples taken, in each ever closer look.
_LOOKS = ((3.4, 640), (4.4, 2048), (9.4, 8192), (18.4, 32_768), (36.4, 65_536))
_SETTLING_LOOPS, _MOST_SETTLING_LOOPS = 12, 30_000
# Near a Hopf point a cycle is approached at about twice the equilibrium's growth rate.
_SETTLING_TIMES = 7
_MOST_STEPS = 3_000_000
_MOST_VALUES = 2_000_000
_RTOL = 1e-8
# As shares of a state's swing: the mismatch of a return, and the most that a peak may be corrected.
_RETURNS, _RESOLVED = 5e-5, 1e-3
_STENCIL = np.arange(-1, 3)


def measure_cycle(runs: LongRuns, run: int, value: float, loop: float, growth: float) -> Attractor:
    """`loop` is a guess at the period, and `growth` the rate at which small swings grow."""
    model, size = runs.scenario.model, runs.scenario.engine.state_count
    settling = max(_SETTLING_LOOPS * loop, _SETTLING_TIMES / growth)
    if settling > _MOST_SETTLING_LOOPS * loop:
        return Attractor(value, "unknown")
    irregular = None
    for loops, count in _LOOKS:
        count = min(count, _MOST_VALUES // (size + len(model.outputs)))
        times = settling + np.arange(count) * (loops * loop / count)
        (samples,), (report,) = runs.sample(np.array([run]), times, _RTOL, _MOST_STEPS)
        if report["ending"] == Ending.DIVERGED:
            return Attractor(value, "unbounded")
        if report["ending"] != Ending.COMPLETED:
            break
        lows, highs, resolved = _extremes(samples)
        swings, sizes = (highs - lows)[:size], np.maximum(highs, -lows)[:size]
        gone = _dying_out(samples[:size], sizes, runs.starts[run])
        lows[:size][gone] = highs[:size][gone] = 0
        activity = np.where(gone, 0, swings / (sizes + 1e-300))
        if activity.max() < 1e-6:
            return Attractor(value, "rest", ranges(model, lows, highs))
        # The least spiky of the states that swing widely gives the cleanest returns.
        middles = (lows + highs)[:size] / 2
        above = (samples[:size] > middles[:, None]).mean(axis=1)
        pilot = int(np.where(activity > 0.3 * activity.max(), np.abs(above - 0.5), 1).argmin())
        moments, returns = _returns(times, samples[:size], pilot, middles[pilot])
        if len(moments) < 3:
            loop, settling, irregular = 4 * loop, max(settling, 10 * loop) * 2, None
            continue
        period = _period(moments, returns[~gone], (_RETURNS * swings + 1e-7 * sizes)[~gone])
        if period and (resolved[:size][~gone].all() or count >= _LOOKS[-1][1]):
            return Attractor(value, "cycle", ranges(model, lows, highs), period)
        loop = (moments[-1] - moments[0]) / (len(moments) - 1)
        settling = settling if period else max(2.5 * settling, _SETTLING_LOOPS * loop)
        irregular = ranges(model, lows, highs)
    start = dict(zip(model.states, runs.starts[run].tolist(), strict=True))
    fate = follow(
        Scenario(model, runs.parameters[run]), start, settling if irregular else 40 * loop, 2
    )
    kinds: dict[str, AttractorType] = {"unbounded": "unbounded"}
    if irregular:
        kinds["oscillates"] = "irregular"
    kind = kinds.get(fate.kind, "unknown")
    return Attractor(value, kind, irregular if kind == "irregular" else None)


def _extremes(samples: Floats) -> tuple[Floats, Floats, Bools]:
    """Each column's least and greatest value, from a parabola, and whether the samples suffice."""
    inner = samples[:, 1:-1]
    places = np.stack([inner.argmin(axis=1), inner.argmax(axis=1)])
    before, at, after = samples[np.arange(len(samples)), places + np.arange(3)[:, None, None]]
    with np.errstate(all="ignore"):
        bend = 2 * at - before - after
        peaked = (np.abs(after - before) <= np.abs(bend)) & (bend != 0)
        lows, highs = at + np.where(peaked, (after - before) ** 2 / (8 * bend), 0)
        resolved = np.abs(bend).max(axis=0) / 8 <= _RESOLVED * (highs - lows) + 1e-7 * np.abs(highs)
    return np.where(at[0] >= 0, np.maximum(lows, 0), lows), highs, resolved


def _dying_out(states: Floats, sizes: Floats, start: Floats) -> Bools:
    late = np.abs(states[:, 2 * states.shape[1] // 3 :]).max(axis=1)
    gone: Bools = (late <= 0.5 * sizes) & (sizes < 1e-9 * start)
    return gone


def _returns(times: Floats, states: Floats, pilot: int, level: float) -> tuple[Floats, Floats]:
    """When the pilot rises through the level, and the states then, by inverse cubic interpolation."""
    gap = states[pilot] - level
    around = 1 + np.flatnonzero((gap[1:-2] < 0) & (gap[2:-1] >= 0))[:, None] + _STENCIL
    nodes, apart = gap[around], ~np.eye(len(_STENCIL), dtype=bool)
    with np.errstate(all="ignore"):
        ratios = nodes[:, None, :] / (nodes[:, None, :] - nodes[:, :, None])
        weights = ratios.prod(axis=2, where=apart)
        return (times[around] * weights).sum(axis=1), (states[:, around] * weights).sum(axis=2)


def _period(moments: Floats, returns: Floats, allowed: Floats) -> float | None:
    """The time of the fewest loops after which every return is repeated."""
    for loops in range(1, (len(moments) + 1) // 2):
        if np.all(np.abs(returns[:, loops:] - returns[:, :-loops]) <= allowed[:, None]):
            return float(np.mean(moments[loops:] - moments[:-loops]))
    return None
