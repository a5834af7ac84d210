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
from solvers.inference.optimiser import EstimationProblem, Optima
from solvers.inference.profile import covariance
from solvers.inference.residuals import fail_runs_test

# An eigenvalue of the scaled Hessian below this is differencing error.
_SINGULAR = 1e-9
# The squared share of a flat direction from which an unknown counts as part of it.
_TAKES_PART = 1e-4
# Predictions that move by less than this for a unit of a coordinate do not depend on it.
_NO_EFFECT = 1e-9
# Correlations from which an unbounded estimate's partners are named, and from which two bounded
# ones get a warning. The second is strict because sound fits often have strong correlations.
_PARTNERS, _CORRELATED = 0.9, 0.99
# One sound fit in a hundred is warned of a pattern.
_RUNS_LEVEL = 0.01
# Smaller changes, as a share of a curve's size, may be the stepper's error and count as no turn.
_VISIBLE_CHANGE = 1e-4
# A bound comes back from the search's coordinates with no more than this relative rounding.
_SAME_BOUND = 1e-9
# An exclusive bound of 0 is stored as a tiny float, and is shown as 0.
_ZERO_BOUND = 1e-300
# An optimum must lie outside an interval by this share of the estimate, or it may be the same one.
_SAME_VALUE = 1e-3


class Diagnosis(NamedTuple):
    estimates: dict[str, Estimate]
    correlation: dict[str, dict[str, float]]
    warnings: list[AnswerWarning]


def diagnose(
    problem: EstimationProblem, unknowns: Unknowns, optima: Optima, limits: Floats, delta_nll: float
) -> Diagnosis:
    """Return intervals and warnings, from the profile's `limits` at a rise of `delta_nll`."""
    point, names = optima.points[optima.best], np.array(unknowns.names)
    values, declared = unknowns.values(point), np.array([unknowns.low, unknowns.high])
    # A profile that ends at a declared bound is bounded by it; one that just gave up is open.
    is_declared = np.isclose(
        unknowns.values(unknowns.profile_ends(point)), declared, rtol=_SAME_BOUND, atol=0
    )
    at_declared = np.isinf(limits) & is_declared
    shown = np.where(abs(declared) < _ZERO_BOUND, 0.0, declared)
    ends = np.where(
        np.isfinite(limits), unknowns.values(np.nan_to_num(limits, posinf=0, neginf=0)), np.nan
    )
    ends = np.where(at_declared, shown, ends)

    covariances = covariance(problem, point)
    deviations = np.sqrt(abs(covariances.diagonal()))
    correlation = np.clip(covariances / np.outer(deviations, deviations), -1, 1)
    insensitive, confounded = _flat_directions(problem, point)
    insensitive &= ~np.isfinite(limits).any(axis=0)
    ends[:, insensitive | confounded] = np.nan
    correlation[insensitive], correlation[:, insensitive] = np.nan, np.nan

    warnings = []
    if not optima.converged[optima.best]:
        message = "The search stopped short of an optimum. Give closer values, or more 'restarts'."
        warnings.append(AnswerWarning("not_converged", message))
        ends[:] = np.nan
    else:
        unbounded = np.isnan(ends).any(axis=0) | at_declared.all(axis=0)
        warnings += _open_intervals(names, unbounded & ~insensitive & ~confounded, correlation)
        warnings += _correlated(names, ~unbounded, correlation)
    warnings += _unidentifiable(names[insensitive].tolist(), names[confounded].tolist())
    at_end = np.array([point <= problem.lower, point >= problem.upper])
    stuck = (at_end & is_declared).any(axis=0)
    if stuck.any():
        message = f"The fit is held at a bound of {listed(names[stuck].tolist())}."
        warnings.append(AnswerWarning("at_bound", message))

    if len(optima.nll) > 1 and optima.agreeing == 1:
        message = "Only one start reached this optimum, so a better may exist. Raise 'restarts'."
        warnings.append(AnswerWarning("lone_optimum", message))

    as_good = unknowns.values(optima.points[optima.nll < optima.nll[optima.best] + delta_nll])
    ends, several = _span_optima(names, values, ends, as_good)
    warnings += several

    rows = zip(unknowns.names, values.tolist(), *ends.tolist(), strict=True)
    return Diagnosis(
        {name: Estimate(value=value, lower=low, upper=high) for name, value, low, high in rows},
        {
            name: dict(zip(unknowns.names, row, strict=True))
            for name, row in zip(unknowns.names, correlation.tolist(), strict=True)
        },
        warnings,
    )


def residual_warnings(
    likelihood: Likelihood, residuals: Mapping[str, Floats]
) -> list[AnswerWarning]:
    """Return warnings of short series, and of residuals that fail the runs test."""
    warnings = likelihood.warnings(list(residuals))
    if names := [quoted(name) for name in fail_runs_test(residuals, _RUNS_LEVEL)]:
        message = (
            f"The residuals of {listed(names)} stay on one side for long stretches, so the model "
            "misses something and the intervals are too narrow. Check the fixed values and starts."
        )
        warnings.append(AnswerWarning("residual_pattern", message))
    return warnings


def aliasing_warnings(curves: Mapping[str, Floats], times: int) -> list[AnswerWarning]:
    """Return a warning if a curve turns more often than it was observed, as an alias would."""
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


def _span_optima(
    names: NDArray[np.str_], values: Floats, ends: Floats, as_good: Floats
) -> tuple[Floats, list[AnswerWarning]]:
    """Return the intervals' ends, widened with a warning if an optimum as good lies outside."""
    (lower, upper), slack = ends, _SAME_VALUE * abs(values)
    outside = ((as_good < lower - slack) | (as_good > upper + slack)).any(axis=1)
    if not outside.any():
        return ends, []
    other = listed([f"{n} {figure(v)}" for n, v in zip(names, as_good[outside][0], strict=True)])
    message = f"A separate optimum fits about as well, at {other}. The intervals span both."
    widened = [np.minimum(lower, as_good.min(axis=0)), np.maximum(upper, as_good.max(axis=0))]
    return np.array(widened), [AnswerWarning("several_optima", message)]


def _flat_directions(problem: EstimationProblem, point: Floats) -> tuple[Bools, Bools]:
    """Return the unknowns that change no prediction, and those whose changes cancel exactly."""
    hessian = problem.local_quadratic(point[None], problem.observed).hessian[0]
    sizes = np.sqrt(hessian.diagonal())
    insensitive = sizes <= _NO_EFFECT * np.sqrt(problem.terms(point).weights.sum())
    sizes = np.where(insensitive, np.inf, sizes)
    eigenvalues, axes = np.linalg.eigh(hessian / np.outer(sizes, sizes) + np.diag(insensitive))
    return insensitive, (axes[:, eigenvalues < _SINGULAR] ** 2).sum(axis=1) > _TAKES_PART


def _unidentifiable(insensitive: list[str], confounded: list[str]) -> list[AnswerWarning]:
    messages = []
    if confounded:
        messages.append(
            f"The data cannot tell {listed(confounded)} apart: other combinations fit exactly as "
            "well, so these values are arbitrary. Fix one of them, or observe something else."
        )
    if insensitive:
        messages.append(
            f"The data say nothing of {listed(insensitive)}: no prediction changes with "
            f"{'it' if len(insensitive) == 1 else 'them'}. "
            "Estimate less, or observe something else."
        )
    return [AnswerWarning("not_identifiable", message) for message in messages]


def _open_intervals(
    names: NDArray[np.str_], unbounded: Bools, correlation: Floats
) -> list[AnswerWarning]:
    """Return a warning of the `unbounded` unknowns, and of any that they trade against."""
    if not unbounded.any():
        return []
    partners = abs(correlation[unbounded]) > _PARTNERS
    group = names[partners[partners.sum(axis=1) > 1].any(axis=0)].tolist()
    apart = f", and can hardly tell {listed(group)} apart" if group else ""
    message = (
        f"The data do not bound {listed(names[unbounded].tolist())} on both sides{apart}. "
        "Observe over a wider range, or estimate less."
    )
    return [AnswerWarning("not_identifiable", message)]


def _correlated(
    names: NDArray[np.str_], bounded: Bools, correlation: Floats
) -> list[AnswerWarning]:
    """Return a warning of bounded estimates that are almost perfectly correlated."""
    pairs = [
        f"{names[i]} from {names[j]} (correlation {correlation[i, j]:.3f})"
        for i, j in combinations(np.flatnonzero(bounded), 2)
        if abs(correlation[i, j]) > _CORRELATED
    ]
    if not pairs:
        return []
    message = f"The data can hardly tell {listed(pairs)}. Use such estimates only together."
    return [AnswerWarning("correlated", message)]
