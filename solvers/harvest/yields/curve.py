"""Sustainable catch and profit against a control, with the reference points on that curve."""

from dataclasses import replace
from decimal import ROUND_CEILING, Context

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.equilibria.local.verdict import classify_many
from solvers.equilibria.system import steady_state_of
from solvers.harvest.species import stocks
from solvers.harvest.yields import summary
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.per_recruit import PerRecruit, per_recruit
from solvers.harvest.yields.reference_points import (
    BY_FLEET,
    PROFIT,
    TAX_PAID,
    YIELD,
    SustainedEquilibria,
)
from solvers.harvest.yields.result import Curve, PointName, ReferencePoint, YieldCurve
from solvers.model.sweep import Sweep

DEFAULT_POINTS = 101
# The crash is sought in ever wider ranges. Each costs a continuation, so they are far apart.
_WIDENINGS = (1, 8, 64)
_CUT_SHORT = 0.99  # a range that reaches less of its aim has met the model's own limit
# The default range ends at these multiples: of the crash, or else of MSY, at least and at most.
_PAST_CRASH, _LEAST_PAST_MSY, _MOST_PAST_MSY = 1.1, 2, 10


def default_sweep(control: YieldControl) -> Sweep:
    """Return a sweep from no fishing to a little past the crash, or else to well past MSY."""
    scenario, (start, stop) = control.scenario, control.first_range()
    _, limit = control.limits

    def sweep_to(end: float) -> Sweep:
        """Return the sweep to about `end`, stopping short of any value that the model refuses."""
        values = np.linspace(start, min(_round_up(end), limit), DEFAULT_POINTS)
        sweep = Sweep(control.parameter, scenario.index_of(control.parameter), values)
        refused = np.flatnonzero(scenario.invalid_rows(scenario.rows({control.parameter: values})))
        if not len(refused) or refused[0] < 2:
            return sweep
        return replace(sweep, values=np.linspace(start, values[refused[0] - 1], DEFAULT_POINTS))

    if control.kind == "tax":
        return sweep_to(stop)
    for widening in _WIDENINGS:
        equilibria = SustainedEquilibria(control, sweep_to(stop * widening))
        if crash := equilibria.crash():
            return sweep_to(start + _PAST_CRASH * (crash.value - start))
        if equilibria.stop < _CUT_SHORT * stop * widening:
            break
    msy = equilibria.maximum(YIELD)
    if msy is None or "at_range_end" in msy.flags:
        return sweep_to(stop)
    return sweep_to(min(max(stop, _LEAST_PAST_MSY * msy.value), _MOST_PAST_MSY * msy.value))


def _round_up(value: float) -> float:
    """Return the value rounded up to two digits, ignoring roundoff past the sixth."""
    return float(Context(2, ROUND_CEILING).create_decimal(f"{value:.6g}"))


def yield_curve(control: YieldControl, sweep: Sweep) -> YieldCurve:
    """Return the equilibrium yield over the sweep, and the reference points that lie within it."""
    model = control.scenario.model
    values = len(sweep.values) * (len(model.states) + len(model.outputs))
    current_context().require(values, "values", "vary", "points", request=200_000, job=20_000_000)
    equilibria = SustainedEquilibria(control, sweep)
    found: dict[PointName, ReferencePoint | None] = {}
    if (msy := equilibria.maximum(YIELD)) and msy.yield_ > 0:
        found = {"msy": msy, "mey": equilibria.maximum(PROFIT) if control.profit else None}
    found["crash"] = equilibria.crash()
    points = {name: point for name, point in found.items() if point is not None}
    cautions = summary.cautions(control, points, _raised_by_effort(control, equilibria.unfished))
    warnings, cohort = equilibria.warnings + cautions, None
    if model.recruitment is not None and control.kind == "effort" and equilibria.stop > 0:
        cohort = per_recruit(
            control.scenario, sweep, model.recruitment, control.catch, equilibria.unfished
        )
        for name, value in cohort.points.items() if cohort else ():
            if value >= equilibria.start:
                points[name] = equilibria.point(value)
        warnings += summary.missing_per_recruit(points)
    return YieldCurve(
        summary=" ".join([summary.summary(control, points), *(c.message for c in cautions)]),
        parameter=control.name,
        fleets=list(control.fleets),
        curve=_curve(equilibria, sweep.values, cohort),
        reference_points=points,
        warnings=warnings,
    )


def _curve(equilibria: SustainedEquilibria, values: Floats, cohort: PerRecruit | None) -> Curve:
    model, evaluator, control = equilibria.model, equilibria.evaluator, equilibria.control
    states, parameters = equilibria.states(values), evaluator.parameters(values)
    exists = np.asarray(np.isfinite(states).all(axis=1))
    classified = classify_many(evaluator.steady, states[exists], parameters[exists])
    verdicts = np.full(len(values), None)
    verdicts[exists] = classified.verdicts.tolist()

    def columns(table: Floats) -> Floats:
        return np.ascontiguousarray(np.where(exists[:, None], table + 0.0, np.nan).T)

    measured = columns(evaluator.measure(states, values))
    efforts, catches = np.split(measured[BY_FLEET:], 2)
    outputs = columns(evaluator.steady.outputs(states, parameters))
    return Curve(
        value=values,
        yield_=measured[YIELD],
        profit=measured[PROFIT] if control.profit else None,
        profit_after_tax=measured[PROFIT] - measured[TAX_PAID] if control.tax_paid else None,
        effort=dict(zip(model.fleets, efforts, strict=True)),
        catch=dict(zip(model.fleets, catches, strict=True)),
        states=dict(zip(model.states, columns(states), strict=True)),
        outputs=dict(zip(model.outputs, outputs, strict=True)),
        verdict=verdicts.tolist(),
        yield_per_recruit=cohort.yields if cohort else None,
        spawning_potential_ratio=cohort.spawning_ratios if cohort else None,
    )


def _raised_by_effort(control: YieldControl, unfished: Floats | None) -> list[str]:
    """Return the states that effort directly adds to, within a species that it takes from."""
    if unfished is None:
        return []
    idle = control.scenario.changed({control.parameter: 0.0})
    compiled, model = idle.compiled, idle.model
    jacobian = compiled.jacobian(compiled.equations, [compiled.expression(control.name)])
    by_effort = jacobian(steady_state_of(compiled).inputs(unfished, idle.parameters)).ravel()
    effects = stocks(model, dict(zip(model.states, by_effort.tolist(), strict=True)))
    fished = {model.label(name) for name, effect in effects.items() if effect < 0}
    return [name for name, effect in effects.items() if effect > 0 and model.label(name) in fished]
