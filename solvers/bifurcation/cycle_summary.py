"""Branches of periodic orbits as they are reported, and what their special points mean."""

from typing import get_args

import numpy as np

from solvers.bifurcation.cycle_branches import CycleDiagram, OrbitBranch
from solvers.bifurcation.cycle_detection import CyclePointType
from solvers.bifurcation.result import CycleBranch, CyclePoint, RangeAlong
from solvers.core.text import figure, listed
from solvers.longrun.result import Range
from solvers.model.declaration import Model

_WHAT_HAPPENS = {
    "fold_of_cycles": "meets another, and both vanish",
    "period_doubling": "doubles its period",
    "torus": "gains or loses a second frequency",
    "invasion": "becomes open or closed to an absent species",
}


def cycle_branches(model: Model, diagram: CycleDiagram) -> list[CycleBranch]:
    """Return each branch with its ranges by name."""
    return [
        CycleBranch(
            value=branch.values,
            period=branch.periods,
            range={
                name: RangeAlong(min=branch.low[:, place].copy(), max=branch.high[:, place].copy())
                for place, name in enumerate((*model.states, *model.outputs))
            },
            verdict=branch.verdicts.tolist(),
            ends=list(branch.ends),
        )
        for branch in diagram.branches
    ]


def cycle_points(model: Model, parameter: str, diagram: CycleDiagram) -> list[CyclePoint]:
    """Return the special points of all branches, in order of value."""
    names = (*model.states, *model.outputs)
    points = [
        CyclePoint(
            type=branch.kinds[row].item(),
            value=float(branch.values[row]),
            period=float(branch.periods[row]),
            range={
                name: Range(min=float(low), max=float(high))
                for name, low, high in zip(names, branch.low[row], branch.high[row], strict=True)
                if np.isfinite(high - low)
            },
            branch=number,
            changes_outcome=bool(branch.verdicts[row] != "unstable"),
            summary=_explained(model, parameter, branch, row),
        )
        for number, branch in enumerate(diagram.branches)
        for row in np.flatnonzero(np.isin(branch.kinds, get_args(CyclePointType))).tolist()
    ]
    return sorted(points, key=lambda point: point.value)


def _explained(model: Model, parameter: str, branch: OrbitBranch, row: int) -> str:
    """Return what a special point means for the fishery, in a sentence or two."""
    kind, value = branch.kinds[row], branch.values[row]
    where = f"{parameter} = {figure(value, 6)}"
    unit = (model.time_unit or ("step" if model.discrete else "time unit")).removesuffix("s")
    length = figure(branch.periods[row], 3)
    cycle = f"the cycle of {length} {unit}{'' if length == '1' else 's'}"
    stable = np.flatnonzero(branch.verdicts == "stable")
    if branch.verdicts[row] == "unstable" or not len(stable):
        return (
            f"At {where}, {cycle} {_WHAT_HAPPENS[kind]}. It is not stable on either side, so this "
            "does not change what the fishery does."
        )
    stable_below = branch.values[stable[np.abs(stable - row).argmin()]] < value
    safe, unsafe = ("Below", "Above") if stable_below else ("Above", "Below")
    if kind == "fold_of_cycles":
        return (
            f"A tipping point: as {parameter} {'rises' if stable_below else 'falls'} past "
            f"{figure(value, 6)}, {cycle} vanishes, and the fishery moves abruptly to another "
            "state. Reversing the change may not restore it."
        )
    if kind == "period_doubling":
        return f"{unsafe} {where}, {cycle} is unstable: successive cycles alternate in size."
    if kind == "torus":
        return f"{unsafe} {where}, {cycle} is unstable: an oscillation of a second period grows."
    peaks = zip(model.states, branch.high[row], strict=False)
    absent = list(dict.fromkeys(model.label(name) for name, peak in peaks if peak == 0))
    who = absent[0] if len(absent) == 1 else f"any of {listed(absent)}"
    during = f" during {cycle}" if branch.high[row, : len(model.states)].any() else ""
    return (
        f"{safe} {where}, a small stock of {who} dies out{during}. {unsafe} it, "
        f"{'it' if len(absent) == 1 else 'at least one'} grows."
    )
