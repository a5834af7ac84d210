"""Events that a condition triggers."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import ask, refusal, warning_codes


def stock(equation, start, time="continuous", **parameters):
    states = {"x": {"equation": equation, "initial": start}}
    return {"states": states, "parameters": parameters, "time": time}


def times_of(answer):
    return [firing["time"] for firing in answer["events"]]


@pytest.mark.parametrize("seed", range(8))
def test_a_stock_is_cut_each_time_that_it_reaches_a_level(seed):
    random = np.random.default_rng(seed)
    r, capacity = 10 ** random.uniform(-3, 3), 10 ** random.uniform(-6, 9)
    low, high = capacity * random.uniform(0.05, 0.4), capacity * random.uniform(0.5, 0.9)
    interval = math.log((capacity / low - 1) / (capacity / high - 1)) / r
    model = stock("r*x*(1 - x/K)", low, r=r, K=capacity, low=low, high=high)
    when = f"x {['>', '>=', '=='][seed % 3]} high"
    event = {"when": when, "set": {"x": "low"}, "record": {"harvest": "x - low"}}
    answer = ask("trajectory", model=model, t_end=20.5 * interval, events=[event])
    assert_allclose(times_of(answer), interval * np.arange(1, 21), 1e-7)
    assert answer["events"][-1]["before"] == {"x": pytest.approx(high, 1e-12)}
    assert answer["events"][-1]["recorded"] == {"harvest": pytest.approx(high - low, 1e-12)}


def test_a_fishery_closes_and_reopens_at_different_levels():
    events = [{"when": "x < 2", "set": {"C": "0"}}, {"when": "x > 4", "set": {"C": "3"}}]
    answer = ask("trajectory", model=stock("1 - C", 3, C=3), t_end=6, events=events)
    assert_allclose(times_of(answer), [0.5, 2.5, 3.5, 5.5], 1e-12)
    assert [firing["event"] for firing in answer["events"]] == [0, 1, 0, 1]


def test_a_condition_may_use_time_and_an_empty_stock():
    events = [
        {"when": "mod(t, 4) >= 3 and x > 0", "record": {"x": "x"}},
        {"when": "x <= 0", "set": {"x": "5"}},
    ]
    answer = ask("trajectory", model=stock("-1", 5), t_end=12, events=events)
    assert_allclose(times_of(answer), [3, 5, 7, 10, 11], 1e-9)


def test_one_event_may_set_off_another():
    events = [{"when": "x < 2", "set": {"x": "x + 10"}}, {"at": 1, "every": 1, "set": {"x": "1"}}]
    answer = ask("trajectory", model=stock("0", 5), times=[2], events=events)
    assert [firing["event"] for firing in answer["events"]] == [1, 0, 1, 0]
    assert answer["states"]["x"] == [11]


def test_a_map_fires_at_the_first_step_that_meets_the_condition():
    events = [{"when": "x > 5", "set": {"x": "1"}}]
    answer = ask("trajectory", model=stock("2*x", 1, "discrete"), t_end=7, events=events)
    assert times_of(answer) == [3, 6]
    assert answer["states"]["x"] == [1, 2, 4, 1, 2, 4, 1, 2]


def test_a_delayed_value_can_trigger():
    events = [{"when": "delay(x, 2) > 3", "record": {"x": "x"}}]
    answer = ask("trajectory", model=stock("1 + k*delay(x, 2)", 1, k=0), t_end=9, events=events)
    assert times_of(answer) == pytest.approx([4])


def test_a_condition_that_holds_from_the_start_is_warned_of():
    events = [{"when": "x < 9", "set": {"x": "20"}}]
    answer = ask("trajectory", model=stock("-x", 1), t_end=1, events=events)
    assert (answer["events"], warning_codes(answer)) == ([], ["event_not_reached"])


@pytest.mark.parametrize(
    ("model", "events"),
    [
        (stock("1", 1), [("x > 2", {"x": "2"})]),
        (stock("1 - C", 3, C=3), [("x < 2", {"C": "0"}), ("x > 2", {"C": "3"})]),
        (stock("x + 1", 1, "discrete"), [("x > 2", {"x": "0"}), ("x < 1", {"x": "5"})]),
        (stock("v - (t - s)", 3, v=0, s=0), [("x < 2", {"v": "(t - s - v)/2", "s": "t"})]),
    ],
)
def test_endless_chattering_is_refused(model, events):
    events = [{"when": when, "set": changes} for when, changes in events]
    assert "chatters" in str(refusal("trajectory", model=model, t_end=9, events=events))


def test_an_ensemble_sums_what_each_run_records():
    answer = ask(
        "ensemble",
        model=stock("g", 0, g=1),
        t_end=10,
        runs=40,
        samples={"g": [0.25, 0.55]},
        events=[{"when": "x > 1", "set": {"x": "0"}, "record": {"harvest": "x"}}],
        quantiles=[0.01, 0.99],
    )
    assert list(answer["recorded"]["harvest"]["quantiles"].values()) == pytest.approx([2, 5])
