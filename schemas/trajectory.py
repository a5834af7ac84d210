"""POST /v1/trajectory."""

from typing import ClassVar

from schemas.base import Payload
from schemas.run import SampledRunRequest
from solvers.model.scenario import Scenario
from solvers.simulate.result import Trajectory
from solvers.simulate.trajectory import solve_trajectory


class TrajectoryRequest(SampledRunRequest):
    """What the stock will do.

    Runs an ODE, a delay equation or a map through time, with any schedules and events.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "A marine reserve": {"model": "reserve", "t_end": 50, "points": 11},
        "A closed season": {
            "model": "toxic-predator-prey",
            "t_end": 3,
            "points": 13,
            "schedules": {"E1": {"times": [0, 0.75], "values": [8, 0], "period": 1}},
        },
        "Harvest and restock": {"model": "pond", "preset": "harvest-cycle", "points": 21},
        "Your own delay equation": {
            "model": {
                "states": {"N": {"equation": "r*N*(1 - delay(N, tau)/K) - catch", "initial": 0.5}},
                "parameters": {"r": 1, "K": 1, "tau": 1, "q": 0.1, "E": 2},
                "outputs": {"catch": "q*E*N"},
            },
            "times": [0, 5, 10],
        },
    }

    def solve(self, scenario: Scenario) -> Trajectory:
        return solve_trajectory(scenario, self.spec(scenario.model))
