"""A model whose fleets' efforts can be set at will, and the steady states that they lead to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning
from solvers.equilibria.find import solve_equilibria
from solvers.equilibria.local.spectrum import spectrum
from solvers.equilibria.local.verdict import classify
from solvers.equilibria.result import Stability
from solvers.equilibria.system import steady_state_of
from solvers.harvest.fleets import entry_of, profit_text, require_economics, spending_text
from solvers.longrun.runs import typical_state
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix

_LEVELS = np.append(0, np.geomspace(1e-4, 10, 60))
_MIXES = 200
_MOST_SEEDS = 12
# A growth rate below this share of the rates that cancel in it counts as none.
_NEUTRAL = 1e-7
_ROUNDOFF = 1e-11


def with_efforts_held(scenario: Scenario, states: Iterable[str]) -> tuple[Scenario, dict[str, str]]:
    """A scenario in which each of these states follows a new parameter, and those parameters.

    They stay states, since other equations may use them delayed.
    """
    model, prefix = scenario.model, unused_prefix(scenario.model)
    targets = {name: f"{prefix}target{place}" for place, name in enumerate(states)}
    if not targets:
        return scenario, {}
    starts = dict(zip(model.states, typical_state(scenario).tolist(), strict=True))
    followers = {
        name: replace(
            model.states[name],
            equation=target if model.discrete else f"{target} - {name}",
            signed=True,
        )
        for name, target in targets.items()
    }
    held = extended(
        scenario,
        states=followers,
        parameters={target: starts[name] for name, target in targets.items()},
        # Keeping the old equations keeps their delays readable.
        terms={f"{target}_own": model.states[name].equation for name, target in targets.items()},
    )
    return held, targets


def effort_scales(scenario: Scenario, efforts: list[str], state: Floats) -> Floats:
    """How much of each effort it takes to rival a stock's own gains and losses, in any units."""
    compiled, steady = scenario.compiled, steady_state_of(scenario.compiled)
    slopes = compiled.jacobian(compiled.equations, [compiled.expression(name) for name in efforts])
    impact = np.abs(slopes(steady.inputs(state, scenario.parameters)))
    impact[np.isin(list(scenario.model.states), efforts)] = 0
    with np.errstate(divide="ignore", invalid="ignore"):
        rivals = steady.rhs(state, scenario.parameters)[1][:, None] / impact
    scales = np.where(rivals > 0, rivals, np.inf).min(axis=0)
    usual = [abs(scenario.model.defaults.get(name, 0.0)) or 1.0 for name in efforts]
    return np.where(np.isfinite(scales), scales, usual)


@dataclass(frozen=True)
class Accounts:
    """The last dimension is the fleet."""

    catch: Floats
    profit: Floats
    pull: Floats
    neutral_tax: Floats


@dataclass(frozen=True)
class Survey:
    """Steady states, a row each, under a spread of constant efforts."""

    states: Floats
    efforts: Floats


class Fishery:
    def __init__(self, original: Scenario) -> None:
        current_context().leave_event_loop()
        require_economics(original.model)
        self.original, self.fleets = original, original.model.fleets
        names, efforts = list(original.model.states), [f.effort for f in self.fleets.values()]
        self.held, targets = with_efforts_held(original, [e for e in efforts if e in names])
        self.compiled = self.held.compiled
        self.steady = steady_state_of(self.compiled)
        # The parameter of the held scenario that sets each fleet's effort.
        self.controls = [targets.get(effort, effort) for effort in efforts]
        self.columns = [self.compiled.parameter_index[name] for name in self.controls]
        # The fleets whose effort is a state, and those states.
        self.dynamic = [place for place, effort in enumerate(efforts) if effort in targets]
        self.followers = [names.index(effort) for effort in targets]
        limits = np.array([self.held.model.scalars[name].limits for name in self.controls])
        self.lowest = np.where(limits[:, 0] > 0, np.maximum(limits[:, 0], 1e-100), 0.0)
        self.highest = np.where(limits[:, 1] < 1e300, limits[:, 1], np.inf)
        self.typical = typical_state(original)
        self.own_changes = [self._own_change(effort) for effort in efforts]
        self.entries = [
            entry_of(self.compiled, fleet, own)
            for fleet, own in zip(self.fleets.values(), self.own_changes, strict=True)
        ]
        unfished = solve_equilibria(self.at(self.lowest))
        self.unfished = unfished.states
        self.warnings = [n for n in unfished.warnings if n.code != "continuum"]

    def parameters(self, efforts: Floats) -> Floats:
        rows = np.empty((*efforts.shape[:-1], len(self.held.parameters)))
        rows[:] = self.held.parameters
        rows[..., self.columns] = efforts
        return rows

    def at(self, efforts: Floats) -> Scenario:
        return Scenario(self.held.model, self.parameters(efforts))

    def by_fleet(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.fleets, (values + 0.0).tolist(), strict=True))

    def by_state(self, state: Floats) -> dict[str, float]:
        return dict(zip(self.held.model.states, (state + 0.0).tolist(), strict=True))

    def absent(self, states: Floats) -> Bools:
        missing: Bools = (states == 0) & ~self.compiled.signed
        return missing

    def accounts(self, states: Floats, efforts: Floats) -> Accounts:
        read, fleets = self.compiled.expression, self.fleets.values()
        function = self.compiled.compile(
            [
                *(read(fleet.catch) for fleet in fleets),
                *(read(profit_text(fleet)) for fleet in fleets),
                *(entry.pull for entry in self.entries),
                *(entry.neutral_tax for entry in self.entries),
                *(read(spending_text(fleet)) for fleet in fleets),
            ]
        )
        values = function(self.steady.inputs(states, self.parameters(efforts)))
        catch, profit, pull, neutral_tax, spending = np.split(values, 5, axis=-1)
        breaks_even = np.abs(profit) < _ROUNDOFF * np.abs(spending)
        return Accounts(catch, np.where(breaks_even, 0, profit), pull, neutral_tax)

    def outputs(self, state: Floats, parameters: Floats) -> dict[str, float]:
        values = self.steady.outputs(state, parameters).tolist()
        return dict(zip(self.held.model.outputs, values, strict=True))

    def stability(self, state: Floats, parameters: Floats) -> Stability:
        """Under the model's own equations, given parameters of the held scenario."""
        own = parameters[: len(self.original.parameters)]
        return classify(steady_state_of(self.original.compiled), state, own)

    def rests(self, state: Floats, parameters: Floats) -> bool:
        """Whether the efforts that are states stay put under the model's own equations."""
        own = parameters[: len(self.original.parameters)]
        change, term_magnitude = steady_state_of(self.original.compiled).rhs(state, own)
        return not (np.abs(change) > 1e-7 * term_magnitude)[self.followers].any()

    def invadable(self, state: Floats, efforts: Floats) -> bool:
        """Whether the absent states, while rare, would grow among the present ones."""
        absent, parameters = self.absent(state), self.parameters(efforts)
        if not absent.any():
            return False
        local = self.steady.linearise(np.where(absent, 1e-60 * self.typical, state), parameters)
        sources = np.append(np.arange(len(state)), self.compiled.delayed_states)
        slopes = np.nan_to_num(np.where(np.outer(absent, absent[sources]), local.partials, 0))
        rates = np.nan_to_num(local.diagonal_magnitude[absent]).max()
        return bool(spectrum(self.steady, slopes, parameters).margin > _NEUTRAL * rates)

    @cached_property
    def sizes(self) -> Floats:
        """How large each state is when unfished."""
        largest = np.abs(self.unfished).max(axis=0, initial=0.0)
        return np.where(largest > 0, largest, self.typical)

    @cached_property
    def effort_scales(self) -> Floats:
        state = self.sizes.copy()
        state[self.followers] = self.lowest[self.dynamic]
        return effort_scales(self.at(self.lowest), [f.effort for f in self.fleets.values()], state)

    def survey(self, low: Floats, high: Floats) -> Survey:
        """The steady states on every face that is found, for efforts between these."""
        free = np.flatnonzero(high > low)
        shares = np.zeros((len(_LEVELS) if len(free) else 1, len(low)))
        shares[:, free] = _LEVELS[: len(shares), None]
        if len(free) > 1:
            mixes = np.zeros((_MIXES, len(low)))
            uniforms = np.random.default_rng(0).random((2, _MIXES, len(free)))
            mixes[:, free] = 2 * 300.0 ** -uniforms[0] * (uniforms[1] > 0.3)
            alone = (_LEVELS[20::2, None, None] * np.eye(len(low))[free]).reshape(-1, len(low))
            shares = np.vstack([shares[::3], alone, mixes])
        spread = np.unique(np.minimum(low + shares * self.effort_scales, high), axis=0)
        efforts = np.tile(spread, (len(self._seeds), 1))
        starts = np.repeat(self._seeds, len(spread), axis=0)
        starts[:, self.followers] = efforts[:, self.dynamic]
        roots = self.steady.newton(starts, self.parameters(efforts), iterations=30)
        living = ((roots.states > 1e-9 * self.sizes) | (starts == 0) | self.compiled.signed).all(1)
        rows = np.hstack([roots.states, efforts])[roots.found & living]
        return Survey(*np.hsplit(rows[distinct(rows)], [self.steady.size]))

    @cached_property
    def _seeds(self) -> Floats:
        """Fishing one species can make room for another, so each fleet is tried alone."""
        trials = np.clip(0.3 * np.diag(self.effort_scales), self.lowest, self.highest)
        found = [solve_equilibria(self.at(efforts)).states[::-1] for efforts in trials]
        seeds = np.vstack([self.sizes, self.unfished[::-1], *found])
        seeds[:, self.followers] = 0
        return seeds[seeds.any(axis=1)][:_MOST_SEEDS]

    def _own_change(self, effort: str) -> str | None:
        """The change in an effort that is a state, unless nothing moves it."""
        model = self.original.model
        if effort not in model.states:
            return None
        probes = self.typical * np.array([[0.37], [1.9]])
        change, _ = steady_state_of(self.original.compiled).rhs(probes, self.original.parameters)
        if not change[:, list(model.states).index(effort)].any():
            return None
        return f"({model.states[effort].equation}){f' - {effort}' if model.discrete else ''}"

    def broken_assumptions(self, state: Floats, parameters: Floats) -> list[AnswerWarning]:
        model = self.held.model
        held = self.compiled.observe(self.steady.inputs(state, parameters))[len(model.outputs) :]
        pairs = zip(model.assumptions, held, strict=True)
        return [AnswerWarning(each.code, each.message) for each, holds in pairs if not holds]


def distinct(rows: Floats) -> list[int]:
    """The place of the first of each set of rows that agree to six digits."""
    kept: list[int] = []
    pending = np.arange(len(rows))
    while len(pending):
        first = rows[pending[0]]
        kept.append(pending[0])
        pending = pending[(np.abs(rows[pending] - first) > 1e-6 * np.abs(first)).any(axis=1)]
    return kept
