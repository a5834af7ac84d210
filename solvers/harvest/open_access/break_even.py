"""Finds the bionomic equilibria, as the equilibria of a model in which effort follows profit."""

from dataclasses import asdict, dataclass, replace
from itertools import combinations, compress

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, located
from solvers.core.linalg import unique_rows
from solvers.equilibria.find import solve_equilibria
from solvers.equilibria.system import steady_state_of
from solvers.harvest.fishery import SAME_STATE, Fishery
from solvers.harvest.fleets import paid_effort, profit_text
from solvers.harvest.open_access import summary
from solvers.harvest.open_access.result import BionomicCase, BreakEven, OpenAccess
from solvers.harvest.sampling import SteadyStateSample, sample_steady_states
from solvers.harvest.species import stocks
from solvers.model.compiled import compile_model
from solvers.model.declaration import State
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix


@dataclass(frozen=True)
class _Tolerances:
    """Each is a share of the scale of an effort, an incentive or a stock."""

    negligible: float = 1e-9  # an effort or incentive this small is a root's own error
    breaks_even: float = 1e-6  # loose, since it only has to tell a root from 0/0
    faded: float = 1e-12  # a stock this small was sliding to zero when the search stopped
    light_effort: float = 0.1  # where searches start, and incentives are scaled
    trial_effort: float = 1e-3  # shows whether an idle fleet would catch anything
    empty_stock: float = 1e-6  # leaves only the cost in an incentive
    cost_cap: float = 1e3  # or a cost that grows as the stock falls would swamp the scale


_TOL = _Tolerances()
_MOST_ALTERNATIVES = 8
_SAMPLED_STARTS = 24  # each costs one Newton solve


def open_access(scenario: Scenario) -> OpenAccess:
    """Return the bionomic equilibrium of each set of fleets, from the smallest set up."""
    fishery, context = Fishery(scenario), current_context()
    count = len(fishery.fleets)
    context.require(2**count, "cases, one for each set of fleets", "model", request=64, job=1024)
    solver = _BreakEvenSolver(fishery)
    cases: list[BionomicCase] = []
    for size in range(count + 1):
        for chosen in combinations(range(count), size):
            context.progress(len(cases) / 2**count)
            cases.append(solver.case(np.isin(np.arange(count), chosen)))
    return OpenAccess(
        summary=summary.summary(scenario.model, cases),
        cases=cases,
        warnings=fishery.warnings + solver.warnings,
    )


def _incentive_scales(fishery: Fishery) -> Floats:
    """Return the size of each fleet's entry incentive: at a full stock plus at an empty one."""
    efforts = _TOL.light_effort * fishery.effort_scales
    full = fishery.with_efforts(fishery.sizes, efforts)
    empty = np.where(fishery.compiled.signed, full, _TOL.empty_stock * full)
    incentives = fishery.accounts(np.array([full, empty]), efforts).entry_incentive
    when_full, when_empty = np.nan_to_num(np.abs(incentives), posinf=0)
    scales = when_full + np.minimum(when_empty, _TOL.cost_cap * when_full)
    return np.where(scales > 0, scales, 1.0)


def _with_free_entry(fishery: Fishery, incentive_scales: Floats) -> tuple[Scenario, list[str]]:
    """Return a scenario whose efforts rest at zero profit, and each fleet's on-off parameter.

    An idle fleet's effort rests at zero. Efforts are signed, so that a case which needs a negative
    one can say so.
    """
    model, prefix = fishery.model, unused_prefix(fishery.model)
    states, values, switches = {}, {}, []
    for place, (name, state) in enumerate(model.states.items()):
        states[name] = replace(state, initial=f"{prefix}start{place}")
        values[f"{prefix}start{place}"] = fishery.sizes[place] / 2
    for place, fleet in enumerate(fishery.fleets.values()):
        control, own = fishery.controls[place], fishery.effort_equations[place]
        switch, gain, start = (f"{prefix}{role}{place}" for role in ("active", "gain", "effort"))
        net = f"{profit_text(fleet)} - {fleet.tax or 0}*({fleet.catch})"
        # On the closed side of a threshold, the effort that is paid for may be zero.
        each = fleet.effort if fishery.steady.thresholds else paid_effort(fleet)
        incentive = f"({own})/{fleet.effort}" if own else f"({net})/({each})"
        change = f"if({switch}, {gain}*{incentive}, -{control})"
        states[control] = State(
            f"{control} + {change}" if model.discrete else change, start, signed=True
        )
        effort = _TOL.light_effort * fishery.effort_scales[place]
        values |= {switch: 0.0, gain: effort / incentive_scales[place], start: effort}
        switches.append(switch)
    scenario = extended(
        fishery.controlled,
        states=states,
        parameters=values,
        without=fishery.controls,
        fleets={},
        assumptions=(),
    )
    with located("model"):
        compile_model(scenario.model)
    return scenario, switches


class _BreakEvenSolver:
    """Solves one set of active fleets after another."""

    def __init__(self, fishery: Fishery) -> None:
        self._fishery, self.warnings = fishery, list[AnswerWarning]()
        self._has_broken_even = np.zeros(len(fishery.fleets), bool)
        self._scales = _incentive_scales(fishery)
        self._scenario, self._switches = _with_free_entry(fishery, self._scales)

    def case(self, active: Bools) -> BionomicCase:
        """Return the best solution for these fleets with its alternatives, or why there is none."""
        fishery = self._fishery
        names = list(compress(fishery.fleets, active))
        sample = sample_steady_states(fishery, np.zeros(len(active)), np.where(active, np.inf, 0))
        roots = zip(*self._roots(active, sample, names), strict=True)
        found = [self._examine(active, state, efforts) for state, efforts in roots]
        if not found:
            places = {name: place for place, name in enumerate(fishery.fleets)}
            suspects = {n: places[n] for n in compress(places, active & ~self._has_broken_even)}
            sampled = fishery.accounts(sample.states, sample.efforts)
            return BionomicCase(
                feasible=False,
                consistent=False,
                invadable=False,
                state=None,
                effort=None,
                catch=None,
                outputs=None,
                verdict=None,
                reason=summary.why_no_solution(names, suspects, sampled),
                active=names,
                alternatives=[],
            )
        best, *rest = sorted(found, key=self._rank, reverse=True)
        self._has_broken_even |= active & best.feasible
        others = [other for other in rest if other.feasible][:_MOST_ALTERNATIVES]
        return BionomicCase(**asdict(best), active=names, alternatives=others)

    def _roots(self, active: Bools, sample: SteadyStateSample, names: list[str]) -> list[Floats]:
        """Return the states and the efforts, a row each, at which the active fleets break even."""
        fishery = self._fishery
        scenario = self._scenario.changed(dict(zip(self._switches, active * 1.0, strict=True)))
        searched = solve_equilibria(scenario)
        rows = searched.states
        if searched.isolated:  # on a continuum, each further start would only add another point
            # The samples that come nearest to breaking even are good starts in a large model.
            incentives = fishery.accounts(sample.states, sample.efforts).entry_incentive
            gaps = np.abs(incentives / self._scales)[:, active].sum(axis=1)
            starts = np.hstack([sample.states, sample.efforts])[np.argsort(gaps)[:_SAMPLED_STARTS]]
            polished = steady_state_of(scenario.compiled).newton(starts, scenario.parameters)
            rows = np.vstack([rows, polished.states[polished.found]])
        states, efforts = np.hsplit(rows, [fishery.steady.size])
        efforts = np.where(np.abs(efforts) < _TOL.negligible * fishery.effort_scales, 0, efforts)
        states = fishery.with_efforts(states, efforts)
        rows = np.hstack([states, efforts])[self._genuine(active, states, efforts)]
        rows = rows[unique_rows(rows, SAME_STATE)]
        if len(rows) > 1 and names and not searched.isolated:
            self.warnings.append(summary.not_isolated(names))
        return np.hsplit(rows, [fishery.steady.size])

    def _genuine(self, active: Bools, states: Floats, efforts: Floats) -> Bools:
        """Return which roots are real. Profit for each unit of effort is 0/0 at no effort."""
        fishery = self._fishery
        incentives = fishery.accounts(states, efforts).entry_incentive
        even = np.abs(incentives) < _TOL.breaks_even * self._scales
        faded = (states != 0) & (states < _TOL.faded * fishery.sizes) & ~fishery.compiled.signed
        # Where fishing costs nothing, an empty sea breaks even too. That is no fishery.
        trial = np.where(efforts == 0, _TOL.trial_effort * fishery.effort_scales, efforts)
        catching = fishery.accounts(fishery.with_efforts(states, trial), trial).catch != 0
        genuine: Bools = (even & catching)[:, active].all(axis=1) & ~faded.any(axis=1)
        return genuine

    def _examine(self, active: Bools, state: Floats, efforts: Floats) -> BreakEven:
        """Return a root as it is reported, with whether it is feasible and would last."""
        fishery, parameters = self._fishery, self._fishery.parameters(efforts)
        accounts, effort = fishery.accounts(state, efforts), fishery.by_fleet(efforts)
        impossible = dict(compress(effort.items(), (efforts < 0) | (efforts > fishery.max_effort)))
        would_profit = accounts.entry_incentive > _TOL.negligible * self._scales
        tempted = list(compress(fishery.fleets, ~active & would_profit))
        invadable = fishery.invadable(state, efforts)
        return BreakEven(
            feasible=not impossible,
            consistent=not impossible and not tempted,
            invadable=invadable,
            state=fishery.by_state(state),
            effort=effort,
            catch=fishery.by_fleet(accounts.catch),
            outputs=fishery.outputs(state, parameters),
            verdict=None if impossible else fishery.stability(state, parameters).verdict,
            reason=summary.why_not_lasting(impossible, tempted, invadable) or None,
        )

    def _rank(self, solution: BreakEven) -> tuple[float, ...]:
        """Return a key by which a state that can last is best, and then one with more life."""
        amounts = stocks(self._fishery.model, solution.state or {}).values()
        return (
            solution.feasible,
            not solution.invadable,
            sum(map(bool, amounts)),
            solution.verdict == "stable",
            sum(map(bool, (solution.effort or {}).values())),
            sum(amounts),
        )
