"""Fits of recruits against their spawners."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.catalog.stock_recruit import RecruitmentCurve
from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning, InputError, unknown_name
from solvers.inference.fit.estimation import CURVE_POINTS, FitOptions, estimate
from solvers.inference.fit.observations import Observed
from solvers.inference.fit.result import Fit, FittedCurve
from solvers.inference.fit.unknowns import Unknown, check_names
from solvers.model.declaration import Values
from solvers.model.scenario import Scenario

_SERIES = ("spawners", "recruits")
_PATH = ("observations", "values")


def fit_curve(
    curve: RecruitmentCurve,
    given: Values,
    observed: Observed,
    lag: int,
    names: Sequence[str],
    options: FitOptions,
) -> Fit:
    """Return the fitted curve. Of the `given` values, those in `names` are only guesses."""
    check_names(names, list(curve.model.parameters))
    spawners, recruits, warnings = _pairs(observed, lag)
    guesses = curve.guess(float(np.nanmean(spawners)), float(np.nanmean(abs(recruits))) or 1.0)
    if fixed := sorted(guesses.keys() - {*names, *given}):
        detail = f"Give {fixed[0]!r} a value in 'parameters', or estimate it too."
        raise InputError(detail, "estimate")
    scenario = Scenario.of(curve.model, {**guesses, **given})
    wanted = {n: Unknown(scenario.values[n], *curve.model.parameters[n].limits) for n in names}
    predictor = partial(_recruits, scenario, names, spawners)
    found = estimate(predictor, Observed(observed.time, {"recruits": recruits}), wanted, options)

    grid = np.linspace(0, np.nanmax(spawners), CURVE_POINTS)
    line = _recruits(scenario, names, grid, found.values[None])["recruits"][0]
    fitted = scenario.changed(dict(zip(names, found.values, strict=True)))
    fit = found.report(fitted, FittedCurve(axis="spawners", x=grid, values={"recruits": line}))
    return replace(
        fit,
        warnings=[*warnings, *fit.warnings],
        spawners=spawners,
        use_with=curve.requests(fitted.values),
    )


def _recruits(
    scenario: Scenario, names: Sequence[str], spawners: Floats, values: Floats
) -> dict[str, Floats]:
    """Return the recruits of these spawners, for each row of the named parameters' values."""
    parameters = scenario.rows(dict(zip(names, values.T, strict=True)))
    inputs = scenario.compiled.inputs(spawners[None, :, None], parameters[:, None])
    return {"recruits": scenario.compiled.observe(inputs)[..., 0]}


def _pairs(observed: Observed, lag: int) -> tuple[Floats, Floats, list[AnswerWarning]]:
    """Return for each time the spawners `lag` earlier, and the recruits where those are known."""
    for name in observed.values:
        if name not in _SERIES:
            raise InputError(unknown_name("series", name, _SERIES), *_PATH, name)
    for name in _SERIES:
        if name not in observed.values:
            raise InputError(f"A stock-recruit curve needs the series {name!r}.", *_PATH)
        if len(negative := np.flatnonzero(observed.values[name] < 0)):
            detail = f"{name!r} cannot be negative. Use null for a missing value."
            raise InputError(detail, *_PATH, name, int(negative[0]))
    spawners, recruits = (observed.values[name] for name in _SERIES)
    if lag:
        by_time = dict(zip(observed.time.tolist(), spawners.tolist(), strict=True))
        if len(by_time) < len(spawners):
            raise InputError("With a lag, give each time only once.", "observations", "time")
        spawners = np.array([by_time.get(time - lag, np.nan) for time in observed.time.tolist()])
    warnings = []
    if barren := int(np.sum((spawners == 0) & ~np.isnan(recruits))):
        message = f"No curve gives recruits without spawners, so {barren} such pairs are left out."
        warnings.append(AnswerWarning("zero_spawners", message))
    recruits = np.where(spawners > 0, recruits, np.nan)
    if np.isnan(recruits).all():
        detail = f"No recruits have spawners above zero at a time {lag} before their own."
        raise InputError(detail, "lag")
    return spawners, recruits, warnings
