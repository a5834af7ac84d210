"""The sentences of `bionomic`."""

from solvers.core.errors import AnswerWarning
from solvers.core.text import figure, listed
from solvers.harvest.fishery import Accounts
from solvers.harvest.fleets import fleets_named
from solvers.harvest.open_access.result import BionomicCase
from solvers.harvest.species import species_lost, stocks
from solvers.model.declaration import Model
from solvers.model.phrases import levels

_MOST_ENDINGS = 3  # as many as one sentence can hold


def summary(model: Model, cases: list[BionomicCase]) -> str:
    """Return the sentence that says where open access leads. The first case has no fishing."""
    unfished, *fished = cases
    consistent = [case for case in cases if case.consistent]
    lasting = [case for case in consistent if not case.invadable] or consistent
    if not lasting:
        reason = next((case.reason for case in fished if case.state is None), "")
        opening = "No steady state of open access was found that no fleet would enter or leave."
        return f"{opening} {reason}".strip()
    endings = []
    for case in lasting[:_MOST_ENDINGS]:
        state, efforts = case.state or {}, case.effort or {}
        ending = "no fleet can make a profit"
        if case.active:
            ending = (
                f"{fleets_named(case.active)} will expand until profit is zero, at an effort of "
                f"{listed(figure(efforts[name]) for name in case.active)}"
            )
        ending += f", leaving {levels(model, stocks(model, state) | (case.outputs or {}))}"
        if lost := species_lost(model, unfished.state or {}, state):
            ending += f" and no {listed(lost)}"
        if case.verdict == "unstable":
            ending += ", though that state is unstable"
        endings.append(ending)
    return f"Under open access {'; or '.join(endings)}."


def why_not_lasting(impossible: dict[str, float], tempted: list[str], invadable: bool) -> str:
    """Return why a solution would not last, given its impossible efforts and its tempted fleets."""
    if impossible:
        return " ".join(
            f"Breaking even would take an effort of {figure(effort)} from the fleet {name!r}, "
            f"which is {'negative' if effort < 0 else 'past the bound of its parameter'}."
            for name, effort in impossible.items()
        )
    reasons = [f"It would pay {fleets_named(tempted)} to start fishing."] if tempted else []
    if invadable:
        reasons.append("A species that is absent here could invade.")
    return " ".join(reasons)


def why_no_solution(active: list[str], suspects: dict[str, int], sampled: Accounts) -> str:
    """Return why these fleets cannot break even. `suspects` gives the places of those yet to."""
    if not active:
        return "No steady state was found without fishing."
    for name, place in suspects.items():
        incentives = sampled.entry_incentive[sampled.catch[:, place] > 0, place]
        if not len(incentives):
            return f"The fleet {name!r} has nothing to catch at any steady state found."
        if (incentives < 0).all():
            return f"The fleet {name!r} makes a loss at every steady state found."
        if (incentives > 0).all():
            return (
                f"The fleet {name!r} makes a profit at every steady state found at which it "
                "catches anything, so its effort is likely to grow until what it fishes is gone."
            )
    reason = f"No steady state was found at which {fleets_named(active)} can break even"
    if len(active) == 1:
        return f"{reason}."
    return f"{reason} together: the stocks that they need cannot all be in equilibrium."


def not_isolated(active: list[str]) -> AnswerWarning:
    """Return the warning that these fleets' solutions form a continuum."""
    message = (
        f"With {fleets_named(active)} fishing, the solutions are not isolated, as when two "
        "fleets break even at the same stock and can share it in any way. Some are listed."
    )
    return AnswerWarning("continuum", message)
