"""The range and period of an oscillation of an ODE or a delay equation, measured on a long run.

The run is a cycle when it returns to the same point of a Poincaré section, on which one state rises
through the middle of its range. Returns and peaks are interpolated between the samples.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.longrun.result import Attractor, attractor, ranges
from solvers.longrun.runs import LongRuns
from solvers.simulate.kernel.workspace import ReturnCode


@dataclass(frozen=True)
class _Tolerances:
    # Of the solver: well below `return_mismatch`.
    rtol: float = 1e-7
    # Successive returns agree within this share of a state's amplitude, which makes a cycle's range
    # good to about 1e-4 of it.
    return_mismatch: float = 4e-5
    # In allowed mismatches. This far off, waiting longer is unlikely to help.
    far_from_returning: float = 300
    # The samples resolve a peak if a parabola corrects it by less than this share of the amplitude.
    peak_correction: float = 2e-3
    # They resolve a return if its time is known within this share of a loop.
    return_time: float = 1e-3
    # A state may carry the section if its relative amplitude is this share of the greatest.
    section_amplitude: float = 0.3
    # A state that keeps falling, below this share of its start, is dying out.
    dying_out: float = 1e-9


_TOLERANCES = _Tolerances()
# The loops watched, and the samples taken, at each level. The odd fraction of a loop keeps the
# samples from falling on the same phases in each.
REFINEMENT_LEVELS = ((3.2, 512), (4.4, 2048), (9.4, 8192), (18.4, 32_768), (36.4, 65_536))
_MOST_SETTLING_LOOPS = 30_000
_MOST_LOOPS_IN_A_CYCLE = 16
_MOST_STEPS = 1_000_000
_MOST_VALUES = 2_000_000
# The samples around a crossing through which a cubic is laid.
_STENCIL = np.arange(-1, 3)
_TINY = 1e-300


class _Settling(NamedTuple):
    loops: float
    # In units of 1 / growth. Near a Hopf point a cycle is approached at about twice that rate.
    e_foldings: float


_FROM_THE_START, _FROM_THE_END = _Settling(12, 6), _Settling(2, 0.2)


def measure_cycles(
    runs: LongRuns, ends: Floats, values: Floats, periods: Floats, growths: Floats
) -> list[Attractor]:
    """Return the cycle, or the range of the irregular oscillation, of each run."""
    scenario, settling = runs.scenario, _FROM_THE_START
    # A delay equation cannot go on from its last state alone.
    if not scenario.compiled.delays:
        runs, settling = LongRuns(scenario, runs.parameters, ends), _FROM_THE_END
    found: list[Attractor] = []
    for row, value in enumerate(values.tolist()):
        # A cycle drifts far from the small oscillations it grew out of, but little from the last.
        loop = (found and found[-1].period) or float(periods[row]) or scenario.model.t_end / 10
        growth = float(growths[row]) if growths[row] > 0 else np.inf
        wait = max(settling.loops * loop, settling.e_foldings / growth)
        found.append(_measure(runs[row : row + 1], value, loop, growth, wait))
    return found


def _measure(run: LongRuns, value: float, loop: float, growth: float, settling: float) -> Attractor:
    """Return the attractor on which the run is after `settling`. `loop` is a guessed period."""
    model, start = run.scenario.model, run.starts[0]
    size, found = len(start), attractor(value, "unknown")
    if settling > _MOST_SETTLING_LOOPS * loop:
        return found
    for loops, count in REFINEMENT_LEVELS:
        count = min(count, _MOST_VALUES // (size + len(model.outputs)))
        times = settling + np.arange(count) * (loops * loop / count)
        results = run.sample(times, _TOLERANCES.rtol, _MOST_STEPS)
        if results.reports["return_code"][0] != ReturnCode.COMPLETED:
            return attractor(value, "unknown")
        states = results.samples[0, :size]
        lows, highs, resolved = _extremes(results.samples[0])
        amplitudes, sizes = (highs - lows)[:size], np.maximum(highs, -lows)[:size]
        gone = _dying_out(states, sizes, start)
        lows[:size][gone] = highs[:size][gone] = 0
        middles = (lows + highs)[:size] / 2
        section = _section_state(states, middles, np.where(gone, 0, amplitudes / (sizes + _TINY)))
        moments, returns, errors = _poincare_returns(times, states, section, middles[section])
        if len(moments) < 3:
            # The loop is longer than was guessed.
            loop, settling, found = (
                4 * loop,
                max(settling, 10 * loop) * 2,
                attractor(value, "unknown"),
            )
            continue
        loop = (moments[-1] - moments[0]) / (len(moments) - 1)
        # The slower the approach, the more a small mismatch leaves still to come.
        tolerance = _TOLERANCES.return_mismatch * min(1, 4 * growth * loop)
        # A loop's length is compared too, since a delay equation's present state is not all of it.
        compared = np.vstack([returns[:, 1:], np.diff(moments)])
        solver_errors = 3 * _TOLERANCES.rtol * np.append(sizes, loop)
        allowed = tolerance * np.append(amplitudes, loop / 4) + solver_errors + errors + _TINY
        repeat, mismatch = _shortest_repeat((compared / allowed[:, None])[np.append(~gone, True)])
        sharp = resolved[:size][~gone].all() and errors[-1] < _TOLERANCES.return_time * loop
        if mismatch <= 1 and (sharp or loops == REFINEMENT_LEVELS[-1][0]):
            period = float(np.mean(moments[repeat:] - moments[:-repeat]))
            return attractor(value, "cycle", ranges(model, lows, highs), period)
        if mismatch > 1:
            converging = mismatch < _TOLERANCES.far_from_returning
            settling += max(1.5 * settling, 1 / growth) if converging else 2 * loops * loop
        found = attractor(value, "irregular", ranges(model, lows, highs))
    return found


def _extremes(samples: Floats) -> tuple[Floats, Floats, Bools]:
    """Return each row's least and greatest value, from a parabola, and whether samples suffice."""
    inner = samples[:, 1:-1]
    places = np.stack([inner.argmin(axis=1), inner.argmax(axis=1)])
    before, at, after = samples[np.arange(len(samples)), places + np.arange(3)[:, None, None]]
    with np.errstate(all="ignore"):
        bend = 2 * at - before - after
        peaked = (np.abs(after - before) <= np.abs(bend)) & (bend != 0)
        lows, highs = at + np.where(peaked, (after - before) ** 2 / (8 * bend), 0)
        allowed = _TOLERANCES.peak_correction * (highs - lows) + _TOLERANCES.rtol * np.abs(highs)
        resolved = np.abs(bend).max(axis=0) / 8 <= allowed
    return np.where(at[0] >= 0, np.maximum(lows, 0), lows), highs, resolved


def _dying_out(states: Floats, sizes: Floats, start: Floats) -> Bools:
    late = np.abs(states[:, 2 * states.shape[1] // 3 :]).max(axis=1)
    gone: Bools = (late <= sizes / 2) & (sizes < _TOLERANCES.dying_out * start)
    return gone


def _section_state(states: Floats, middles: Floats, relative_amplitudes: Floats) -> int:
    """Return the least spiky of the states that oscillate widely. Its returns are the cleanest."""
    spikiness = np.abs((states > middles[:, None]).mean(axis=1) - 0.5)
    wide = relative_amplitudes > _TOLERANCES.section_amplitude * relative_amplitudes.max()
    return int(np.where(wide, spikiness, 1).argmin())


def _poincare_returns(
    times: Floats, states: Floats, section: int, level: float
) -> tuple[Floats, Floats, Floats]:
    """Return when a state rises through the level, all states then, and the errors of both.

    The crossings come from inverse interpolation. The errors are each state's, then the time's.
    """
    gap = states[section] - level
    around = 1 + np.flatnonzero((gap[1:-2] < 0) & (gap[2:-1] >= 0))[:, None] + _STENCIL
    nodes, apart = gap[around], ~np.eye(len(_STENCIL), dtype=bool)
    series = np.vstack([states, times])[:, around]
    with np.errstate(all="ignore"):
        cubic = (nodes[:, None, :] / (nodes[:, None, :] - nodes[:, :, None])).prod(2, where=apart)
        share = nodes[:, 1] / (nodes[:, 1] - nodes[:, 2])
        straight = series[..., 1] + share * (series[..., 2] - series[..., 1])
        rises = np.diff(nodes)
        # Where the state leaps between samples, a cubic is no better than a line.
        roughness = np.minimum(np.ptp(rises, axis=1) / rises[:, 1], 1)
        found = np.where(roughness < 1, (series * cubic).sum(axis=2), straight)
        errors = (np.ptp(series, axis=2) * roughness**3).max(axis=1, initial=0)
    return found[-1], found[:-1], errors


def _shortest_repeat(returns: Floats) -> tuple[int, float]:
    """Return the fewest loops after which each row repeats to within 1, and the mismatch.

    Failing that, it is the number that comes nearest.
    """
    best = 1, np.inf
    for loops in range(1, min(returns.shape[1] // 2, _MOST_LOOPS_IN_A_CYCLE) + 1):
        mismatch = float(np.abs(returns[:, loops:] - returns[:, :-loops]).max())
        if mismatch < best[1]:
            best = loops, mismatch
        if mismatch <= 1:
            break
    return best
