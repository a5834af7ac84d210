"""Sustainable catch and profit against a control, with the reference points on that curve."""

from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning
from solvers.core.text import figure, listed
from solvers.equilibria.local.verdict import classify_many
from solvers.equilibria.system import steady_state_of
from solvers.harvest.summary import stocks
from solvers.harvest.yields.control import Control
from solvers.harvest.yields.per_recruit import PerRecruit, per_recruit
from solvers.harvest.yields.reference_points import (
    BY_FLEET,
    PROFIT,
    TAX_PAID,
    YIELD,
    Flag,
    Profile,
    ReferencePoint,
)
from solvers.model.sweep import Sweep

DEFAULT_POINTS = 101
_WIDENINGS = 3
_TITLES = {"msy": "MSY", "mey": "MEY", "f01": "F0.1", "fmax": "Fmax", "spr30": "SPR30"}


@dataclass(frozen=True)
class YieldCurve:
    summary: str
    parameter: str
    fleets: list[str]
    curve: dict[str, Any]
    reference_points: dict[str, ReferencePoint]
    warnings: list[AnswerWarning]


def default_sweep(control: Control) -> Sweep:
    """From no fishing to a little past the crash, or else to well past MSY."""
    scenario, (start, stop) = control.scenario, control.first_range()
    index = scenario.index_of(control.parameter)
    highest = scenario.model.scalars[control.parameter].limits[1]

    def sweep_to(end: float) -> Sweep:
        """It stops short of any value that the model refuses."""
        values = np.linspace(start, min(_round_up(end), highest), DEFAULT_POINTS)
        sweep = Sweep(control.parameter, index, values)
        refused = np.flatnonzero(scenario.invalid_rows(sweep.applied(scenario.parameters, values)))
        if not len(refused) or refused[0] < 2:
            return sweep
        return replace(sweep, values=np.linspace(start, values[refused[0] - 1], DEFAULT_POINTS))

    if control.kind == "tax":
        return sweep_to(stop)
    for widening in range(_WIDENINGS):
        profile = Profile(control, sweep_to(stop * 8**widening))
        if crash := profile.crash():
            return sweep_to(start + 1.1 * (crash.value - start))
        if profile.ends[1] < 0.99 * stop * 8**widening:
            break  # the model allows no more
    peak = profile.peak(YIELD)
    if peak is None or "at_range_end" in peak.flags:
        return sweep_to(stop)
    return sweep_to(min(max(stop, 2 * peak.value), 10 * peak.value))


def _round_up(value: float) -> float:
    """To two digits, so that a default range has round values."""
    return float(Context(2, ROUND_CEILING).create_decimal(f"{value:.6g}"))


def yield_curve(control: Control, sweep: Sweep) -> YieldCurve:
    model = control.scenario.model
    values = len(sweep.values) * (len(model.states) + len(model.outputs))
    current_context().require(values, "values", "vary", "points", request=200_000, job=20_000_000)
    profile = Profile(control, sweep)
    msy = profile.peak(YIELD)
    found = {"msy": msy, "mey": profile.peak(PROFIT) if control.profit else None}
    found = found if msy and msy.catch > 0 else {}
    found["crash"] = profile.crash()
    cohort, missing = None, []
    if model.recruitment is not None and control.kind == "effort" and sweep.values[-1] > 0:
        cohort = per_recruit(
            control.scenario, sweep, model.recruitment, control.catch, profile.unfished
        )
        inside = {
            n: v for n, v in (cohort.points if cohort else {}).items() if v >= sweep.values[0]
        }
        found |= {name: profile.point(value) for name, value in inside.items()}
        missing = [_TITLES[name] for name in ("f01", "fmax", "spr30") if name not in inside]
    points = {name: point for name, point in found.items() if point is not None}

    cautions = _cautions(control, points) + _compensation(control, profile.unfished)
    warnings = profile.warnings + cautions
    if missing:
        message = f"These lie outside the range, or do not exist: {', '.join(missing)}."
        warnings.append(AnswerWarning("reference_point_missing", message))
    summary = " ".join([_summary(control, points), *(caution.message for caution in cautions)])
    curve = _curve(profile, sweep.values, cohort)
    return YieldCurve(summary, control.name, list(control.fleets), curve, points, warnings)


def _curve(profile: Profile, values: Floats, cohort: PerRecruit | None) -> dict[str, Any]:
    model, gauge, control = profile.model, profile.gauge, profile.control
    states, parameters = profile.states(values), gauge.parameters(values)
    exists = np.asarray(np.isfinite(states).all(axis=1))
    verdicts = np.full(len(values), None)
    verdicts[exists] = classify_many(
        gauge.steady, states[exists], parameters[exists]
    ).verdicts.tolist()

    def columns(table: Floats) -> Floats:
        return np.ascontiguousarray(np.where(exists[:, None], table + 0.0, np.nan).T)

    measured = columns(gauge.measure(states, values))
    efforts, catches = np.split(measured[BY_FLEET:], 2)
    outputs = columns(gauge.steady.outputs(states, parameters))
    return {
        "value": values,
        "yield": measured[YIELD],
        "profit": measured[PROFIT] if control.profit else None,
        "profit_after_tax": measured[PROFIT] - measured[TAX_PAID] if control.tax_paid else None,
        "effort": dict(zip(model.fleets, efforts, strict=True)),
        "catch": dict(zip(model.fleets, catches, strict=True)),
        "states": dict(zip(model.states, columns(states), strict=True)),
        "outputs": dict(zip(model.outputs, outputs, strict=True)),
        "verdict": verdicts.tolist(),
        "yield_per_recruit": cohort.yields if cohort else None,
        "spawning_potential_ratio": cohort.spawning_ratios if cohort else None,
    }


def _cautions(control: Control, points: dict[str, ReferencePoint]) -> list[AnswerWarning]:
    """One warning for each flag that a maximum has."""
    maxima = {_TITLES[name]: points[name] for name in ("msy", "mey") if name in points}
    lost = dict.fromkeys(label for point in maxima.values() for label in point.lost)
    messages: dict[Flag, str] = {
        "unstable": "the equilibrium is unstable, so the fishery would not stay there",
        "at_range_end": f"the range of {control.name} ends, so a higher value may lie beyond it",
        "species_lost": f"the fishery has lost its {listed(lost or [''])}",
        "at_fold": "the stock is on a tipping point, and the smallest shock collapses it",
    }
    return [
        AnswerWarning(flag, f"At {listed(titles)} {message}.")
        for flag, message in messages.items()
        if (titles := [title for title, point in maxima.items() if flag in point.flags])
    ]


def _compensation(control: Control, unfished: Floats | None) -> list[AnswerWarning]:
    """Warn where the equations make up for an effort, by adding to a species that it takes from."""
    if unfished is None:
        return []
    idle = control.scenario.changed({control.parameter: 0.0})
    compiled, model = idle.compiled, idle.model
    slopes = compiled.jacobian(compiled.equations, [compiled.expression(control.name)])
    pushes = slopes(steady_state_of(compiled).inputs(unfished, idle.parameters))[:, 0]
    effects = stocks(model, dict(zip(model.states, pushes.tolist(), strict=True)))
    fished = {model.label(name) for name, effect in effects.items() if effect < 0}
    raised = [
        name for name, effect in effects.items() if effect > 0 and model.label(name) in fished
    ]
    if not raised:
        return []
    message = (
        f"In these equations more {control.name} directly adds to {listed(raised)}, as when a "
        "productivity net of harvest, such as ln_alpha, is held fixed. A real stock would not make "
        "up for fishing in this way, so the yields may be too high and a collapse hidden."
    )
    return [AnswerWarning("harvest_compensated", message)]


def _summary(control: Control, points: dict[str, ReferencePoint]) -> str:
    if "msy" not in points:
        return f"No catch can be sustained in this range of {control.name}."

    def at(name: str) -> str:
        return f"{control.name} = {figure(points[name].value)}"

    largest = figure(points["msy"].catch)
    within = " in this range" if "at_range_end" in points["msy"].flags else ""
    sentences = [f"The largest sustainable yield{within} is {largest}, at {at('msy')}."]
    if "mey" in points:
        profit, tax = points["mey"].profit or 0.0, " before tax" if control.tax_paid else ""
        sentences.append(
            f"Profit{tax} peaks at {figure(profit)}, at {at('mey')}."
            if profit > 0
            else "Fishing makes no profit anywhere in the range."
        )
    if "crash" in points:
        sentences.append(f"The stock collapses past {at('crash')}.")
    return " ".join(sentences)
