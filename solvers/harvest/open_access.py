"""Open access: steady states at which every fleet that fishes just breaks even (Gordon 1954)."""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, located
from solvers.core.text import figure, listed
from solvers.equilibria.find import solve_equilibria
from solvers.equilibria.result import Verdict
from solvers.equilibria.system import steady_state_of
from solvers.harvest.fishery import Fishery, Survey, distinct
from solvers.harvest.fleets import paid_effort, profit_text
from solvers.harvest.summary import fleets_named, species, stocks
from solvers.model.compiled import compile_model
from solvers.model.declaration import State
from solvers.model.phrases import levels
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix

_MOST_ALTERNATIVES = 8
# Efforts and profits below this share of their scale count as zero.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Solution:
    feasible: bool
    consistent: bool
    invadable: bool
    state: dict[str, float] | None
    effort: dict[str, float] | None
    catch: dict[str, float] | None
    outputs: dict[str, float] | None
    verdict: Verdict | None
    reason: str | None


@dataclass(frozen=True)
class Case(Solution):
    active: list[str] = field(default_factory=list)
    alternatives: list[Solution] = field(default_factory=list)


@dataclass(frozen=True)
class OpenAccess:
    summary: str
    cases: list[Case]
    warnings: list[AnswerWarning]


def open_access(scenario: Scenario) -> OpenAccess:
    fishery, context = Fishery(scenario), current_context()
    count = len(fishery.fleets)
    context.require(2**count, "cases, one for each set of fleets", "model", request=64, job=1024)
    solver = _BreakEven(fishery)
    cases: list[Case] = []
    for size in range(count + 1):
        for chosen in combinations(range(count), size):
            context.progress(len(cases) / 2**count)
            cases.append(solver.case(np.isin(np.arange(count), chosen)))
    return OpenAccess(_summary(fishery, cases), cases, fishery.warnings + solver.warnings)


class _BreakEven:
    """Each effort becomes a state that rests at zero profit, or at zero if its fleet is idle.

    Efforts are signed, so that a case which needs a negative one can say so.
    """

    def __init__(self, fishery: Fishery) -> None:
        self._fishery, self.warnings = fishery, list[AnswerWarning]()
        # The fleets that have broken even in some case so far.
        self._can_break_even = np.zeros(len(fishery.fleets), bool)
        scales, start = fishery.effort_scales, fishery.sizes.copy()
        start[fishery.followers] = 0.1 * scales[fishery.dynamic]
        stockless = np.where(fishery.compiled.signed, start, 1e-6 * start)
        pulls = fishery.accounts(np.array([start, stockless]), 0.1 * scales).pull
        pulls = np.nan_to_num(np.abs(pulls), posinf=0)
        # With the stock all but gone, a cost that grows as it falls would swamp the scale.
        pulls = pulls[0] + np.minimum(pulls[1], 1e3 * pulls[0])
        self._pull_scales = np.where(pulls > 0, pulls, 1.0)

        model, prefix = fishery.held.model, unused_prefix(fishery.held.model)
        states, values = {}, {}
        for place, (name, state) in enumerate(model.states.items()):
            states[name] = replace(state, initial=f"{prefix}start{place}")
            values[f"{prefix}start{place}"] = 0.5 * fishery.sizes[place]
        self._switches = [f"{prefix}active{place}" for place in range(len(scales))]
        for place, fleet in enumerate(fishery.fleets.values()):
            control, own = fishery.controls[place], fishery.own_changes[place]
            net = f"{profit_text(fleet)} - {fleet.tax or 0}*({fleet.catch})"
            pull = f"({own})/{fleet.effort}" if own else f"({net})/({paid_effort(fleet)})"
            change = f"if({self._switches[place]}, {prefix}gain{place}*{pull}, -{control})"
            equation = f"{control} + {change}" if model.discrete else change
            states[control] = State(equation, f"{prefix}effort{place}", signed=True)
            values |= {
                self._switches[place]: 0.0,
                f"{prefix}gain{place}": 0.1 * scales[place] / self._pull_scales[place],
                f"{prefix}effort{place}": 0.1 * scales[place],
            }
        self._scenario = extended(
            fishery.held,
            states=states,
            parameters=values,
            without=fishery.controls,
            fleets={},
            assumptions=(),
        )
        with located("model"):
            compile_model(self._scenario.model)

    def case(self, active: Bools) -> Case:
        fishery = self._fishery
        names = [name for name, fishes in zip(fishery.fleets, active, strict=True) if fishes]
        survey = fishery.survey(np.zeros(len(active)), np.where(active, np.inf, 0))
        found = [self._judge(active, *root) for root in self._roots(active, survey, names)]
        found.sort(key=self._merit, reverse=True)
        if not found:
            reason = self._why_none(active, survey, names)
            return Case(False, False, False, None, None, None, None, None, reason, names)
        self._can_break_even |= active & found[0].feasible
        others = [other for other in found[1:] if other.feasible][:_MOST_ALTERNATIVES]
        return Case(**vars(found[0]), active=names, alternatives=others)

    def _roots(self, active: Bools, survey: Survey, names: list[str]) -> list[list[Floats]]:
        fishery = self._fishery
        scenario = self._scenario.changed(dict(zip(self._switches, active * 1.0, strict=True)))
        searched = solve_equilibria(scenario)
        # The surveyed states that come nearest to breaking even are good starts in a large model.
        gaps = np.abs(fishery.accounts(survey.states, survey.efforts).pull / self._pull_scales)
        nearest = np.argsort(gaps[:, active].sum(axis=1))[:24]
        starts = np.hstack([survey.states, survey.efforts])[nearest]
        polished = steady_state_of(scenario.compiled).newton(starts, scenario.parameters)
        rows = np.vstack(
            [searched.states, polished.states[polished.found][: 24 * searched.isolated]]
        )
        states, efforts = np.hsplit(rows, [fishery.steady.size])
        efforts[np.abs(efforts) < _NEGLIGIBLE * fishery.effort_scales] = 0
        states[:, fishery.followers] = efforts[:, fishery.dynamic]
        rows = rows[self._genuine(active, states, efforts)]
        rows = rows[distinct(rows)]
        if len(rows) > 1 and names and not searched.isolated:
            message = (
                f"With {fleets_named(names)} fishing, the solutions are not isolated, as when two "
                "fleets break even at the same stock and can share it in any way. Some are listed."
            )
            self.warnings.append(AnswerWarning("continuum", message))
        return [np.split(row, [fishery.steady.size]) for row in rows]

    def _genuine(self, active: Bools, states: Floats, efforts: Floats) -> Bools:
        """Profit for each unit of effort is 0/0 at no effort, which can pass for a root."""
        fishery = self._fishery
        even = np.abs(fishery.accounts(states, efforts).pull) < 1e-6 * self._pull_scales
        faded = (states != 0) & (states < 1e-12 * fishery.sizes) & ~fishery.compiled.signed
        # Where fishing costs nothing, an empty sea breaks even too. That is no fishery.
        fishing, fished = (
            np.where(efforts == 0, 1e-3 * fishery.effort_scales, efforts),
            states.copy(),
        )
        fished[:, fishery.followers] = fishing[:, fishery.dynamic]
        catching = fishery.accounts(fished, fishing).catch != 0
        genuine: Bools = (even & catching)[:, active].all(axis=1) & ~faded.any(axis=1)
        return genuine

    def _judge(self, active: Bools, state: Floats, efforts: Floats) -> Solution:
        fishery, parameters = self._fishery, self._fishery.parameters(efforts)
        names, accounts = np.array(list(fishery.fleets)), fishery.accounts(state, efforts)
        impossible = (efforts < 0) | (efforts > fishery.highest)
        tempted = ~active & (accounts.pull > _NEGLIGIBLE * self._pull_scales)
        feasible, invadable = not impossible.any(), fishery.invadable(state, efforts)
        reasons = [
            f"Breaking even would take an effort of {figure(effort)} from the fleet {str(name)!r}, "
            f"which is {'negative' if effort < 0 else 'past the bound of its parameter'}."
            for name, effort in zip(names[impossible], efforts[impossible], strict=True)
        ]
        if feasible and tempted.any():
            reasons.append(
                f"It would pay {fleets_named(names[tempted].tolist())} to start fishing."
            )
        if feasible and invadable:
            reasons.append("A species that is absent here could invade.")
        return Solution(
            feasible,
            feasible and not tempted.any(),
            invadable,
            fishery.by_state(state),
            fishery.by_fleet(efforts),
            fishery.by_fleet(accounts.catch),
            fishery.outputs(state, parameters),
            fishery.stability(state, parameters).verdict if feasible else None,
            " ".join(reasons) or None,
        )

    def _merit(self, solution: Solution) -> tuple[float, ...]:
        """A state that can last comes first, and then the one with most life in it."""
        amounts = stocks(self._fishery.held.model, solution.state or {}).values()
        return (
            solution.feasible,
            not solution.invadable,
            sum(map(bool, amounts)),
            solution.verdict == "stable",
            sum(amounts),
        )

    def _why_none(self, active: Bools, survey: Survey, names: list[str]) -> str:
        if not names:
            return "No steady state was found without fishing."
        accounts = self._fishery.accounts(survey.states, survey.efforts)
        for place in np.flatnonzero(active & ~self._can_break_even):
            name = list(self._fishery.fleets)[place]
            pulls = accounts.pull[accounts.catch[:, place] > 0, place]
            if not len(pulls):
                return f"The fleet {name!r} has nothing to catch at any steady state found."
            if (pulls < 0).all():
                return f"The fleet {name!r} makes a loss at every steady state found."
            if (pulls > 0).all():
                return (
                    f"The fleet {name!r} makes a profit at every steady state found at which it "
                    "catches anything, so its effort grows until what it fishes is gone."
                )
        reason = f"No steady state was found at which {fleets_named(names)} can break even"
        if len(names) == 1:
            return f"{reason}."
        return f"{reason} together: the stocks that they need cannot all be at rest at once."


def _summary(fishery: Fishery, cases: list[Case]) -> str:
    model = fishery.original.model
    consistent = [case for case in cases if case.consistent]
    lasting = [case for case in consistent if not case.invadable] or consistent
    if not lasting:
        reason = next((case.reason for case in cases[1:] if case.state is None), "")
        return (
            f"Open access has no steady state that no fleet would enter or leave. {reason}".strip()
        )
    unfished = species(model, cases[0].state or {})
    endings = []
    for case in lasting[:3]:
        state, efforts = case.state or {}, case.effort or {}
        ending = "no fleet can make a profit"
        if case.active:
            ending = (
                f"{fleets_named(case.active)} will fish until profit is gone, at an effort of "
                f"{listed(figure(efforts[name]) for name in case.active)}"
            )
        ending += f", leaving {levels(model, stocks(model, state))}"
        if lost := [label for label in unfished if label not in species(model, state)]:
            ending += f" and no {listed(lost)}"
        if case.verdict == "unstable":
            ending += ", though that state is unstable"
        endings.append(ending)
    return f"Under open access {'; or '.join(endings)}."
