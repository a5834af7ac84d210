"""Optima and open access on kinks and thresholds, and extinction only where it is shown."""

import pytest

from tests.solvers.harvest.fisheries import LOGISTIC, golden_stock, one_stock, random_units
from tests.support import ask


def optimum(model, discount, **request):
    answer = ask("optimal-harvest", model=model, discount_rate=discount, **request)
    assert answer["status"] == "optimal", answer["summary"]
    return answer["steady_state"]


def threshold(T, K=100.0, r=1.0, cost=5.0):
    values = {"r": r, "K": K, "T": T, "E": r / 10}
    return one_stock(f"{LOGISTIC} - catch", K, catch="if(x > T, E*x, 0)", cost=cost, **values)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("spawners", ["x", "delay(x, lag)"])
def test_a_hockey_stick_is_held_at_its_kink(seed, spawners):
    random, mass, rate = random_units(seed)
    a, M, R = random.uniform(0.6, 2) * rate, random.uniform(0.1, 0.3) * rate, 100 * mass * rate
    values = {"a": a, "M": M, "R": R, "E": 0.0, "lag": 0.5 / rate, "cost": 0.05 * R / a}
    model = one_stock(f"min(a*{spawners}, R) - M*x - catch", R / M, catch="E*x", **values)
    best = optimum(model, 0.05 * rate)
    assert [best["state"]["x"], best["effort"]["boats"]] == pytest.approx([R / a, a - M])
    assert best["profit"] == pytest.approx(0.95 * R / a * (a - M))
    assert best["on_threshold"]


def test_a_hockey_stick_is_fished_out_if_money_grows_faster_than_it_can():
    model = one_stock("min(0.7*x, 100) - 0.2*x - catch", 300, catch="E*x", E=0.1)
    assert optimum(model, 0.45)["on_threshold"]
    assert ask("optimal-harvest", model=model, discount_rate=0.55)["status"] == "extinction"


def test_a_hockey_stick_map():
    grown = "(x + min(x, 100))*0.8"
    model = one_stock(f"{grown}*(1 - E)", 300, catch=f"{grown}*E", time="discrete", E=0.1)
    best = optimum(model, 0.05)
    assert [best["state"]["x"], best["profit"]] == pytest.approx([100, 60])


def test_a_trigger_rule_is_held_at_its_trigger():
    catch = "E*min(1, x/50)*x"
    model = one_stock(f"{LOGISTIC} - catch", 80, catch=catch, cost=5, r=0.5, K=100, E=0.1)
    best = optimum(model, 0.05)
    assert [best["state"]["x"], best["effort"]["boats"]] == pytest.approx([50, 0.25])


@pytest.mark.parametrize("seed", range(8))
def test_a_threshold_binds_only_above_the_golden_stock(seed):
    random, K, r = random_units(seed)
    T, cost = random.uniform(0.3, 0.9) * K, 0.05 * K * (seed % 4 > 0)
    stock = max(T, golden_stock(0.1 * r, r=r, K=K, q=1, p=1, c=cost))
    best, effort = optimum(threshold(T, K, r, cost), 0.1 * r), r * (1 - stock / K)
    assert best["state"]["x"] == pytest.approx(stock)
    assert best["profit"] == pytest.approx(effort * (stock - cost))
    assert best["on_threshold"] == (stock == T)


def test_a_least_effort_makes_the_stock_slide_on_its_threshold():
    best = optimum(threshold(60), 0.05, bounds={"E": [0.7, 2]})
    assert [best["state"]["x"], best["profit"]] == pytest.approx([60, 24 - 5 * 0.7])
    assert best["binding"] == {"boats": "effort_min"}


def test_a_kink_in_the_cost_of_effort():
    model = one_stock(f"{LOGISTIC} - catch", 80, catch="E*x", cost=1, r=1, K=100, E=0.1)
    model["fleets"]["boats"]["applied_effort"] = "E + 80*max(E - 0.3, 0)"
    assert optimum(model, 0.05)["effort"]["boats"] == pytest.approx(0.3)


def test_two_fleets_hold_two_stocks_on_their_kinks():
    stocks = {"x": (0.7, "E"), "y": (1.1, "F")}
    model = {
        "states": {
            n: {"equation": f"min({a}*{n}, 100) - (0.2 + {E})*{n}", "initial": 300}
            for n, (a, E) in stocks.items()
        },
        "parameters": {"E": 0.1, "F": 0.1},
        "fleets": {
            n: {"effort": E, "catch": f"{E}*{n}", "price": 1, "cost": 5}
            for n, (_, E) in stocks.items()
        },
    }
    assert optimum(model, 0.05)["effort"] == pytest.approx({"x": 0.5, "y": 0.9})


@pytest.mark.parametrize("m", [30, 100])
def test_an_optimum_beside_a_steep_fall_is_no_extinction(m):
    model = one_stock("0.4*x*(1 - (x/100)^m) - catch", 100, catch="E*x", m=m, E=0.1)
    stock = 100 * ((1 - 0.35 / 0.4) / (1 + m)) ** (1 / m)
    assert optimum(model, 0.35)["state"]["x"] == pytest.approx(stock)


@pytest.mark.parametrize("seed", range(3))
def test_open_access_stops_at_a_threshold_with_effort_to_spare(seed):
    random, K, r = random_units(seed)
    T, cost = random.uniform(0.3, 0.8) * K, 0.05 * K
    _, fished = ask("bionomic", model=threshold(T, K, r, cost))["cases"]
    surplus = r * T * (1 - T / K)
    assert [fished["state"]["x"], fished["catch"]["boats"]] == pytest.approx([T, surplus])
    assert fished["effort"]["boats"] == pytest.approx(surplus / cost)


def test_open_access_goes_down_the_vertical_part_of_a_hockey_stick():
    model = one_stock("min(0.7*x, 100) - 0.2*x - catch", 300, catch="E*x", cost=10, E=0.1)
    _, fished = ask("bionomic", model=model)["cases"]
    assert [fished["state"]["x"], fished["effort"]["boats"]] == pytest.approx([10, 0.5])


@pytest.mark.parametrize("cap", [30, 200])
def test_a_cap_that_does_not_bind_leaves_the_optimum_of_a_costless_quota(cap):
    model = {
        "states": {"x": {"equation": "x*(1 - x/100) - C", "initial": 50}},
        "parameters": {"C": 5},
        "fleets": {"boats": {"effort": "C", "catch": "C", "price": "1", "cost": "0"}},
    }
    answer = ask("optimal-harvest", model=model, discount_rate=0.05, bounds={"C": [0, cap]})
    assert answer["steady_state"]["state"]["x"] == pytest.approx(47.5)
