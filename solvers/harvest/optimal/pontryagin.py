"""The conditions that a steady state must meet to be the discounted optimum.

With profit π, equations f and shadow prices λ, the Hamiltonian is H = π + λ·f. At rest

    δλ = ∂H/∂x + Σ exp(−δτ) ∂H/∂x(t − τ),    ∂H/∂E = 0 unless E is at a bound.

The adjoint of a delayed term looks ahead by its lag, hence its discount. For a map, 1 + δ stands
on the left and (1 + δ)^−τ in the sum. A bounded tax T(x, E) adds −μ·T to H, and a kink or threshold
g(x, E) = 0 that holds the state adds −μ·g. A sliding state's weight w has ∂H/∂w = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import Fishery
from solvers.harvest.fleets import revenue_text
from solvers.harvest.optimal.bounds import PolicyBounds
from solvers.harvest.optimal.contacts import Contact, Surfaces
from solvers.model.calculus import term_magnitude
from solvers.model.compiled import sparse_jacobian
from solvers.model.native import compile_function


@dataclass(frozen=True)
class _Tolerances:
    """All are in the scaled conditions, whose terms are of order 1."""

    largest_tax: float = 1e3  # a break-even tax goes to −∞ as the catch vanishes
    # In guessing prices, ∂H/∂E counts only where the adjoint equations are singular, as under a
    # quota. The ridge keeps the normal equations solvable where a state is absent.
    control_weight: float = 1e-4
    ridge: float = 1e-14
    light_effort: float = 1 / 9  # of its scale: any effort with a catch shows the price
    # A point is held this far to its side of a surface, so that roundoff cannot put it across.
    clearance: float = 1e-12


_TOL = _Tolerances()
_DIRECTIONS = {"below": -1.0, "sliding": 0.0, "above": 1.0}


@dataclass(frozen=True, kw_only=True)
class StationaryPoint:
    """The unknowns of the conditions. Each array may have leading dimensions."""

    state: Floats
    shadow_prices: Floats
    effort: Floats
    # μ, for each bounded tax and then each contact.
    multipliers: Floats
    # w, for each contact that slides.
    weights: Floats = field(default_factory=lambda: np.empty(0))

    def __getitem__(self, rows: int | Ints | Bools) -> Self:
        return type(self)(**{name: part[rows] for name, part in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class Units:
    """Scales that make the conditions free of the model's units, at one point or at several."""

    state: Floats
    # Of each equation's gains and losses.
    flow: Floats
    money: Floats
    # Of each bounded tax, and then of each contact's g.
    constraint: Floats

    def __getitem__(self, rows: int | Ints | Bools) -> Self:
        return type(self)(**{name: part[rows] for name, part in vars(self).items()})


class Conditions:
    """Pontryagin's stationary conditions for one fishery, discount rate and set of bounds."""

    def __init__(
        self,
        fishery: Fishery,
        discount: Discount,
        bounds: PolicyBounds,
        contacts: Sequence[Contact] = (),
    ) -> None:
        self.fishery, self.discount, self.bounds = fishery, discount, bounds
        compiled, fleets = fishery.compiled, list(fishery.fleets.values())
        self._size = size = compiled.state_count
        self.contacts, self.taxed = contacts, np.flatnonzero(np.isfinite(bounds.tax).any(axis=0))
        # H is a weighted sum of the constraints and these: the equations, revenue and cost.
        self.terms, gaps = list(fishery.terms), []
        if contacts:
            surfaces = Surfaces(fishery)
            self.terms, gaps = surfaces.terms(contacts), surfaces.gaps(contacts)
        self._revenue, self._cost = size, size + 1
        constraints = [
            *(fishery.entry_rules[place].break_even_tax.expr for place in self.taxed),
            *gaps,
        ]
        weights = [contact.weight for contact in contacts if contact.side == "sliding"]
        self._weight_count, symbols = len(weights), (*compiled.symbols, *weights)
        self.directions = np.array([_DIRECTIONS[contact.side] for contact in contacts])
        # The slots of the inputs that H depends on: states, delayed states, controls and weights.
        controls = [
            compiled.first_parameter_slot + compiled.parameter_index[name]
            for name in fishery.controls
        ]
        controls += range(len(compiled.symbols), len(symbols))
        self.slots = np.array([*range(compiled.time_slot), *controls])
        variables = tuple(symbols[slot] for slot in self.slots)
        self.jacobian = sparse_jacobian(symbols, (*self.terms, *constraints), variables)
        self.term_values = compile_function(symbols, tuple(self.terms if contacts else ()))
        self._constraints = compile_function(symbols, tuple(constraints))
        self._gap_sizes = compile_function(symbols, tuple(map(term_magnitude, gaps)))
        # The tiny term keeps a catch of exactly zero from dividing.
        unit_prices = compiled.compile(
            compiled.expression(revenue_text(fleets[place]))
            / compiled.expression(f"({fleets[place].catch}) + 1e-300")
            for place in self.taxed
        )
        lightly = fishery.parameters(_TOL.light_effort * fishery.effort_scales)
        self._tax_units = np.abs(unit_prices(fishery.steady.inputs(fishery.sizes, lightly)))
        # What each slot holds, among the states and controls, and how long ago.
        count, lags = len(controls), compiled.lags(fishery.controlled.parameters)
        self.sources = np.r_[:size, compiled.delayed_states, size : size + count]
        self.lags = np.r_[np.zeros(size), lags, np.zeros(count)]
        self._look_ahead = np.eye(size + count)[self.sources] * discount.factor(self.lags)[:, None]
        self._interest = 1 + discount.rate if discount.discrete else discount.rate
        self.control_scales = np.r_[fishery.effort_scales, np.ones(len(weights))]

    def with_contacts(self, contacts: Sequence[Contact]) -> "Conditions":
        """Return the conditions for a state that these contacts hold."""
        return Conditions(self.fishery, self.discount, self.bounds, contacts)

    def inputs(self, point: StationaryPoint) -> Floats:
        """Return the inputs of the compiled functions at this point."""
        inputs = self.fishery.steady.inputs(point.state, self.fishery.parameters(point.effort))
        return np.concatenate([inputs, point.weights], axis=-1) if self._weight_count else inputs

    def coefficients(self, point: StationaryPoint) -> Floats:
        """Return what multiplies each row of `jacobian` in H."""
        signs = np.broadcast_to([1.0, -1.0], (*point.shadow_prices.shape[:-1], 2))
        return np.concatenate([point.shadow_prices, signs, -point.multipliers], axis=-1)

    def unpriced(self, states: Floats, efforts: Floats) -> StationaryPoint:
        """Return these steady states, with every shadow price and multiplier at zero."""
        batch = states.shape[:-1]
        return StationaryPoint(
            state=states,
            shadow_prices=0 * states,
            effort=efforts,
            multipliers=np.zeros((*batch, len(self.taxed) + len(self.contacts))),
            weights=np.full((*batch, self._weight_count), 0.5),
        )

    def guess(self, states: Floats, efforts: Floats) -> tuple[StationaryPoint, Floats]:
        """Return steady states with least-squares shadow prices, and each one's worst residual."""
        size, point = self._size, self.unpriced(states, efforts)
        units, present = self.units(point), ~self.fishery.absent(states)
        scales = np.hstack([units.state, efforts, point.weights])
        scales[:, size:] = _TOL.control_weight * self.control_scales
        rows = self.discounted_jacobian(self.inputs(point)) * scales[:, None]
        matrix = rows[:, :size] - self._interest * np.eye(size, scales.shape[1]) * scales[:, None]
        matrix *= (present / units.flow)[..., None]
        matrix[..., :size] *= present[:, None]
        target = rows[:, self._cost] - rows[:, self._revenue]
        normal = matrix @ matrix.mT + _TOL.ridge * np.eye(size)
        prices = np.linalg.solve(normal, matrix @ target[..., None])[..., 0] / units.flow
        point = replace(point, shadow_prices=prices)
        return point, np.abs(self.residuals(point, units)).max(axis=1)

    def switching_function(self, point: StationaryPoint) -> Floats:
        """Return ∂H/∂E, the worth of more effort, as a share of the fishery's turnover."""
        return self._gradient(point, self.units(point), self.inputs(point))[..., self._size :]

    def free(self, point: StationaryPoint) -> Bools:
        """Return which fleets' efforts are at no bound, of effort or of tax."""
        low, high = self.bounds.effort
        free: Bools = (point.effort > low) & (point.effort < high)
        free[self.taxed[point.multipliers[: len(self.taxed)] != 0]] = False
        return free

    def discounted_jacobian(self, inputs: Floats) -> Floats:
        """Return `jacobian` by states and controls, each delayed column discounted and added in."""
        rows = self.jacobian(inputs)
        rows[~np.isfinite(rows)] = 0
        return rows @ self._look_ahead if self.fishery.compiled.delays else rows

    def units(self, point: StationaryPoint) -> Units:
        """Return the scales of the conditions at this point."""
        fishery, size, efforts = self.fishery, self._size, self.fishery.effort_scales
        state = np.where(fishery.compiled.signed | (point.state == 0), fishery.sizes, point.state)
        _, flow = fishery.steady.rhs(point.state, fishery.parameters(point.effort))
        state, flow = fishery.with_efforts(state, efforts), fishery.with_efforts(flow, efforts)
        inputs = self.inputs(point)
        rows = np.abs(self.discounted_jacobian(inputs))
        turnover = rows[..., self._revenue, :] + rows[..., self._cost, :]
        money = (turnover[..., :size] * state * ~fishery.absent(point.state)).sum(axis=-1)
        money = (money + turnover[..., size:] @ self.control_scales)[..., None]
        taxes = np.broadcast_to(self._tax_units, (*state.shape[:-1], len(self.taxed)))
        constraint = np.concatenate([taxes, self._gap_sizes(inputs)], axis=-1)
        flow, money, constraint = (np.where(x > 0, x, 1.0) for x in (flow, money, constraint))
        return Units(state=state, flow=flow, money=money, constraint=constraint)

    def residuals(
        self, point: StationaryPoint, units: Units, start: Floats | None = None
    ) -> Floats:
        """Return the scaled conditions, one for each of the point's unknowns in their order.

        Given the `start` of a search, the equations are taken per capita, so that zero is no root.
        """
        fishery, size, taxed = self.fishery, self._size, len(self.taxed)
        present, inputs = ~fishery.absent(point.state), self.inputs(point)
        if self.contacts:
            rhs = self.term_values(inputs)[..., :size] - fishery.model.discrete * point.state
        else:
            rhs, _ = fishery.steady.rhs(point.state, fishery.parameters(point.effort))
        rhs = rhs / units.flow
        if start is not None:
            rhs *= np.where(present & ~fishery.compiled.signed, start / point.state, 1)
        gradient, last = self._gradient(point, units, inputs), size + len(fishery.fleets)
        # Complementarity: z − clip(z + g) is zero where g is, or where g presses z against a bound.
        effort = point.effort / fishery.effort_scales
        effort_bounds = self.bounds.effort / fishery.effort_scales
        effort_gap = effort - np.clip(effort + gradient[..., size:last], *effort_bounds)
        constraints = self._constraints(inputs) / units.constraint
        tax = np.fmax(constraints[..., :taxed], -_TOL.largest_tax).clip(max=_TOL.largest_tax)
        pressure = (point.multipliers * units.constraint / units.money)[..., :taxed]
        low, high = (bound[self.taxed] / units.constraint[..., :taxed] for bound in self.bounds.tax)
        parts = [
            rhs * present,
            gradient[..., :size] * present,
            effort_gap,
            tax - np.clip(tax + pressure, low, high),
            constraints[..., taxed:] - _TOL.clearance * self.directions,
            gradient[..., last:],
        ]
        return np.concatenate(parts, axis=-1)

    def _gradient(self, point: StationaryPoint, units: Units, inputs: Floats) -> Floats:
        """Return the scaled adjoint equations, then ∂H/∂E and ∂H/∂w."""
        size, rows = self._size, self.discounted_jacobian(inputs)
        gradient: Floats = np.einsum("...i,...ij->...j", self.coefficients(point), rows)
        gradient[..., :size] -= self._interest * point.shadow_prices
        gradient[..., :size] *= units.state / (1 + self.discount.rate * units.state / units.flow)
        gradient[..., size:] *= self.control_scales
        return gradient / units.money
