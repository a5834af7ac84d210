"""What the data do and do not determine, as intervals and as warnings."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Floats
from solvers.core.errors import AnswerWarning, quoted
from solvers.core.text import figure, listed
from solvers.inference.estimate import Estimate
from solvers.inference.fit.unknowns import Unknowns
from solvers.inference.likelihood import Likelihood
from solvers.inference.optimiser import Optima, Problem
from solvers.inference.profile import covariance
from solvers.inference.residuals import patterned

# An eigenvalue of the scaled curvature below this is differencing error.
_SINGULAR = 1e-9
# The squared share of a flat direction from which an unknown counts as part of it.
_TAKES_PART = 1e-4
# Predictions that move by less than this for a unit of a coordinate do not depend on it.
_NO_EFFECT = 1e-9
_PARTNERS, _ENTANGLED = 0.9, 0.99
_RUNS_LEVEL = 0.01
_VISIBLE_CHANGE = 1e-4


class Diagnosis(NamedTuple):
    estimates: dict[str, Estimate]
    correlation: dict[str, dict[str, float]]
    warnings: list[AnswerWarning]


def diagnose(
    problem: Problem, unknowns: Unknowns, optima: Optima, limits: Floats, rise: float
) -> Diagnosis:
    """`limits` are the profile's, at which the nll has risen by `rise`."""
    point, names = optima.points[optima.best], np.array(unknowns.names)
    values, declared = unknowns.values(point), np.array([unknowns.low, unknowns.high])
    # A profile that ends at a declared bound is bounded by it; one that just gave up is open.
    walls = np.isclose(unknowns.values(unknowns.profile_ends(point)), declared, rtol=1e-9, atol=0)
    walled = np.isinf(limits) & walls
    shown = np.where(abs(declared) < 1e-300, 0.0, declared)
    ends = np.where(
        np.isfinite(limits), unknowns.values(np.nan_to_num(limits, posinf=0, neginf=0)), np.nan
    )
    ends = np.where(walled, shown, ends)

    spread = covariance(problem, point)
    deviations = np.sqrt(abs(spread.diagonal()))
    correlation = np.clip(spread / np.outer(deviations, deviations), -1, 1)
    idle, confounded = _flat_directions(problem, point)
    idle &= ~np.isfinite(limits).any(axis=0)
    ends[:, idle | confounded] = np.nan
    correlation[idle], correlation[:, idle] = np.nan, np.nan

    warnings = []
    if not optima.converged[optima.best]:
        message = "The search stopped short of an optimum. Give closer values, or more 'restarts'."
        warnings.append(AnswerWarning("not_converged", message))
        ends[:] = np.nan
    else:
        loose = np.isnan(ends).any(axis=0) | walled.all(axis=0)
        warnings += _open_intervals(names, loose & ~idle & ~confounded, correlation)
        warnings += _entangled(names, ~loose, correlation)
    warnings += _unidentifiable(names[idle].tolist(), names[confounded].tolist())
    if (stuck := (point <= problem.lower) & walls[0] | (point >= problem.upper) & walls[1]).any():
        message = f"The fit is held at a bound of {listed(names[stuck].tolist())}."
        warnings.append(AnswerWarning("at_bound", message))

    if len(optima.nll) > 1 and optima.agreeing == 1:
        message = "Only one start reached this optimum, so a better may exist. Raise 'restarts'."
        warnings.append(AnswerWarning("lone_optimum", message))

    rivals = unknowns.values(optima.points[optima.nll < optima.nll[optima.best] + rise])
    slack = 1e-3 * abs(values)
    outside = (rivals < ends[0] - slack) | (rivals > ends[1] + slack)
    if outside.any():
        rival = rivals[outside.any(axis=1).argmax()]
        other = listed([f"{name} {figure(v)}" for name, v in zip(names, rival, strict=True)])
        message = f"A separate optimum fits about as well, at {other}. The intervals span both."
        warnings.append(AnswerWarning("several_optima", message))
        ends = np.array([np.minimum(ends[0], rivals.min(0)), np.maximum(ends[1], rivals.max(0))])

    rows = zip(unknowns.names, values.tolist(), *ends.tolist(), strict=True)
    return Diagnosis(
        {name: Estimate(*numbers) for name, *numbers in rows},
        {
            name: dict(zip(unknowns.names, row, strict=True))
            for name, row in zip(unknowns.names, correlation.tolist(), strict=True)
        },
        warnings,
    )


def residual_warnings(
    likelihood: Likelihood, residuals: Mapping[str, Floats]
) -> list[AnswerWarning]:
    warnings = likelihood.warnings(list(residuals))
    if names := [quoted(name) for name in patterned(residuals, _RUNS_LEVEL)]:
        message = (
            f"The residuals of {listed(names)} stay on one side for long stretches, so the model "
            "misses something and the intervals are too narrow. Check the fixed values and starts."
        )
        warnings.append(AnswerWarning("residual_pattern", message))
    return warnings


def aliasing_warnings(curves: Mapping[str, Floats], times: int) -> list[AnswerWarning]:
    """A fast cycle can pass through sparse observations of a slow one."""
    for name, curve in curves.items():
        changes = np.diff(curve)
        rising = changes[abs(changes) > _VISIBLE_CHANGE * abs(curve).max(initial=0)] > 0
        if np.count_nonzero(rising[1:] != rising[:-1]) >= times:
            message = (
                f"The fitted {quoted(name)} turns more often than it was observed, so a slower "
                "cycle may fit as well. Set 'bounds' on rates and lags, or observe more often."
            )
            return [AnswerWarning("undersampled", message)]
    return []


def _flat_directions(problem: Problem, point: Floats) -> tuple[Bools, Bools]:
    """The unknowns that change no prediction, and those whose changes can cancel exactly."""
    curvature = problem.slope(point[None], problem.observed).curvature[0]
    sizes = np.sqrt(curvature.diagonal())
    idle = sizes <= _NO_EFFECT * np.sqrt(problem.score(point).weights.sum())
    sizes = np.where(idle, np.inf, sizes)
    strengths, axes = np.linalg.eigh(curvature / np.outer(sizes, sizes) + np.diag(idle))
    return idle, (axes[:, strengths < _SINGULAR] ** 2).sum(axis=1) > _TAKES_PART


def _unidentifiable(idle: list[str], confounded: list[str]) -> list[AnswerWarning]:
    messages = []
    if confounded:
        messages.append(
            f"The data cannot tell {listed(confounded)} apart: other combinations fit exactly as "
            "well, so these values are arbitrary. Fix one of them, or observe something else."
        )
    if idle:
        messages.append(
            f"The data say nothing of {listed(idle)}: no prediction changes with "
            f"{'it' if len(idle) == 1 else 'them'}. Estimate less, or observe something else."
        )
    return [AnswerWarning("not_identifiable", message) for message in messages]


def _open_intervals(
    names: NDArray[np.str_], loose: Bools, correlation: Floats
) -> list[AnswerWarning]:
    if not loose.any():
        return []
    partners = abs(correlation[loose]) > _PARTNERS
    group = names[partners[partners.sum(axis=1) > 1].any(axis=0)].tolist()
    apart = f", and can hardly tell {listed(group)} apart" if group else ""
    message = (
        f"The data do not bound {listed(names[loose].tolist())} on both sides{apart}. "
        "Observe over a wider range, or estimate less."
    )
    return [AnswerWarning("not_identifiable", message)]


def _entangled(names: NDArray[np.str_], bounded: Bools, correlation: Floats) -> list[AnswerWarning]:
    pairs = [
        f"{names[i]} from {names[j]} (correlation {correlation[i, j]:.3f})"
        for i, j in combinations(np.flatnonzero(bounded), 2)
        if abs(correlation[i, j]) > _ENTANGLED
    ]
    if not pairs:
        return []
    message = f"The data can hardly tell {listed(pairs)}. Use such estimates only together."
    return [AnswerWarning("correlated", message)]
