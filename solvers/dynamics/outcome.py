"""What becomes of the fishery as a whole, and a sentence that says so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from solvers.dynamics.equilibria import Equilibrium, Kind, kind_of, typical_state
from solvers.dynamics.fate import Fate, follow
from solvers.errors import Notice
from solvers.model.declaration import Model
from solvers.model.scenario import Scenario
from solvers.words import figure, listed

Outcome = Literal[
    "coexistence",
    "partial_extinction",
    "extinction",
    "multistable",
    "oscillation",
    "unbounded",
    "undetermined",
]
OUTCOME_OF_KIND: dict[Kind, Outcome] = {
    "interior": "coexistence",
    "boundary": "partial_extinction",
    "extinction": "extinction",
}

_MOST_STATES_NAMED = 4
_TIME_SCALES_FOLLOWED = 40
_WHY_MARGINAL = {
    "centre": "small swings about it neither grow nor fade",
    "degenerate": "it is at a tipping point, where small disturbances neither grow nor fade",
    "not_smooth": "the equations are not smooth there",
    "unresolved": "the delay is too long, beside the model's rates, to find every root",
}


@dataclass(frozen=True)
class Conclusion:
    outcome: Outcome
    summary: str
    warnings: list[Notice] = field(default_factory=list)


def conclude(scenario: Scenario, equilibria: Sequence[Equilibrium]) -> Conclusion:
    model = scenario.model
    reason = model.theory.unbounded(scenario.values)
    if reason is not None:
        return Conclusion("unbounded", reason)
    stable = [e for e in equilibria if e.stability.verdict == "stable"]
    # Whether a stock survives at a jump in the equations is better seen by running it.
    marginal = [
        e
        for e in equilibria
        if e.stability.verdict == "marginal" and e.stability.type != "not_smooth"
    ]
    if len(stable) > 1:
        options = "; or ".join(describe_state(model, e.state) for e in stable[:_MOST_STATES_NAMED])
        return Conclusion(
            "multistable",
            f"There are {len(stable)} stable states, and the start decides between them: "
            f"{options}. A large enough shock can tip the fishery from one into another for good.",
        )
    if stable:
        return _one_stable(scenario, stable[0], equilibria, marginal)
    if marginal:
        return Conclusion(
            "undetermined",
            f"No state is clearly stable. At {levels(model, marginal[-1].state)} the test cannot "
            f"decide, because {_WHY_MARGINAL[marginal[-1].stability.type]}. "
            "Run a trajectory, or try values a little to either side.",
        )
    return _none_stable(scenario, equilibria)


def levels(model: Model, state: Mapping[str, float]) -> str:
    """The amounts present. States that share a label are added up."""
    totals: dict[str, float] = {}
    for name, value in state.items():
        totals[model.label(name)] = totals.get(model.label(name), 0.0) + value
    shown = [f"{label} {figure(total)}" for label, total in totals.items() if total]
    if len(shown) > _MOST_STATES_NAMED:
        shown[_MOST_STATES_NAMED:] = [f"{len(shown) - _MOST_STATES_NAMED} more"]
    return listed(shown) if shown else "zero"


def losses(model: Model, state: Mapping[str, float]) -> str:
    """What is absent, in the model's words, or an empty string."""
    fleets = {fleet.effort for fleet in model.fleets.values()}
    absent = [name for name, value in state.items() if not value and not model.states[name].signed]
    present = {model.label(name) for name in state if name not in absent}
    gone = [model.label(name) for name in absent if name not in fleets]
    gone = [label for label in dict.fromkeys(gone) if label not in present]
    if len(gone) > _MOST_STATES_NAMED:
        gone[_MOST_STATES_NAMED:] = [f"{len(gone) - _MOST_STATES_NAMED} more"]
    # A label is a plural noun, such as "birds". A bare name is not.
    plural = len(gone) > 1 or any(s.label in gone for s in model.states.values())
    phrases = [f"{listed(gone)} {'die' if plural else 'dies'} out"] if gone else []
    if fleets.intersection(absent):
        phrases.append("the fleet leaves")
    return " and ".join(phrases)


def describe_state(model: Model, state: Mapping[str, float]) -> str:
    """A clause such as "birds die out, and the fishery settles at fish 65.6"."""
    lost = losses(model, state)
    if not lost:
        return f"the fishery settles at {levels(model, state)}"
    return (
        f"{lost}, and the fishery settles at {levels(model, state)}"
        if any(state.values())
        else lost
    )


def _sentence(model: Model, clause: str) -> str:
    """A user's name keeps its case."""
    keeps_case = clause.split()[0].rstrip(",") in {
        n for n, s in model.states.items() if not s.label
    }
    return f"{clause if keeps_case else clause[0].upper() + clause[1:]}."


def _duration(model: Model, time: float) -> str:
    unit = model.time_unit or ("step" if model.discrete else "time unit")
    amount = figure(time, 3)
    return f"{amount} {unit}{'' if unit.endswith('s') or amount == '1' else 's'}"


def _one_stable(
    scenario: Scenario,
    stable: Equilibrium,
    equilibria: Sequence[Equilibrium],
    marginal: Sequence[Equilibrium],
) -> Conclusion:
    model, stability = scenario.model, stable.stability
    summary = _sentence(model, describe_state(model, stable.state))
    if stable.kind != "extinction" and stability.return_time:
        summary += (
            f" A small disturbance fades by 63% in about {_duration(model, stability.return_time)}"
        )
        summary += (
            f", in swings of {_duration(model, stability.period)}." if stability.period else "."
        )
    outcome = OUTCOME_OF_KIND[stable.kind]
    if model.theory.global_result(scenario.values, stable.state):
        return Conclusion(outcome, summary)
    caveats = [
        f"The state at {levels(model, e.state)} may hold too: {_WHY_MARGINAL[e.stability.type]}."
        for e in marginal[-1:]
    ]
    if stable.kind == "interior" and (floor := _tipping_level(scenario, stable, equilibria)):
        caveats.append(f"If it falls below {floor}, it does not come back.")
    horizon = max(_TIME_SCALES_FOLLOWED * (stability.return_time or 0), model.t_end)
    elsewhere = _other_fate(scenario, stable, follow(scenario, {}, horizon, rounds=1))
    warnings = []
    if elsewhere:
        caveats.append(f"But that holds only nearby: from the model's own start, {elsewhere}.")
        warnings.append(Notice("start_goes_elsewhere", caveats[-1]))
    return Conclusion(outcome, " ".join([summary, *caveats]), warnings)


def _tipping_level(
    scenario: Scenario, stable: Equilibrium, equilibria: Sequence[Equilibrium]
) -> str:
    """With one state, an unstable level below the stable one is a point of no return."""
    if len(stable.state) > 1 or scenario.model.discrete or scenario.engine.delays:
        return ""
    (level,) = stable.state.values()
    below = [e for e in equilibria if 0 < sum(e.state.values()) < level]
    return levels(scenario.model, below[-1].state) if below else ""


def _other_fate(scenario: Scenario, stable: Equilibrium, fate: Fate) -> str:
    if fate.kind == "unbounded":
        return "the numbers grow without limit"
    if fate.kind == "oscillates":
        return "the numbers keep swinging"
    if fate.kind == "settles":
        end = dict(zip(stable.state, fate.highest.tolist(), strict=True))
        target = np.array(list(stable.state.values()))
        if np.any(
            np.abs(fate.highest - target) > 1e-2 * (np.abs(target) + 1e-3 * typical_state(scenario))
        ):
            return describe_state(scenario.model, end)
    return ""


def _none_stable(scenario: Scenario, equilibria: Sequence[Equilibrium]) -> Conclusion:
    """Follow the model from its start, nudged so that no species is missing and nothing rests."""
    model = scenario.model
    opening = "No equilibrium is stable" if equilibria else "No equilibrium was found"
    slowest = min((e.stability.margin or np.inf for e in equilibria), default=np.inf)
    longest = max((e.stability.period or 0.0 for e in equilibria), default=0.0)
    time_scale = longest or min(1 / slowest, 1e3 * model.t_end) or model.t_end
    horizon = _TIME_SCALES_FOLLOWED * time_scale
    start = typical_state(scenario) * (1 + 0.01 * np.cos(np.arange(len(model.states))))
    fate = follow(scenario, dict(zip(model.states, start.tolist(), strict=True)), horizon)
    end = dict(zip(model.states, fate.highest.tolist(), strict=True))
    if fate.kind == "unbounded":
        summary = f"{opening}, and from the model's start the numbers grow without limit."
        return Conclusion("unbounded", summary)
    if fate.kind == "oscillates":
        swinging = int(np.argmax((fate.highest - fate.lowest) / typical_state(scenario)))
        lost = losses(model, end)
        return Conclusion(
            "oscillation",
            f"{opening}: the fishery keeps swinging, with {list(model.states)[swinging]} between "
            f"about {figure(fate.lowest[swinging])} and {figure(fate.highest[swinging])}"
            f"{f', and {lost}' if lost else ''}.",
        )
    kind = kind_of(fate.highest, scenario.engine.signed)
    at_a_jump = any(e.stability.type == "not_smooth" for e in equilibria)
    if fate.kind == "settles" and kind != "interior" and (fate.depleted or at_a_jump):
        cause = "more is taken than grows back" if fate.depleted else "from the model's start"
        return Conclusion(
            OUTCOME_OF_KIND[kind], f"{opening}, and {cause}: {describe_state(model, end)}."
        )
    seen = "neither settled nor kept to a steady swing"
    if fate.kind == "settles":
        seen = f"came to rest at {levels(model, end)}, which could not be shown to be stable"
    return Conclusion("undetermined", f"{opening}. A long run from the model's start {seen}.")
