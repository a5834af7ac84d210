"""The conditions that a steady state must meet to be the discounted optimum.

With profit π, equations f and shadow prices λ, the Hamiltonian is H = π + λ·f. At rest

    δλ = ∂H/∂x + Σ exp(−δτ) ∂H/∂x(t − τ),    ∂H/∂E = 0 unless E is at a bound.

The adjoint of a delayed term looks ahead by its lag, hence its discount. For a map, 1 + δ stands
on the left and (1 + δ)^−τ in the sum. A bounded tax T(x, E) adds −μ·T to H.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import VANISHING, Fishery
from solvers.harvest.fleets import cost_text, revenue_text
from solvers.harvest.optimal.bounds import PolicyBounds


@dataclass(frozen=True)
class _Tolerances:
    """All are in the scaled conditions, whose terms are of order 1."""

    solved: float = 1e-10  # a residual a little above the roundoff of those terms
    hopeless: float = 1e-2  # a residual that new scales will not mend
    rescalings: int = 3  # scales taken far from the root can make a false one
    on_bound: float = 1e-9  # just above `solved`, which is how well a bound is met
    difference_step: float = 1e-7  # near √ε, the best for a forward difference
    undefined: float = 1e6  # stands for a residual of NaN or ∞, so that the step is refused
    largest_tax: float = 1e3  # a break-even tax goes to −∞ as the catch vanishes
    # In guessing prices, ∂H/∂E counts only where the adjoint equations are singular, as under a
    # quota. The ridge keeps the normal equations solvable where a state is absent.
    control_weight: float = 1e-4
    ridge: float = 1e-14
    light_effort: float = 1 / 9  # of its scale: any effort with a catch shows the price


_TOL = _Tolerances()
# For Powell's hybrid method: go on to roundoff, give up a bad start soon, and step short at first.
_MINPACK = {"xtol": 1e-13, "maxfev": 150, "factor": 0.3}


@dataclass(frozen=True, kw_only=True)
class StationaryPoint:
    """The unknowns of the conditions. Each array may have leading dimensions."""

    state: Floats
    shadow_prices: Floats
    effort: Floats
    # μ, for each bounded tax.
    multipliers: Floats


@dataclass(frozen=True, kw_only=True)
class _Units:
    """Scales that make the conditions free of the model's units."""

    state: Floats
    # Of each equation's gains and losses.
    flow: Floats
    money: Floats
    tax: Floats


class Conditions:
    """Pontryagin's stationary conditions for one fishery, discount rate and set of bounds."""

    def __init__(self, fishery: Fishery, discount: Discount, bounds: PolicyBounds) -> None:
        self.fishery, self.discount, self.bounds = fishery, discount, bounds
        compiled, fleets = fishery.compiled, list(fishery.fleets.values())
        self._size = size = compiled.state_count
        self.taxed = np.flatnonzero(np.isfinite(bounds.tax).any(axis=0))
        taxes = [fishery.entry_rules[place].break_even_tax for place in self.taxed]
        money = [
            sum(compiled.expression(text(fleet)) for fleet in fleets)
            for text in (revenue_text, cost_text)
        ]
        # H is a weighted sum of these and the taxes: the equations, the revenue and the cost.
        self.terms = [*compiled.equations, *money]
        self._revenue, self._cost = size, size + 1
        # The slots of the inputs that H depends on: states, delayed states and controls.
        controls = [
            compiled.first_parameter_slot + compiled.parameter_index[name]
            for name in fishery.controls
        ]
        self.slots = np.array([*range(compiled.time_slot), *controls])
        symbols = [compiled.symbols[slot] for slot in self.slots]
        self.jacobian = compiled.jacobian([*self.terms, *taxes], symbols)
        self._taxes = compiled.compile(taxes)
        # The tiny term keeps a catch of exactly zero from dividing.
        self._unit_prices = compiled.compile(
            compiled.expression(revenue_text(fleets[place]))
            / compiled.expression(f"({fleets[place].catch}) + 1e-300")
            for place in self.taxed
        )
        # What each slot holds, among the states and controls, and how long ago.
        count, lags = len(controls), compiled.lags(fishery.controlled.parameters)
        self.sources = np.r_[:size, compiled.delayed_states, size : size + count]
        self.lags = np.r_[np.zeros(size), lags, np.zeros(count)]
        self._look_ahead = np.eye(size + count)[self.sources] * discount.factor(self.lags)[:, None]
        self._interest = 1 + discount.rate if discount.discrete else discount.rate

    def inputs(self, point: StationaryPoint) -> Floats:
        """Return the inputs of the compiled functions at this point."""
        return self.fishery.steady.inputs(point.state, self.fishery.parameters(point.effort))

    def weights(self, point: StationaryPoint) -> Floats:
        """Return what multiplies each row of `jacobian` in H."""
        signs = np.broadcast_to([1.0, -1.0], (*point.shadow_prices.shape[:-1], 2))
        return np.concatenate([point.shadow_prices, signs, -point.multipliers], axis=-1)

    def unpriced(self, states: Floats, efforts: Floats) -> StationaryPoint:
        """Return these steady states, with every shadow price and multiplier at zero."""
        multipliers = np.zeros((*states.shape[:-1], len(self.taxed)))
        return StationaryPoint(
            state=states, shadow_prices=0 * states, effort=efforts, multipliers=multipliers
        )

    def guess(self, states: Floats, efforts: Floats) -> tuple[StationaryPoint, Floats]:
        """Return steady states with least-squares shadow prices, and each one's worst residual."""
        size, point = self._size, self.unpriced(states, efforts)
        units, present = self._units(point), ~self.fishery.absent(states)
        scales = np.hstack([units.state, efforts])
        scales[:, size:] = _TOL.control_weight * self.fishery.effort_scales
        rows = self._discounted_jacobian(self.inputs(point)) * scales[:, None]
        matrix = rows[:, :size] - self._interest * np.eye(size, scales.shape[1]) * scales[:, None]
        matrix *= (present / units.flow)[..., None]
        matrix[..., :size] *= present[:, None]
        target = rows[:, self._cost] - rows[:, self._revenue]
        normal = matrix @ matrix.mT + _TOL.ridge * np.eye(size)
        prices = np.linalg.solve(normal, matrix @ target[..., None])[..., 0] / units.flow
        point = replace(point, shadow_prices=prices)
        return point, np.abs(self._residuals(point, units)).max(axis=1)

    def switching_function(self, point: StationaryPoint) -> Floats:
        """Return ∂H/∂E, the worth of more effort, as a share of the fishery's turnover."""
        return self._gradient(point, self._units(point), self.inputs(point))[..., self._size :]

    def solve(self, start: StationaryPoint) -> StationaryPoint | None:
        """Return the solution that is reached from this start with the same states absent."""
        point, units = start, self._units(start)
        for _ in range(_TOL.rescalings):
            point = self._solve_in_units(point, units)
            faded = point.state < VANISHING * self.fishery.sizes
            if (faded & (start.state != 0) & ~self.fishery.compiled.signed).any():
                return None
            units = self._units(point)
            error = np.abs(self._residuals(point, units)).max()
            if error < _TOL.solved:
                return self._snapped_to_bounds(point, units)
            if not error < _TOL.hopeless:
                break
        return None

    def free(self, point: StationaryPoint) -> Bools:
        """Return which fleets' efforts are at no bound, of effort or of tax."""
        low, high = self.bounds.effort
        free: Bools = (point.effort > low) & (point.effort < high)
        free[self.taxed[point.multipliers != 0]] = False
        return free

    def _snapped_to_bounds(self, point: StationaryPoint, units: _Units) -> StationaryPoint:
        """Return the point without the roundoff in whatever is at a bound."""
        effort, near = point.effort, _TOL.on_bound * self.fishery.effort_scales
        for bound in self.bounds.effort:
            effort = np.where(np.abs(effort - bound) < near, bound, effort)
        state = self.fishery.with_efforts(point.state, effort)
        binding = np.abs(point.multipliers * units.tax) > _TOL.on_bound * units.money
        return replace(point, state=state, effort=effort, multipliers=point.multipliers * binding)

    def _solve_in_units(self, start: StationaryPoint, units: _Units) -> StationaryPoint:
        """Return where Powell's hybrid method ends, which need not be a root."""
        from scipy.optimize import root

        size, signed = self._size, self.fishery.compiled.signed
        scales = np.r_[
            units.money / units.flow, self.fishery.effort_scales, units.money / units.tax
        ]
        others = np.r_[start.shadow_prices, start.effort, start.multipliers]
        first = np.r_[np.zeros(size), others / scales]
        present = ~self.fishery.absent(start.state)
        moving = np.flatnonzero(np.r_[present, present, np.ones(len(first) - 2 * size, bool)])

        def point_at(steps: Floats) -> StationaryPoint:
            unknowns = np.zeros((*steps.shape[:-1], len(first)))
            unknowns[..., moving] = steps - 1
            moves, rest = np.split(unknowns + first, [size], axis=-1)
            # Populations move by factors, so that they stay positive.
            state = np.where(signed, start.state + moves * units.state, start.state * np.exp(moves))
            prices, effort, mu = np.split(rest * scales, [size, size + len(start.effort)], axis=-1)
            return StationaryPoint(state=state, shadow_prices=prices, effort=effort, multipliers=mu)

        def residuals(steps: Floats) -> Floats:
            values = self._residuals(point_at(steps), units, start.state)[..., moving]
            large = _TOL.undefined
            return np.nan_to_num(values, nan=large, posinf=large, neginf=-large)

        def jacobian(steps: Floats) -> Floats:
            current_context().check()
            shifted = steps + _TOL.difference_step * np.eye(len(steps))
            values = residuals(np.vstack([steps, shifted]))
            differences: Floats = (values[1:] - values[0]).T / _TOL.difference_step
            return differences

        # Steps are counted from 1, because MINPACK's tolerance and first stride are relative.
        ones = np.ones(len(moving))
        options: Any = {**_MINPACK, "diag": ones}
        return point_at(root(residuals, ones, jac=jacobian, options=options).x)

    def _discounted_jacobian(self, inputs: Floats) -> Floats:
        """Return `jacobian` by states and efforts, each delayed column discounted and added in."""
        return np.nan_to_num(self.jacobian(inputs), posinf=0, neginf=0) @ self._look_ahead

    def _units(self, point: StationaryPoint) -> _Units:
        fishery, size, efforts = self.fishery, self._size, self.fishery.effort_scales
        state = np.where(fishery.compiled.signed | (point.state == 0), fishery.sizes, point.state)
        _, flow = fishery.steady.rhs(point.state, fishery.parameters(point.effort))
        state, flow = fishery.with_efforts(state, efforts), fishery.with_efforts(flow, efforts)
        rows = np.abs(self._discounted_jacobian(self.inputs(point)))
        turnover = rows[..., self._revenue, :] + rows[..., self._cost, :]
        money = (turnover[..., :size] * state * ~fishery.absent(point.state)).sum(axis=-1)
        money = (money + turnover[..., size:] @ efforts)[..., None]
        lightly = fishery.parameters(_TOL.light_effort * efforts)
        tax = np.abs(self._unit_prices(fishery.steady.inputs(fishery.sizes, lightly)))
        flow, money, tax = (np.where(scale > 0, scale, 1.0) for scale in (flow, money, tax))
        return _Units(state=state, flow=flow, money=money, tax=tax)

    def _gradient(self, point: StationaryPoint, units: _Units, inputs: Floats) -> Floats:
        """Return the scaled adjoint equations, then ∂H/∂E."""
        size, rows = self._size, self._discounted_jacobian(inputs)
        gradient: Floats = (self.weights(point)[..., None, :] @ rows)[..., 0, :]
        gradient[..., :size] -= self._interest * point.shadow_prices
        gradient[..., :size] *= units.state / (1 + self.discount.rate * units.state / units.flow)
        gradient[..., size:] *= self.fishery.effort_scales
        return gradient / units.money

    def _residuals(
        self, point: StationaryPoint, units: _Units, start: Floats | None = None
    ) -> Floats:
        """Return the scaled conditions on the states, shadow prices, efforts and taxes.

        Given the `start` of a search, the equations are taken per capita, so that zero is no root.
        """
        fishery, size = self.fishery, self._size
        present, parameters = ~fishery.absent(point.state), fishery.parameters(point.effort)
        inputs = fishery.steady.inputs(point.state, parameters)
        rhs, _ = fishery.steady.rhs(point.state, parameters)
        rhs = rhs / units.flow
        if start is not None:
            rhs *= np.where(present & ~fishery.compiled.signed, start / point.state, 1)
        gradient = self._gradient(point, units, inputs)
        # Complementarity: z − clip(z + g) is zero where g is, or where g presses z against a bound.
        effort = point.effort / fishery.effort_scales
        effort_bounds = self.bounds.effort / fishery.effort_scales
        effort_gap = effort - np.clip(effort + gradient[..., size:], *effort_bounds)
        tax = np.nan_to_num(self._taxes(inputs) / units.tax, nan=-_TOL.largest_tax)
        tax = tax.clip(-_TOL.largest_tax, _TOL.largest_tax)
        tax_bounds = self.bounds.tax[:, self.taxed] / units.tax
        tax_gap = tax - np.clip(tax + point.multipliers * units.tax / units.money, *tax_bounds)
        parts = [rhs * present, gradient[..., :size] * present, effort_gap, tax_gap]
        return np.concatenate(parts, axis=-1)
