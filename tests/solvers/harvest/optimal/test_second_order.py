import numpy as np
import pytest

from schemas.optimal_harvest import OptimalHarvestRequest
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import Fishery
from solvers.harvest.optimal.bounds import PolicyBounds
from solvers.harvest.optimal.pontryagin import Conditions, StationaryPoint
from solvers.harvest.optimal.second_order import _hessian


@pytest.mark.parametrize("other", [4.0, 0.0])
def test_the_hamiltonians_second_derivatives_are_exact(other):
    """H = 3NE − E² + 2(N − N³ − N√M − NE). An absent M must not spoil the rest."""
    model = {
        "states": {
            "N": {"equation": "N - N^3 - N*sqrt(M) - N*E", "initial": 1},
            "M": {"equation": "-M", "initial": 1},
        },
        "parameters": {"E": 0.1},
        "fleets": {"boats": {"effort": "E", "catch": "N*E", "price": "3", "cost": "E"}},
    }
    fishery = Fishery(OptimalHarvestRequest.model_validate({"model": model}).scenario)
    conditions = Conditions(fishery, Discount(0.05, False), PolicyBounds.of(fishery, []))
    point = StationaryPoint(
        state=np.array([0.5, other]),
        shadow_prices=np.array([2.0, 0.0]),
        effort=np.array([0.25]),
        multipliers=np.empty(0),
    )
    units = np.array([1.0, other, 1.0])
    exact = np.array([[-6, -0.5, 1], [-0.5, 1 / 32, 0], [1, 0, -2]])
    hessian, _ = _hessian(conditions, point, units)
    assert hessian == pytest.approx(exact * np.outer(units, units), abs=1e-14)
