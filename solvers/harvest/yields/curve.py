"""Sustainable catch and profit against a control, with the reference points on that curve."""

from dataclasses import replace
from functools import partial

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning
from solvers.cycles.past import past_warnings
from solvers.equilibria.shortfall import overdrawn
from solvers.equilibria.system import steady_state_of
from solvers.harvest.species import stocks
from solvers.harvest.yields import summary
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.cycles import SustainedCycles
from solvers.harvest.yields.default_range import default_range
from solvers.harvest.yields.equilibria import SustainedEquilibria
from solvers.harvest.yields.per_recruit import PerRecruit, per_recruit
from solvers.harvest.yields.result import Curve, PointName, ReferencePoint, YieldCurve
from solvers.harvest.yields.sustained import Sustained
from solvers.harvest.yields.tally import BY_FLEET, PROFIT, TAX_PAID, YIELD
from solvers.model.sweep import Sweep

_AT_CRASH = 1e-6  # relative: looser than either point is located


def yield_curve(control: YieldControl, sweep: Sweep | None) -> YieldCurve:
    """Return the sustained yield over the sweep, or else the default range, with its points."""
    model = control.scenario.model
    survey = partial(SustainedCycles if control.forced else SustainedEquilibria, control)
    doubts: list[AnswerWarning] = []
    if sweep is None:
        sweep, doubts = default_range(control, survey)
    values = len(sweep.values) * (len(model.states) + len(model.outputs))
    current_context().require(values, "values", "vary", "points", request=200_000, job=20_000_000)
    sustained = survey(sweep)
    found: dict[PointName, ReferencePoint | None] = {}
    if (msy := sustained.maximum(YIELD)) and msy.yield_ > 0:
        found = {"msy": msy, "mey": sustained.maximum(PROFIT) if control.tally.profit else None}
    found["crash"] = sustained.crash(found.get("msy"))
    points = {name: _on_the_brink(name, p, found["crash"]) for name, p in found.items() if p}
    if sustained.gaps:
        doubts = [summary.undetermined(control, sustained.gaps[0])]
    cautions = doubts + summary.cautions(control, points, _raised_by_effort(control))
    cautions += _overdrawn(control, list(points.values()))
    warnings, cohort = sustained.warnings + cautions + past_warnings(control.scenario), None
    by_cohort = control.kind == "effort" and sustained.stop > 0
    if model.recruitment is not None and by_cohort and isinstance(sustained, SustainedEquilibria):
        cohort = per_recruit(
            control.scenario, sweep, model.recruitment, control.tally.catch.rate, control.unfished
        )
        for name, value in cohort.points.items() if cohort else ():
            if value >= sustained.start:
                points[name] = sustained.point(value)
        warnings += summary.missing_per_recruit(points)
    opening = summary.summary(control, points, complete=not doubts)
    return YieldCurve(
        summary=" ".join([opening, *(caution.message for caution in cautions)]),
        parameter=control.name,
        fleets=control.tally.fleets,
        cycle_means=control.forced,
        curve=_curve(sustained, sweep.values, cohort),
        reference_points=points,
        warnings=warnings,
    )


def _on_the_brink(
    name: PointName, point: ReferencePoint, crash: ReferencePoint | None
) -> ReferencePoint:
    """Return the point, flagged if it is a maximum from which the branch drops straight down."""
    if name == "crash" or crash is None or "at_fold" in point.flags:
        return point
    on_brink = abs(point.value - crash.value) <= _AT_CRASH * abs(crash.value)
    if not (on_brink and point.yield_ > 0):
        return point
    if "at_fold" in crash.flags:
        return crash
    return replace(point, flags=[*point.flags, "at_fold"])


def _curve(sustained: Sustained, values: Floats, cohort: PerRecruit | None) -> Curve:
    model, control, levels = sustained.model, sustained.control, sustained.levels(values)

    def columns(table: Floats) -> Floats:
        return np.ascontiguousarray(table.T + 0.0)

    measured = columns(levels.measured)
    efforts, catches = np.split(measured[BY_FLEET:], 2)
    return Curve(
        value=values,
        yield_=measured[YIELD],
        profit=measured[PROFIT] if control.tally.profit else None,
        profit_after_tax=measured[PROFIT] - measured[TAX_PAID] if control.tally.tax_paid else None,
        effort=dict(zip(model.fleets, efforts, strict=True)),
        catch=dict(zip(model.fleets, catches, strict=True)),
        states=dict(zip(model.states, columns(levels.states), strict=True)),
        outputs=dict(zip(model.outputs, columns(levels.outputs), strict=True)),
        verdict=levels.verdicts,
        yield_per_recruit=cohort.yields if cohort else None,
        spawning_potential_ratio=cohort.spawning_ratios if cohort else None,
    )


def _overdrawn(control: YieldControl, points: list[ReferencePoint]) -> list[AnswerWarning]:
    """Return a warning if the catch at any of these equilibria is more than the stock holds."""
    if control.forced or not points:
        return []
    states = np.array([list(point.state.values()) for point in points])
    values = np.array([point.value for point in points])
    parameters = control.scenario.rows({control.parameter: values})
    return overdrawn(control.scenario.compiled, states, parameters)


def _raised_by_effort(control: YieldControl) -> list[str]:
    """Return the states that effort directly adds to, within a species that it takes from."""
    if control.unfished is None:
        return []
    idle = control.scenario.changed({control.parameter: 0.0})
    compiled, model = idle.compiled, idle.model
    jacobian = compiled.jacobian(compiled.equations, [compiled.expression(control.name)])
    inputs = steady_state_of(compiled).inputs(control.unfished, idle.parameters)
    effects = stocks(model, dict(zip(model.states, jacobian(inputs).ravel().tolist(), strict=True)))
    fished = {model.label(name) for name, effect in effects.items() if effect < 0}
    return [name for name, effect in effects.items() if effect > 0 and model.label(name) in fished]
