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
from solvers.harvest.fishery import Fishery
from solvers.harvest.fleets import revenue_text, spending_text
from solvers.harvest.optimal.bounds import Bounds

_SOLVED = 1e-10
# A state below this share of its unfished size is on its way to another face.
_VANISHING = 1e-9


@dataclass(frozen=True)
class Point:
    """Each array may have leading dimensions."""

    state: Floats
    prices: Floats
    effort: Floats
    # μ, for each bounded tax.
    multipliers: Floats


@dataclass(frozen=True)
class _Units:
    """Scales that make the conditions free of the model's units."""

    state: Floats
    # Of each equation's gains and losses.
    flow: Floats
    money: Floats
    tax: Floats


class Conditions:
    def __init__(self, fishery: Fishery, discount: Discount, bounds: Bounds) -> None:
        self.fishery, self.discount, self.bounds = fishery, discount, bounds
        compiled, fleets = fishery.compiled, fishery.fleets.values()
        self._size = size = compiled.state_count
        self.taxed = np.flatnonzero(np.isfinite(bounds.tax).any(axis=0))
        taxes = [fishery.entries[place].neutral_tax for place in self.taxed]
        money = [
            sum(compiled.expression(text(fleet)) for fleet in fleets)
            for text in (revenue_text, spending_text)
        ]
        # The slots of the inputs that H depends on: states, delayed states and controls.
        controls = [compiled.first_parameter_slot + column for column in fishery.columns]
        self.slots = np.array([*range(compiled.time_slot), *controls])
        symbols = [compiled.symbols[slot] for slot in self.slots]
        self.slopes = compiled.jacobian([*compiled.equations, *money, *taxes], symbols)
        self._taxes = compiled.compile(taxes)
        self._prices = compiled.compile(
            compiled.expression(revenue_text(fleet))
            / compiled.expression(f"({fleet.catch}) + 1e-300")
            for place, fleet in enumerate(fleets)
            if place in self.taxed
        )
        # What each slot holds, among the states and controls, and how long ago.
        count = len(controls)
        self.sources = np.r_[:size, compiled.delayed_states, size : size + count]
        self.lags = np.r_[np.zeros(size), compiled.lags(fishery.held.parameters), np.zeros(count)]
        self._look_ahead = np.eye(size + count)[self.sources] * discount.factor(self.lags)[:, None]
        self._interest = discount.rate + discount.discrete

    def inputs(self, point: Point) -> Floats:
        return self.fishery.steady.inputs(point.state, self.fishery.parameters(point.effort))

    def weights(self, point: Point) -> Floats:
        """What multiplies each row of `slopes` in H."""
        signs = np.broadcast_to([1.0, -1.0], (*point.prices.shape[:-1], 2))
        return np.concatenate([point.prices, signs, -point.multipliers], axis=-1)

    def guess(self, states: Floats, efforts: Floats) -> tuple[Point, Floats]:
        """Steady states with the shadow prices that suit them, and how far each is from optimal."""
        size = self._size
        point = Point(states, 0 * states, efforts, np.zeros((len(states), len(self.taxed))))
        units = self._units(point)
        scales = np.hstack([units.state, efforts])
        # The controls count only where the adjoint equations are singular, as under a quota.
        scales[:, size:] = 1e-4 * self.fishery.effort_scales
        slopes = self._folded(point) * scales[:, None]
        matrix = slopes[:, :size] - self._interest * np.eye(size, scales.shape[1]) * scales[:, None]
        matrix *= (~self.fishery.absent(states) / units.flow)[..., None]
        matrix[..., :size] *= ~self.fishery.absent(states)[:, None]
        target = slopes[:, size + 1] - slopes[:, size]
        normal = matrix @ matrix.mT + 1e-14 * np.eye(size)
        prices = np.linalg.solve(normal, matrix @ target[..., None])[..., 0] / units.flow
        point = replace(point, prices=prices)
        return point, np.abs(self._residuals(point, units)).max(axis=1)

    def gains(self, point: Point) -> Floats:
        """∂H/∂E, the worth of more effort, as a share of the fishery's turnover."""
        return self._gradient(point, self._units(point))[..., self._size :]

    def solve(self, start: Point) -> Point | None:
        """The solution that is reached from this start, with the same states absent."""
        point = start
        # Scales taken far from the root can make a false one, so they are taken again.
        for _ in range(3):
            point = self._solve_in_units(point, self._units(point))
            faded = point.state < _VANISHING * self.fishery.sizes
            if (faded & (start.state != 0) & ~self.fishery.compiled.signed).any():
                return None
            error = np.abs(self._residuals(point, self._units(point))).max()
            if error < _SOLVED:
                return self._on_its_bounds(point)
            if not error < 1e-2:
                break
        return None

    def free(self, point: Point) -> Bools:
        """The fleets whose effort is held by no bound."""
        low, high = self.bounds.effort
        free: Bools = (point.effort > low) & (point.effort < high)
        free[self.taxed[point.multipliers != 0]] = False
        return free

    def _on_its_bounds(self, point: Point) -> Point:
        """Remove the roundoff from whatever is at a bound."""
        effort, state, units = point.effort.copy(), point.state.copy(), self._units(point)
        for bound in self.bounds.effort:
            effort = np.where(
                np.abs(effort - bound) < 1e-9 * self.fishery.effort_scales, bound, effort
            )
        state[self.fishery.followers] = effort[self.fishery.dynamic]
        binding = np.abs(point.multipliers * units.tax) > 1e-9 * units.money
        return Point(state, point.prices, effort, point.multipliers * binding)

    def _solve_in_units(self, start: Point, units: _Units) -> Point:
        from scipy.optimize import root

        size, signed = self._size, self.fishery.compiled.signed
        scales = np.r_[
            units.money / units.flow, self.fishery.effort_scales, units.money / units.tax
        ]
        first = np.r_[np.zeros(size), np.r_[start.prices, start.effort, start.multipliers] / scales]
        present = ~self.fishery.absent(start.state)
        moving = np.flatnonzero(np.r_[present, present, np.ones(len(first) - 2 * size, bool)])

        def point_at(steps: Floats) -> Point:
            unknowns = np.zeros((*steps.shape[:-1], len(first)))
            unknowns[..., moving] = steps - 1
            moves, rest = np.split(unknowns + first, [size], axis=-1)
            # Populations move by factors, so that they stay positive.
            state = np.where(signed, start.state + moves * units.state, start.state * np.exp(moves))
            return Point(state, *np.split(rest * scales, [size, size + len(start.effort)], axis=-1))

        def residuals(steps: Floats) -> Floats:
            values = self._residuals(point_at(steps), units, start.state)[..., moving]
            return np.nan_to_num(values, nan=1e6, posinf=1e6, neginf=-1e6)

        def jacobian(steps: Floats) -> Floats:
            current_context().check()
            values = residuals(np.vstack([steps, steps + 1e-7 * np.eye(len(steps))]))
            slopes: Floats = (values[1:] - values[0]).T / 1e-7
            return slopes

        # Steps are counted from 1, because MINPACK's tolerance and first stride are relative.
        ones = np.ones(len(moving))
        options: Any = {"xtol": 1e-13, "maxfev": 150, "factor": 0.3, "diag": ones}
        return point_at(root(residuals, ones, jac=jacobian, options=options).x)

    def _folded(self, point: Point) -> Floats:
        return np.nan_to_num(self.slopes(self.inputs(point)), posinf=0, neginf=0) @ self._look_ahead

    def _units(self, point: Point) -> _Units:
        fishery, size = self.fishery, self._size
        state = np.where(fishery.compiled.signed | (point.state == 0), fishery.sizes, point.state)
        _, flow = fishery.steady.rhs(point.state, fishery.parameters(point.effort))
        for array in (state, flow):
            array[..., fishery.followers] = fishery.effort_scales[fishery.dynamic]
        slopes = np.abs(self._folded(point)[..., size : size + 2, :]).sum(axis=-2)
        money = (slopes[..., :size] * state * ~fishery.absent(point.state)).sum(axis=-1)
        money = (money + slopes[..., size:] @ fishery.effort_scales)[..., None]
        unfished = fishery.steady.inputs(
            fishery.sizes, fishery.parameters(fishery.effort_scales / 9)
        )
        tax = np.abs(self._prices(unfished))
        return _Units(state, *(np.where(scale > 0, scale, 1.0) for scale in (flow, money, tax)))

    def _gradient(self, point: Point, units: _Units) -> Floats:
        """The adjoint equations, then ∂H/∂E."""
        size = self._size
        gradient: Floats = (self.weights(point)[..., None, :] @ self._folded(point))[..., 0, :]
        gradient[..., :size] -= self._interest * point.prices
        gradient[..., :size] *= units.state / (1 + self.discount.rate * units.state / units.flow)
        gradient[..., size:] *= self.fishery.effort_scales
        return gradient / units.money

    def _residuals(self, point: Point, units: _Units, start: Floats | None = None) -> Floats:
        """Given the `start` of a search, equations are taken per head, so that zero is no root."""
        fishery, size = self.fishery, self._size
        present = ~fishery.absent(point.state)
        change = fishery.steady.rhs(point.state, fishery.parameters(point.effort))[0] / units.flow
        if start is not None:
            change *= np.where(present & ~fishery.compiled.signed, start / point.state, 1)
        gradient = self._gradient(point, units)
        # z − clip(z + push) is zero where the push is, or where it presses z against a bound.
        effort = point.effort / fishery.effort_scales
        pushed = np.clip(effort + gradient[..., size:], *self.bounds.effort / fishery.effort_scales)
        tax = np.nan_to_num(self._taxes(self.inputs(point)) / units.tax, nan=-1e3).clip(-1e3, 1e3)
        taxed = tax + point.multipliers * units.tax / units.money
        held = np.clip(taxed, *self.bounds.tax[:, self.taxed] / units.tax)
        parts = [change * present, gradient[..., :size] * present, effort - pushed, tax - held]
        return np.concatenate(parts, axis=-1)
