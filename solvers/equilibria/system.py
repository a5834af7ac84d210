"""A model at rest: the equations F(x, p) = 0 of its equilibria, and their exact derivatives.

F is the rate of change, or for a map the change in one step. Delayed states equal present ones, and
t is far in the future. Every method takes any leading dimensions, and broadcasts them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import symengine as se

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.linalg import solve_each, unique_rows
from solvers.equilibria.evaluation import BLOCKS, NEARLY_ZERO, TINY, System
from solvers.equilibria.newton import newton_batch
from solvers.model.calculus import nonzero_derivatives, term_magnitude
from solvers.model.compiled import FAR_FUTURE, CompiledModel
from solvers.model.native import CompiledFunction
from solvers.model.rewriting import with_roots_inside

# The largest relative residual of an equilibrium. It leaves six digits for cancellation.
RESIDUAL_LIMIT = 1e-10
# Two solutions for one simple root agree at least this well.
SAME_ROOT = 1e-9
# Enough to cross many decades in clipped steps, and then converge linearly to a double root.
_NEWTON_STEPS = 60
# An equation still depends on t if it varies by this share of its terms, or, where they have all
# died away, of a slow rate times the state.
_UNSETTLED, _SLOW_RATE = 1e-9, 1e-3
# Late times to compare: many if the equations repeat, so that a short season is among them.
_LATE_TIMES, _LATE_TIMES_IF_PERIODIC = 4, 400
# Entries of Jacobians held at one time: a few megabytes.
_ENTRIES_AT_ONCE = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Linearisation:
    """F and its first derivatives, at one point or at many."""

    rhs: Floats
    # The size of the terms that cancel in F.
    term_magnitude: Floats
    # The equations' derivatives by the present states, then by each delayed value: [row, column].
    # For a map these are of the next value, so they lack the −I of `jacobian`.
    partials: Floats
    # The size of the terms that cancel in the Jacobian's diagonal.
    diagonal_magnitude: Floats
    # ∂F/∂x.
    jacobian: Floats


@dataclass(frozen=True)
class Roots:
    """The results of Newton's method, with a row for each start."""

    states: Floats
    # The largest of |F| / term magnitude. Infinite where Newton's method failed.
    residuals: Floats

    @property
    def found(self) -> Bools:
        return self.residuals <= RESIDUAL_LIMIT

    def __getitem__(self, rows: Bools | Ints | slice) -> "Roots":
        return Roots(self.states[rows], self.residuals[rows])

    def __add__(self, other: "Roots") -> "Roots":
        states = np.vstack([self.states, other.states])
        return Roots(states, np.append(self.residuals, other.residuals))

    def distinct(self, rtol: float) -> "Roots":
        """Return the most exact of each set of roots that agree to `rtol`, smallest first."""
        ranked = self[np.argsort(self.residuals, kind="stable")]
        # Comparing all pairs is slow on a continuum, so roots are first grouped by their product.
        keys = np.log(np.abs(ranked.states) + TINY).sum(axis=1)
        order = np.argsort(keys)
        gaps = np.diff(keys[order], prepend=-np.inf, append=np.inf)
        edges = np.flatnonzero(gaps > rtol * ranked.states.shape[1])
        starts, stops = edges[:-1], edges[1:]
        alone = stops - starts == 1
        kept = order[starts[alone]].tolist()
        for start, stop in zip(starts[~alone], stops[~alone], strict=True):
            rows = np.sort(order[start:stop])
            kept += rows[unique_rows(ranked.states[rows], rtol)].tolist()
        roots = ranked[np.array(kept, int)]
        return roots[np.lexsort(np.abs(roots.states).T[::-1])]


class SteadyState:
    """The one compiled form of F, which every search and continuation uses."""

    def __init__(self, compiled: CompiledModel) -> None:
        current_context().leave_event_loop()
        self.compiled = compiled
        self.size = size = compiled.state_count
        variables = compiled.symbols[: compiled.time_slot]
        entries = nonzero_derivatives(with_roots_inside(compiled.equations), variables)
        diagonal = [entries.get((i, i), se.Integer(0)) for i in range(size)]
        equations = compiled.accurate_equations
        self._function = compiled.compile(
            [*equations, *map(term_magnitude, equations + diagonal), *entries.values()]
        )
        self._rows, self._columns = np.array(list(entries), np.int64).reshape(-1, 2).T.copy()
        # The state behind each column of the partials.
        self._sources = np.append(np.arange(size), compiled.delayed_states)
        self.system = System(
            *self._function.handle,
            rows=self._rows,
            states=self._sources[self._columns],
            sources=self._sources,
            signed=compiled.signed.astype(np.int64),
            discrete=compiled.model.discrete,
        )

    def inputs(self, states: Floats, parameters: Floats) -> Floats:
        """Return the inputs, at rest, of any function from `CompiledModel.compile`."""
        return self.compiled.inputs(states, parameters, FAR_FUTURE)

    def outputs(self, states: Floats, parameters: Floats) -> Floats:
        """Return the model's outputs at rest."""
        observed = self.compiled.observe(self.inputs(states, parameters))
        return observed[..., : len(self.compiled.model.outputs)]

    def linearise(self, states: Floats, parameters: Floats) -> Linearisation:
        """Return F and its derivatives by the states."""
        size, inputs = self.size, self.inputs(states, parameters)
        values = self._function(inputs)
        rhs, magnitude = values[..., :size], values[..., size : 2 * size]
        partials = np.zeros((*values.shape[:-1], size, len(self._sources)))
        partials[..., self._rows, self._columns] = values[..., BLOCKS * size :]
        jacobian = partials[..., :size].copy()
        with np.errstate(invalid="ignore", over="ignore"):
            for column in range(size, len(self._sources)):
                jacobian[..., self._sources[column]] += partials[..., column]
            if self.compiled.model.discrete:
                rhs, magnitude = rhs - inputs[..., :size], magnitude + np.abs(inputs[..., :size])
                jacobian -= np.eye(size)
        return Linearisation(
            rhs=rhs,
            term_magnitude=magnitude,
            partials=partials,
            diagonal_magnitude=values[..., 2 * size : BLOCKS * size],
            jacobian=jacobian,
        )

    def batches(self, count: int, copies: int = 1) -> list[slice]:
        """Return runs of rows for which `copies` linearisations each fit in a few megabytes."""
        at_once = _ENTRIES_AT_ONCE // (copies * self.size * self.compiled.time_slot) + 1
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

    def parameter_derivative(self, name: str) -> CompiledFunction:
        """Return the function ∂F/∂p of one parameter."""
        compiled = self.compiled
        equations = with_roots_inside(compiled.equations)
        entries = nonzero_derivatives(equations, [compiled.scope.parameters[name]])
        return compiled.compile(entries.get((i, 0), se.Integer(0)) for i in range(self.size))

    def newton(
        self,
        starts: Floats,
        parameters: Floats,
        per_capita: Bools | None = None,
        iterations: int = _NEWTON_STEPS,
    ) -> Roots:
        """Return the roots reached from `starts`, with one row of parameters or one for each.

        A non-negative state that starts at zero stays there, and a positive one stays positive.
        The equations marked `per_capita` (by default all) are divided by their state, which keeps
        the search from sliding onto the boundary. With no iterations it only measures residuals.
        """
        context, inputs = current_context(), self.inputs(starts, parameters)
        divided = np.ones(starts.shape, np.int64)
        if per_capita is not None:
            divided[:] = per_capita
        residuals = np.empty(len(inputs))
        newton_batch(self.system, inputs, divided, iterations, residuals, context.stop_flag)
        context.check()
        return Roots(inputs[:, : self.size], residuals)

    def rhs(self, states: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """Return F and its term magnitude. Where zeros make F 0/0, their limits from above."""
        size = self.size
        values = self._function(self.inputs(states, parameters))
        undefined = ~np.isfinite(values[..., :size])
        if undefined.any():
            nudged = np.where(states == 0, NEARLY_ZERO, states)
            limit = self._function(self.inputs(nudged, parameters))[..., : 2 * size]
            limit[np.abs(limit) < np.sqrt(NEARLY_ZERO)] = 0
            values = np.where(np.concatenate([undefined] * 2, -1), limit, values[..., : 2 * size])
        rhs, magnitude = values[..., :size], values[..., size : 2 * size]
        if self.compiled.model.discrete:
            return rhs - states, magnitude + np.abs(states)
        return rhs, magnitude

    def check_settles(self, parameters: Floats, state: Floats) -> list[AnswerWarning]:
        """Return a warning if t appears, and raise if it matters for ever at this typical state."""
        compiled = self.compiled
        if not compiled.depends_on_time:
            return []
        # Multiples of the golden ratio share no period with the equations.
        count = _LATE_TIMES_IF_PERIODIC if compiled.repeats_in_time else _LATE_TIMES
        spread = np.arange(count) * (np.sqrt(5) - 1) / 2 % 1
        times = FAR_FUTURE * (1 + spread) + spread[::-1]
        times = np.floor(times) if compiled.model.discrete else times
        inputs = compiled.inputs(np.tile(state, (count, 1)), parameters, times)
        values = self._function(inputs)
        rates, magnitude = values[:, : self.size], values[0, self.size : 2 * self.size]
        with np.errstate(invalid="ignore"):
            allowed = _UNSETTLED * np.maximum(magnitude, _SLOW_RATE * np.abs(state))
            settled = np.all(np.abs(rates - rates[0]) <= allowed)
        if not settled:
            raise InputError(
                "The equations keep changing with t, so they have no equilibria. Use 'trajectory', "
                "or replace the terms in t by their mean.",
                "model",
            )
        message = "The equations depend on t. These results are those of the limit t → ∞."
        return [AnswerWarning("long_run_limit", message)]


@lru_cache(maxsize=48)
def steady_state_of(compiled: CompiledModel) -> SteadyState:
    """Return the model's system, which is compiled once."""
    return SteadyState(compiled)
