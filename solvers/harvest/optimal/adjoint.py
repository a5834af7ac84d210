"""The gradient of a stepwise policy's present value, by the discrete adjoint.

Step k takes the state x to F(x, u) and earns V(x, u). With λ = 0 after the last step,

    gradient = ∂V/∂u + λ·∂F/∂u,    and before that step    λ = ∂V/∂x + λ·∂F/∂x.

The derivatives are differences of runs of one step each, all in one batch. So they hold the effect
of every kink that the stepper meets, and the work is linear in the number of steps. It needs a
model whose future depends on its present state alone: no delays, and no t.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.harvest.discount import Discount
from solvers.harvest.optimal.present_value import MOST_STEPS, valued
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix
from solvers.simulate.kernel.kernel_types import Batch
from solvers.simulate.simulator import RunSpec, Simulator

# Of a state. It is smaller than a level's, since its error builds up over the steps.
_DIFFERENCE_STEP = 1e-6


def adjoint_pays(scenario: Scenario, steps: int, instruments: int) -> bool:
    """Return whether the adjoint applies, and takes fewer runs than one for each level."""
    compiled, reads = scenario.compiled, scenario.compiled.expression
    accounts = [f for fleet in scenario.model.fleets.values() for f in vars(fleet).values() if f]
    timed = any(reads("t") in reads(text).free_symbols for text in accounts)
    if compiled.delays or compiled.depends_on_time or timed:
        return False
    return compiled.state_count + instruments < steps * instruments


class Adjoint:
    """Differentiates the present value of policies that are set at each of `edges` but the last."""

    def __init__(
        self,
        scenario: Scenario,
        discount: Discount,
        instruments: Sequence[str],
        edges: Floats,
        rtol: float,
    ) -> None:
        self._size, self._signed = len(scenario.model.states), scenario.compiled.signed
        self._lengths, self._factors = np.diff(edges), discount.factor(edges[:-1])
        scenario, self._discrete = valued(scenario, discount, instruments), scenario.model.discrete
        if not self._discrete:
            # In time scaled by each step's length, steps of all lengths share one batch.
            length = f"{unused_prefix(scenario.model)}length"
            states = {
                name: replace(state, equation=f"{length}*({state.equation})")
                for name, state in scenario.model.states.items()
            }
            scenario = extended(scenario, states=states, parameters={length: 1.0})
        spans = self._lengths if self._discrete else np.ones(len(self._lengths))
        self._batches = [
            (
                np.flatnonzero(spans == span),
                Simulator(scenario, RunSpec(np.array([span]), rtol=rtol)),
            )
            for span in np.unique(spans).tolist()
        ]
        # A run's states and parameters in one row, with the place there of each instrument.
        _, simulator = self._batches[0]
        self._row = np.r_[simulator.batch().starts[0], scenario.parameters]
        names = [*scenario.model.states, *scenario.model.scalars]
        self._levels, self._width = list(map(names.index, instruments)), len(scenario.model.states)

    def gradient(self, policy: Floats, starts: Floats, shifts: Floats) -> tuple[Floats, int]:
        """Return the derivatives by the levels, and the work done, as `PolicyValues` counts it.

        `starts` has each step's first state, and `shifts` each level's difference, or 0.
        """
        size, count = self._size, len(policy)
        largest = np.abs(starts).max(axis=0)
        scales = np.where(self._signed | (starts == 0), np.where(largest > 0, largest, 1), starts)
        moves = np.hstack([_DIFFERENCE_STEP * scales, shifts])
        rows = np.tile(self._row, (count, moves.shape[1] + 1, 1))
        rows[..., :size] = starts[:, None]
        rows[:, 1 + np.arange(size), np.arange(size)] += moves[:, :size]
        rows[..., self._levels] = policy[:, None]
        rows[:, 1 + np.arange(size, moves.shape[1]), self._levels] += shifts
        if not self._discrete:
            rows[..., -1] = self._lengths[:, None]
        ends, work = self._ends(rows)
        slopes = (ends[:, 1:] - ends[:, :1]) / np.where(moves != 0, moves, np.inf)[..., None]
        earnings, effects = slopes[..., -1] * self._factors[:, None], slopes[..., :size]
        totals, prices = np.empty(moves.shape), np.zeros(size)
        for step in reversed(range(count)):
            totals[step] = earnings[step] + effects[step] @ prices
            prices = totals[step, :size]
        return totals[:, size:], work

    def _ends(self, rows: Floats) -> tuple[Floats, int]:
        """Return the states in which runs of one step end, the last being what it earned."""
        ends, work = np.empty((*rows.shape[:2], self._width)), 0
        for steps, simulator in self._batches:
            starts, parameters = np.hsplit(rows[steps].reshape(-1, rows.shape[2]), [self._width])
            nothing = np.empty((len(starts), 0))
            batch = Batch(parameters, starts, starts, nothing, nothing)
            results = simulator.run(batch, most_steps=MOST_STEPS)
            ends[steps] = results.samples[:, : self._width, 0].reshape(len(steps), -1, self._width)
            work += int(results.reports["attempts"].sum()) * self._width
        return ends, work
