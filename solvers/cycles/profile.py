"""What happens along an orbit: its samples, its ranges and its means."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.cycles.flow import Flow, Shots
from solvers.cycles.orbits import Orbits
from solvers.cycles.result import Cycle
from solvers.cycles.shooting import FINE
from solvers.equilibria.result import Eigenvalue
from solvers.longrun.result import Range
from solvers.model.scenario import Scenario

# Samples of one period. With a parabola through each peak, the first gives a smooth cycle's range
# to about five digits, and the second to eight.
FEW_SAMPLES, MANY_SAMPLES = 256, 4096
# A peak is smooth, not a corner, if its curvature over two samples is within this share of that
# over one.
_SMOOTH_PEAK = 0.1
# A state that moves by this share of its range between two samples may hide a spike between them.
_LEAP = 0.1
_VALUES_AT_ONCE = 1_000_000
# Each adds a state, for which the stepper has only so much room.
_EXPRESSIONS_AT_ONCE = 40


@dataclass(frozen=True)
class Measures:
    """Indexed [orbit, expression]. NaN where the expression has no value."""

    low: Floats
    high: Floats
    mean: Floats


def sample_shares(flow: Flow, shots: Shots, samples: int) -> Floats:
    """Return even shares of a segment. A map's fall on every step of every orbit."""
    segments = shots.nodes.shape[1]
    count = max(samples // segments, 1)
    if flow.scenario.model.discrete:
        count = int(shots.periods.max(initial=segments)) // segments
    return np.arange(1, count + 1) / count


def sampled(flow: Flow, shots: Shots, samples: int, rtol: float) -> Floats:
    """Return the states at even times up to the end of a period: [orbit, state, time]."""
    return _end_to_end(flow.run(shots, rtol, sample_shares(flow, shots, samples)).samples)


def lowest_of(series: Floats, smooth: bool) -> Floats:
    """Return the least value along the last axis, which is periodic and evenly sampled."""
    places = series.argmin(axis=-1)[..., None] + np.arange(-2, 3)
    around = np.take_along_axis(series, places % series.shape[-1], axis=-1)
    far_before, before, at, after, far_after = np.moveaxis(around, -1, 0)
    with np.errstate(all="ignore"):
        bend, wide_bend = before + after - 2 * at, (far_before + far_after - 2 * at) / 4
        rounded = smooth & (np.abs(wide_bend - bend) < _SMOOTH_PEAK * bend)
        lowest = at - np.where(rounded, (after - before) ** 2 / (8 * bend), 0)
    least: Floats = np.where((at >= 0) & (lowest < 0), at, lowest)
    return least


def state_ranges(flow: Flow, shots: Shots, rtol: float) -> tuple[Floats, Floats]:
    """Return the least and the greatest value of each state on each orbit. NaN if a run failed."""
    series = sampled(flow, shots, FEW_SAMPLES, rtol)[:, : flow.system.size]
    smooth = not flow.scenario.model.discrete
    low, high = lowest_of(series, smooth), 0.0 - lowest_of(-series, smooth)
    if flow.free_period:
        leaps = np.abs(series - np.roll(series, 1, axis=2)).max(axis=2)
        if len(spiky := np.flatnonzero((leaps > _LEAP * (high - low)).any(axis=1))):
            names = list(flow.scenario.model.states)
            stepwise = measure_shots(flow, shots[spiky], names, FEW_SAMPLES, rtol)
            low[spiky], high[spiky] = stepwise.low, stepwise.high
    return low, high


def measure_orbits(
    scenario: Scenario,
    parameters: Floats,
    orbits: Orbits,
    expressions: Sequence[str],
    samples: int = MANY_SAMPLES,
) -> Measures:
    """Return the range and the mean of each expression over each orbit.

    `parameters` has a row for each case. What events take from a stock in a unit of time, less what
    they add, is the mean of its equation, since the stock ends each period as it began.
    """
    table = np.empty((3, len(orbits), len(expressions)))
    for rows, flow, shots in orbits.as_shots(scenario, parameters):
        table[:, rows] = list(vars(measure_shots(flow, shots, expressions, samples)).values())
    return Measures(*table)


def measure_shots(
    flow: Flow, shots: Shots, expressions: Sequence[str], samples: int, rtol: float = FINE.rtol
) -> Measures:
    """Return the range and the mean of each expression over converged shots."""
    count, size = len(expressions), shots.nodes.shape[2]
    if count > _EXPRESSIONS_AT_ONCE:
        halves = expressions[: count // 2], expressions[count // 2 :]
        return _side_by_side([measure_shots(flow, shots, half, samples, rtol) for half in halves])
    model, shares = flow.system.measuring(tuple(expressions)), sample_shares(flow, shots, samples)
    low, high, mean = table = np.empty((3, len(shots), count))
    at_once = _VALUES_AT_ONCE // (samples * (size + 3 * count)) + 1
    for first in range(0, len(shots), at_once):
        rows = slice(first, first + at_once)
        passage = flow.run(shots[rows], rtol, shares, model)
        totals = passage.samples[:, :, size : size + count, -1].sum(axis=1)
        mean[rows] = totals / shots.periods[rows, None]
        least = lowest_of(_end_to_end(passage.samples[:, :, -2 * count :]), not model.discrete)
        least = np.minimum(least, passage.lowest[:, :, -2 * count :].min(axis=1))
        low[rows], high[rows] = least[:, :count], 0.0 - least[:, count:]
    if count > 1 and len(failed := np.flatnonzero(np.isnan(mean).all(axis=1))):
        # One expression without a value ends the run, and so hides the others.
        alone = [measure_shots(flow, shots[failed], [text], samples, rtol) for text in expressions]
        table[:, failed] = list(vars(_side_by_side(alone)).values())
    return Measures(low, high, mean)


def _side_by_side(parts: list[Measures]) -> Measures:
    return Measures(*map(np.hstack, zip(*(vars(part).values() for part in parts), strict=True)))


def orbit_means(
    scenario: Scenario, parameters: Floats, orbits: Orbits, expressions: Sequence[str]
) -> Floats:
    """Return the mean of each expression over each orbit, as [orbit, expression]."""
    return measure_orbits(scenario, parameters, orbits, expressions, samples=1).mean


def describe_orbits(scenario: Scenario, parameters: Floats, orbits: Orbits) -> list[Cycle]:
    """Return each orbit as it is reported. `parameters` has a row for each case."""
    model = scenario.model
    names = [*model.states, *model.outputs]
    measures = measure_orbits(scenario, parameters, orbits, names)
    table = np.stack([measures.low, measures.high, measures.mean], axis=2)
    cycles = []
    for row, multipliers in enumerate(orbits.multipliers):
        known = {
            name: values.tolist()
            for name, values in zip(names, table[row], strict=True)
            if np.isfinite(values).all()
        }
        cycle = Cycle(
            period=float(orbits.periods[row]),
            state=dict(zip(model.states, orbits.states[row].tolist(), strict=True)),
            range={name: Range(min=low, max=high) for name, (low, high, _) in known.items()},
            mean={name: mean for name, (_, _, mean) in known.items()},
            multipliers=[
                Eigenvalue(re=each.real, im=each.imag)
                for each in multipliers[np.isfinite(multipliers)].tolist()
            ],
            verdict=orbits.verdicts[row].item(),
        )
        cycles.append(cycle)
    return cycles


def _end_to_end(samples: Floats) -> Floats:
    """Return samples indexed [orbit, segment, column, time] with the segments joined."""
    count, segments, columns, times = samples.shape
    return samples.swapaxes(1, 2).reshape(count, columns, segments * times)
