"""The outcome of one case in words, with its caveats."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.core.errors import AnswerWarning
from solvers.equilibria.result import Equilibrium
from solvers.model.declaration import Model
from solvers.model.phrases import (
    MOST_NAMED,
    describe_state,
    duration,
    levels,
    losses,
    named,
    sentence,
    widest_oscillation,
)
from solvers.model.scenario import Scenario
from solvers.simulate.trajectory import negative_states
from solvers.stability.outcome import RunEvidence
from solvers.stability.result import Outcome
from solvers.stability.rivals import RunEnd, cycle_about_focus, end_from_start, is_an_end, run_end
from solvers.stability.table import EquilibriumTable

OUTCOME_IN_WORDS: dict[Outcome, str] = {
    "coexistence": "everything persists at a steady level",
    "partial_extinction": "part of the fishery is lost",
    "extinction": "everything dies out",
    "multistable": "the start decides between several stable states",
    "oscillation": "the numbers keep swinging",
    "unbounded": "the numbers grow without limit",
    "undetermined": "the outcome is undetermined",
}
_WHY_MARGINAL = {
    "centre": "small swings about it neither grow nor fade",
    "degenerate": "small disturbances grow or fade too slowly to tell, as at a tipping point",
    "not_smooth": "the equations are not smooth there",
    "unresolved": "the delay is too long, beside the model's rates, to find every root",
}


@dataclass(frozen=True)
class Summary:
    text: str
    warnings: list[AnswerWarning] = field(default_factory=list)


def summarise_equilibria(
    scenario: Scenario, equilibria: Sequence[Equilibrium], table: EquilibriumTable, isolated: bool
) -> Summary:
    """Return the summary of a case that its equilibria decide."""
    model = scenario.model
    if (reason := model.theory.unbounded(scenario.values)) is not None:
        return Summary(reason)
    stable = [e for e in equilibria if e.stability.verdict == "stable"]
    undecided = np.flatnonzero((table.verdicts == "marginal") & table.smooth)
    marginal = [equilibria[place] for place in undecided[-1:]]
    if len(stable) > 1:
        options = "; or ".join(describe_state(model, e.state) for e in stable[:MOST_NAMED])
        return Summary(
            f"{len(stable)} stable states were found, and the start decides between them: "
            f"{options}. A large enough shock can tip the fishery from one into another for good."
        )
    if stable:
        return _one_stable(scenario, stable[0], equilibria, table, marginal)
    if not isolated:
        return Summary(
            "No single state is stable: the equilibria fill a curve or surface, so where the "
            "fishery ends up depends on where it starts. Run a trajectory."
        )
    return Summary(
        f"No state is clearly stable. At {levels(model, marginal[0].state)} the test cannot "
        f"decide, because {_WHY_MARGINAL[marginal[0].stability.type]}. "
        "Run a trajectory, or try values a little to either side."
    )


def _one_stable(
    scenario: Scenario,
    stable: Equilibrium,
    equilibria: Sequence[Equilibrium],
    table: EquilibriumTable,
    marginal: Sequence[Equilibrium],
) -> Summary:
    model, stability = scenario.model, stable.stability
    text = sentence(model, describe_state(model, stable.state))
    if stable.kind != "extinction" and stability.return_time:
        text += (
            f" A small disturbance fades by 63% in about {duration(model, stability.return_time)}"
        )
        text += f", in swings of {duration(model, stability.period)}." if stability.period else "."
    if model.theory.global_result(scenario.values, stable.state):
        return Summary(text)
    caveats = [
        f"The state at {levels(model, e.state)} may hold too: {_WHY_MARGINAL[e.stability.type]}."
        for e in marginal
    ]
    if stable.kind == "interior" and (floor := _tipping_level(scenario, stable, equilibria)):
        caveats.append(f"If it falls below {floor}, it does not come back.")
    warnings = _rival_warnings(scenario, stable, equilibria, table)
    caveats += [warning.message for warning in warnings[:1]]
    return Summary(" ".join([text, *caveats]), warnings)


def _tipping_level(
    scenario: Scenario, stable: Equilibrium, equilibria: Sequence[Equilibrium]
) -> str:
    """Return the unstable level below a single stock's stable one: a point of no return."""
    if len(stable.state) > 1 or scenario.model.discrete or scenario.compiled.delays:
        return ""
    (level,) = stable.state.values()
    below = [e for e in equilibria if 0 < sum(e.state.values()) < level]
    return levels(scenario.model, below[-1].state) if below else ""


def _rival_warnings(
    scenario: Scenario,
    stable: Equilibrium,
    equilibria: Sequence[Equilibrium],
    table: EquilibriumTable,
) -> list[AnswerWarning]:
    model, species = scenario.model, np.count_nonzero(table.states, axis=1)
    code, whence = "start_goes_elsewhere", "the model's own start"
    end = end_from_start(scenario, table, stable.stability.return_time or 0)
    foci = [
        place
        for place, e in enumerate(equilibria)
        if e.stability.verdict == "unstable" and e.stability.period
    ]
    if end is None and foci and species[foci[-1]] >= species[equilibria.index(stable)]:
        code, whence = "lasting_cycle", "other starts"
        end = cycle_about_focus(scenario, table, foci[-1])
    if end is None:
        return []
    message = f"But that holds only nearby: from {whence}, {_story(model, end)}."
    return [AnswerWarning(code, message), *_negatives(model, end)]


def summarise_runs(scenario: Scenario, evidence: RunEvidence, any_equilibrium: bool) -> Summary:
    """Return the summary of a case in which no equilibrium is stable."""
    model, behaviour = scenario.model, evidence.behaviour
    opening = "No equilibrium is stable" if any_equilibrium else "No equilibrium was found"
    end = run_end(evidence.runs, behaviour)
    story, warnings = _story(model, end), _negatives(model, end)
    match evidence.outcomes[0]:
        case "oscillation":
            caveats = _oscillation_caveats(scenario, evidence, end)
            text = " ".join([f"{opening}: {story}.", *(each.message for each in caveats)])
            return Summary(text, caveats + warnings)
        case "unbounded":
            return Summary(f"{opening}, and from the model's start {story}.", warnings)
        case "undetermined":
            if evidence.stranded[0] and not behaviour.depleted[0]:
                story = "a stock swings so close to zero that it cannot be followed further"
            elif behaviour.kinds[0] == "settles":
                rest = levels(model, named(model, behaviour.levels[0]))
                story = f"the run comes to rest at {rest}, which could not be shown to be stable"
            return Summary(f"{opening}. From the model's start, {story}.")
    cause = "more is taken than grows back:" if behaviour.depleted[0] else "from the model's start"
    return Summary(f"{opening}, and {cause} {story}.")


def _oscillation_caveats(
    scenario: Scenario, evidence: RunEvidence, end: RunEnd
) -> list[AnswerWarning]:
    caveats, first = [], RunEnd(evidence.from_start)
    if evidence.restarted[0] and is_an_end(scenario, first, evidence.stranded[0]):
        message = f"But from the model's own start, {_story(scenario.model, first)}."
        caveats.append(AnswerWarning("start_goes_elsewhere", message))
    if not end.lasting:
        message = "But a much longer run left that oscillation, so it may be a long transient."
        caveats.append(AnswerWarning("long_transient", message))
    return caveats


def _negatives(model: Model, end: RunEnd) -> list[AnswerWarning]:
    return negative_states(model, end.behaviour.lowest[0])


def _story(model: Model, end: RunEnd) -> str:
    """Return a clause that says how a run ends."""
    behaviour = end.behaviour
    if end.oscillation is not None:
        lost = losses(model, named(model, np.abs(end.oscillation).max(axis=1)))
        clause = f"the fishery keeps swinging, with {widest_oscillation(model, end.oscillation)}"
        return f"{clause}, and {lost}" if lost else clause
    if behaviour.kinds[0] == "unknown":
        return "the run neither settles nor keeps to a steady swing"
    if behaviour.kinds[0] == "unbounded":
        negative = _negatives(model, end)
        return f"the numbers {'go negative and blow up' if negative else 'grow without limit'}"
    held = ", held there by a threshold in the equations" if behaviour.sliding[0] else ""
    return describe_state(model, named(model, behaviour.levels[0])) + held
