"""Runs policies through the model, and adds up their discounted profit on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.harvest.discount import Discount
from solvers.harvest.fleets import paid_effort, profit_text
from solvers.model.declaration import State
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix, with_totals
from solvers.simulate.forcing import Event
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.result import Trajectory
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.trajectory import solve_trajectory

_MOST_STEPS = 100_000


@dataclass(frozen=True)
class Runs:
    # NaN where a run failed.
    values: Floats
    # Indexed [run, state, time].
    states: Floats
    # Whether more was taken from a stock than there was, which makes the value too high.
    depleted: Bools
    # Steps times states, over all of the runs.
    context: int


@dataclass(frozen=True)
class Books:
    """One run in full. The last three are by fleet."""

    run: Trajectory
    # The present value up to each time.
    value: Floats
    effort: dict[str, Floats]
    catch: dict[str, Floats]
    profit: dict[str, Floats]


class Ledger:
    """A policy sets each instrument, a parameter or a state, to a new level at each of `starts`.

    The levels are parameters of a larger model, so that one batch can run many policies.
    """

    def __init__(
        self,
        scenario: Scenario,
        discount: Discount,
        spec: RunSpec,
        instruments: Sequence[str] = (),
        starts: Sequence[float] = (),
        *,
        overdraft: bool = False,
    ) -> None:
        """With `overdraft`, stocks may go below zero, which shows how much too much was taken."""
        model, prefix = scenario.model, unused_prefix(scenario.model)
        self._model, self._prefix = model, prefix
        states = {
            name: replace(state, signed=state.signed or overdraft)
            for name, state in model.states.items()
        }
        for name in states.keys() & instruments:
            states[name] = replace(states[name], equation=name if model.discrete else "0")
        outputs = {}
        for place, fleet in enumerate(model.fleets.values()):
            outputs[f"{prefix}effort{place}"] = paid_effort(fleet)
            outputs[f"{prefix}catch{place}"] = fleet.catch
            outputs[f"{prefix}profit{place}"] = profit_text(fleet)
        profit = " + ".join(f"{prefix}profit{place}" for place in range(len(model.fleets)))
        # The discount is a state, because a term in t would cap the length of every step.
        worth, rate = f"{prefix}worth", f"{prefix}rate"
        fading = f"{worth}/(1 + {rate})" if model.discrete else f"-{rate}*{worth}"
        states[worth] = State(fading, 1.0, signed=True)

        levels = [
            [f"{prefix}level{i}_{j}" for j in range(len(instruments))] for i in range(len(starts))
        ]
        values = {rate: discount.rate} | {name: 0.0 for row in levels for name in row}
        steered = extended(scenario, states=states, parameters=values, outputs=outputs)
        totalled = with_totals(steered.model, (f"{worth}*({profit})",))
        self._scenario = Scenario(totalled, steered.parameters)
        self._first_level = len(scenario.parameters) + 1
        events = [
            Event(start, dict(zip(instruments, row, strict=True)))
            for start, row in zip(starts, levels, strict=True)
        ]
        self._simulator = Simulator(self._scenario, replace(spec, events=events))

    def run(self, policies: Floats) -> Runs:
        """`policies` is indexed [run, start, instrument]."""
        size, simulator = len(self._model.states), self._simulator
        results = simulator.run(simulator.batch(self._parameters(policies)), most_steps=_MOST_STEPS)
        completed = results.reports["return_code"] == ReturnCode.COMPLETED
        values = np.where(completed, results.samples[:, size + 1, -1], np.nan)
        context = int(results.reports["attempts"].sum()) * (size + 2)
        return Runs(values, results.samples[:, :size], results.reports["depleted"] >= 0, context)

    def books(self, policy: Floats, times: Floats) -> Books:
        scenario = Scenario(self._scenario.model, self._parameters(policy[None])[0])
        events = [event for event in self._simulator.spec.events if event.at < times[-1]]
        run = solve_trajectory(scenario, replace(self._simulator.spec, times=times, events=events))

        def by_fleet(kind: str) -> dict[str, Floats]:
            fleets = enumerate(self._model.fleets)
            return {name: run.outputs[f"{self._prefix}{kind}{place}"] for place, name in fleets}

        return Books(
            replace(
                run,
                states={name: run.states[name] for name in self._model.states},
                outputs={name: run.outputs[name] for name in self._model.outputs},
            ),
            list(run.states.values())[-1],
            *map(by_fleet, ("effort", "catch", "profit")),
        )

    def _parameters(self, policies: Floats) -> Floats:
        rows = np.tile(self._scenario.parameters, (len(policies), 1))
        rows[:, self._first_level :] = policies.reshape(len(policies), -1)
        return rows
