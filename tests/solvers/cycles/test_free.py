"""Free cycles against reference values from collocation, and against closed forms."""

from math import exp, log, pi, sqrt

import numpy as np
import pytest

from solvers.cycles.profile import describe_orbits
from solvers.cycles.surrounding import surrounding_orbits
from tests.models import posted
from tests.solvers.orbit_cases import (
    HUTCHINSON,
    LOGISTIC,
    RICKER,
    SCHOOLING,
    free_cycles,
    multipliers_of,
    scenario_of,
    span,
)


def test_the_reserves_cycle():
    (cycle,) = free_cycles("reserve", [10, 10, 100], preset="cycling", parameters={"beta1": 30})
    assert cycle.period == pytest.approx(8.168066, abs=5e-7)
    assert multipliers_of(cycle) == pytest.approx([0.8489816, 1.748535e-4], rel=3e-7)
    assert span(cycle, "fish_open") == pytest.approx((0.9263464, 31.46505), rel=2e-7)
    assert span(cycle, "fish_reserve") == pytest.approx((1.670005, 24.37070), rel=3e-7)
    assert span(cycle, "birds") == pytest.approx((81.00477, 145.7519), rel=4e-7)


def test_a_cycle_beside_a_stable_equilibrium():
    (cycle,) = free_cycles(SCHOOLING, [1.3, 1])
    assert (cycle.period, cycle.verdict) == (pytest.approx(19.34037, abs=5e-6), "stable")
    assert multipliers_of(cycle) == pytest.approx([0.6497409], abs=1e-7)
    assert span(cycle, "x") == pytest.approx((0.02477964, 1.244487), rel=4e-7)


def test_hutchinsons_delayed_logistic():
    (cycle,) = free_cycles(HUTCHINSON, [0.5])
    assert cycle.period == pytest.approx(4.183534, abs=5e-7)
    assert multipliers_of(cycle)[0] == pytest.approx(0.3578403, abs=1e-7)
    assert span(cycle, "x") == pytest.approx((0.1972536, 2.298534), rel=3e-7)
    assert cycle.mean["x"] == pytest.approx(1)


@pytest.mark.parametrize(("sign", "verdict"), [(1, "stable"), (-1, "unstable")])
def test_a_circle_in_signed_states(sign, verdict):
    growth = f"{sign}*0.2*(1 - x^2 - y^2)"
    model = posted({"x": f"{growth}*x - y", "y": f"{growth}*y + x"}, signed=True)
    (cycle,) = free_cycles(model, [0.99, 0], 6)
    assert (cycle.period, cycle.verdict) == (pytest.approx(2 * pi), verdict)
    assert multipliers_of(cycle) == pytest.approx([exp(-0.8 * pi * sign)])
    assert span(cycle, "y") == pytest.approx((-1, 1))


def test_a_guess_of_twice_the_period_gives_one_loop():
    (cycle,) = free_cycles(SCHOOLING, [1.2444, 0.963], 38.7)
    assert cycle.period == pytest.approx(19.34037)


@pytest.mark.parametrize("period", [0, 14])
def test_a_damped_oscillation_is_no_cycle(period):
    assert free_cycles(SCHOOLING, [0.3, 0.93], period, parameters={"E": 0.1}) == []


def test_a_centres_orbits_are_never_called_stable_or_unstable():
    cycles = free_cycles(posted({"x": "x*(1 - y)", "y": "y*(x - 1)"}), [2, 1])
    assert {cycle.verdict for cycle in cycles} <= {"marginal"}


@pytest.mark.parametrize(("r", "period", "verdict"), [(3.2, 0, "stable"), (3.7, 4, "unstable")])
def test_the_logistic_maps_two_cycle(r, period, verdict):
    model = posted({"x": f"{r}*x*(1 - x)"}, time="discrete")
    low, high = ((r + 1 + s * sqrt((r - 3) * (r + 1))) / (2 * r) for s in (-1, 1))
    (cycle,) = free_cycles(model, [low * 1.01], period)
    assert (cycle.period, cycle.verdict) == (2, verdict)
    assert span(cycle, "x") == pytest.approx((low, high))
    assert cycle.mean["x"] == pytest.approx((low + high) / 2)
    assert multipliers_of(cycle) == pytest.approx([4 + 2 * r - r * r])


def test_a_maps_fixed_point_is_no_cycle():
    assert free_cycles(RICKER, [0.9], 2, parameters={"r": 1.5}) == []


def test_a_map_with_a_lag():
    # Even and odd years are separate logistic maps.
    (cycle,) = free_cycles(
        posted({"x": "3.2*delay(x, 1)*(1 - delay(x, 1))"}, time="discrete"), [0.5]
    )
    assert cycle.period == 4
    assert multipliers_of(cycle) == pytest.approx([0.16, 0.16])


def cycles_around(model, state, **fields):
    scenario = scenario_of(model, **fields)
    rows = scenario.parameters[None]
    orbits = surrounding_orbits(scenario, rows, np.zeros(1, int), np.array([state], float))
    return describe_orbits(scenario, rows, orbits)


def test_two_cycles_around_a_stable_equilibrium():
    inner, outer = cycles_around(SCHOOLING, [0.2804495, 0.9273982])
    assert (inner.verdict, outer.verdict) == ("unstable", "stable")
    assert inner.period == pytest.approx(16.14140, abs=5e-6)
    assert multipliers_of(inner) == pytest.approx([1.153636], abs=5e-7)
    assert span(inner, "x") == pytest.approx((0.07061607, 0.7650994), rel=1e-7)


def test_an_unstable_cycle_beyond_which_runs_escape():
    growth = "0.1*(x^2 + y^2 - 1)"
    model = posted({"x": f"{growth}*x - y", "y": f"{growth}*y + x"}, signed=True)
    (cycle,) = cycles_around(model, [0, 0])
    assert multipliers_of(cycle) == pytest.approx([exp(0.4 * pi)])


def test_the_cycles_around_a_delays_and_a_maps_equilibrium():
    assert [cycle.period for cycle in cycles_around(HUTCHINSON, [1])] == pytest.approx([4.183534])
    assert [cycle.period for cycle in cycles_around(RICKER, [1])] == [2]
    assert cycles_around(HUTCHINSON, [1], parameters={"r": 1.2}) == []


def test_a_harvest_whenever_the_stock_passes_a_trigger():
    (cycle,) = free_cycles(LOGISTIC, [10], events=[{"when": "x > 80", "set": {"x": "x/2"}}])
    assert (cycle.period, cycle.verdict) == (pytest.approx(log(6) / 0.8), "stable")
    assert span(cycle, "x") == pytest.approx((40, 80))


def test_a_fishery_that_closes_at_one_level_and_opens_at_another():
    events = [{"when": "x > 60", "set": {"F": "0.8"}}, {"when": "x < 20", "set": {"F": "0"}}]
    (cycle,) = free_cycles(LOGISTIC, [30], events=events)
    assert cycle.period == pytest.approx(log(6) / 0.8 + (1 / 20 - 1 / 60) / 0.008)
    assert span(cycle, "x") == pytest.approx((20, 60))
