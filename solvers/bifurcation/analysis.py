"""The bifurcation analysis: branches, special points, and what happens where nothing is stable."""

from dataclasses import replace

import numpy as np

from solvers.bifurcation.branches import Diagram, SampledBranch, follow_branches
from solvers.bifurcation.junctions import LocatedPoint
from solvers.bifurcation.range_ends import points_at_ends
from solvers.bifurcation.regimes import find_regimes
from solvers.bifurcation.result import Bifurcation, Branch, Evidence, SpecialPoint
from solvers.bifurcation.summary import explain_point, summarise
from solvers.core.arrays import Floats
from solvers.equilibria.local.spectrum import periods_of
from solvers.equilibria.result import Eigenvalue
from solvers.equilibria.system import steady_state_of
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep


def analyse_bifurcation(scenario: Scenario, sweep: Sweep) -> Bifurcation:
    """Return the branches of equilibria over a sweep, their special points, and the regimes."""
    diagram = follow_branches(scenario, sweep)
    regimes, attractors, warnings = find_regimes(scenario, sweep, diagram)
    points = [_special_point(scenario, sweep, diagram, point) for point in diagram.points]
    points += [
        replace(_special_point(scenario, sweep, end.across, end.point), branches=end.branches)
        for end in points_at_ends(scenario, sweep, diagram)
    ]
    return Bifurcation(
        parameter=sweep.parameter,
        scale=sweep.scale,
        summary=summarise(scenario.model, sweep.parameter, diagram, regimes),
        branches=[_branch(scenario, sweep, branch) for branch in diagram.branches],
        points=sorted(points, key=lambda point: point.value),
        regimes=regimes,
        attractors=attractors,
        warnings=diagram.warnings + warnings,
    )


def _outputs(scenario: Scenario, sweep: Sweep, states: Floats, values: Floats | float) -> Floats:
    parameters = sweep.applied(scenario.parameters, values)
    return steady_state_of(scenario.compiled).outputs(states, parameters)


def _branch(scenario: Scenario, sweep: Sweep, branch: SampledBranch) -> Branch:
    outputs = _outputs(scenario, sweep, branch.states, branch.values)
    return Branch(
        kind=branch.kind,
        value=branch.values,
        state=dict(zip(scenario.model.states, branch.states.T.copy(), strict=True)),
        outputs=dict(zip(scenario.model.outputs, outputs.T.copy(), strict=True)),
        margin=branch.margins,
        verdict=branch.verdicts.tolist(),
        ends=list(branch.ends),
    )


def _special_point(
    scenario: Scenario, sweep: Sweep, diagram: Diagram, point: LocatedPoint
) -> SpecialPoint:
    model, root, period = scenario.model, point.eigenvalue, None
    if root is not None and point.type not in ("fold", "branch_point"):
        period = float(periods_of(np.array([root]), model.discrete)[0]) or None
    outputs = _outputs(scenario, sweep, point.state, point.value)
    unstable_before, unstable_after = point.unstable
    return SpecialPoint(
        type=point.type,
        value=point.value,
        state=dict(zip(model.states, point.state.tolist(), strict=True)),
        outputs=dict(zip(model.outputs, outputs.tolist(), strict=True)),
        frequency=2 * np.pi / period if period else None,
        period=period,
        branches=point.branches,
        changes_outcome=point.changes_outcome,
        summary=explain_point(model, sweep.parameter, diagram, point, period),
        evidence=Evidence(
            residual=point.residual,
            bracket=list(point.crossing.bracket),
            unstable_before=unstable_before,
            unstable_after=unstable_after,
            eigenvalue=None if root is None else Eigenvalue(re=root.real, im=abs(root.imag)),
        ),
    )
