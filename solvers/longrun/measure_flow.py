"""The range and period of a cycle of an ODE or a delay equation, measured on a long run.

The run is a cycle when it returns to the same state each time one of its states rises through the
middle of its range. Returns and peaks are interpolated, so neither is tied to the samples.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.longrun.result import Attractor, ranges
from solvers.longrun.runs import LongRuns
from solvers.simulate.kernel.workspace import ReturnCode

# The loops watched, and the samples taken, in each ever closer look.
_LOOKS = ((3.2, 512), (4.4, 2048), (9.4, 8192), (18.4, 32_768), (36.4, 65_536))
_MOST_SETTLING_LOOPS = 30_000
_MOST_LOOPS_IN_A_CYCLE = 16
_MOST_STEPS = 1_000_000
_MOST_VALUES = 2_000_000
_RTOL = 1e-7
# As shares of a state's swing: the mismatch of a return, and the most that a peak may be corrected.
_RETURNS, _RESOLVED = 4e-5, 2e-3
# In allowed mismatches. This far off, waiting longer is unlikely to help.
_FAR_FROM_RETURNING = 300
_STENCIL = np.arange(-1, 3)


class _Plan(NamedTuple):
    settling_loops: float
    # In units of 1 / growth. Near a Hopf point a cycle is approached at about twice that rate.
    settling_times: float
    looks: int


_FROM_THE_START, _FROM_A_NEIGHBOUR = _Plan(12, 6, len(_LOOKS)), _Plan(4, 1, 4)


def measure_cycles(
    runs: LongRuns, values: Floats, periods: Floats, growths: Floats
) -> list[Attractor]:
    """`periods` and `growths` are those of small swings about an equilibrium, or 0."""
    found: list[Attractor] = []
    for run, value in enumerate(values.tolist()):
        growth = float(growths[run]) if growths[run] > 0 else np.inf
        # A cycle drifts far from the small swings it grew out of, but little from its neighbour.
        beside = found[-1].period if found else None
        if beside and not runs.scenario.compiled.delays:
            own, last = runs.starts[run].copy(), runs.starts[run - 1]
            runs.starts[run] = last
            if run > 1 and found[-2].period:
                with np.errstate(all="ignore"):
                    trend = last / runs.starts[run - 2]
                runs.starts[run] *= np.where(np.abs(trend - 1) < 0.3, trend, 1)
            cycle = _measured(runs, run, value, beside, growth, _FROM_A_NEIGHBOUR)
            if cycle.type == "cycle":
                found.append(cycle)
                continue
            runs.starts[run] = own
        loop = beside or float(periods[run]) or runs.scenario.model.t_end / 10
        found.append(_measured(runs, run, value, loop, growth, _FROM_THE_START))
    return found


def _measured(
    runs: LongRuns, run: int, value: float, loop: float, growth: float, plan: _Plan
) -> Attractor:
    """`loop` is a guess at the period. The run's start is moved onto any cycle that is found."""
    model, size = runs.scenario.model, runs.scenario.compiled.state_count
    settling = max(plan.settling_loops * loop, plan.settling_times / growth)
    if settling > _MOST_SETTLING_LOOPS * loop:
        return Attractor(value, "unknown")
    irregular: list[tuple[Floats, Floats]] = []
    for loops, count in _LOOKS[: plan.looks]:
        count = min(count, _MOST_VALUES // (size + len(model.outputs)))
        times = settling + np.arange(count) * (loops * loop / count)
        (samples,), (report,) = runs.sample(np.array([run]), times, _RTOL, _MOST_STEPS)
        if report["return_code"] != ReturnCode.COMPLETED:
            return Attractor(
                value, "unbounded" if report["return_code"] == ReturnCode.DIVERGED else "unknown"
            )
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
        moments, returns, blur = _returns(times, samples[:size], pilot, middles[pilot])
        if len(moments) < 3:
            loop, settling, irregular = 4 * loop, max(settling, 10 * loop) * 2, []
            continue
        loop = (moments[-1] - moments[0]) / (len(moments) - 1)
        # The slower the approach, the more a small mismatch leaves still to come.
        tolerance = _RETURNS * min(1, 4 * growth * loop)
        # A loop's length is compared too, since a delay equation's present state is not all of it.
        marks = np.vstack([returns[:, 1:], np.diff(moments)])
        allowed = (
            tolerance * np.append(swings, loop / 4) + 3 * _RTOL * np.append(sizes, loop) + blur
        )
        counted = np.append(~gone, True)
        repeat, mismatch = _repeat((marks / (allowed[:, None] + 1e-300))[counted])
        period = float(np.mean(moments[repeat:] - moments[:-repeat]))
        sharp = resolved[:size][~gone].all() and blur[-1] < 1e-3 * loop
        if mismatch <= 1 and (sharp or loops == _LOOKS[-1][0]):
            if not gone.any():
                runs.starts[run] = returns[:, -1]
            return Attractor(value, "cycle", ranges(model, lows, highs), period)
        if mismatch > 1:
            settling += 1.5 * settling if mismatch < _FAR_FROM_RETURNING else 2 * loops * loop
        irregular.append((lows, highs))
    if len(irregular) > 2:
        earlier, later = (np.subtract(*span)[:size] for span in irregular[-2:])
        if np.allclose(earlier, later, rtol=0.25, atol=1e-6 * sizes):
            return Attractor(value, "irregular", ranges(model, *irregular[-1]))
    return Attractor(value, "unknown")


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


def _returns(
    times: Floats, states: Floats, pilot: int, level: float
) -> tuple[Floats, Floats, Floats]:
    """When the pilot rises through the level, and the states then, by inverse interpolation.

    Also gives the error that interpolation may leave in each state, and last in the time.
    """
    gap = states[pilot] - level
    around = 1 + np.flatnonzero((gap[1:-2] < 0) & (gap[2:-1] >= 0))[:, None] + _STENCIL
    nodes, apart = gap[around], ~np.eye(len(_STENCIL), dtype=bool)
    series = np.vstack([states, times])[:, around]
    with np.errstate(all="ignore"):
        cubic = (nodes[:, None, :] / (nodes[:, None, :] - nodes[:, :, None])).prod(2, where=apart)
        share = nodes[:, 1] / (nodes[:, 1] - nodes[:, 2])
        straight = series[..., 1] + share * (series[..., 2] - series[..., 1])
        rises = np.diff(nodes)
        # Where the pilot leaps between samples, a cubic is no better than a line.
        roughness = np.minimum(np.ptp(rises, axis=1) / rises[:, 1], 1)
        found = np.where(roughness < 1, (series * cubic).sum(axis=2), straight)
        blur = (np.ptp(series, axis=2) * roughness**3).max(axis=1, initial=0)
    return found[-1], found[:-1], blur


def _repeat(marks: Floats) -> tuple[int, float]:
    """The fewest loops after which each row repeats to within 1, and the mismatch.

    Failing that, the number that comes nearest.
    """
    best = 1, np.inf
    for loops in range(1, min(marks.shape[1] // 2, _MOST_LOOPS_IN_A_CYCLE) + 1):
        mismatch = float(np.abs(marks[:, loops:] - marks[:, :-loops]).max())
        if mismatch < best[1]:
            best = loops, mismatch
        if mismatch <= 1:
            break
    return best
