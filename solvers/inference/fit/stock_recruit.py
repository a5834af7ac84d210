"""Fits of recruits against their spawners, in the forms that the age models use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from solvers.catalog.entry import non_negative, positive
from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning, InputError, unknown_name
from solvers.inference.fit.estimation import CURVE_POINTS, Curve, Fit, Search, estimate
from solvers.inference.fit.observations import Observed
from solvers.inference.fit.unknowns import Unknown, check_names
from solvers.model.declaration import Model, Output, State, Values
from solvers.model.scenario import Scenario

_SERIES = ("spawners", "recruits")
_PATH = ("observations", "values")


@dataclass(frozen=True)
class RecruitmentCurve:
    expression: str
    # For each age model that has this curve: the options that choose it, and its names for a and b.
    uses: dict[str, tuple[dict[str, str], tuple[str, str]]]

    @property
    def model(self) -> Model:
        return Model(
            time="discrete",
            states={"spawners": State("spawners")},
            parameters={
                "a": positive(1.0, "recruits/spawner", "Recruits per spawner at low density"),
                "b": non_negative(1.0, "1/spawner", "Density dependence"),
            },
            outputs={"recruits": Output(self.expression)},
        )


CURVES = {
    "ricker": RecruitmentCurve(
        "a*spawners*exp(-b*spawners)",
        {
            "catch-at-age": ({"recruitment": "ricker"}, ("a", "b")),
            "age-structured": ({}, ("alpha_hat", "beta")),
        },
    ),
    "beverton-holt": RecruitmentCurve(
        "a*spawners/(1 + b*spawners)",
        {"catch-at-age": ({"recruitment": "beverton-holt"}, ("a", "b"))},
    ),
}


@dataclass(frozen=True)
class CurveFit(Fit):
    curve: Curve
    spawners: Floats
    use_with: dict[str, dict[str, Any]]


def fit_curve(
    curve: RecruitmentCurve,
    given: Values,
    observed: Observed,
    lag: int,
    names: Sequence[str],
    search: Search,
) -> CurveFit:
    """Of the `given` parameters, those in `names` are guesses and the others are fixed."""
    check_names(names, list(curve.model.parameters))
    spawners, recruits, warnings = _pairs(observed, lag)
    # A curve through the middle of the data, so that their units do not matter.
    typical = float(np.nanmean(spawners))
    level = float(np.nanmean(abs(recruits))) or 1.0
    guesses = {"a": 2 * level / typical, "b": 1 / typical}
    if fixed := sorted(guesses.keys() - {*names, *given}):
        detail = f"Give {fixed[0]!r} a value in 'parameters', or estimate it too."
        raise InputError(detail, "estimate")
    scenario = Scenario.of(curve.model, {**guesses, **given})
    wanted = {n: Unknown(scenario.values[n], *curve.model.parameters[n].limits) for n in names}
    predictor = partial(_recruits, scenario, names, spawners)
    fit = estimate(predictor, Observed(observed.time, {"recruits": recruits}), wanted, search)

    grid = np.linspace(0, np.nanmax(spawners), CURVE_POINTS)
    line = _recruits(scenario, names, grid, fit.values[None])["recruits"][0]
    fitted = scenario.changed(dict(zip(names, fit.values, strict=True))).parameters.tolist()
    return CurveFit(
        **vars(replace(fit, warnings=[*warnings, *fit.warnings])),
        curve=Curve("spawners", grid, {"recruits": line}),
        spawners=spawners,
        use_with={
            model: {
                "model": model,
                "options": options,
                "parameters": dict(zip(own, fitted, strict=True)),
            }
            for model, (options, own) in curve.uses.items()
        },
    )


def _recruits(
    scenario: Scenario, names: Sequence[str], spawners: Floats, values: Floats
) -> dict[str, Floats]:
    parameters = np.tile(scenario.parameters, (len(values), 1))
    parameters[:, [scenario.index_of(name) for name in names]] = values
    inputs = scenario.compiled.inputs(spawners[None, :, None], parameters[:, None])
    return {"recruits": scenario.compiled.observe(inputs)[..., 0]}


def _pairs(observed: Observed, lag: int) -> tuple[Floats, Floats, list[AnswerWarning]]:
    """At each time, the spawners `lag` earlier, and the recruits if their spawners are known."""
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
