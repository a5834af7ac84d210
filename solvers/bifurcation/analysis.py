"""The bifurcation analysis: branches, special points, and what happens where nothing is stable."""

import cmath
import math
from dataclasses import dataclass, replace

from solvers.bifurcation.branches import Diagram, SampledBranch, follow_branches
from solvers.bifurcation.detection import PointType
from solvers.bifurcation.junctions import End, LocatedPoint
from solvers.bifurcation.range_ends import points_at_ends
from solvers.bifurcation.regimes import Regime, survey
from solvers.bifurcation.summary import explain_point, summarise
from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning
from solvers.equilibria.result import Eigenvalue, EquilibriumKind
from solvers.equilibria.system import steady_state_of
from solvers.longrun.result import Attractor
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep


@dataclass(frozen=True)
class NamedBranch:
    kind: EquilibriumKind
    value: Floats
    state: dict[str, Floats]
    outputs: dict[str, Floats]
    margin: Floats
    verdict: list[str]
    ends: tuple[End, End]


@dataclass(frozen=True)
class Evidence:
    residual: float
    bracket: tuple[float, float]
    unstable_before: int
    unstable_after: int
    eigenvalue: Eigenvalue | None


@dataclass(frozen=True)
class ExplainedPoint:
    type: PointType
    value: float
    state: dict[str, float]
    outputs: dict[str, float]
    frequency: float | None
    period: float | None
    branches: list[int]
    changes_outcome: bool
    summary: str
    evidence: Evidence


@dataclass(frozen=True)
class Bifurcation:
    parameter: str
    scale: str
    summary: str
    branches: list[NamedBranch]
    points: list[ExplainedPoint]
    regimes: list[Regime]
    attractors: list[Attractor]
    warnings: list[AnswerWarning]


def analyse_bifurcation(scenario: Scenario, sweep: Sweep) -> Bifurcation:
    diagram = follow_branches(scenario, sweep)
    regimes, attractors, warnings = survey(scenario, sweep, diagram)
    points = [_explained(scenario, sweep, diagram, point) for point in diagram.points]
    points += [
        replace(_explained(scenario, sweep, end.across, end.point), branches=end.branches)
        for end in points_at_ends(scenario, sweep, diagram)
    ]
    return Bifurcation(
        sweep.parameter,
        "log" if sweep.logarithmic else "linear",
        summarise(scenario.model, sweep.parameter, diagram, regimes),
        [_named(scenario, sweep, branch) for branch in diagram.branches],
        sorted(points, key=lambda point: point.value),
        regimes,
        attractors,
        diagram.warnings + warnings,
    )


def _outputs(scenario: Scenario, sweep: Sweep, states: Floats, values: Floats | float) -> Floats:
    parameters = sweep.applied(scenario.parameters, values)
    return steady_state_of(scenario.compiled).outputs(states, parameters)


def _named(scenario: Scenario, sweep: Sweep, branch: SampledBranch) -> NamedBranch:
    outputs = _outputs(scenario, sweep, branch.states, branch.values)
    return NamedBranch(
        branch.kind,
        branch.values,
        dict(zip(scenario.model.states, branch.states.T.copy(), strict=True)),
        dict(zip(scenario.model.outputs, outputs.T.copy(), strict=True)),
        branch.margins,
        branch.verdicts.tolist(),
        branch.ends,
    )


def _explained(
    scenario: Scenario, sweep: Sweep, diagram: Diagram, point: LocatedPoint
) -> ExplainedPoint:
    model, root, frequency = scenario.model, point.eigenvalue, None
    if root is not None and point.type not in ("fold", "branch_point"):
        frequency = abs(cmath.phase(root) if model.discrete else root.imag)
    period = 2 * math.pi / frequency if frequency else None
    outputs = _outputs(scenario, sweep, point.state, point.value)
    eigenvalue = None if root is None else Eigenvalue(re=root.real, im=abs(root.imag))
    return ExplainedPoint(
        point.type,
        point.value,
        dict(zip(model.states, point.state.tolist(), strict=True)),
        dict(zip(model.outputs, outputs.tolist(), strict=True)),
        frequency,
        period,
        point.branches,
        point.changes_outcome,
        explain_point(model, sweep.parameter, diagram, point, period),
        Evidence(point.residual, point.crossing.bracket, *point.unstable, eigenvalue),
    )
