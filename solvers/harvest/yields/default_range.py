"""The range of a yield curve where the request gives none: past every peak that the catch has."""

from collections.abc import Callable
from dataclasses import replace
from decimal import ROUND_CEILING, Context

import numpy as np

from solvers.core.errors import AnswerWarning
from solvers.harvest.yields import summary
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.sustained import Gap, Sustained
from solvers.harvest.yields.tally import YIELD
from solvers.model.sweep import Sweep

DEFAULT_POINTS = 101
# The end of the catch is sought in ever wider ranges. Each costs a continuation, so they are far
# apart. In the last, fishing is millions of times as fast as the first stock that it empties grows.
_WIDENINGS = (1, 8, 64, 4096, 4096 * 512)
_WIDENINGS_OF_CYCLES = (1, 16)  # runs grow stiff beyond these
_SAME_YIELD = 1e-6  # relative: so far out, a plateau is no flatter than this
_CUT_SHORT = 0.99  # a range that reaches less of its aim has met the model's own limit
# The range ends at these multiples: of the crash, or else of MSY, at least and at most.
_PAST_CRASH, _LEAST_PAST_MSY, _MOST_PAST_MSY = 1.1, 2, 10


def default_range(
    control: YieldControl, survey: Callable[[Sweep], Sustained]
) -> tuple[Sweep, list[AnswerWarning]]:
    """Return a sweep from no fishing to a little past the crash, or else to well past MSY.

    The survey widens until nothing is left to catch, or the control can go no higher. If it meets
    a gap first, a later peak is possible, and a warning comes back too.
    """
    start, stop = control.first_range()
    if control.kind == "tax":
        return _sweep(control, start, stop), []
    end, highest, was_rising = stop, 0.0, False
    for widening in _WIDENINGS_OF_CYCLES if control.forced else _WIDENINGS:
        sustained = survey(_sweep(control, start, stop * widening))
        spent = sustained.spent_at()
        if spent is not None and control.forced:
            end = start + _PAST_CRASH * (spent - start)  # near enough, as each cycle is dear
            break
        msy = sustained.maximum(YIELD)
        if spent is not None and msy and msy.value > spent:
            # No more fishing brings a lost stock back. The equations have lost their meaning.
            sustained = survey(_sweep(control, start, spent))
            msy = sustained.maximum(YIELD)
        if msy and msy.yield_ > 0:
            rising = "at_range_end" in msy.flags
            if crash := sustained.crash(msy):
                end = start + _PAST_CRASH * (crash.value - start)
            elif msy.yield_ < (1 + _SAME_YIELD) * highest and not was_rising:
                rising = False
            elif not rising:
                end = min(max(stop, _LEAST_PAST_MSY * msy.value), _MOST_PAST_MSY * msy.value)
            elif not was_rising:
                end = sustained.stop  # if it rises for ever, the first range that shows so will do
            highest, was_rising = msy.yield_, rising
        empty = not np.nan_to_num(sustained.levels(sustained.nodes[-1:]).states).any()
        if spent is not None or empty or sustained.stop < _CUT_SHORT * stop * widening:
            break
    else:
        if control.forced and not was_rising:
            sustained.gaps.append(Gap(sustained.stop, np.inf, "no cycles were sought"))
    gaps = [gap for gap in sustained.gaps if spent is None or gap.low < spent]
    doubts = [summary.undetermined(control, gap) for gap in gaps[:1]]
    return _sweep(control, start, end if end > start else stop), doubts


def _sweep(control: YieldControl, start: float, end: float) -> Sweep:
    """Return the sweep to about `end`, stopping short of any value that the model refuses."""
    scenario, (_, limit) = control.scenario, control.limits
    values = np.linspace(start, min(_round_up(end), limit), DEFAULT_POINTS)
    sweep = Sweep(control.parameter, scenario.index_of(control.parameter), values)
    refused = np.flatnonzero(scenario.invalid_rows(scenario.rows({control.parameter: values})))
    if not len(refused) or refused[0] < 2:
        return sweep
    return replace(sweep, values=np.linspace(start, values[refused[0] - 1], DEFAULT_POINTS))


def _round_up(value: float) -> float:
    """Return the value rounded up to two digits, ignoring roundoff past the sixth."""
    return float(Context(2, ROUND_CEILING).create_decimal(f"{value:.6g}"))
