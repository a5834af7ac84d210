"""What a diagram and its special points mean for the fishery, in the model's words."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from solvers.bifurcation.branches import Diagram, SampledBranch, lost_values
from solvers.bifurcation.corners import Corner
from solvers.bifurcation.junctions import LocatedPoint
from solvers.bifurcation.result import Regime
from solvers.core.text import figure, listed
from solvers.model.declaration import Model
from solvers.model.phrases import levels, losses, named
from solvers.stability.summary import outcome_in_words

_MOST_REGIMES_NAMED = 6
_WHAT_HAPPENS = {
    "branch_point": "meets another",
    "fold": "meets another, and both vanish",
    "hopf": "gains or loses a growing oscillation",
    "neimark_sacker": "gains or loses a growing oscillation",
    "flip": "gains or loses a growing two-step oscillation",
}


def explain_point(
    model: Model,
    parameter: str,
    diagram: Diagram,
    point: LocatedPoint,
    period: float | None,
    outputs: Mapping[str, float],
) -> str:
    """Return what a special point means for the fishery, in a sentence or two."""
    where, state = f"{parameter} = {figure(point.value, 6)}", named(model, point.state)
    equilibrium = f"the equilibrium with {levels(model, {**state, **outputs})}"
    corner = point.crossing.corner
    if corner and point.type == "branch_point" and corner.sliding[0] != corner.sliding[1]:
        return _explain_threshold(point, corner, where, equilibrium)
    if not point.changes_outcome:
        return (
            f"At {where}, {equilibrium} {_WHAT_HAPPENS[point.type]}. It is unstable on both sides, "
            "so this does not change what the fishery does."
        )
    rising = point.crossing.rising
    if point.type == "fold":
        return (
            f"A tipping point: as {parameter} {'rises' if rising else 'falls'} past "
            f"{figure(point.value, 6)}, {equilibrium} vanishes, and the fishery moves abruptly "
            "to another state. Reversing the change may not restore it."
        )
    stable_below = (point.unstable[0] == 0) == rising
    safe, unsafe = ("Below", "Above") if stable_below else ("Above", "Below")
    if point.type == "branch_point":
        return _explain_junction(model, diagram, point, f"{safe} {where}", unsafe, equilibrium)
    unit = (model.time_unit or ("step" if model.discrete else "time unit")).removesuffix("s")
    what = "oscillations"
    if period:
        what = f"oscillations with a period of about {figure(period, 3)} {unit}s"
    if point.type == "flip":
        what = f"oscillations between high and low {unit}s"
    return f"{unsafe} {where}, {equilibrium} is unstable: {what} grow."


def _explain_threshold(point: LocatedPoint, corner: Corner, where: str, equilibrium: str) -> str:
    """Return what it means that a branch goes onto a threshold, or comes off it."""
    onto = corner.sliding[1] > corner.sliding[0]
    side = "Above" if onto == corner.rising[1] else "Below"
    held, free = point.unstable[::-1] if onto else point.unstable
    opening = f"At {where}, {equilibrium} reaches a threshold. {side} that value"
    if held:
        still = "too" if free else "there, so the fishery does not settle on it"
        return f"{opening} it lies on the threshold, and is unstable {still}."
    gain = ", which makes it stable" if free else ""
    return f"{opening} the rule switches on and off to hold it on the threshold{gain}."


def _explain_junction(
    model: Model, diagram: Diagram, point: LocatedPoint, safe: str, unsafe: str, equilibrium: str
) -> str:
    """Return what a branch point means. Its first branch is stable on the `safe` side."""
    lost = losses(model, named(model, point.state))
    if not lost:
        return f"{safe}, {equilibrium} is stable. {unsafe} it, the fishery leaves it."
    others = [diagram.branches[place] for place in point.branches[1:]]
    ends = [(b, 1 if _starts_at(b, point.value) else -2) for b in others]
    # Where a larger stock is stable too, only a small one is lost.
    for branch, beside in [] if _has_refuge(diagram, point, unsafe == "Below") else ends:
        if branch.values[beside] == point.value:
            top = named(model, branch.states[2 if beside == 1 else -3])
            return (
                f"{safe}, {lost}. There is no gradual decline: just short of that value, the "
                f"equilibrium still has {levels(model, top)}."
            )
        if branch.verdicts[beside] == "stable":
            return f"{safe}, {lost}. {unsafe} it, that loss is avoided."
    return (
        f"{safe}, once numbers are low, {lost} permanently. {unsafe} it, even a small remnant "
        "grows back."
    )


def _has_refuge(diagram: Diagram, point: LocatedPoint, above: bool) -> bool:
    """Return whether what the point lacks is present in a stable state just to one side of it."""
    for branch in diagram.branches:
        for places in branch.segments():
            low, high = sorted(branch.values[places[[0, -1]]])
            covers = low <= point.value < high if above else low < point.value <= high
            present = branch.states[places].any(axis=0)
            stable = branch.verdicts[places[len(places) // 2]] == "stable"
            if covers and stable and (present & (point.state == 0)).any():
                return True
    return False


def _starts_at(branch: SampledBranch, value: float) -> bool:
    return bool(abs(branch.values[0] - value) <= abs(branch.values[-1] - value))


def summarise(model: Model, parameter: str, diagram: Diagram, regimes: Sequence[Regime]) -> str:
    """Return one sentence that goes through the regimes in order."""

    def described(regime: Regime) -> str:
        if regime.outcome == "coexistence" and not diagram.branches:
            return f"{outcome_in_words(model, regime.outcome)} on a seasonal cycle"
        if regime.outcome not in ("partial_extinction", "extinction") or not regime.stable_branches:
            return outcome_in_words(model, regime.outcome)
        states = diagram.branches[regime.stable_branches[0]].states
        lost = losses(model, named(model, np.abs(states).max(axis=0)))
        return lost or outcome_in_words(model, regime.outcome)

    (opening, end), *later = [
        (text, [*alike][-1].max) for text, alike in groupby(regimes, described)
    ]
    span = f"{parameter} from {figure(regimes[0].min, 6)} to {figure(end, 6)}"
    clauses = [f"{'With' if later else 'For every'} {span}, {opening}"]
    clauses += [f"from there to {figure(stop, 6)}, {text}" for text, stop in later]
    if len(clauses) > _MOST_REGIMES_NAMED:
        clauses[_MOST_REGIMES_NAMED - 1 :] = [
            f"{len(clauses) - _MOST_REGIMES_NAMED + 1} more intervals follow"
        ]
    return f"{'; '.join(clauses)}.{_doubt(parameter, diagram)}"


def _doubt(parameter: str, diagram: Diagram) -> str:
    """Return a sentence on what the diagram may lack, if the search fell short."""
    if lost := lost_values(diagram.branches):
        return (
            f" A branch could not be followed past {parameter} = {listed(lost)}, so what happens "
            "beyond is not certain."
        )
    if any(warning.code == "search_incomplete" for warning in diagram.warnings):
        return " Not every equilibrium could be followed, so other stable states may exist."
    return ""
