"""Reference points for one recruit's lifetime (Beverton and Holt 1957; Gulland and Boerema 1973).

With recruitment held fixed, Fmax gives the most yield, F0.1 is where yield rises at a tenth of
its first rate, and SPR30 is where 30% of the unfished spawning stock is left.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, located, unknown_name
from solvers.equilibria.system import steady_state_of
from solvers.harvest.yields.segments import Gauge, Piece
from solvers.longrun.runs import typical_state
from solvers.model.declaration import Recruitment
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep
from solvers.model.transform import extended, unused_prefix

_YIELD, _SPAWNERS = 0, 1
_NODES = 101


@dataclass(frozen=True)
class PerRecruit:
    # At each value of the sweep.
    yields: Floats
    spawning_ratios: Floats
    # Those that lie between zero and the end of the sweep.
    points: dict[str, float]


def per_recruit(
    scenario: Scenario, sweep: Sweep, recruitment: Recruitment, catch: str, unfished: Floats | None
) -> PerRecruit | None:
    """The sweep is of an effort. None if the stock has no steady state under fixed recruitment."""
    level, fixed = _with_fixed_recruitment(
        scenario.changed({sweep.parameter: 0.0}), recruitment, unfished
    )
    values = np.linspace(0, sweep.values[-1], _NODES)
    start = typical_state(scenario) if unfished is None else unfished
    roots = steady_state_of(fixed.compiled).newton(
        np.tile(start, (_NODES, 1)),
        sweep.applied(fixed.parameters, values),
        np.zeros(len(start), bool),
    )
    if not roots.found[:2].all():
        return None
    gauge = Gauge(fixed, sweep, [catch, recruitment.spawners])
    piece, zero = Piece(values[roots.found], roots.states[roots.found]), np.zeros(1)
    first_slope, spawners = (
        gauge.slopes(piece, zero)[0, _YIELD],
        gauge.along(piece, zero)[0, _SPAWNERS],
    )
    peak = gauge.highest([piece], _YIELD)
    found = {
        "f01": gauge.falls_to(piece, _YIELD, 0.1 * first_slope, of_slope=True),
        "fmax": [peak[1]] if peak and 0 < peak[1] < piece.values[-1] else [],
        "spr30": gauge.falls_to(piece, _SPAWNERS, 0.3 * spawners, of_slope=False),
    }
    measured = gauge.along(piece, sweep.values)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = measured[:, _SPAWNERS] / spawners
    return PerRecruit(
        measured[:, _YIELD] / level, ratios, {name: at[0] for name, at in found.items() if at}
    )


def _with_fixed_recruitment(
    scenario: Scenario, recruitment: Recruitment, unfished: Floats | None
) -> tuple[float, Scenario]:
    """It is fixed at its unfished level, which matters only where older fish crowd each other."""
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
