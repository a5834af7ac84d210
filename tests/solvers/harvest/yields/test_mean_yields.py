"""Mean yields under seasons, pulses and triggers."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from tests.models import vary
from tests.solvers.harvest.fisheries import LOGISTIC, one_stock, random_units, seasonal_yield
from tests.support import ask, refusal, warning_codes


def peak(function, low, high):
    options = {"xatol": 1e-10 * high}
    best = minimize_scalar(lambda x: -function(x), bounds=(low, high), options=options)
    return best.x, -best.fun


def pulsed(K=100.0, r=0.5, **values):
    return one_stock(LOGISTIC, K / 2, r=r, K=K, **values)


def every(period, left, **record):
    return [{"at": period, "every": period, "set": {"x": left}, "record": record}]


@pytest.mark.parametrize("seed", range(4))
def test_a_closed_season_in_the_equations_or_in_a_schedule(seed):
    random, K, r = random_units(seed)
    share, period, cost = random.uniform(0.1, 0.8), random.uniform(0.3, 2) / r, 0.05 * K
    values = {"r": r, "K": K, "E": r, "cost": cost * share}
    catch = f"if(mod(t, {period}) < {share * period}, E*x, 0)"
    request = {"model": one_stock(f"{LOGISTIC} - catch", K, catch=catch, **values)}
    if seed % 2:  # effort is then paid for only in the season
        values["cost"] = cost
        season = {"times": [0, share * period], "values": [r, 0], "period": period}
        model = one_stock(f"{LOGISTIC} - catch", K, catch="E*x", **values)
        request = {"model": model, "schedules": {"E": season}}
    answer = ask("yield", **request)

    def mean(effort):
        return seasonal_yield(effort, r, K, share, period)

    found, curve = answer["reference_points"], answer["curve"]
    assert curve["yield"] == pytest.approx(list(map(mean, curve["value"])), abs=1e-7 * r * K)
    msy, mey = peak(mean, 0, r / share), peak(lambda E: mean(E) - cost * share * E, 0, r / share)
    assert (found["msy"]["value"], found["msy"]["yield"]) == pytest.approx(msy, rel=1e-5)
    assert (found["mey"]["value"], found["mey"]["profit"]) == pytest.approx(mey, rel=1e-5)
    assert found["crash"]["value"] == pytest.approx(r / share, rel=1e-6)
    assert answer["cycle_means"]
    assert answer["warnings"] == []


@pytest.mark.parametrize("seed", range(4))
def test_a_pulse_that_is_removed_or_recorded(seed):
    random, K, r = random_units(seed)
    period = random.uniform(0.3, 2) / r
    events = every(period, "(1 - p)*x", **({"catch": "p*x"} if seed % 2 else {}))
    answer = ask("yield", model=pulsed(K, r, p=0.1), events=events, vary=vary("p", 0, 1))
    msy, crash = (answer["reference_points"][name] for name in ("msy", "crash"))
    assert msy["value"] == pytest.approx(-math.expm1(-r * period / 2), rel=1e-5)
    assert msy["yield"] == pytest.approx(K * math.tanh(r * period / 4) / period, rel=1e-8)
    assert crash["value"] == pytest.approx(-math.expm1(-r * period), rel=1e-6)


def test_a_fleet_that_fishes_in_pulses_is_counted_once_and_pays_for_each():
    model = pulsed(catch="E*x", cost=5, E=0.4)
    found = ask("yield", model=model, events=every(2, "(1 - E)*x"))["reference_points"]

    def profit(p):
        return p * (100 * ((1 - p) * math.e - 1) / ((1 - p) * (math.e - 1)) - 5) / 2

    assert found["msy"]["yield"] == pytest.approx(50 * math.tanh(0.25))
    assert (found["mey"]["value"], found["mey"]["profit"]) == pytest.approx(
        peak(profit, 0, 0.6), rel=1e-5
    )
    assert found["crash"]["value"] == pytest.approx(1 - 1 / math.e)


def test_a_winter_kill_is_no_catch():
    model = one_stock(f"{LOGISTIC} - catch", 50, catch="E*x", r=1, K=100, E=0.2)
    curve = ask("yield", model=model, events=every(1, "0.8*x"), vary=vary("E", 0, 0.5, points=3))
    # Over a cycle the mean growth for each fish is zero.
    expected = [E * 100 * (1 - E + math.log(0.8)) for E in (0, 0.25, 0.5)]
    assert curve["curve"]["yield"] == pytest.approx(expected)


def test_a_pulsed_quota_ends_at_a_fold_and_takes_nothing_from_an_empty_stock():
    events = every(2, "x - Q", catch="Q")
    answer = ask("yield", model=pulsed(Q=4), events=events, vary=vary("Q", 0, 40))
    assert answer["reference_points"]["msy"]["value"] == pytest.approx(100 * math.tanh(0.25))
    assert warning_codes(answer) == ["at_fold"]
    assert answer["curve"]["yield"][-1] is None


def test_a_map_that_is_fished_in_alternate_years():
    left = "(x - catch)"
    model = one_stock(
        f"2*{left}/(1 + {left}/100)", 50, catch="if(mod(t, 2) < 1, E*x, 0)", time="discrete", E=0.2
    )
    found = ask("yield", model=model)["reference_points"]
    # Two years of growth are 4s / (1 + 3s / 100), from an escapement s.
    assert (found["msy"]["value"], found["msy"]["yield"]) == pytest.approx((0.5, 50 / 3), rel=1e-6)
    assert found["crash"]["value"] == pytest.approx(0.75)


@pytest.mark.slow
def test_the_ponds_cycle_yields_its_harvest():
    def growth(t, x):
        return 0.5 * x * (1 - 0.85 / 0.95 * -np.expm1(-0.95 * t) * x / 2000)

    harvest = solve_ivp(growth, (0, 5), [20.0], rtol=1e-11, atol=0).y[0, -1]
    request = {"model": "pond", "preset": "harvest-cycle", "options": {"variant": "fraction"}}
    for output, share in ((None, 1), ("marketable", 0.8)):
        answer = ask("yield", **request, output=output, vary=vary("H", 0.5, 0.85, points=2))
        assert answer["curve"]["yield"][-1] == pytest.approx(share * harvest / 5)


@pytest.mark.parametrize("seed", range(2))
def test_a_harvest_that_the_stock_triggers(seed):
    _, K, _ = random_units(seed)
    events = [{"when": "x > T", "set": {"x": "x/2"}}]
    answer = ask("yield", model=pulsed(K, T=K / 2), events=events, vary=vary("T", K / 10, 0.95 * K))

    def mean(trigger):
        return trigger / 2 * 0.5 / math.log((2 * K - trigger) / (K - trigger))

    msy, curve = answer["reference_points"]["msy"], answer["curve"]
    assert curve["yield"] == pytest.approx(list(map(mean, curve["value"])), rel=1e-6)
    assert (msy["value"], msy["yield"]) == pytest.approx(peak(mean, 0, 0.99 * K), rel=1e-4)


def test_a_fishery_that_closes_at_one_level_and_opens_at_another():
    model = one_stock(f"{LOGISTIC} - catch", 50, catch="on*E*x", r=0.5, K=100, E=0.3, on=1)
    events = [{"when": "x < 30", "set": {"on": "0"}}, {"when": "x > 60", "set": {"on": "1"}}]
    curve = ask("yield", model=model, events=events, vary=vary("E", 0.2, 1, points=2))["curve"]
    # At E = 1 the open stock is logistic, with a rate of −0.5 and a capacity of −100.
    opened, closed = 2 * math.log(130 / 30 * 60 / 160), 2 * math.log(60 / 40 * 70 / 30)
    caught = 200 * (math.log(2) - 0.5 * opened)
    assert curve["yield"] == pytest.approx([12, caught / (opened + closed)], rel=1e-6)


@pytest.mark.slow
def test_a_season_with_a_delay_crashes_where_a_rare_stock_stops_growing():
    model = one_stock(
        "delay(x, 1) - 0.2*x - x^2/100 - catch", 50, catch="if(mod(t, 1) < 0.5, E*x, 0)", E=1
    )
    # With the lag equal to the period, the multiplier is 1 where the mean rate is 0.
    answer = ask("yield", model=model | {"t_end": 20}, vary=vary("E", 1, 2.1, points=2))
    found = answer["reference_points"]
    assert found["crash"]["value"] == pytest.approx(1.6, rel=1e-4)


def test_a_control_that_an_event_sets_is_refused():
    events = [{"at": 1, "every": 1, "set": {"E": "0.2"}}]
    model = one_stock(f"{LOGISTIC} - catch", 50, catch="E*x", r=1, K=100, E=0.2)
    assert "An event sets" in str(refusal("yield", model=model, events=events))


@pytest.mark.parametrize("analysis", ["bionomic", "optimal-harvest"])
def test_economic_optima_under_seasons_are_refused_with_the_reason(analysis):
    model = one_stock(f"{LOGISTIC} - catch", 50, catch="E*mod(t, 1)*x", r=1, K=100, E=0.2)
    assert "'yield'" in str(refusal(analysis, model=model))
