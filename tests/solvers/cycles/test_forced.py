"""Forced orbits against closed forms, and against SciPy where there is none."""

from math import exp, log

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from solvers.cycles.forced import forced_orbits
from solvers.cycles.profile import orbit_means
from tests.models import posted
from tests.solvers.orbit_cases import (
    CLOSED_SEASON,
    LOGISTIC,
    PULSED,
    forced_cycles,
    free_cycles,
    multipliers_of,
    scenario_of,
    span,
)

SCHEDULED = {
    "model": LOGISTIC,
    "schedules": {"F": {"times": [0, 0.25], "values": [2, 0], "period": 1}},
}


def flow(rates, start, end):
    return solve_ivp(rates, (0, end), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]


@pytest.mark.parametrize("posed", [{"model": CLOSED_SEASON}, SCHEDULED])
def test_a_closed_season(posed):
    empty, fished = forced_cycles(**posed)
    assert (empty.verdict, fished.verdict) == ("unstable", "stable")
    assert multipliers_of(empty) == pytest.approx([exp(0.3)], rel=1e-8)
    assert multipliers_of(fished) == pytest.approx([0.7408182], abs=5e-8)
    assert fished.state["x"] == pytest.approx(44.74880, abs=5e-6)
    assert span(fished, "x") == pytest.approx((30.77146, 44.74880), abs=5e-6)
    assert fished.mean["x"] == pytest.approx(100 * (1 - 0.5 / 0.8), rel=1e-8)


def test_a_pulse():
    _, fished = forced_cycles(**PULSED)
    assert fished.period == 2
    assert multipliers_of(fished) == pytest.approx([0.6131324], abs=5e-8)
    assert fished.state["x"] == pytest.approx(36.72093, abs=5e-6)
    assert span(fished, "x") == pytest.approx((36.72093, 61.20155), abs=5e-6)


def test_a_harvest_that_exceeds_growth_on_average_leaves_only_extinction():
    (empty,) = forced_cycles(posted({"x": "x*(1 - x/100) - 3*mod(t, 1)*x"}))
    assert (empty.state, empty.verdict) == ({"x": 0}, "stable")
    assert multipliers_of(empty) == pytest.approx([exp(-0.5)], rel=1e-8)


def test_a_seasonal_rule_with_a_kink():
    model = posted({"x": "0.5*x*(1 - x/100) - (1 + cos(2*pi*t))*0.2*max(0, x - 30)"})
    _, fished = forced_cycles(model)

    def rates(t, x):
        return 0.5 * x * (1 - x / 100) - (1 + np.cos(2 * np.pi * t)) * 0.2 * (x - 30)

    assert fished.state["x"] == pytest.approx(brentq(lambda x: flow(rates, [x], 1)[0] - x, 50, 99))
    assert span(fished, "x") == pytest.approx((74.4, 77.3), abs=0.06)


@pytest.mark.parametrize("seed", range(6))
def test_pulsed_stocks_in_any_units(seed):
    rng = np.random.default_rng(seed)
    period, capacity = 10 ** rng.uniform(-2, 3), 10 ** rng.uniform(-6, 10)
    growth = rng.uniform(0.05, 6)
    kept = 1 - rng.uniform(0.05, 0.95) * (1 - exp(-growth))
    event = {"at": period * rng.integers(4), "every": period, "set": {"x": f"{kept}*x"}}
    values = {"r": growth / period, "K": capacity}
    _, fished = forced_cycles(LOGISTIC, parameters=values, events=[event])
    multiplier = exp(-growth) / kept
    assert fished.state["x"] == pytest.approx(
        capacity * kept * (1 - multiplier) / (1 - exp(-growth))
    )
    assert multipliers_of(fished) == pytest.approx([multiplier], abs=1e-7)


def test_a_batch_follows_the_closed_form_across_the_critical_effort():
    scenario = scenario_of(CLOSED_SEASON)
    efforts = np.linspace(0, 4.1, 90)
    rows = scenario.rows({"F": efforts})
    orbits = forced_orbits(scenario, rows)
    stable = orbits[orbits.verdicts == "stable"]
    assert stable.cases.tolist() == list(range(90))
    assert len(orbits) == 90 + np.sum(efforts < 3.2)
    assert stable.margins == pytest.approx(-np.abs(efforts / 4 - 0.8), abs=1e-7)
    means = orbit_means(scenario, rows, stable, ["x"])[:, 0]
    assert means == pytest.approx(np.maximum(100 * (1 - efforts / 3.2), 0), rel=1e-7)


def test_the_period_may_differ_between_cases():
    model = posted({"x": "x*(1 + sin(2*pi*t/P) - x)"}, parameters={"P": 1})
    scenario = scenario_of(model)
    orbits = forced_orbits(scenario, scenario.rows({"P": np.array([0.5, 3])}))
    assert orbits.periods == pytest.approx([0.5, 0.5, 3, 3])
    assert orbits.margins == pytest.approx([1, -1, 1, -1])


@pytest.mark.parametrize("rate", [1, 60])
def test_the_unstable_orbit_of_a_stock_with_depensation(rate):
    # With a season that only changes the pace, the orbits are the equilibria.
    model = posted({"x": f"{rate}*(1 + 0.5*sin(2*pi*t))*x*(1 - x/900)*(x/200 - 1)"})
    cycles = forced_cycles(model)
    assert [cycle.state["x"] for cycle in cycles] == pytest.approx([0, 200, 900])
    assert [cycle.verdict for cycle in cycles] == ["stable", "unstable", "stable"]
    assert log(cycles[1].multipliers[0].re) == pytest.approx(rate * 7 / 9, rel=1e-4)


def test_a_pulsed_quota_has_two_orbits_and_a_collapse():
    scenario = scenario_of(LOGISTIC, events=[{"at": 1, "every": 1, "set": {"x": "x - 15"}}])
    orbits = forced_orbits(scenario, scenario.parameters[None])
    slope = (exp(0.8) - 1) / 100
    roots = np.sort(np.roots([slope, 1 + 15 * slope - exp(0.8), 15]))
    assert orbits.states[:, 0] == pytest.approx([0, *roots])
    assert orbits.verdicts.tolist() == ["stable", "unstable", "stable"]
    assert orbits.depleted.tolist() == [True, False, False]


def test_every_face_of_two_seasonal_competitors():
    season = "(1 + 0.8*cos(2*pi*t))"
    model = posted({"x": f"x*({season} - x - 2e-3*y)", "y": f"y*({season} - 3*x - 1e-3*y)"})
    cycles = forced_cycles(model)
    means = [(cycle.mean["x"], cycle.mean["y"]) for cycle in cycles]
    assert np.ravel(means) == pytest.approx([0, 0, 0, 1000, 0.2, 400, 1, 0])
    assert [cycle.verdict for cycle in cycles] == ["unstable", "stable", "unstable", "stable"]
    assert multipliers_of(cycles[3]) == pytest.approx([exp(-1), exp(-2)])


def test_a_map_with_alternate_years():
    model = posted({"x": "if(mod(t, 2) < 1, 3, 0.8)*x/(1 + x/50)"}, time="discrete")
    _, fished = forced_cycles(model)
    assert fished.period == 2
    assert fished.state["x"] == pytest.approx(1.4 * 50 / 4)
    assert multipliers_of(fished) == pytest.approx([1 / 2.4])


def test_the_ponds_cycle_of_harvest_and_restocking():
    (cycle,) = forced_cycles("pond", preset="harvest-cycle")

    def rates(t, x):
        return 0.5 * x * (1 - 0.85 / 0.95 * (1 - exp(-0.95 * t)) * x**2 / 2000)

    assert (cycle.period, cycle.verdict) == (5, "stable")
    assert span(cycle, "biomass") == pytest.approx((20, flow(rates, [20], 5)[0]))
    assert multipliers_of(cycle) == [0]


def test_an_effort_that_is_set_each_year_from_last_years_and_the_stock():
    rule = {"at": 0, "every": 1, "set": {"F": "0.5*F + 0.004*x"}}
    _, fished = forced_cycles(LOGISTIC, events=[rule])
    assert fished.state["x"] == pytest.approx(50)
    decay = exp(-0.4)
    by_effort = -125 * (1 - decay)
    matrix = [[decay, by_effort], [0.004 * decay, 0.5 + 0.004 * by_effort]]
    assert multipliers_of(fished) == pytest.approx(list(np.linalg.eigvals(matrix)))


def test_a_lag_of_one_season():
    # On the orbit the delayed stock is the present one, but the multipliers are a delay's.
    model = posted({"x": "x*(0.3 + 0.2*cos(2*pi*t) - 0.01*delay(x, 1))"})
    _, lagged = forced_cycles(model)
    _, plain = forced_cycles(posted({"x": "x*(0.3 + 0.2*cos(2*pi*t) - 0.01*x)"}))
    assert lagged.state["x"] == pytest.approx(plain.state["x"], rel=1e-5)
    assert lagged.multipliers[0].re == pytest.approx(
        exp(brentq(lambda z: z + 0.3 * exp(-z), -1, 0)), 1e-4
    )


def test_a_subharmonic_from_a_guess():
    # A pulse of Ricker recruits each year is the Ricker map, whose two-cycle sums to 2.
    model = posted({"x": "0"}, parameters={"r": 2.2})
    event = {"at": 1, "every": 1, "set": {"x": "x*exp(r*(1 - x))"}}
    (cycle,) = free_cycles(model, [0.7], events=[event])
    assert (cycle.period, cycle.verdict) == (2, "stable")
    assert sum(span(cycle, "x")) == pytest.approx(2)


def test_a_threshold_that_holds_the_stock_for_part_of_the_year():
    model = posted({"x": "0.5*x*(1 - x/100) - if(mod(t, 1) < 0.5 and x > 60, 2, 0)*x"})
    _, fished = forced_cycles(model)
    assert span(fished, "x") == pytest.approx((60, 100 / (1 + 2 / 3 * exp(-0.25))), rel=1e-5)
    assert fished.verdict == "stable"
