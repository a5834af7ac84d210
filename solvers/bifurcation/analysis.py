"""The bifurcation analysis: branches, special points, and what happens where nothing is stable."""

from dataclasses import replace

import numpy as np

from solvers.bifurcation.branches import Diagram, SampledBranch, check_range, follow_branches
from solvers.bifurcation.criticality import hopf_criticality
from solvers.bifurcation.cycle_branches import follow_cycles
from solvers.bifurcation.cycle_summary import cycle_branches, cycle_points
from solvers.bifurcation.junctions import LocatedPoint
from solvers.bifurcation.range_ends import points_at_ends
from solvers.bifurcation.regimes import find_regimes
from solvers.bifurcation.result import Bifurcation, Branch, Evidence, SpecialPoint
from solvers.bifurcation.summary import explain_point, summarise
from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning
from solvers.cycles.modes import Linearised
from solvers.cycles.past import past_warnings
from solvers.equilibria.local.spectrum import periods_of
from solvers.equilibria.result import Eigenvalue
from solvers.equilibria.shortfall import overdrawn
from solvers.equilibria.system import steady_state_of
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep
from solvers.simulate.period import is_forced


def analyse_bifurcation(scenario: Scenario, sweep: Sweep) -> Bifurcation:
    """Return the branches of equilibria and of cycles, their special points, and the regimes."""
    forced = is_forced(scenario)
    if forced:
        check_range(scenario, sweep)
    # Under seasons nothing rests, and the forced orbits take the place of the equilibria.
    diagram = Diagram([], [], []) if forced else follow_branches(scenario, sweep)
    cycles = follow_cycles(scenario, sweep, diagram)
    regimes, attractors, warnings = find_regimes(scenario, sweep, diagram, cycles)
    points = [_special_point(scenario, sweep, diagram, point) for point in diagram.points]
    points += [
        replace(_special_point(scenario, sweep, end.across, end.point), branches=end.branches)
        for end in ([] if forced else points_at_ends(scenario, sweep, diagram))
    ]
    warnings += _overdrawn(scenario, sweep, diagram)
    return Bifurcation(
        parameter=sweep.parameter,
        scale=sweep.scale,
        summary=summarise(scenario.model, sweep.parameter, diagram, regimes),
        branches=[_branch(scenario, sweep, branch) for branch in diagram.branches],
        points=sorted(points, key=lambda point: point.value),
        cycle_branches=cycle_branches(scenario.model, cycles),
        cycle_points=cycle_points(scenario.model, sweep.parameter, cycles),
        regimes=regimes,
        attractors=attractors,
        warnings=diagram.warnings + cycles.warnings + warnings + past_warnings(scenario),
    )


def _overdrawn(scenario: Scenario, sweep: Sweep, diagram: Diagram) -> list[AnswerWarning]:
    for branch in diagram.branches:
        parameters = sweep.applied(scenario.parameters, branch.values)
        if warnings := overdrawn(scenario.compiled, branch.states, parameters):
            return warnings
    return []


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
    normal_form = None
    if point.type == "hopf" and period:
        there = scenario.with_parameters(sweep.applied(scenario.parameters, point.value))
        normal_form = hopf_criticality(Linearised.at(there, point.state), 2 * np.pi / period)
    criticality, coefficient = normal_form or (None, None)
    by_name = dict(zip(model.outputs, outputs.tolist(), strict=True))
    return SpecialPoint(
        type=point.type,
        value=point.value,
        state=dict(zip(model.states, point.state.tolist(), strict=True)),
        outputs=by_name,
        frequency=2 * np.pi / period if period else None,
        period=period,
        branches=point.branches,
        changes_outcome=point.changes_outcome,
        summary=explain_point(model, sweep.parameter, diagram, point, period, by_name),
        criticality=criticality,
        lyapunov_coefficient=coefficient,
        evidence=Evidence(
            residual=point.residual,
            bracket=list(point.crossing.bracket),
            unstable_before=unstable_before,
            unstable_after=unstable_after,
            eigenvalue=None if root is None else Eigenvalue(re=root.real, im=abs(root.imag)),
        ),
    )
