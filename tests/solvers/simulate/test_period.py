"""The period of forcing, from structure alone."""

import math

import numpy as np
import pytest

from schemas.run import ForcedRequest
from solvers.core.errors import InputError
from solvers.simulate.period import forcing_periods, is_forced


class Request(ForcedRequest):
    def solve(self, scenario):
        return forcing_periods(scenario, scenario.parameters[None])[0]


def request(term, time="continuous", **fields):
    states = {"x": {"equation": f"x*(1 - x) - ({term})"}}
    model = {"states": states, "parameters": {"P": 3, "E": 0.1, "off": 0}, "time": time}
    return Request.model_validate({"model": model, **fields})


def period(*arguments, **fields):
    asked = request(*arguments, **fields)
    return asked.solve(asked.scenario)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("E*x", 0),
        ("3*mod(t, 1)*x", 1),
        ("(t - floor(t))*x", 1),
        ("(1 + cos(2*pi*t))*max(0, x - 30)", 1),
        ("sin(t)", 2 * math.pi),
        ("sin(pi*t)^2 + abs(cos(pi*t))", 1),
        ("sin(2*pi*t/P) + cos(pi*t)", 6),
        ("if(mod(t, 0.4) < 0.1, x, 0) + mod(t + 0.2, 1)", 2),
        ("if(mod(floor(t), 2) == 0, x, 0)", 2),
        ("exp(-(mod(t, P) - 0.5)^2/1e-6)", 3),
        ("exp(-t)*sin(t) + if(t < 10, cos(t), 1) + t/(1 + t)", 0),
        ("off*sin(t) + if(off > 0, cos(t), 0)", 0),
    ],
)
def test_the_period_of_an_equation(term, expected):
    assert period(term) == pytest.approx(expected, 1e-12)


@pytest.mark.parametrize(
    ("term", "expected"),
    [("mod(t, 2)", 2), ("(-1)^t", 2), ("sin(2*pi*t/2.5)", 5), ("mod(t, 1)", 0)],
)
def test_a_map_repeats_in_whole_steps(term, expected):
    assert period(term, "discrete") == expected


@pytest.mark.parametrize("term", ["sin(t) + sin(pi*t)", "sin(t^2)", "t*sin(t)", "t + mod(t, 1)^2"])
def test_forcing_with_no_period_is_refused(term):
    with pytest.raises(InputError, match="no period"):
        period(term)


def test_schedules_and_events_join_the_period():
    schedules = {"E": {"times": [0, 0.25], "values": [1, 0], "period": 0.5}}
    events = [{"at": 0.1, "every": 2, "set": {"x": "x/2"}}]
    assert period("E*x*mod(t, P)", schedules=schedules, events=events) == 6


def test_each_row_has_its_own_period():
    scenario = request("mod(t, P) + mod(t, 2)").scenario
    rows = scenario.rows({"P": np.array([1, 3, 0.8])})
    assert forcing_periods(scenario, rows) == pytest.approx([2, 6, 4])


def test_a_clock_that_an_event_resets_is_periodic():
    cycle = Request.model_validate({"model": "pond", "preset": "harvest-cycle"})
    assert cycle.solve(cycle.scenario) == 5
    assert not is_forced(Request.model_validate({"model": "pond"}).scenario)


@pytest.mark.parametrize(
    "fields",
    [
        {"schedules": {"E": {"times": [0], "values": [1]}}},
        {"events": [{"at": 1, "set": {"x": "1"}}]},
        {"events": [{"at": 1, "every": 1, "until": 9, "set": {"x": "1"}}]},
    ],
)
def test_forcing_that_ends_is_refused(fields):
    with pytest.raises(InputError, match="long run"):
        period("E*x", **fields)
