"""Special points exactly at an end of the range, where a branch shows only one of their sides."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.bifurcation.branches import Diagram, follow_branches
from solvers.bifurcation.curve import parameter_unit
from solvers.bifurcation.junctions import LocatedPoint
from solvers.core.errors import InputError
from solvers.equilibria.find import solve_equilibria
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep

# As shares of the end's value: how far to look to either side, and what counts as the end itself.
_REACH, _AT_THE_END = np.array([-1e-3, 1.3e-3]), 1e-9
# A branch ends at the point if it is within this share of the states seen nearby. It is loose,
# since a multiple root is poorly known.
_SAME_STATE = 1e-2


@dataclass(frozen=True)
class EndPoint:
    """A special point at an end of the range."""

    point: LocatedPoint
    # A short diagram across the end, to which `point.branches` refers.
    across: Diagram
    # The places of the range's own branches that end there.
    branches: list[int]


def points_at_ends(scenario: Scenario, sweep: Sweep, diagram: Diagram) -> list[EndPoint]:
    """Return the points at the range's ends that change the outcome and that `diagram` lacks."""
    found = []
    for end in sweep.values[[0, -1]].tolist():
        scale = abs(end) or parameter_unit(scenario, sweep)
        branch_ends = [
            (place, branch.states[side], branch.verdicts[side])
            for place, branch in enumerate(diagram.branches)
            for side in (0, -1)
            if abs(branch.values[side] - end) <= _AT_THE_END * scale
        ]
        listed = any(abs(point.value - end) <= _AT_THE_END * scale for point in diagram.points)
        if listed or not any(verdict == "marginal" for *_, verdict in branch_ends):
            continue
        # Where a rate passes through zero, every state is at rest, and no point stands out.
        if not solve_equilibria(scenario.changed({sweep.parameter: end})).isolated:
            continue
        across = _across(scenario, replace(sweep, values=end + scale * _REACH, logarithmic=False))
        for point in across.points:
            if point.changes_outcome and abs(point.value - end) <= _AT_THE_END * scale:
                sizes = np.max([np.abs(b.states).max(axis=0) for b in across.branches], axis=0)
                own = {
                    place
                    for place, state, _ in branch_ends
                    if np.all(np.abs(state - point.state) <= _SAME_STATE * sizes)
                }
                found.append(EndPoint(replace(point, value=end), across, sorted(own)))
    return found


def _across(scenario: Scenario, window: Sweep) -> Diagram:
    """Return the diagram across an end, or an empty one if the model has no meaning beyond it."""
    low, high = scenario.model.scalars[window.parameter].limits
    nothing = Diagram([], [], [])
    if window.values[0] < low or window.values[-1] > high:
        return nothing
    try:
        return follow_branches(scenario, window)
    except InputError:
        return nothing
