"""The orbit diagram of a map, with the period and the largest Lyapunov exponent of each orbit."""

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.equilibria.system import FAR_FUTURE
from solvers.longrun.result import Attractor, AttractorType, ranges
from solvers.longrun.runs import LongRuns
from solvers.simulate.kernel.workspace import ReturnCode

# An orbit near a flip settles slowly, so one that is neither periodic nor chaotic gets longer.
_SETTLING_STEPS = (1024, 16_384, 262_144)
_STEPS_WATCHED, _STEPS_WATCHED_IF_SMALL = 1024, 4096
_ORBIT_POINTS = 128
_LONGEST_PERIOD = 256
_REPEATS = 1e-8
# Exponents within this of zero are those of an orbit that winds round a closed curve.
_NEUTRAL, _CHAOTIC = 1e-4, 2e-3
_STEPS_AT_ONCE = 8
_VALUES_AT_ONCE = 4_000_000


def measure_orbits(runs: LongRuns, values: Floats) -> list[Attractor]:
    model = runs.scenario.model
    watched = _STEPS_WATCHED_IF_SMALL if len(model.states) < 4 else _STEPS_WATCHED
    at_once = _VALUES_AT_ONCE // (watched * (len(model.states) + len(model.outputs))) + 1
    found: dict[int, Attractor] = {}
    pending = np.arange(len(values))
    for settling in _SETTLING_STEPS:
        times = settling + np.arange(watched, dtype=float)
        for first in range(0, len(pending), at_once):
            group = pending[first : first + at_once]
            samples, reports = runs.sample(group, times, 1e-8, settling + 2 * watched)
            exponents = _lyapunov_exponents(runs, group, samples[:, : len(model.states)])
            for run, orbit, return_code, exponent in zip(
                group.tolist(), samples, reports["return_code"], exponents.tolist(), strict=True
            ):
                value = float(values[run])
                found[run] = (
                    _describe(runs, value, orbit, exponent)
                    if return_code == ReturnCode.COMPLETED
                    else Attractor(
                        value, "unbounded" if return_code == ReturnCode.DIVERGED else "unknown"
                    )
                )
        pending = np.array([r for r in pending.tolist() if found[r].type == "irregular"], np.int64)
    return list(found.values())


def _describe(runs: LongRuns, value: float, samples: Floats, exponent: float) -> Attractor:
    model = runs.scenario.model
    states = samples[: len(model.states)]
    sizes, half = np.abs(states).max(axis=1, keepdims=True), states.shape[1] // 2
    late, allowed = states[:, half:], _REPEATS * sizes + 1e-200
    matches = (np.abs(late[:, 1 : _LONGEST_PERIOD + 1] - late[:, :1]) <= allowed).all(axis=0)
    period = next(
        (
            steps
            for steps in (np.flatnonzero(matches) + 1).tolist()
            if np.all(np.abs(late[:, steps:] - late[:, :-steps]) <= allowed)
        ),
        None,
    )
    steps = np.diff(np.abs(states))
    gains = steps[:, :half].sum(axis=1), steps[:, half:].sum(axis=1)
    growing = (steps > 0).all(axis=1) & (gains[1] > 0.95 * gains[0])
    if period is None and (
        growing.any() or np.any(sizes[:, 0] > 1e3 * np.abs(states[:, :half]).max(axis=1))
    ):
        return Attractor(value, "unbounded")
    kind: AttractorType = "irregular"
    if period:
        kind = "cycle" if period > 1 else "rest"
    elif exponent > _CHAOTIC:
        kind = "chaos"
    elif (
        abs(exponent) < _NEUTRAL
        and _same_range(states[:, :half], late)
        and len(model.states) + len(runs.scenario.compiled.delays) > 1
    ):
        kind = "quasi_periodic"
    shown = samples[:, -period:] if period else samples
    return Attractor(
        value,
        kind,
        ranges(model, shown.min(axis=1), shown.max(axis=1)),
        period if kind == "cycle" else None,
        dict(zip(model.states, states[:, -(period or _ORBIT_POINTS) :].copy(), strict=True)),
        exponent,
    )


def _same_range(early: Floats, late: Floats) -> bool:
    swings = np.ptp(early, axis=1)
    return bool(np.all(np.abs(np.ptp(late, axis=1) - swings) <= 2e-3 * swings + 1e-200))


def _lyapunov_exponents(runs: LongRuns, group: Ints, states: Floats) -> Floats:
    """The mean growth of a disturbance that the exact Jacobian carries along each orbit.

    The mean has a bell-shaped weight, which makes it converge fast unless the orbit is chaotic.
    """
    compiled, (count, size, steps) = runs.scenario.compiled, states.shape
    jacobian = compiled.jacobian(compiled.equations, compiled.symbols[: compiled.time_slot])
    lags = np.append(np.zeros(size), compiled.lags(runs.parameters[group[0]])).astype(np.int64)
    sources, depth = np.append(np.arange(size), compiled.delayed_states), int(lags.max())
    if depth > steps // 2:
        return np.full(count, np.nan)
    into = np.eye(size)[jacobian.rows].T
    back, source = lags[jacobian.columns], sources[jacobian.columns]
    # Indexed [step, state, run], from the furthest step that a lag reaches back to.
    shifts = np.empty((depth + 1 + _STEPS_AT_ONCE, size, count))
    shifts[:] = (1.5 + np.cos(np.arange(size)))[:, None] * runs.starts[group].T
    units, growths = runs.starts[group].T, []
    inputs = compiled.inputs(np.ones((_STEPS_AT_ONCE, 1, size)), runs.parameters[group], FAR_FUTURE)
    orbit = states.transpose(2, 0, 1)
    with np.errstate(all="ignore"):
        for first in range(depth, steps - _STEPS_AT_ONCE + 1, _STEPS_AT_ONCE):
            current_context().check()
            moments = first + np.arange(_STEPS_AT_ONCE)[:, None] - lags
            inputs[..., : compiled.time_slot] = orbit[moments, :, sources].transpose(0, 2, 1)
            for step, slopes in enumerate(jacobian.entries(inputs), start=depth):
                shifts[step + 1] = into @ (slopes.T * shifts[step - back, source])
            latest = shifts[_STEPS_AT_ONCE:]
            lengths = np.sqrt(((latest / units) ** 2).sum(axis=(0, 1)))
            shifts[: depth + 1] = latest / lengths
            growths.append(np.log(lengths))
        weights = np.sin(np.pi * (np.arange(len(growths)) + 0.5) / len(growths)) ** 4
        exponents: Floats = weights @ np.array(growths) / (weights.sum() * _STEPS_AT_ONCE)
    return exponents
