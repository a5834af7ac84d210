"""A model at rest: the equations F(x, p) = 0 of its equilibria, and their exact derivatives.

F is the rate of change, or for a map the change in one step. Delayed states equal present ones, and
t is far in the future. Where a threshold holds a state at rest, F is the weighted mean of the rates
on its two sides: see thresholds.py. Every method takes any leading dimensions, and broadcasts them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.linalg import unique_rows
from solvers.equilibria.equations import Equations, implicit_derivatives
from solvers.equilibria.evaluation import BLOCKS, NEARLY_ZERO, TINY
from solvers.equilibria.thresholds import Sliding, Thresholds
from solvers.equilibria.weighting import weighting_of
from solvers.model.compiled import FAR_FUTURE, CompiledModel
from solvers.model.functions import Expr

# The largest relative residual of an equilibrium. It leaves six digits for cancellation.
RESIDUAL_LIMIT = 1e-10
# Two solutions for one simple root agree at least this well.
SAME_ROOT = 1e-9
# Enough to cross many decades in clipped steps, and then converge linearly to a double root.
_NEWTON_STEPS = 60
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

    def distances(self, starts: Floats) -> Floats:
        """Return how far each root lies from its start, as the largest relative change."""
        with np.errstate(invalid="ignore"):
            shares = np.abs(self.states - starts) / (np.abs(self.states) + np.abs(starts) + TINY)
        distances: Floats = shares.max(axis=1)
        return distances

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
        self.size = compiled.state_count
        self.equations = Equations(
            compiled.symbols,
            compiled.equations,
            sources=np.append(np.arange(self.size), compiled.delayed_states),
            signed=compiled.signed,
            discrete=compiled.model.discrete,
        )
        self._function = self.equations.function
        weighting = weighting_of(compiled)
        # None unless the rates of a flow jump at some value of its states.
        self.thresholds = Thresholds(compiled, weighting) if weighting else None

    def inputs(self, states: Floats, parameters: Floats) -> Floats:
        """Return the inputs, at rest, of any function from `CompiledModel.compile`."""
        return self.compiled.inputs(states, parameters, FAR_FUTURE)

    def flattened(self, states: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """Return the states and the parameters, broadcast together, as plain rows."""
        inputs = self.inputs(states, parameters).reshape(-1, len(self.compiled.symbols))
        return inputs[:, : self.size], inputs[:, self.compiled.first_parameter_slot :]

    def sliding(self, states: Floats, parameters: Floats) -> Sliding | None:
        """Return which of the `flattened` states a threshold holds at rest, or None if none."""
        if self.thresholds is None:
            return None
        return self.thresholds.sliding(*self.flattened(states, parameters))

    def evaluate(self, exprs: Sequence[Expr], states: Floats, parameters: Floats) -> Floats:
        """Return the expressions at rest. On a threshold, each is its mean over the two sides."""
        values = self.compiled.compile(exprs)(self.inputs(states, parameters))
        return self._weighted(values, exprs, states, parameters)

    def outputs(self, states: Floats, parameters: Floats) -> Floats:
        """Return the model's outputs at rest, as `evaluate` would."""
        compiled = self.compiled
        observed = compiled.observe(self.inputs(states, parameters))
        values = observed[..., : len(compiled.model.outputs)]
        if self.thresholds is None:
            return values
        exprs = [compiled.expression(name) for name in compiled.model.outputs]
        return self._weighted(values.copy(), exprs, states, parameters)

    def _weighted(
        self, values: Floats, exprs: Sequence[Expr], states: Floats, parameters: Floats
    ) -> Floats:
        """Return the expressions' values, having replaced those at states on a threshold."""
        if self.thresholds and exprs and (held := self.sliding(states, parameters)):
            states, parameters = (part[held.rows] for part in self.flattened(states, parameters))
            inputs = self.thresholds.inputs(states, held.positions, parameters)
            values.reshape(-1, len(exprs))[held.rows] = self.thresholds.compile(exprs)(inputs)
        return values

    def linearise(self, states: Floats, parameters: Floats) -> Linearisation:
        """Return F and its derivatives. On a threshold they are those of sliding.py."""
        local = self.linearise_as_written(states, parameters)
        if not (self.thresholds and (held := self.sliding(states, parameters))):
            return local
        motion = self.thresholds.linearise(held, *self.flattened(states, parameters))
        batch = local.rhs.shape[:-1]
        place = np.unravel_index(held.rows, batch) if batch else np.newaxis
        local.rhs[place], local.term_magnitude[place] = held.rhs, held.term_magnitude
        local.partials[place] = motion.partials
        return replace(local, jacobian=self.equations.collapsed(local.partials))

    def linearise_as_written(self, states: Floats, parameters: Floats) -> Linearisation:
        """Return F and its derivatives, on whichever side of a threshold the equations choose."""
        size, inputs = self.size, self.inputs(states, parameters)
        values = self._function(inputs)
        rhs, magnitude = values[..., :size], values[..., size : 2 * size]
        partials = self.equations.partials(values)
        jacobian = self.equations.collapsed(partials)
        if self.compiled.model.discrete:
            with np.errstate(invalid="ignore", over="ignore"):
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
        symbols = [compiled.scope.parameters[name] for name in names]
        forcing = compiled.jacobian(compiled.equations, symbols)(self.inputs(states, parameters))
        jacobian = self.linearise_as_written(states, parameters).jacobian
        derivatives = implicit_derivatives(jacobian, forcing, states, present)
        exprs = compiled.symbols[: self.size]
        return self._along_thresholds(derivatives, exprs, states, parameters, names, present)

    def total_derivatives(
        self,
        exprs: Sequence[Expr],
        states: Floats,
        parameters: Floats,
        names: Sequence[str],
        present: Bools,
    ) -> Floats:
        """Return how fast each value of `evaluate` moves with the equilibrium, as dx/dp does."""
        compiled, inputs = self.compiled, self.inputs(states, parameters)
        symbols = [compiled.scope.parameters[name] for name in names]
        gradients = compiled.jacobian(exprs, [*compiled.symbols[: compiled.time_slot], *symbols])
        partials, direct = np.split(gradients(inputs), [compiled.time_slot], axis=-1)
        shifts = self.state_derivatives(states, parameters, names, present)[..., present, :]
        with np.errstate(invalid="ignore", over="ignore"):
            totals: Floats = direct + self.equations.collapsed(partials)[..., present] @ shifts
        return self._along_thresholds(totals, exprs, states, parameters, names, present)

    def _along_thresholds(
        self,
        derivatives: Floats,
        exprs: Sequence[Expr],
        states: Floats,
        parameters: Floats,
        names: Sequence[str],
        present: Bools,
    ) -> Floats:
        """Return the expressions' derivatives, having replaced those at states on a threshold."""
        if self.thresholds and (held := self.sliding(states, parameters)):
            states, parameters = self.flattened(states, parameters)
            derivatives.reshape(len(states), len(exprs), len(names))[held.rows] = (
                self.thresholds.derivatives(exprs, held, states, parameters, names, present)
            )
        return derivatives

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
        A start that leads to roots both on and off a threshold gets the nearest.
        """
        roots, *others = self.attempts(starts, parameters, per_capita, iterations)
        for other in others:
            nearer = other.distances(starts) < roots.distances(starts)
            better = np.where(roots.found, nearer & other.found, other.residuals < roots.residuals)
            roots.states[better] = other.states[better]
            roots.residuals[better] = other.residuals[better]
        return roots

    def attempts(
        self,
        starts: Floats,
        parameters: Floats,
        per_capita: Bools | None = None,
        iterations: int = _NEWTON_STEPS,
    ) -> list[Roots]:
        """Return the results from which `newton` chooses: off the thresholds, then on each."""
        inputs = self.inputs(starts, parameters)
        residuals = self.equations.solve(inputs, per_capita, iterations)
        results = [Roots(inputs[:, : self.size], residuals)]
        if self.thresholds is None:
            return results
        rows = self.flattened(starts, parameters)
        if iterations:
            trials = self.thresholds.newton(*rows, per_capita, iterations)
            results += [Roots(*trial) for trial in trials]
        elif held := self.sliding(*rows):
            weighted = self.thresholds.residuals(held, *rows)
            residuals[held.rows] = np.minimum(residuals[held.rows], weighted)
        return results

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


@lru_cache(maxsize=48)
def steady_state_of(compiled: CompiledModel) -> SteadyState:
    """Return the model's system, which is compiled once."""
    return SteadyState(compiled)
