import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from tests.solvers.harvest.fisheries import golden_stock, schaefer
from tests.support import ask, refusal, warning_codes

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def replayed(request, schedules, profit):
    """The present value of a policy, from `trajectory` and Gauss's rule."""
    starts = next(iter(schedules.values()))["times"] if schedules else [0]
    edges = np.union1d(starts, np.linspace(0, request["horizon"], 41).round(9))
    halves = np.diff(edges)[:, None] / 2
    times = (edges[:-1, None] + halves * (1 + NODES)).ravel()
    times, first = np.unique(times, return_index=True)
    shared = {name: request[name] for name in ("model", "initial", "parameters") if name in request}
    run = ask("trajectory", **shared, schedules=schedules, times=times.tolist(), rtol=1e-11)
    flow = profit({name: np.array(v) for name, v in (run["states"] | run["outputs"]).items()})
    return (halves * WEIGHTS).ravel()[first] @ (flow * np.exp(-request["discount_rate"] * times))


def toxic_profit(series):
    return sum(
        series[f"{name}_catch"] * (price - cost / (catchability * series[name]))
        for name, price, cost, catchability in (
            ("prey", 2, 1.5, 0.05),
            ("juvenile", 3, 2.4, 0.04),
            ("adult", 8, 6, 0.04),
        )
    )


@pytest.mark.parametrize(
    ("fields", "profit"),
    [
        ({"model": "stage-delay", "parameters": {"tau": 3}}, lambda series: series["rent"]),
        ({"model": "toxic-predator-prey", "bounds": {"effort": [0, 20]}}, toxic_profit),
    ],
)
def test_the_value_is_trajectorys_and_no_small_change_raises_it(fields, profit):
    request = {"horizon": 10, "steps": 10, "discount_rate": 0.2, **fields}
    answer = ask("optimal-harvest", **request)
    path = answer["path"]
    value = replayed(request, path["schedules"], profit)
    assert path["converged"]
    assert answer["present_value"] == pytest.approx(value, rel=1e-7)
    assert answer["status_quo_present_value"] == pytest.approx(
        replayed(request, {}, profit), rel=1e-7
    )
    assert answer["present_value"] > answer["status_quo_present_value"]
    random = np.random.default_rng(1)
    for sparse in (False, True) * 8:
        changed = {}
        for name, schedule in path["schedules"].items():
            shift = random.normal(0, 0.05, 10) * (random.random(10) < (0.15 if sparse else 1))
            levels = np.clip(schedule["values"] + shift, *path["bounds"][name])
            changed[name] = schedule | {"values": levels.tolist()}
        assert replayed(request, changed, profit) <= value * (1 + 1e-9)


@pytest.mark.parametrize("horizon", [10, 200])
def test_a_depleted_stock_is_rebuilt_as_fast_as_it_can_be(horizon):
    """Clark's most rapid approach: no fishing until the golden stock, and then stay there."""
    request = {"initial": {"N": 10}, "horizon": horizon, "discount_rate": 0.1}
    answer = ask("optimal-harvest", model=schaefer(), terminal="sustain", **request)
    stock, path = golden_stock(0.1), answer["path"]
    wait = math.log(stock * 90 / (10 * (100 - stock)))
    ideal = answer["steady_state"]["profit"] * math.exp(-0.1 * wait) / 0.1
    assert 0.995 * ideal < answer["present_value"] <= ideal
    assert path["effort"]["trawl"][0] == 0
    assert path["states"]["N"][-1] == pytest.approx(stock, rel=5e-3)
    assert path["after_horizon"] == pytest.approx(
        ideal * math.exp(0.1 * (wait - horizon)), rel=0.01, abs=1e-6
    )
    assert "stock_mined" not in warning_codes(answer)


def test_the_end_of_a_free_horizon_is_mined_and_says_so():
    answer = ask("optimal-harvest", model=schaefer(), horizon=20, bounds={"E": [0, 15]})
    stocks = answer["path"]["states"]["N"]
    assert stocks[100] == pytest.approx(golden_stock(0.05), rel=1e-3)
    assert answer["path"]["effort"]["trawl"][-1] == 15
    assert warning_codes(answer) == ["stock_mined"]


def test_a_policy_that_cannot_change_equals_doing_nothing():
    answer = ask("optimal-harvest", model=schaefer(), horizon=10, bounds={"E": [2, 2]})
    exact, _ = quad(
        lambda t: (32 / (1 + 0.6 * math.exp(-0.8 * t)) - 2) * math.exp(-0.05 * t), 0, 10
    )
    assert answer["present_value"] == answer["status_quo_present_value"] == pytest.approx(exact)


def test_a_map_is_discounted_by_whole_steps_and_no_year_can_be_bettered():
    answer = ask(
        "optimal-harvest", model=schaefer(time="discrete", c=4), horizon=15, bounds={"E": [0, 8]}
    )
    efforts = np.array(answer["path"]["schedules"]["E"]["values"])

    def value(policy):
        stock, total = 50.0, 0.0
        for year, effort in enumerate(policy):
            total += (0.2 * stock - 4) * effort / 1.05**year
            stock += stock * (1 - stock / 100) - 0.1 * effort * stock
        return total

    assert answer["present_value"] == pytest.approx(value(efforts), rel=1e-12)
    assert answer["status_quo_present_value"] == pytest.approx(value([2] * 15), rel=1e-12)
    for change in 0.02 * np.vstack([np.eye(15), -np.eye(15)]):
        assert value(np.clip(efforts + change, 0, 8)) <= value(efforts)


def test_a_quota_never_takes_more_than_there_is():
    model = schaefer(catch="E", c=0, E=60)
    answer = ask("optimal-harvest", model=model, horizon=5, steps=10, discount_rate=0)
    # Doing nothing new earns 120 a year until N' = −((N − 50)² + 3500) / 100 reaches zero.
    emptied = 100 / math.sqrt(3500) * math.atan(50 / math.sqrt(3500))
    assert answer["status_quo_present_value"] == pytest.approx(120 * emptied)
    assert answer["path"]["states"]["N"][-1] == pytest.approx(0, abs=1e-3)
    assert 2 * (4 * 25 + 50) < answer["present_value"] < 2 * (5 * 25 + 50)
    assert "depleted" not in warning_codes(answer)


def test_a_cap_on_effort_holds_when_the_tax_is_the_instrument():
    request = {"horizon": 5, "steps": 10, "bounds": {"effort": [0, 3], "tax": [0, 20]}}
    path = ask("optimal-harvest", model="stage-delay", **request)["path"]
    assert 2.99 < max(path["effort"]["fishery"]) <= 3 + 1e-5
    assert 0 <= min(path["tax"]["fishery"]) <= max(path["tax"]["fishery"]) <= 20


def test_an_effort_that_no_tax_steers_is_set_directly():
    model = schaefer()
    del model["parameters"]["E"]
    model["states"]["E"] = {"equation": "0.1*E*(p*q*N - c)"}
    request = {"horizon": 5, "steps": 10, "bounds": {"E": [0, 10]}}
    answer = ask("optimal-harvest", model=model, **request)
    plain = ask("optimal-harvest", model=schaefer(), **request)
    assert answer["present_value"] == pytest.approx(plain["present_value"])
    assert "effort_set_directly" in warning_codes(answer)


def test_steps_lengthen_where_discounting_hides_the_late_years():
    answer = ask("optimal-harvest", model=schaefer(), horizon=50, discount_rate=1)
    schedule = answer["path"]["schedules"]["E"]
    assert all(a < b for a, b in pairwise(np.diff(schedule["times"])))
    assert answer["path"]["states"]["N"][150] == pytest.approx(golden_stock(1), rel=1e-2)


@pytest.mark.parametrize(
    ("request_", "path"),
    [
        ({"model": "catch-at-age", "horizon": 2.5}, ("horizon",)),
        ({"model": "catch-at-age", "horizon": 5, "steps": 6}, ("steps",)),
        ({"model": "catch-at-age", "horizon": 1e9}, ("horizon",)),
        ({"model": "reserve", "steps": 1000}, ("steps",)),
        ({"model": "reserve", "horizon": 0}, ("horizon",)),
        ({"model": "reserve", "initial": {"fish": 3}}, ("initial", "fish")),
        (
            {"model": "stage-delay", "horizon": 5, "bounds": {"effort": [2, 3]}},
            ("initial", "effort"),
        ),
        ({"model": schaefer(c=0), "discount_rate": 2, "terminal": "sustain"}, ("terminal",)),
    ],
)
def test_refusals(request_, path):
    assert refusal("optimal-harvest", **request_).path == path
