"""What becomes of the fishery as a whole, from its equilibria and from long runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning
from solvers.equilibria.find import default_start, kind_of, typical_state
from solvers.equilibria.result import Equilibrium, EquilibriumKind
from solvers.equilibria.system import steady_state_of
from solvers.longrun.classify import Fate, follow, glimpse, nudged_start
from solvers.model.declaration import Model
from solvers.model.phrases import (
    MOST_NAMED,
    describe_state,
    duration,
    levels,
    losses,
    named,
    sentence,
    widest_swing,
)
from solvers.model.scenario import Scenario
from solvers.stability.result import Outcome

OUTCOME_OF_KIND: dict[EquilibriumKind, Outcome] = {
    "interior": "coexistence",
    "boundary": "partial_extinction",
    "extinction": "extinction",
}

_TIME_SCALES_FOLLOWED = 40
_WHY_MARGINAL = {
    "centre": "small swings about it neither grow nor fade",
    "degenerate": "small disturbances grow or fade too slowly to tell, as at a tipping point",
    "not_smooth": "the equations are not smooth there",
    "unresolved": "the delay is too long, beside the model's rates, to find every root",
}


@dataclass(frozen=True)
class Conclusion:
    outcome: Outcome
    summary: str
    warnings: list[AnswerWarning] = field(default_factory=list)


def conclude(
    scenario: Scenario, equilibria: Sequence[Equilibrium], *, isolated: bool = True
) -> Conclusion:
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
        options = "; or ".join(describe_state(model, e.state) for e in stable[:MOST_NAMED])
        return Conclusion(
            "multistable",
            f"{len(stable)} stable states were found, and the start decides between them: "
            f"{options}. A large enough shock can tip the fishery from one into another for good.",
        )
    if stable:
        return _one_stable(scenario, stable[0], equilibria, marginal)
    if not marginal:
        return _none_stable(scenario, equilibria)
    if not isolated:
        return Conclusion(
            "undetermined",
            "No single state is stable: the equilibria fill a curve or surface, so where the "
            "fishery ends up depends on where it starts. Run a trajectory.",
        )
    return Conclusion(
        "undetermined",
        f"No state is clearly stable. At {levels(model, marginal[-1].state)} the test cannot "
        f"decide, because {_WHY_MARGINAL[marginal[-1].stability.type]}. "
        "Run a trajectory, or try values a little to either side.",
    )


def _one_stable(
    scenario: Scenario,
    stable: Equilibrium,
    equilibria: Sequence[Equilibrium],
    marginal: Sequence[Equilibrium],
) -> Conclusion:
    model, stability = scenario.model, stable.stability
    summary = sentence(model, describe_state(model, stable.state))
    if stable.kind != "extinction" and stability.return_time:
        summary += (
            f" A small disturbance fades by 63% in about {duration(model, stability.return_time)}"
        )
        summary += (
            f", in swings of {duration(model, stability.period)}." if stability.period else "."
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
    warnings = _rivals(scenario, stable, equilibria)
    caveats += [warning.message for warning in warnings[:1]]
    return Conclusion(outcome, " ".join([summary, *caveats]), warnings)


def _tipping_level(
    scenario: Scenario, stable: Equilibrium, equilibria: Sequence[Equilibrium]
) -> str:
    """With one state, an unstable level below the stable one is a point of no return."""
    if len(stable.state) > 1 or scenario.model.discrete or scenario.compiled.delays:
        return ""
    (level,) = stable.state.values()
    below = [e for e in equilibria if 0 < sum(e.state.values()) < level]
    return levels(scenario.model, below[-1].state) if below else ""


def _rivals(
    scenario: Scenario, stable: Equilibrium, equilibria: Sequence[Equilibrium]
) -> list[AnswerWarning]:
    """Look for another end than the stable state: from the start, and around an unstable focus."""
    model, start = scenario.model, default_start(scenario)

    def arrived(fate: Fate) -> bool:
        return _stays_at(stable, fate, start)

    horizon = max(_TIME_SCALES_FOLLOWED * (stable.stability.return_time or 0), model.t_end)
    fate = glimpse(scenario, start, horizon)
    if not arrived(fate):
        fate = follow(scenario, start, horizon, arrived)
    if not arrived(fate) and _is_an_end(scenario, fate, equilibria, start):
        message = f"But that holds only nearby: from the model's own start, {_story(model, fate)}."
        return [AnswerWarning("start_goes_elsewhere", message), *fate.warnings]
    foci = [e for e in equilibria if e.stability.verdict == "unstable" and e.stability.period]
    if foci and _species(foci[-1]) >= _species(stable):
        fate = follow(scenario, _beside(scenario, foci[-1]), _horizon(model, foci[-1:]), arrived)
        if fate.lasting:
            message = f"But that holds only nearby: from other starts, {_story(model, fate)}."
            return [AnswerWarning("lasting_cycle", message), *fate.warnings]
    return []


def _none_stable(scenario: Scenario, equilibria: Sequence[Equilibrium]) -> Conclusion:
    """Follow the model from its start, nudged so that no species is missing and nothing rests."""
    model, start = scenario.model, nudged_start(typical_state(scenario))
    opening = "No equilibrium is stable" if equilibria else "No equilibrium was found"
    horizon = _horizon(model, equilibria)
    fate = follow(scenario, start, horizon)
    story = _story(model, fate)
    if fate.kind == "oscillates":
        return Conclusion("oscillation", f"{opening}: {story}.", fate.warnings)
    # A posted model's start is often just the default, which may lie far outside its cycle.
    if equilibria and _species(equilibria[-1]) and not fate.sliding:
        nearby = follow(scenario, _beside(scenario, equilibria[-1]), horizon)
        if nearby.kind == "oscillates":
            summary, warnings = f"{opening}: {_story(model, nearby)}.", nearby.warnings
            if _is_an_end(scenario, fate, equilibria, start):
                message = f"But from the model's own start, {story}."
                summary += f" {message}"
                warnings = [AnswerWarning("start_goes_elsewhere", message), *warnings]
            return Conclusion("oscillation", summary, warnings)
    if fate.kind == "unbounded":
        summary = f"{opening}, and from the model's start {story}."
        return Conclusion("unbounded", summary, fate.warnings)
    if _rests_where_unstable(fate, equilibria, start) and not fate.depleted:
        story = "a stock swings so close to zero that it cannot be followed further"
    elif fate.kind == "settles":
        kind = kind_of(fate.end, scenario.compiled.signed)
        at_a_jump = any(e.stability.type == "not_smooth" for e in equilibria)
        if fate.sliding or (kind != "interior" and (fate.depleted or at_a_jump)):
            cause = "more is taken than grows back:" if fate.depleted else "from the model's start"
            return Conclusion(OUTCOME_OF_KIND[kind], f"{opening}, and {cause} {story}.")
        rest = levels(model, named(model, fate.end))
        story = f"the run comes to rest at {rest}, which could not be shown to be stable"
    return Conclusion("undetermined", f"{opening}. From the model's start, {story}.")


def _story(model: Model, fate: Fate) -> str:
    """A clause that says how a run ends."""
    if fate.kind == "unknown":
        return "the run neither settles nor keeps to a steady swing"
    if fate.kind == "unbounded":
        return f"the numbers {'go negative and blow up' if fate.warnings else 'grow without limit'}"
    if fate.kind == "oscillates":
        lost = losses(model, named(model, np.abs(fate.late).max(axis=1)))
        swinging = f"the fishery keeps swinging, with {widest_swing(model, fate.late)}"
        return f"{swinging}, and {lost}" if lost else swinging
    held = ", held there by a threshold in the equations" if fate.sliding else ""
    return describe_state(model, named(model, fate.late.mean(axis=1))) + held


def _horizon(model: Model, equilibria: Sequence[Equilibrium]) -> float:
    """Many of the longest swings, or of the slowest departures from an unstable state."""
    longest = max((e.stability.period or 0.0 for e in equilibria), default=0.0)
    rates = [root.re for e in equilibria for root in e.stability.eigenvalues if root.re > 0]
    slowest = min(1 / min(rates), 1e3 * model.t_end) if rates else model.t_end
    return _TIME_SCALES_FOLLOWED * (longest or slowest)


def _point(equilibrium: Equilibrium) -> Floats:
    return np.array(list(equilibrium.state.values()))


def _species(equilibrium: Equilibrium) -> int:
    return int(np.count_nonzero(_point(equilibrium)))


def _beside(scenario: Scenario, equilibrium: Equilibrium) -> Floats:
    return nudged_start(typical_state(scenario), _point(equilibrium))


def _stays_at(equilibrium: Equilibrium, fate: Fate, start: Floats) -> bool:
    point = _point(equilibrium)
    allowed = np.where(point, 1e-2 * np.abs(point), 1e-5 * np.abs(start))
    return bool(np.all(np.abs(fate.late - point[:, None]) <= allowed[:, None]))


def _is_an_end(
    scenario: Scenario, fate: Fate, equilibria: Sequence[Equilibrium], start: Floats
) -> bool:
    """Not a swing that is still fading, nor a crawl so slow that it looks like rest."""
    if fate.kind != "settles":
        return fate.kind == "unbounded" or fate.lasting
    if _rests_where_unstable(fate, equilibria, start):
        return fate.depleted and scenario.model.discrete
    steady = steady_state_of(scenario.compiled)
    imbalance = steady.newton(fate.end[None], scenario.parameters, iterations=0).residuals[0]
    return fate.depleted or fate.sliding or bool(imbalance < 1e-4)


def _rests_where_unstable(fate: Fate, equilibria: Sequence[Equilibrium], start: Floats) -> bool:
    """A stock does so if it was never there, has underflowed, or was overshot to zero."""
    unstable = (e for e in equilibria if e.stability.verdict == "unstable")
    return fate.kind == "settles" and any(_stays_at(e, fate, start) for e in unstable)
