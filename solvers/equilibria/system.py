"""A model at rest: the equations F(x, p) = 0 of its equilibria, and their exact derivatives.

F is the rate of change, or for a map the change in one step. Delayed states equal present ones, and
t is far in the future. Every method takes any leading dimensions, and broadcasts them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import symengine as se

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.linalg import solve_each
from solvers.equilibria.newton import NEARLY_ZERO, System, newton_batch
from solvers.model.calculus import nonzero_derivatives, term_magnitude
from solvers.model.compiled import CompiledModel
from solvers.model.rewriting import with_roots_inside

FAR_FUTURE = 1e12
# The largest relative residual of an equilibrium.
RESIDUAL_LIMIT = 1e-10
# Entries of Jacobians held at one time: a few megabytes.
_ENTRIES_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Linearisation:
    # F.
    rhs: Floats
    # The size of the terms that cancel in F.
    term_magnitude: Floats
    # The equations' derivatives by the present states, then by each delayed value: [row, column].
    # For a map these are of the next value, so they lack the −I of `jacobian`.
    partials: Floats
    # The size of the terms that cancel in each state's own slope.
    diagonal_magnitude: Floats
    # ∂F/∂x.
    jacobian: Floats


@dataclass(frozen=True)
class Roots:
    states: Floats
    # The largest of |F| / gross over the equations. Infinite where Newton's method failed.
    residuals: Floats

    @property
    def found(self) -> Bools:
        return self.residuals <= RESIDUAL_LIMIT

    def __getitem__(self, rows: Bools | Ints | slice) -> "Roots":
        return Roots(self.states[rows], self.residuals[rows])

    def __add__(self, other: "Roots") -> "Roots":
        states = np.vstack([self.states, other.states])
        return Roots(states, np.append(self.residuals, other.residuals))


class SteadyState:
    def __init__(self, compiled: CompiledModel) -> None:
        current_context().leave_event_loop()
        self.compiled = compiled
        self.size = size = compiled.state_count
        variables = compiled.symbols[: compiled.time_slot]
        entries = nonzero_derivatives(with_roots_inside(compiled.equations), variables)
        own_slopes = [entries.get((i, i), se.Integer(0)) for i in range(size)]
        equations = compiled.accurate_equations
        self._function = compiled.compile(
            [*equations, *map(term_magnitude, equations + own_slopes), *entries.values()]
        )
        self._rows, self._columns = np.array(list(entries), np.int64).reshape(-1, 2).T.copy()
        # The state behind each column of the slopes.
        self._sources = np.append(np.arange(size), compiled.delayed_states)
        self._system = System(
            *self._function.handle,
            self._rows,
            self._sources[self._columns],
            self._sources,
            compiled.signed.astype(np.int64),
            compiled.model.discrete,
        )

    def inputs(self, states: Floats, parameters: Floats) -> Floats:
        """For any function of `CompiledModel.compile`."""
        return self.compiled.inputs(states, parameters, FAR_FUTURE)

    def outputs(self, states: Floats, parameters: Floats) -> Floats:
        observed = self.compiled.observe(self.inputs(states, parameters))
        return observed[..., : len(self.compiled.model.outputs)]

    def linearise(self, states: Floats, parameters: Floats) -> Linearisation:
        size, inputs = self.size, self.inputs(states, parameters)
        values = self._function(inputs)
        change, total = values[..., :size], values[..., size : 2 * size]
        slopes = np.zeros((*values.shape[:-1], size, len(self._sources)))
        slopes[..., self._rows, self._columns] = values[..., 3 * size :]
        jacobian = slopes[..., :size].copy()
        with np.errstate(invalid="ignore", over="ignore"):
            for column in range(size, len(self._sources)):
                jacobian[..., self._sources[column]] += slopes[..., column]
            if self.compiled.model.discrete:
                change, total = change - inputs[..., :size], total + np.abs(inputs[..., :size])
                jacobian -= np.eye(size)
        return Linearisation(change, total, slopes, values[..., 2 * size : 3 * size], jacobian)

    def batches(self, count: int) -> list[slice]:
        """Return runs of rows whose linearisations fit in a few megabytes."""
        at_once = _ENTRIES_AT_ONCE // (self.size * self.compiled.time_slot) + 1
        return [slice(first, first + at_once) for first in range(0, max(count, 1), at_once)]

    def state_derivatives(
        self, states: Floats, parameters: Floats, names: Sequence[str], present: Bools
    ) -> Floats:
        """Return dx/dp = −J⁻¹ ∂F/∂p for the named parameters, indexed [..., state, parameter].

        States that are not `present` stay absent. The rest get NaN where J is singular.
        """
        compiled = self.compiled
        by_parameters = compiled.jacobian(
            compiled.equations, [compiled.scope.parameters[name] for name in names]
        )
        forcing = by_parameters(self.inputs(states, parameters))
        block = self.linearise(states, parameters).jacobian[..., present, :][..., present]
        # In units of each state, so that pivoting does not depend on the user's units.
        units = np.where(states == 0, 1, np.abs(states))[..., present, None]
        with np.errstate(invalid="ignore", over="ignore"):
            scaled = block * np.swapaxes(units, -1, -2) / units
            moves = -units * solve_each(scaled, forcing[..., present, :] / units)
        derivatives = np.zeros(forcing.shape)
        derivatives[..., present, :] = np.where(np.isfinite(moves), moves, np.nan)
        return derivatives

    def parameter_jacobian(self, states: Floats, parameters: Floats) -> Floats:
        """∂F/∂p, indexed [equation, parameter]."""
        symbols = list(self.compiled.scope.parameters.values())
        return self.compiled.jacobian(self.compiled.equations, symbols)(
            self.inputs(states, parameters)
        )

    def newton(
        self,
        starts: Floats,
        parameters: Floats,
        per_capita: Bools | None = None,
        iterations: int = 60,
    ) -> Roots:
        """Solve F = 0 from each row of `starts`, with one row of parameters or one for each.

        A non-negative state that starts at zero stays there, and a positive one stays positive.
        The equations marked `per_capita` (by default all) are divided by their state, which keeps
        the search from sliding onto the boundary. With no iterations it only measures residuals.
        """
        context, inputs = current_context(), self.inputs(starts, parameters)
        divided = np.ones(starts.shape, np.int64)
        if per_capita is not None:
            divided[:] = per_capita
        residuals = np.empty(len(inputs))
        newton_batch(self._system, inputs, divided, iterations, residuals, context.stop_flag)
        context.check()
        return Roots(inputs[:, : self.size], residuals)

    def rhs(self, states: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """F and its gross size. Where zeros make it 0/0, the limit from just above them."""
        size = self.size
        values = self._function(self.inputs(states, parameters))
        undefined = ~np.isfinite(values[..., :size])
        if undefined.any():
            nudged = np.where(states == 0, NEARLY_ZERO, states)
            limit = self._function(self.inputs(nudged, parameters))[..., : 2 * size]
            limit[np.abs(limit) < np.sqrt(NEARLY_ZERO)] = 0
            values = np.where(np.concatenate([undefined] * 2, -1), limit, values[..., : 2 * size])
        change, total = values[..., :size], values[..., size : 2 * size]
        if self.compiled.model.discrete:
            return change - states, total + np.abs(states)
        return change, total

    def check_settles(self, parameters: Floats, state: Floats) -> list[AnswerWarning]:
        """Refuse equations that keep changing with t. `state` is a typical one."""
        if not self.compiled.depends_on_time:
            return []
        inputs = self.compiled.inputs(np.tile(state, (len(self._late), 1)), parameters, self._late)
        values = self._function(inputs)
        rates, total = values[:, : self.size], values[0, self.size : 2 * self.size]
        with np.errstate(invalid="ignore"):
            unsettled = ~(np.abs(rates - rates[0]) <= 1e-9 * np.maximum(total, np.abs(state) / 1e3))
        if unsettled.any():
            raise InputError(
                "The equations keep changing with t, so they have no equilibria. Use 'trajectory', "
                "or replace the terms in t by their mean.",
                "model",
            )
        message = "The equations depend on t. These results are those of the limit t → ∞."
        return [AnswerWarning("long_run_limit", message)]

    @cached_property
    def _late(self) -> Floats:
        """Times that share no period, and many, so that a short season is among them."""
        spread = np.arange(400 if self.compiled.repeats_in_time else 4) * (np.sqrt(5) - 1) / 2 % 1
        times: Floats = FAR_FUTURE * (1 + spread) + spread[::-1]
        return np.floor(times) if self.compiled.model.discrete else times


@lru_cache(maxsize=48)
def steady_state_of(compiled: CompiledModel) -> SteadyState:
    return SteadyState(compiled)
