import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from tests.support import ask, refusal, warning_codes

LOGISTIC = {"states": {"N": {"equation": "0.5*N*(1 - N/1000)"}}}


def pond_value(power, restock, period, discount=0.05 / 12):
    def growth(t, biomass):
        caught = 0.85 / 0.95 * -math.expm1(-0.95 * t)
        return 0.5 * biomass * (1 - caught * biomass**power / 2000)

    grown = solve_ivp(growth, (0, period), [restock], "DOP853", rtol=1e-12, atol=1e-12).y[0, -1]
    factor = math.exp(-discount * period)
    return (3 * 0.8 * grown * factor - 4 * restock - 10) / (1 - factor)


@pytest.mark.parametrize(("variant", "power"), [("published", 2), ("fraction", 1)])
def test_no_other_month_or_amount_does_better(variant, power):
    answer = ask("optimal-harvest", model="pond", options={"variant": variant}, rotation={})
    best = np.array([answer["rotation"]["restock"], answer["rotation"]["period"]])
    value = pond_value(power, *best)
    assert answer["present_value"] == pytest.approx(value, rel=1e-9)
    for size in (1e-3, 0.5):
        for angle in np.arange(8) * np.pi / 4:
            assert (
                pond_value(power, *best * (1 + size * np.array([np.cos(angle), np.sin(angle)])))
                < value
            )


@pytest.mark.parametrize("discount", [0, 0.1])
def test_faustmanns_condition(discount):
    """V'(T) = δ (V − c) / (1 − exp(−δT)), which at no discount is the mean profit."""
    rotation = {"price": 1, "restock": 20, "restock_cost": 0, "cycle_cost": 50}
    answer = ask("optimal-harvest", model=LOGISTIC, discount_rate=discount, rotation=rotation)

    def condition(period):
        stock = 1000 / (1 + 49 * math.exp(-0.5 * period))
        rate = discount / -math.expm1(-discount * period) if discount else 1 / period
        return 0.5 * stock * (1 - stock / 1000) - rate * (stock - 50)

    assert answer["rotation"]["period"] == pytest.approx(brentq(condition, 5, 30), rel=1e-5)
    assert answer["rotation"]["restock"] == 20


def test_a_map_has_whole_periods():
    model = {"time": "discrete", "states": {"N": {"equation": "1.5*N/(1 + N/200)"}}}
    cycle = ask("optimal-harvest", model=model, rotation={"price": 1, "cycle_cost": 20})["rotation"]
    restocks = stocks = np.linspace(1, 60, 5901)
    values = []
    for period in range(1, 40):
        stocks = 1.5 * stocks / (1 + stocks / 200)
        values.append((stocks / 1.05**period - restocks - 20) / (1 - 1.05**-period))
    period, place = np.unravel_index(np.argmax(values), np.shape(values))
    assert (cycle["period"], cycle["restock"]) == pytest.approx(
        (period + 1, restocks[place]), abs=0.01
    )
    assert cycle["present_value"] == pytest.approx(np.max(values), rel=1e-6)


def test_a_pond_rotates_by_default_whenever_it_was_stocked():
    plain = ask("optimal-harvest", model="pond")
    later = ask("optimal-harvest", model="pond", parameters={"stocked_at": 3}, rotation={})
    assert plain["rotation"] == later["rotation"]


def test_a_pond_that_cannot_pay_is_left_empty():
    answer = ask("optimal-harvest", model="pond", options={"variant": "removal"}, rotation={})
    assert (answer["status"], answer["present_value"]) == ("unprofitable", 0)
    assert (answer["rotation"]["period"], answer["rotation"]["restock"]) == (None, 0)


def test_a_best_period_at_the_end_of_its_range_is_flagged():
    answer = ask("optimal-harvest", model="pond", rotation={"period": {"max": 3}})
    assert answer["rotation"]["period"] == pytest.approx(3)
    assert "at_range_end" in warning_codes(answer)


@pytest.mark.parametrize(
    ("request_", "path"),
    [
        ({"model": "pond", "rotation": {}, "horizon": 5}, ("horizon",)),
        ({"model": "pond", "rotation": {"period": [5, 2]}}, ("rotation", "period")),
        ({"model": "pond", "rotation": {"restock": 0}}, ("rotation",)),
        ({"model": "pond", "rotation": {"harvest": "fish"}}, ("rotation", "harvest")),
        ({"model": "reserve", "rotation": {"price": 1}}, ("rotation", "state")),
        ({"model": LOGISTIC, "rotation": {}}, ("rotation", "price")),
        ({"model": LOGISTIC | {"rotation": {"state": "P"}}}, ("model", "rotation", "state")),
    ],
)
def test_refusals(request_, path):
    assert refusal("optimal-harvest", **request_).path == path
