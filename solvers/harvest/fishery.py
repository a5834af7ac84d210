"""A model whose fleets' efforts can be set at will, and the steady states that they lead to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.lazy import cached_property
from solvers.equilibria.find import solve_equilibria
from solvers.equilibria.local.spectrum import spectrum
from solvers.equilibria.local.verdict import classify
from solvers.equilibria.result import Stability
from solvers.equilibria.shortfall import overdrawn
from solvers.equilibria.system import steady_state_of
from solvers.harvest.fleets import (
    cost_text,
    entry_rule,
    profit_text,
    require_economics,
    revenue_text,
)
from solvers.longrun.runs import typical_state
from solvers.model.functions import Expr
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix
from solvers.simulate.period import is_forced

# Rows that agree this well are one steady state. Newton's method gives far more digits, except
# beside a fold.
SAME_STATE = 1e-6
# A stock below this share of its unfished size is on its way to zero, and is no interior root.
VANISHING = 1e-9
# A parameter with no limit of its own has one near the largest float.
UNBOUNDED = 1e300

# These three are shares of the terms that cancel in a value, below which it counts as zero.
_NO_GROWTH = _NO_CHANGE = 1e-7  # well above the error of an equilibrium
_NO_PROFIT = 1e-11  # roundoff alone
# An invader's share of its typical size: it affects nothing, yet its ratios are not 0/0.
RARE = 1e-60
# Stands for an open limit at zero, and is still far from underflow when squared.
_LEAST_POSITIVE = 1e-100
# Multiples of the typical state that are not round, so that a rate vanishes at both only by design.
_PROBES = np.array([[0.37], [1.9]])
_MODERATE_EFFORT = 0.3  # of its scale: it thins a stock, but seldom removes it
_ACCOUNTS = 7  # the values that `Fishery._accounts` gives for each fleet
_MOST_STARTS = 12  # each costs a Newton solve at every effort that is sampled


def with_fixed_efforts(
    scenario: Scenario, states: Iterable[str]
) -> tuple[Scenario, dict[str, str]]:
    """Return a scenario in which each of these states follows a new parameter, and their names.

    They stay states, since other equations may use them delayed.
    """
    model, prefix = scenario.model, unused_prefix(scenario.model)
    targets = {name: f"{prefix}target{place}" for place, name in enumerate(states)}
    if not targets:
        return scenario, {}
    starts = dict(zip(model.states, typical_state(scenario).tolist(), strict=True))
    effort_states = {
        name: replace(
            model.states[name],
            equation=target if model.discrete else f"{target} - {name}",
            signed=True,
        )
        for name, target in targets.items()
    }
    controlled = extended(
        scenario,
        states=effort_states,
        parameters={target: starts[name] for name, target in targets.items()},
        # Keeping the old equations keeps their delays readable.
        terms={f"{target}_own": model.states[name].equation for name, target in targets.items()},
    )
    return controlled, targets


def effort_scales(scenario: Scenario, efforts: list[str], state: Floats) -> Floats:
    """Return how much of each effort rivals a stock's own gains and losses, in any units."""
    compiled, steady = scenario.compiled, steady_state_of(scenario.compiled)
    jacobian = compiled.jacobian(compiled.equations, [compiled.expression(e) for e in efforts])
    impact = np.abs(jacobian(steady.inputs(state, scenario.parameters)))
    impact[np.isin(list(scenario.model.states), efforts)] = 0
    _, term_magnitude = steady.rhs(state, scenario.parameters)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_stock = term_magnitude[:, None] / impact
    scales = np.where(by_stock > 0, by_stock, np.inf).min(axis=0)
    defaults = [abs(scenario.model.defaults.get(name, 0.0)) or 1.0 for name in efforts]
    return np.where(np.isfinite(scales), scales, defaults)


@dataclass(frozen=True, kw_only=True)
class Accounts:
    """The fleets' accounts at steady states, indexed [..., fleet]. See `EntryRule`."""

    catch: Floats
    profit: Floats
    entry_incentive: Floats
    break_even_tax: Floats


class Fishery:
    """A priced model in which every effort is a parameter. Arrays of efforts go by fleet."""

    def __init__(self, original: Scenario) -> None:
        current_context().leave_event_loop()
        require_economics(original.model)
        if is_forced(original):
            raise InputError(
                "The equations repeat with the seasons, so the fishery has no steady state, and "
                "the best effort would change within each period. Use 'yield' for the mean catch "
                "and profit over the cycle, with MEY.",
                "model",
            )
        self.original, self.fleets = original, original.model.fleets
        names, efforts = list(original.model.states), [f.effort for f in self.fleets.values()]
        self.controlled, targets = with_fixed_efforts(original, [e for e in efforts if e in names])
        self.model, self.compiled = self.controlled.model, self.controlled.compiled
        self.steady = steady_state_of(self.compiled)
        # The parameter of the controlled scenario that sets each fleet's effort.
        self.controls = [targets.get(effort, effort) for effort in efforts]
        # The places of the fleets whose effort is a state, and of those states.
        self.dynamic_fleets = [place for place, effort in enumerate(efforts) if effort in targets]
        self.effort_states = [names.index(effort) for effort in targets]
        low, high = np.array([self.model.scalars[name].limits for name in self.controls]).T
        self.min_effort = np.where(low > 0, np.maximum(low, _LEAST_POSITIVE), 0.0)
        self.max_effort = np.where(high < UNBOUNDED, high, np.inf)
        self._typical = typical_state(original)
        self.effort_equations = [self._effort_equation(effort) for effort in efforts]
        self.entry_rules = [
            entry_rule(self.compiled, fleet, equation)
            for fleet, equation in zip(self.fleets.values(), self.effort_equations, strict=True)
        ]
        unfished = solve_equilibria(self.at(self.min_effort))
        self.unfished = unfished.states
        # Whether the unfished states are isolated says nothing of the fished ones.
        self.warnings = [each for each in unfished.warnings if each.code != "continuum"]

    def parameters(self, efforts: Floats) -> Floats:
        """Return the controlled scenario's parameters, with the leading dimensions of `efforts`."""
        rows = self.controlled.rows({name: efforts[..., i] for i, name in enumerate(self.controls)})
        return rows if efforts.ndim > 1 else rows[0]

    def at(self, efforts: Floats) -> Scenario:
        """Return the controlled scenario under these efforts."""
        return Scenario(self.model, self.parameters(efforts))

    def with_efforts(self, states: Floats, efforts: Floats) -> Floats:
        """Return a copy of the states, in which those that are efforts have these values."""
        states = states.copy()
        states[..., self.effort_states] = efforts[..., self.dynamic_fleets]
        return states

    def by_fleet(self, values: Floats) -> dict[str, float]:
        """Return the values by name. Adding zero turns −0 into 0."""
        return dict(zip(self.fleets, (values + 0.0).tolist(), strict=True))

    def by_state(self, state: Floats) -> dict[str, float]:
        """Return the values by name, likewise."""
        return dict(zip(self.model.states, (state + 0.0).tolist(), strict=True))

    def absent(self, states: Floats) -> Bools:
        """Return which populations are zero."""
        missing: Bools = (states == 0) & ~self.compiled.signed
        return missing

    def accounts(self, states: Floats, efforts: Floats) -> Accounts:
        """Return the fleets' accounts at these steady states."""
        values = self.steady.evaluate(self._accounts, states, self.parameters(efforts))
        by_fleet = values.reshape(*values.shape[:-1], len(self.fleets), _ACCOUNTS)
        catch, profit, cost, *parts = np.moveaxis(by_fleet, -1, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            incentive, tax = np.divide(parts[::2], parts[1::2])
        profit = np.where(np.abs(profit) < _NO_PROFIT * np.abs(cost), 0, profit)
        return Accounts(catch=catch, profit=profit, entry_incentive=incentive, break_even_tax=tax)

    def outputs(self, state: Floats, parameters: Floats) -> dict[str, float]:
        """Return the model's outputs by name."""
        values = self.steady.outputs(state, parameters).tolist()
        return dict(zip(self.model.outputs, values, strict=True))

    def stability(self, state: Floats, parameters: Floats) -> Stability:
        """Return the stability under the model's own equations, given controlled parameters."""
        own = parameters[: len(self.original.parameters)]
        return classify(steady_state_of(self.original.compiled), state, own)

    def efforts_at_rest(self, state: Floats, parameters: Floats) -> bool:
        """Return whether the efforts that are states stay put under the model's own equations."""
        own = parameters[: len(self.original.parameters)]
        rhs, term_magnitude = steady_state_of(self.original.compiled).rhs(state, own)
        return not (np.abs(rhs) > _NO_CHANGE * term_magnitude)[self.effort_states].any()

    def invadable(self, state: Floats, efforts: Floats) -> bool:
        """Return whether the absent populations, while rare, would grow among the present ones."""
        absent, parameters = self.absent(state), self.parameters(efforts)
        if not absent.any():
            return False
        local = self.steady.linearise(np.where(absent, RARE * self._typical, state), parameters)
        sources = np.append(np.arange(len(state)), self.compiled.delayed_states)
        block = np.nan_to_num(np.where(np.outer(absent, absent[sources]), local.partials, 0))
        rates = np.nan_to_num(local.diagonal_magnitude[absent]).max()
        return bool(spectrum(self.steady, block, parameters).margin > _NO_GROWTH * rates)

    def broken_assumptions(self, state: Floats, parameters: Floats) -> list[AnswerWarning]:
        """Return a warning for each of the model's assumptions that fails at this state."""
        observed = self.compiled.observe(self.steady.inputs(state, parameters))
        pairs = zip(self.model.assumptions, observed[len(self.model.outputs) :], strict=True)
        broken = [AnswerWarning(each.code, each.message) for each, holds in pairs if not holds]
        return broken + overdrawn(self.compiled, state, parameters)

    @cached_property
    def terms(self) -> list[Expr]:
        """The equations, then the revenue and the cost of all fleets together."""
        read, fleets = self.compiled.expression, self.fleets.values()
        money = [sum(read(text(fleet)) for fleet in fleets) for text in (revenue_text, cost_text)]
        return [*self.compiled.equations, *money]

    @cached_property
    def _accounts(self) -> list[Expr]:
        """For each fleet: its catch, profit and cost, then the parts of its entry rule."""
        read, exprs = self.compiled.expression, list[Expr]()
        for fleet, rule in zip(self.fleets.values(), self.entry_rules, strict=True):
            exprs += map(read, (fleet.catch, profit_text(fleet), cost_text(fleet)))
            exprs += [*rule.entry_incentive.parts, *rule.break_even_tax.parts]
        return exprs

    @cached_property
    def sizes(self) -> Floats:
        """How large each state is when unfished."""
        largest = np.abs(self.unfished).max(axis=0, initial=0.0)
        return np.where(largest > 0, largest, self._typical)

    @cached_property
    def effort_scales(self) -> Floats:
        """Each fleet's unit of effort: see `effort_scales`, taken at the unfished state."""
        efforts = [fleet.effort for fleet in self.fleets.values()]
        state = self.with_efforts(self.sizes, self.min_effort)
        return effort_scales(self.at(self.min_effort), efforts, state)

    @cached_property
    def starts(self) -> Floats:
        """The equilibria unfished, and under each fleet alone: it may make room for a species."""
        alone = _MODERATE_EFFORT * np.diag(self.effort_scales)
        trials = np.clip(alone, self.min_effort, self.max_effort)
        found = [solve_equilibria(self.at(efforts)).states[::-1] for efforts in trials]
        starts = np.vstack([self.sizes, self.unfished[::-1], *found])
        starts[:, self.effort_states] = 0
        return starts[starts.any(axis=1)][:_MOST_STARTS]

    def _effort_equation(self, effort: str) -> str | None:
        """Return the change in an effort that is a state, or None if nothing moves it."""
        model = self.original.model
        if effort not in model.states:
            return None
        steady = steady_state_of(self.original.compiled)
        rhs, _ = steady.rhs(self._typical * _PROBES, self.original.parameters)
        if not rhs[:, list(model.states).index(effort)].any():
            return None
        equation = f"({model.states[effort].equation})"
        return f"{equation} - {effort}" if model.discrete else equation
