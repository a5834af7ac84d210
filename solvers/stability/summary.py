"""The outcome of one case in words, with its caveats."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning
from solvers.equilibria.result import Equilibrium
from solvers.equilibria.system import steady_state_of
from solvers.model.declaration import Model
from solvers.model.phrases import (
    MOST_NAMED,
    amount,
    describe_state,
    duration,
    levels,
    losses,
    named,
    one_stock,
    sentence,
    spawning_biomass,
    widest_oscillation,
)
from solvers.model.scenario import Scenario
from solvers.simulate.period import is_forced
from solvers.simulate.trajectory import negative_states
from solvers.stability.ends import End
from solvers.stability.outcome import Decision
from solvers.stability.result import Outcome
from solvers.stability.trials import Role

_OF_ONE_STOCK: dict[Outcome, str] = {
    "coexistence": "the stock is stable",
    "extinction": "the stock collapses",
    "oscillation": "the stock oscillates",
    "unbounded": "the stock grows without limit",
}
_OF_ANY_MODEL: dict[Outcome, str] = {
    "coexistence": "all populations persist and are stable",
    "partial_extinction": "part of the fishery is lost",
    "extinction": "all populations die out",
    "multistable": "the outcome depends on the initial state",
    "oscillation": "the populations oscillate",
    "unbounded": "the populations grow without limit",
    "undetermined": "the outcome is undetermined",
}
_WHY_MARGINAL = {
    "centre": "small oscillations about it neither grow nor decay",
    "degenerate": "small disturbances grow or decay too slowly to tell, as at a tipping point",
    "not_smooth": "the equations are not smooth there",
    "unresolved": "the delay is too long, beside the model's rates, to find every root",
}


@dataclass(frozen=True)
class Summary:
    text: str
    warnings: list[AnswerWarning] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Findings:
    """All that is known of one case."""

    scenario: Scenario
    decision: Decision
    equilibria: Sequence[Equilibrium]
    isolated: bool
    # The attractors that count, and the place among them of the one that the start leads to.
    ends: Sequence[End]
    reached: int | None
    # Whether the run was given up before it got there.
    presumed: bool
    # The trial that is that start, and what to call it.
    trial: int
    start: str

    @property
    def stable(self) -> list[Equilibrium]:
        return [e for e in self.equilibria if e.stability.verdict == "stable"]

    @property
    def marginal(self) -> list[Equilibrium]:
        marginal = [e for e in self.equilibria if e.stability.verdict == "marginal"]
        return [e for e in marginal if e.stability.type != "not_smooth"]


def summarise(found: Findings) -> Summary:
    """Return the outcome in a few sentences, and the warnings that go with it."""
    scenario, outcome = found.scenario, found.decision.outcomes[0]
    if outcome == "unbounded" and not scenario.forcing:
        reason = scenario.model.theory.unbounded(scenario.values)
        if reason is not None:
            return Summary(reason)
    if outcome == "undetermined":
        return Summary(_why_undetermined(found))
    text = _several(found) if outcome == "multistable" else _single(found, found.ends[0])
    caveats = _caveats(found)
    told = [
        each.message for each in caveats if each.code not in ("lasting_cycle", "cycle_not_solved")
    ]
    if outcome == "multistable" and found.reached is not None:
        told = []
    survey = found.decision.survey
    followed = survey.trials.roles == Role.PRIMARY
    followed[found.trial] = True
    lowest = survey.behaviour.lowest[followed].min(axis=0)
    # A passing dip below zero on the way to a stable equilibrium has no bearing on the outcome.
    rests_on_runs = caveats or not found.stable
    negatives = negative_states(scenario.model, lowest) if rests_on_runs else []
    return Summary(" ".join([text, *told]), caveats + negatives)


def _single(found: Findings, end: End) -> str:
    model, clause = found.scenario.model, _clause(found, end)
    if found.decision.conserved:
        return f"A total is conserved, so the outcome depends on it. From {found.start}, {clause}."
    if end.seasonal or (end.kind == "equilibrium" and not found.equilibria):
        return sentence(model, clause)
    if not found.stable:
        opening = "No equilibrium is stable" if found.equilibria else "No equilibrium was found"
        if is_forced(found.scenario):
            opening = "No cycle with the period of the seasons is stable"
        return f"{opening}: {clause}."
    stable = found.stable[0]
    text, stability = sentence(model, clause), stable.stability
    if stable.kind != "extinction" and stability.return_time:
        text += (
            " This equilibrium is stable: a small disturbance decays by 63% in about "
            f"{duration(model, stability.return_time)}"
        )
        period = stability.period
        text += f", oscillating with a period of {duration(model, period)}." if period else "."
    for other in found.marginal[-1:]:
        why = _WHY_MARGINAL[other.stability.type]
        text += f" The equilibrium with {_levels(model, other)} may be stable too: {why}."
    return text


def _several(found: Findings) -> str:
    ends = found.ends
    options = "; or ".join(_clause(found, end) for end in ends[:MOST_NAMED])
    text = f"The initial state decides between {len(ends)} long-run outcomes: {options}."
    if found.reached is not None:
        text += f" From {found.start}, {_clause(found, ends[found.reached])}."
    if floor := _tipping_level(found):
        return f"{text} The stock does not recover from below {floor}."
    return f"{text} A large enough shock can tip the fishery from one into another permanently."


def _tipping_level(found: Findings) -> str:
    """Return the unstable level below a single stock's stable one: a point of no return."""
    scenario, model = found.scenario, found.scenario.model
    simple = len(model.states) == 1 and not (model.discrete or scenario.compiled.delays)
    if not simple or scenario.forcing or not found.stable:
        return ""
    (level,) = found.stable[-1].state.values()
    below = [e for e in found.equilibria if 0 < sum(e.state.values()) < level]
    (state,) = model.states.values()
    return amount(sum(below[-1].state.values()), state.unit) if below else ""


def _levels(model: Model, equilibrium: Equilibrium) -> str:
    return levels(model, equilibrium.state | equilibrium.outputs)


def _caveats(found: Findings) -> list[AnswerWarning]:
    caveats, ends, reached = [], found.ends, found.reached
    own = ends[reached] if reached is not None else None
    if own is None:
        story = _unfinished(found, found.trial)
        elsewhere = bool(story)
    else:
        story = _clause(found, own)
        elsewhere = len(found.stable) == 1 and (own.kind != "equilibrium" or reached != 0)
    if elsewhere:
        caveats.append(AnswerWarning("start_goes_elsewhere", f"But from {found.start}, {story}."))
    elif found.stable and (cycles := [end for end in ends if end.series is not None]):
        message = f"From other starts, {_clause(found, cycles[0])}."
        caveats.append(AnswerWarning("lasting_cycle", message))
    if found.presumed or (own is None and not elsewhere):
        how = "was still swinging round that state" if found.presumed else "had no clear end"
        message = f"The run from {found.start} {how} when it was given up."
        caveats.append(AnswerWarning("start_not_followed", message))
    if any(end.kind == "cycle" and not (end.orbit or end.forced) for end in ends):
        message = "A cycle was seen in a run but could not be solved for, so 'cycles' lacks it."
        caveats.append(AnswerWarning("cycle_not_solved", message))
    if not all(end.lasting for end in ends):
        message = "But a much longer run left that oscillation, so it may be a long transient."
        caveats.append(AnswerWarning("long_transient", message))
    return caveats


def _unfinished(found: Findings, trial: int) -> str:
    """Return a clause on a run that reached no attractor that counts, if it has a clear end."""
    survey = found.decision.survey
    behaviour = survey.behaviour[trial : trial + 1]
    lacking = survey.trials.roles[trial] == Role.FOLLOWER
    if behaviour.kinds[0] == "unbounded":
        return _unbounded(found)
    emptied = behaviour.depleted[0] and not survey.stranded[trial]
    if behaviour.kinds[0] == "settles" and (emptied or lacking):
        clause = _settling(found.scenario, behaviour.levels[0])
        return clause if emptied else f"which lacks a species, {clause}"
    return ""


def _why_undetermined(found: Findings) -> str:
    model, survey = found.scenario.model, found.decision.survey
    if not found.isolated and not found.decision.conserved:
        return (
            "No single state is stable: the equilibria fill a curve or surface, so where the "
            "fishery ends up depends on where it starts. Run a trajectory."
        )
    if found.marginal and not found.decision.conserved:
        last = found.marginal[-1]
        return (
            f"No state is clearly stable. With {_levels(model, last)} the test cannot decide, "
            f"because {_WHY_MARGINAL[last.stability.type]}. "
            "Run a trajectory, or try values a little to either side."
        )
    story = "the run neither settles nor keeps to a steady oscillation"
    if survey.stranded[0]:
        story = "a stock comes so close to zero that it cannot be followed further"
    elif survey.behaviour.kinds[0] == "settles":
        rest = levels(model, named(model, survey.behaviour.levels[0]))
        story = f"the run settles with {rest}, which could not be shown to be stable"
    return f"No stable state or cycle was found. From the model's start, {story}."


def _clause(found: Findings, end: End) -> str:
    if end.kind == "unbounded":
        return _unbounded(found)
    state, clause = named(found.scenario.model, end.levels), describe_end(found.scenario, end)
    held = any(e.on_threshold and e.state == state for e in found.stable)
    return f"{clause}, held there by a threshold in the equations" if held else clause


def outcome_in_words(model: Model, outcome: Outcome) -> str:
    """Return a clause for the outcome. One stock is stable, where several coexist."""
    return (_OF_ANY_MODEL | _OF_ONE_STOCK if one_stock(model) else _OF_ANY_MODEL)[outcome]


def describe_end(scenario: Scenario, end: End) -> str:
    """Return a clause that says what the fishery does at one attractor."""
    model = scenario.model
    if end.kind == "unbounded":
        return outcome_in_words(model, "unbounded")
    extremes = np.column_stack([end.low, end.high])
    if end.seasonal and end.period:
        rhythm = f"follows a seasonal cycle of {duration(model, end.period)}"
        return _oscillation(scenario, rhythm, extremes, whole=False)
    if end.series is not None:
        rhythm = "oscillates irregularly"
        if end.period:
            rhythm = f"oscillates with a period of {duration(model, end.period)}"
        # Classes of one species peak at different times, so their total needs the whole series.
        whole = len(set(map(model.label, model.states))) < len(model.states)
        return _oscillation(scenario, rhythm, end.series if whole else extremes, whole=whole)
    clause = _settling(scenario, end.levels)
    return f"removals exceed growth and {clause}" if end.kind == "collapse" else clause


def _spawners(scenario: Scenario, series: Floats) -> dict[str, Floats]:
    """Return the spawning biomass by name, along a series [state, time], if the model has one."""
    name = spawning_biomass(scenario.model)
    if name is None:
        return {}
    parameters = np.tile(scenario.parameters, (series.shape[1], 1))
    outputs = steady_state_of(scenario.compiled).outputs(series.T.copy(), parameters)
    return {name: outputs[:, list(scenario.model.outputs).index(name)]}


def _settling(scenario: Scenario, state: Floats) -> str:
    spawners = {name: float(at[0]) for name, at in _spawners(scenario, state[:, None]).items()}
    return describe_state(scenario.model, named(scenario.model, state) | spawners)


def _oscillation(scenario: Scenario, rhythm: str, series: Floats, *, whole: bool) -> str:
    """Return a clause on an oscillation, from a `whole` series or else from its extremes."""
    model = scenario.model
    lost = losses(model, named(model, np.abs(series).max(axis=1)))
    values = dict(zip(model.states, series, strict=True))
    values |= _spawners(scenario, series) if whole else {}
    subject = "the stock" if one_stock(model) else "the fishery"
    clause = f"{subject} {rhythm}, with {widest_oscillation(model, values, pooled=whole)}"
    return f"{lost}, and {clause}" if lost else clause


def _unbounded(found: Findings) -> str:
    model, lowest = found.scenario.model, found.decision.survey.behaviour.lowest.min(axis=0)
    if negative_states(model, lowest):
        return "numbers go negative and diverge"
    return outcome_in_words(model, "unbounded")
