"""Measures runs that have been classified: their ranges, periods and Lyapunov exponents."""

import numpy as np

from solvers.core.arrays import Floats
from solvers.longrun.classify import FINE, LENGTHENING, LongRunBehaviour, read_runs
from solvers.longrun.measure_flow import measure_cycles
from solvers.longrun.measure_map import measure_orbits
from solvers.longrun.result import Attractor, attractor, ranges
from solvers.longrun.runs import LongRuns
from solvers.longrun.windows import TOLERANCES

# Near a Hopf point an oscillation takes long to reach its final size. One that changes by less
# than this share, in a run five times as long, is there.
_FINAL_AMPLITUDE = 0.01
_MOST_LENGTHENINGS = 4


def measure_attractors(
    runs: LongRuns, behaviour: LongRunBehaviour, values: Floats, periods: Floats, growths: Floats
) -> list[Attractor]:
    """Return the attractor of each run, labelled with its value of the varied parameter.

    `periods` and `growths` are those of small oscillations about an equilibrium, or 0.
    """
    model, kinds = runs.scenario.model, behaviour.kinds
    found = [
        attractor(value, "rest", ranges(model, behaviour.low[row], behaviour.high[row]))
        if kinds[row] == "settles"
        else attractor(value, "unbounded" if kinds[row] == "unbounded" else "unknown")
        for row, value in enumerate(values.tolist())
    ]
    if model.discrete:
        rows = np.flatnonzero((kinds == "oscillates") | (kinds == "settles"))
        measured = measure_orbits(runs[rows], values[rows])
    else:
        rows = np.flatnonzero(kinds == "oscillates")
        measured = measure_cycles(
            runs[rows], behaviour.ends[rows], values[rows], periods[rows], growths[rows]
        )
    for row, each in zip(rows.tolist(), measured, strict=True):
        found[row] = each
    return found


def measure_oscillation(run: LongRuns, horizon: float) -> tuple[Floats, bool]:
    """Return one oscillating run's late states, as [state, time], and whether it lasts.

    The run is lengthened from `horizon` until its amplitude stops changing.
    """
    tail = read_runs(run, horizon, FINE).tails[0]
    for _ in range(_MOST_LENGTHENINGS):
        horizon *= LENGTHENING
        longer = read_runs(run, horizon, FINE)
        if not longer.readable[0]:
            break
        if longer.behaviour.kinds[0] in ("settles", "unbounded"):
            return tail, False
        before, tail = np.ptp(tail, axis=1), longer.tails[0]
        after = np.ptp(tail, axis=1)
        allowed = _FINAL_AMPLITUDE * after + TOLERANCES.rest * np.abs(tail).max(axis=1)
        if np.all(np.abs(after - before) <= allowed):
            break
    return tail, True
