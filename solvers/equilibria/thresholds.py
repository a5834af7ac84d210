"""Equilibria that a jump in the rates holds on its threshold: Filippov's pseudo-equilibria.

There the rates are a weighted mean of those on the two sides, and the weight is one more unknown.
See weighting.py for the equations. This file solves them, and recovers the weights from a state, so
that the rest of the code needs to carry only states.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.lazy import cached_property
from solvers.equilibria.equations import Equations, implicit_derivatives
from solvers.equilibria.sliding import Relay, SlidingMotion, sliding_motion
from solvers.equilibria.weighting import Weighting
from solvers.model.calculus import term_magnitude
from solvers.model.compiled import FAR_FUTURE, CompiledModel, SparseJacobian, sparse_jacobian
from solvers.model.functions import Expr
from solvers.model.native import CompiledFunction, compile_function

# A state is on a threshold if g is this share of its terms, which is the error of a root.
ON_THRESHOLD = 1e-10
# Beside a threshold, a kink looks like a jump of about that share. A true jump is larger than this.
_LEAST_JUMP = 1e-8
# A state on a threshold is at rest if its weighted rates are this share of their terms.
_AT_REST = 1e-6
# A weight this near 0 or 1 is about to leave the threshold.
_AT_AN_END = 1e-9
# With scales this many times the terms of g, a Newton step that crosses a threshold lands on it.
_STICKINESS = 100.0
# The rates are linear in each weight, so Gauss-Newton steps are needed only for their products.
_WEIGHT_STEPS = 5
# Singular values below this share belong to thresholds that have the same effect.
_RANK_CUTOFF = 1e-10


@dataclass(frozen=True, kw_only=True)
class Sliding:
    """Those of some states that rest on a threshold, with a row for each."""

    # Their places among the states.
    rows: Ints
    positions: Floats
    # Which thresholds hold each.
    active: Bools
    # Whether a weight is 0 or 1, so that the state is also at rest under the rates of one side.
    leaving: Bools
    # The weighted rates, and the size of their terms.
    rhs: Floats
    term_magnitude: Floats


@dataclass(frozen=True, kw_only=True)
class LinearisedSliding(SlidingMotion):
    """The motion about states on any number of thresholds."""

    # The partials with the weights held fixed.
    frozen: Floats


class Thresholds:
    """The surfaces across which a flow's rates jump. Methods take rows of states and parameters."""

    def __init__(self, compiled: CompiledModel, weighting: Weighting) -> None:
        self.compiled, self.weighting = compiled, weighting
        self.size, self.count = compiled.state_count, len(weighting.positions)
        self.stairs = np.array(weighting.stairs)
        self._symbols = (*compiled.symbols, *weighting.positions)
        distances = weighting.written_distances
        self._distances = compiled.compile(
            [*distances, *map(term_magnitude, distances), *weighting.presences]
        )
        self._rates = weighting.rates

    @cached_property
    def lifted(self) -> Equations:
        """The equations at rest in the states and positions together, which are continuous."""
        compiled, weighting = self.compiled, self.weighting
        unknowns = (*compiled.symbols[: self.size], *weighting.positions)
        return Equations(
            (*unknowns, *compiled.symbols[compiled.time_slot :], *weighting.scales),
            [self.without_delays(expr) for expr in (*self._rates, *weighting.constraints)],
            sources=np.arange(len(unknowns)),
            signed=np.append(compiled.signed, np.ones(self.count, bool)),
        )

    def without_delays(self, expr: Expr) -> Expr:
        """Return the expression with each delayed state equal to the present one."""
        compiled = self.compiled
        return expr.xreplace({d.symbol: compiled.symbols[d.state] for d in compiled.delays})

    def lifted_inputs(
        self, states: Floats, positions: Floats, parameters: Floats, scales: Floats
    ) -> Floats:
        """Return the inputs of `lifted`."""
        count = len(states)
        parameters = np.broadcast_to(parameters, (count, parameters.shape[-1]))
        scales = np.broadcast_to(scales, positions.shape)
        return np.hstack([states, positions, np.full((count, 1), FAR_FUTURE), parameters, scales])

    def compile(self, exprs: Sequence[Expr]) -> CompiledFunction:
        """Return the function of `inputs` that gives the expressions' weighted means."""
        return compile_function(self._symbols, tuple(map(self.weighting.weighted, exprs)))

    def inputs(self, states: Floats, positions: Floats, parameters: Floats) -> Floats:
        """Return the model's usual inputs at rest, followed by the positions."""
        return np.hstack([self.compiled.inputs(states, parameters, FAR_FUTURE), positions])

    def scales(self, states: Floats, parameters: Floats) -> Floats:
        """Return the size of each g's terms, or 1 where they vanish."""
        _, terms, _ = self._measure(states, parameters)
        return np.where((terms > 0) & (terms < np.inf), terms, 1.0)

    def positions(self, states: Floats, parameters: Floats, scales: Floats) -> Floats:
        """Return each state's position on every threshold's graph."""
        positions = self._beside(states, parameters, scales)
        if held := self.sliding(states, parameters):
            positions[held.rows] = np.where(held.active, held.positions, positions[held.rows])
        return positions

    def sliding(self, states: Floats, parameters: Floats) -> Sliding | None:
        """Return the states that some threshold holds at rest, with their weights, or None."""
        parameters = np.broadcast_to(parameters, (len(states), parameters.shape[-1]))
        gaps, floors = self._nearest(states, parameters)
        rows = np.flatnonzero((gaps <= ON_THRESHOLD).any(axis=1))
        if not len(rows):
            return None
        states, parameters, floors = states[rows], parameters[rows], floors[rows]
        active = gaps[rows] <= ON_THRESHOLD
        beside = self._beside(states, parameters, self.scales(states, parameters))
        weights = np.full(active.shape, 0.5)
        several = (active.sum(axis=1) > 1).any()
        for _ in range(_WEIGHT_STEPS if several else 1):
            inputs = self.inputs(states, np.where(active, floors + weights, beside), parameters)
            rhs, terms = self._rates_at(inputs)
            units = np.where(terms > 0, terms, 1)[..., None]
            jumps = self._jumps(inputs, floors, active) / units
            steps = np.linalg.pinv(jumps, _RANK_CUTOFF) @ (rhs[..., None] / units)
            weights = np.clip(weights - steps[..., 0], 0, 1)
        positions = np.where(active, floors + weights, beside)
        inputs = self.inputs(states, positions, parameters)
        rhs, terms = self._rates_at(inputs)
        jumps = self._jumps(inputs, floors, active)
        active &= jumps.any(axis=1)
        allowed = _AT_REST * terms + _AT_AN_END * np.abs(jumps).sum(axis=2)
        kept = active.any(axis=1) & (np.abs(rhs) <= allowed).all(axis=1)
        if not kept.any():
            return None
        leaving = (active & (np.minimum(weights, 1 - weights) < _AT_AN_END)).any(axis=1)
        return Sliding(
            rows=rows[kept],
            positions=positions[kept],
            active=active[kept],
            leaving=leaving[kept],
            rhs=rhs[kept],
            term_magnitude=terms[kept],
        )

    def linearise(self, held: Sliding, states: Floats, parameters: Floats) -> LinearisedSliding:
        """Return the motion about the states that are `held`, given all states and parameters."""
        parameters = np.broadcast_to(parameters, (len(states), parameters.shape[-1]))[held.rows]
        states, count, size = states[held.rows], len(held.rows), self.size
        inputs = self.inputs(states, held.positions, parameters)
        jumps = self._jumps(inputs, self._nearest(states, parameters)[1], held.active)
        sources = self._weighted.system.sources
        partials = self._weighted.partials(self._weighted.function(inputs))
        both = np.concatenate([partials, self._normals(inputs)], axis=1)
        delayed = (self.compiled.lags(parameters) > 0)[:, None]
        both[..., :size] += np.where(delayed, 0, both[..., size:]) @ np.eye(size)[sources[size:]]
        both[..., size:] = np.where(delayed, both[..., size:], 0)
        partials, normals = both[:, :size], both[:, size:]
        found = LinearisedSliding(
            partials=partials.copy(),
            projected=np.full(partials.shape, np.nan),
            stand_ins=np.full((count, size), np.nan, complex),
            decides=np.zeros(count, bool),
            repels=np.zeros(count, bool),
            frozen=partials,
        )
        finite = np.isfinite(both).all(axis=(1, 2))
        for active in np.unique(held.active[finite], axis=0):
            rows = finite & (held.active == active).all(axis=1)
            relay = Relay(
                partials=partials[rows],
                jumps=jumps[rows][:, :, active],
                normals=normals[rows][:, active],
                sources=sources,
            )
            for name, values in vars(sliding_motion(_merged(relay))).items():
                getattr(found, name)[rows] = values
        return found

    def newton(
        self, starts: Floats, parameters: Floats, per_capita: Bools | None, iterations: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield states and residuals, reached from the starts when taken to be on thresholds.

        Each threshold is tried alone, and then the nearest two, three and so on together.
        """
        scales = _STICKINESS * self.scales(starts, parameters)
        gaps, floors = self._nearest(starts, parameters)
        beside, ranks = self._beside(starts, parameters, scales), gaps.argsort(1).argsort(1)
        trials = [ranks == rank for rank in range(self.count)]
        trials += [ranks <= rank for rank in range(1, min(self.count, self.size))]
        for active in trials:
            positions = np.where(active, floors + 0.5, beside)
            inputs = self.lifted_inputs(starts, positions, parameters, scales)
            residuals = self.lifted.solve(inputs, per_capita, iterations)
            yield inputs[:, : self.size], residuals

    def residuals(self, held: Sliding, states: Floats, parameters: Floats) -> Floats:
        """Return the residual of each state that is `held`, given all states and parameters."""
        parameters = np.broadcast_to(parameters, (len(states), parameters.shape[-1]))[held.rows]
        states = states[held.rows]
        scales = self.scales(states, parameters)
        inputs = self.lifted_inputs(states, held.positions, parameters, scales)
        return self.lifted.solve(inputs, None, 0)

    def derivatives(
        self,
        exprs: Sequence[Expr],
        held: Sliding,
        states: Floats,
        parameters: Floats,
        names: Sequence[str],
        present: Bools,
    ) -> Floats:
        """Return each expression's total derivatives by the parameters, at the `held` states."""
        states, parameters, lifted = states[held.rows], parameters[held.rows], self.lifted
        scales = self.scales(states, parameters)
        inputs = self.lifted_inputs(states, held.positions, parameters, scales)
        symbols = (*lifted.symbols[: lifted.size], *map(self.compiled.scope.parameters.get, names))
        weighted = (self.without_delays(self.weighting.weighted(expr)) for expr in exprs)
        both = sparse_jacobian(lifted.symbols, (*lifted.equations, *weighted), symbols)(inputs)
        jacobian, forcing = np.split(both[:, : lifted.size], [lifted.size], axis=-1)
        gradients, direct = np.split(both[:, lifted.size :], [lifted.size], axis=-1)
        moving = np.append(present, np.ones(self.count, bool))
        shifts = implicit_derivatives(jacobian, forcing, inputs[:, : lifted.size], moving)
        totals: Floats = direct + gradients[..., moving] @ shifts[:, moving]
        return totals

    @cached_property
    def _weighted(self) -> Equations:
        sources = np.append(np.arange(self.size), self.compiled.delayed_states)
        return Equations(self._symbols, self._rates, sources=sources, signed=self.compiled.signed)

    @cached_property
    def _normals(self) -> SparseJacobian:
        variables = self._symbols[: self.compiled.time_slot]
        return sparse_jacobian(self._symbols, tuple(self.weighting.distances), variables)

    def _rates_at(self, inputs: Floats) -> tuple[Floats, Floats]:
        values = np.nan_to_num(self._weighted.function(inputs), nan=0.0)
        return values[:, : self.size], values[:, self.size : 2 * self.size]

    def _jumps(self, inputs: Floats, floors: Floats, active: Bools) -> Floats:
        """Return the jump across each active threshold, indexed [row, state, threshold]."""
        jumps = np.zeros((len(inputs), self.size, self.count))
        for place in np.flatnonzero(active.any(axis=0)).tolist():
            sides = np.stack([inputs, inputs])
            sides[..., place - self.count] = floors[:, place], floors[:, place] + 1
            (below, low_terms), (above, high_terms) = map(self._rates_at, sides)
            real = np.abs(above - below) > _LEAST_JUMP * (low_terms + high_terms)
            jumps[..., place] = np.where(real & active[:, [place]], above - below, 0)
        return jumps

    def _measure(self, states: Floats, parameters: Floats) -> tuple[Floats, Floats, Bools]:
        """Return each g, the size of its terms, and whether they vanish with absent stocks."""
        values = self._distances(self.compiled.inputs(states, parameters, FAR_FUTURE))
        count = self.count
        return values[:, :count], values[:, count : 2 * count], values[:, 2 * count :] == 0

    def _nearest(self, states: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """Return the relative gap to each nearest jump, and the position of its weight 0."""
        distances, terms, empty = self._measure(states, parameters)
        steps = np.where(self.stairs, np.round(distances), 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            gaps = np.where(distances == steps, 0, np.abs(distances - steps) / terms)
        gaps[empty | np.isnan(gaps)] = np.inf
        return gaps, np.where(self.stairs, 2 * steps - 1, 0)

    def _beside(self, states: Floats, parameters: Floats, scales: Floats) -> Floats:
        """Return the positions of states that no threshold holds."""
        distances, _, empty = self._measure(states, parameters)
        with np.errstate(invalid="ignore", over="ignore"):
            single = distances / scales + (distances > 0)
            positions = np.where(self.stairs, distances + np.floor(distances), single)
        return np.where(empty | ~np.isfinite(positions), -1.0, positions)


def _merged(relay: Relay) -> Relay:
    """Return the relay with one threshold, if all of its thresholds are the same surface."""
    first = relay.normals[:, :1]
    if relay.normals.shape[1] == 1 or not first.any(axis=2).all():
        return relay
    ratios = (relay.normals * first).sum(axis=2) / (first**2).sum(axis=2)
    if not np.allclose(relay.normals, ratios[..., None] * first, rtol=_LEAST_JUMP, atol=0):
        return relay
    return replace(relay, jumps=relay.jumps @ np.sign(ratios)[..., None], normals=first)
