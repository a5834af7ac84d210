"""Reference points for one recruit's lifetime (Beverton and Holt 1957; Gulland and Boerema 1973).

With recruitment held fixed, Fmax gives the most yield, F0.1 is where yield rises at a tenth of
its first rate, and SPR30 is where 30% of the unfished spawning stock is left.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, located, unknown_name
from solvers.equilibria.system import steady_state_of
from solvers.harvest.yields.peaks import NODES
from solvers.harvest.yields.result import PointName
from solvers.harvest.yields.segments import BranchEvaluator, Segment
from solvers.longrun.runs import typical_state
from solvers.model.declaration import Recruitment
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep
from solvers.model.transform import extended, unused_prefix

_YIELD, _SPAWNERS = 0, 1  # the places of the quantities that are measured
_F01_SLOPE, _SPR30_RATIO = 0.1, 0.3  # by definition


@dataclass(frozen=True)
class PerRecruit:
    """Yield per recruit and the spawning potential ratio, with their reference points."""

    # At each value of the sweep.
    yields: Floats
    spawning_ratios: Floats
    # Those that lie between zero and the end of the sweep.
    points: dict[PointName, float]


def per_recruit(
    scenario: Scenario, sweep: Sweep, recruitment: Recruitment, catch: str, unfished: Floats | None
) -> PerRecruit | None:
    """Return the curves over a sweep of effort. None if fixed recruitment has no steady state."""
    level, fixed = _with_fixed_recruitment(
        scenario.changed({sweep.parameter: 0.0}), recruitment, unfished
    )
    values = np.linspace(0, sweep.values[-1], NODES)
    start = typical_state(scenario) if unfished is None else unfished
    roots = steady_state_of(fixed.compiled).newton(
        np.tile(start, (NODES, 1)),
        fixed.rows({sweep.parameter: values}),
        per_capita=np.zeros(len(start), bool),
    )
    if not roots.found[:2].all():
        return None
    evaluator = BranchEvaluator(fixed, sweep.parameter, [catch, recruitment.spawners])
    segment, zero = Segment(values[roots.found], roots.states[roots.found]), np.zeros(1)
    first_slope = evaluator.derivatives(segment, zero)[0, _YIELD]
    spawners = evaluator.along(segment, zero)[0, _SPAWNERS]
    _, peak = evaluator.maximum([segment], _YIELD) or (segment, 0.0)
    found: dict[PointName, list[float]] = {
        "f01": evaluator.falls_to(segment, _YIELD, _F01_SLOPE * first_slope, of_slope=True),
        "fmax": [peak] if 0 < peak < segment.values[-1] else [],
        "spr30": evaluator.falls_to(segment, _SPAWNERS, _SPR30_RATIO * spawners, of_slope=False),
    }
    measured = evaluator.along(segment, sweep.values)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = measured[:, _SPAWNERS] / spawners
    return PerRecruit(
        measured[:, _YIELD] / level, ratios, {name: at[0] for name, at in found.items() if at}
    )


def _with_fixed_recruitment(
    scenario: Scenario, recruitment: Recruitment, unfished: Floats | None
) -> tuple[float, Scenario]:
    """Return the unfished recruitment, and the scenario with recruitment fixed at it.

    The level matters only where older fish crowd each other.
    """
    model, compiled, name = scenario.model, scenario.compiled, recruitment.recruits
    known = [*model.states, *model.terms, *model.outputs]
    with located("model", "recruitment"):
        if name not in known:
            raise InputError(unknown_name("state, term or output", name, known), "recruits")
        with located("spawners"):
            compiled.expression(recruitment.spawners)
    level = 1.0
    if unfished is not None:
        inputs = steady_state_of(compiled).inputs(unfished, scenario.parameters)
        level = float(compiled.compile([compiled.expression(name)])(inputs)[0]) or 1.0
    fixed = f"{unused_prefix(model)}recruits"
    if name in model.states:
        state = replace(
            model.states[name], equation=fixed if model.discrete else f"{fixed} - {name}"
        )
        return level, extended(scenario, parameters={fixed: level}, states={name: state})
    if name in model.terms:
        return level, extended(scenario, parameters={fixed: level}, terms={name: fixed})
    return level, extended(scenario, parameters={fixed: level}, outputs={name: fixed})
