"""Runs policies through the model, and adds up their discounted profit on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.harvest.discount import Discount
from solvers.harvest.fleets import paid_effort, profit_text
from solvers.model.declaration import State
from solvers.model.forcing import Event
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix, with_totals
from solvers.simulate.kernel.workspace import ReturnCode, StateTrait
from solvers.simulate.result import Trajectory
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.trajectory import solve_trajectory

MOST_STEPS = 100_000  # in one run: a policy that needs more counts as failed


@dataclass(frozen=True, kw_only=True)
class PolicyValues:
    """The present values of a batch of policies, and how their runs went."""

    # NaN where a run failed.
    values: Floats
    # Indexed [run, state, time].
    states: Floats
    # Whether more was asked of a stock than there was.
    depleted: Bools
    # Whether the value may then be too high, since the loss that emptied it is no fleet's catch as
    # it is written. Otherwise the stepper has cut the catch to what was there.
    overstated: Bools
    # Steps times states, over all of the runs.
    work: int


@dataclass(frozen=True, kw_only=True)
class PolicyRun:
    """One run in full. The last three are by fleet."""

    trajectory: Trajectory
    # The present value up to each time.
    value: Floats
    effort: dict[str, Floats]
    catch: dict[str, Floats]
    profit: dict[str, Floats]


def valued(
    scenario: Scenario,
    discount: Discount,
    instruments: Sequence[str],
    *,
    allow_negative_stock: bool = False,
) -> Scenario:
    """Return the scenario with the present value so far as its last state.

    Instruments that are states stay where they are set, and each fleet's accounts are outputs.
    """
    model, prefix = scenario.model, unused_prefix(scenario.model)
    states = {
        name: replace(state, signed=state.signed or allow_negative_stock)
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
    factor, rate = f"{prefix}factor", f"{prefix}rate"
    decay = f"{factor}/(1 + {rate})" if model.discrete else f"-{rate}*{factor}"
    states[factor] = State(decay, 1.0, signed=True)
    counted = extended(scenario, states=states, parameters={rate: discount.rate}, outputs=outputs)
    return replace(counted, model=with_totals(counted.model, (f"{factor}*({profit})",)))


class PolicyEvaluator:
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
        allow_negative_stock: bool = False,
    ) -> None:
        """With `allow_negative_stock`, a stock below zero shows how much too much was taken."""
        self._model, self._prefix = scenario.model, unused_prefix(scenario.model)
        levels = [
            [f"{self._prefix}level{i}_{j}" for j in range(len(instruments))]
            for i in range(len(starts))
        ]
        self._scenario = extended(
            valued(scenario, discount, instruments, allow_negative_stock=allow_negative_stock),
            parameters={name: 0.0 for row in levels for name in row},
        )
        *_, self._value = self._scenario.model.states
        self._level_count = len(starts) * len(instruments)
        events = [
            Event(start, dict(zip(instruments, row, strict=True)))
            for start, row in zip(starts, levels, strict=True)
        ]
        self._simulator = Simulator(self._scenario, replace(spec, events=events))

    def evaluate(self, policies: Floats) -> PolicyValues:
        """Return the present values of policies that are indexed [run, start, instrument]."""
        names, simulator = list(self._scenario.model.states), self._simulator
        results = simulator.run(simulator.batch(self._parameters(policies)), most_steps=MOST_STEPS)
        completed = results.reports["return_code"] == ReturnCode.COMPLETED
        emptied = results.reports["depleted"]
        rationed = (simulator.stepping.state_traits & StateTrait.RATIONED.value).astype(bool)
        return PolicyValues(
            values=np.where(completed, results.samples[:, names.index(self._value), -1], np.nan),
            states=results.samples[:, : len(self._model.states)],
            depleted=emptied >= 0,
            overstated=(emptied >= 0) & ~rationed[emptied],
            work=int(results.reports["attempts"].sum()) * len(names),
        )

    def simulate(self, policy: Floats, times: Floats) -> PolicyRun:
        """Return one policy's run, sampled at these times."""
        scenario = Scenario(self._scenario.model, self._parameters(policy[None])[0])
        events = [e for e in self._simulator.spec.events if e.at is None or e.at < times[-1]]
        run = solve_trajectory(scenario, replace(self._simulator.spec, times=times, events=events))

        def by_fleet(kind: str) -> dict[str, Floats]:
            fleets = enumerate(self._model.fleets)
            return {name: run.outputs[f"{self._prefix}{kind}{place}"] for place, name in fleets}

        return PolicyRun(
            trajectory=replace(
                run,
                states={name: run.states[name] for name in self._model.states},
                outputs={name: run.outputs[name] for name in self._model.outputs},
            ),
            value=run.states[self._value],
            effort=by_fleet("effort"),
            catch=by_fleet("catch"),
            profit=by_fleet("profit"),
        )

    def _parameters(self, policies: Floats) -> Floats:
        # The levels are the last parameters, and too many to set by name in every evaluation.
        rows = self._scenario.rows({}, count=len(policies))
        rows[:, rows.shape[1] - self._level_count :] = policies.reshape(len(policies), -1)
        return rows
