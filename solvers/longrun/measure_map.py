"""The orbit diagram of a map, with the period and the largest Lyapunov exponent of each orbit."""

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.longrun.result import Attractor, AttractorType, attractor, ranges
from solvers.longrun.runs import LongRuns
from solvers.model.compiled import FAR_FUTURE
from solvers.simulate.kernel.workspace import ReturnCode


@dataclass(frozen=True)
class _Tolerances:
    # A periodic orbit repeats within this share of each state's size: far above roundoff.
    repeat: float = 1e-8
    # An exponent within this of zero is that of an orbit that winds round a closed curve.
    neutral_exponent: float = 1e-4
    # Above this, an exponent is more than the error of a mean over a few thousand steps.
    chaotic_exponent: float = 2e-3
    # On a closed curve, the two halves of an orbit have the same range within this share.
    same_range: float = 2e-3
    # Stands in for the size of a state that has underflowed.
    floor: float = 1e-200


_TOLERANCES = _Tolerances()
# An orbit near a flip settles slowly, so one that is neither periodic nor chaotic gets longer.
_SETTLING_STEPS = (1024, 16_384, 262_144)
# A small model can afford a longer look, which sharpens its exponent.
_STEPS_WATCHED, _STEPS_WATCHED_IF_SMALL, _SMALL_MODEL = 1024, 4096, 3
_ORBIT_POINTS = 128
_LONGEST_PERIOD = 256
# Steps of the tangent system between renormalisations: too few to overflow.
_STEPS_AT_ONCE = 8
_VALUES_AT_ONCE = 4_000_000


def measure_orbits(runs: LongRuns, values: Floats) -> list[Attractor]:
    """Return the orbit of each run, with its period and its largest Lyapunov exponent."""
    model, size = runs.scenario.model, runs.starts.shape[1]
    watched = _STEPS_WATCHED_IF_SMALL if size <= _SMALL_MODEL else _STEPS_WATCHED
    at_once = _VALUES_AT_ONCE // (watched * (size + len(model.outputs))) + 1
    found = [attractor(value, "unknown") for value in values.tolist()]
    pending = np.arange(len(values))
    for settling in _SETTLING_STEPS:
        times = settling + np.arange(watched, dtype=float)
        for first in range(0, len(pending), at_once):
            rows = pending[first : first + at_once]
            results = runs[rows].sample(times, _TOLERANCES.repeat, settling + 2 * watched)
            exponents = _lyapunov_exponents(runs[rows], results.samples[:, :size])
            completed = results.reports["return_code"] == ReturnCode.COMPLETED
            for place, row in enumerate(rows.tolist()):
                value, exponent = found[row].value, float(exponents[place])
                found[row] = attractor(value, "unknown")
                if completed[place]:
                    found[row] = _describe(runs, value, results.samples[place], exponent)
        pending = np.flatnonzero([each.type == "irregular" for each in found])
    return found


def _describe(runs: LongRuns, value: float, samples: Floats, exponent: float) -> Attractor:
    model = runs.scenario.model
    states = samples[: len(model.states)]
    early, late = np.array_split(states, 2, axis=1)
    period = _period(late, np.abs(states).max(axis=1, keepdims=True))
    # A map of one variable has no closed curve to wind round.
    may_wind = len(model.states) + len(runs.scenario.compiled.delays) > 1
    kind: AttractorType = "irregular"
    if period:
        kind = "cycle" if period > 1 else "rest"
    elif exponent > _TOLERANCES.chaotic_exponent:
        kind = "chaos"
    elif abs(exponent) < _TOLERANCES.neutral_exponent and may_wind and _same_range(early, late):
        kind = "quasi_periodic"
    shown = samples[:, -period:] if period else samples
    return Attractor(
        value=value,
        type=kind,
        range=ranges(model, shown.min(axis=1), shown.max(axis=1)),
        period=period if kind == "cycle" else None,
        orbit=dict(zip(model.states, states[:, -(period or _ORBIT_POINTS) :].copy(), strict=True)),
        lyapunov_exponent=exponent,
    )


def _period(states: Floats, sizes: Floats) -> int | None:
    allowed = _TOLERANCES.repeat * sizes + _TOLERANCES.floor
    returns = (np.abs(states[:, 1 : _LONGEST_PERIOD + 1] - states[:, :1]) <= allowed).all(axis=0)
    for steps in (np.flatnonzero(returns) + 1).tolist():
        if np.all(np.abs(states[:, steps:] - states[:, :-steps]) <= allowed):
            return int(steps)
    return None


def _same_range(early: Floats, late: Floats) -> bool:
    amplitudes = np.ptp(early, axis=1)
    allowed = _TOLERANCES.same_range * amplitudes + _TOLERANCES.floor
    return bool(np.all(np.abs(np.ptp(late, axis=1) - amplitudes) <= allowed))


def _lyapunov_exponents(runs: LongRuns, states: Floats) -> Floats:
    """Return the mean growth of a disturbance that the tangent system carries along each orbit.

    The mean has a bell-shaped weight, which makes it converge fast unless the orbit is chaotic.
    """
    compiled, (count, size, steps) = runs.scenario.compiled, states.shape
    jacobian = compiled.jacobian(compiled.equations, compiled.symbols[: compiled.time_slot])
    lags = np.append(np.zeros(size), compiled.lags(runs.parameters[0])).astype(np.int64)
    sources, depth = np.append(np.arange(size), compiled.delayed_states), int(lags.max())
    if depth > steps // 2:
        return np.full(count, np.nan)
    into = np.eye(size)[jacobian.rows].T
    back, source = lags[jacobian.columns], sources[jacobian.columns]
    # Indexed [step, state, run], from the furthest step that a lag reaches back to.
    tangents = np.empty((depth + 1 + _STEPS_AT_ONCE, size, count))
    tangents[:] = (1.5 + np.cos(np.arange(size)))[:, None] * runs.starts.T
    units, growths = runs.starts.T, []
    inputs = compiled.inputs(np.ones((_STEPS_AT_ONCE, 1, size)), runs.parameters, FAR_FUTURE)
    orbit = states.transpose(2, 0, 1)
    with np.errstate(all="ignore"):
        for first in range(depth, steps - _STEPS_AT_ONCE + 1, _STEPS_AT_ONCE):
            current_context().check()
            moments = first + np.arange(_STEPS_AT_ONCE)[:, None] - lags
            inputs[..., : compiled.time_slot] = orbit[moments, :, sources].transpose(0, 2, 1)
            for step, entries in enumerate(jacobian.entries(inputs), start=depth):
                tangents[step + 1] = into @ (entries.T * tangents[step - back, source])
            latest = tangents[_STEPS_AT_ONCE:]
            lengths = np.sqrt(((latest / units) ** 2).sum(axis=(0, 1)))
            tangents[: depth + 1] = latest / lengths
            growths.append(np.log(lengths))
        weights = np.sin(np.pi * (np.arange(len(growths)) + 0.5) / len(growths)) ** 4
        exponents: Floats = weights @ np.array(growths) / (weights.sum() * _STEPS_AT_ONCE)
    return exponents
