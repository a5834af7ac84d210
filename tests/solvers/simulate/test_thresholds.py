"""Crossing and sliding, against closed forms. Random families come in mixed units."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from tests.support import ask, warning_codes


def trajectory(equations, starts, times, parameters=None, outputs=None, signed=False, **fields):
    states = {
        name: {"equation": equation, "initial": start, "signed": signed}
        for (name, equation), start in zip(equations.items(), starts, strict=True)
    }
    model = {"states": states, "parameters": parameters or {}, "outputs": outputs or {}}
    return ask("trajectory", model=model, times=list(times), **fields)


def last(answer):
    return [series[-1] for series in (answer["states"] | answer["outputs"]).values()]


def logistic(start, rate, capacity, t):
    return capacity / (1 + (capacity / start - 1) * np.exp(-rate * t))


@pytest.mark.parametrize("width", [2.5, 1e-3, 1e-6])
@pytest.mark.parametrize(
    "band",
    [
        "L > 42 - w and L < 42 + w",
        "abs(L - 42) < w",
        "(L - 42)^2 < w^2",
        "floor((L - 42)/w/2) == 0",
    ],
)
def test_a_slot_limit_acts_however_narrow(band, width):
    equations = {"L": "10", "N": f"-if({band}, 2.5/w, 0)*N"}
    answer = trajectory(equations, [1, 1000], [10], {"w": width})
    assert answer["states"]["N"] == pytest.approx([1000 * math.exp(-0.5)], 1e-7 + 2e-12 / width)


def test_every_peak_of_a_wave_in_a_state_is_seen():
    answer = trajectory({"L": "1", "n": "sin(L) > 0.99999"}, [0, 0], [100])
    assert last(answer)[1] == pytest.approx(32 * math.acos(0.99999), 1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_a_threshold_policy_slides_with_the_catch_that_growth_gives(seed):
    random = np.random.default_rng(seed)
    r, capacity = 10 ** random.uniform(-4, 4), 10 ** random.uniform(-9, 12)
    level, start = capacity * random.uniform(0.3, 0.8), capacity * random.uniform(0.01, 0.2)
    values = {"r": r, "K": capacity, "T": level, "F": r * random.uniform(0.8, 50)}
    arrival = math.log((capacity / start - 1) / (capacity / level - 1)) / r
    equations = {"x": "r*x*(1 - x/K) - catch", "total": "catch"}
    outputs = {"catch": "if(x > T, F*x, 0)", "again": "F*x*(x/K >= T/K)"}
    end = arrival + 1000 / r
    answer = trajectory(equations, [start, 0], [arrival / 2, end], values, outputs)
    growth = r * level * (1 - level / capacity)
    assert answer["states"]["x"][0] == pytest.approx(
        logistic(start, r, capacity, arrival / 2), 1e-7
    )
    assert_allclose(last(answer), [level, growth * 1000 / r, growth, growth], 1e-9)
    assert warning_codes(answer) == ["sliding"]
    assert answer["steps"] < 100


@pytest.mark.parametrize("seed", range(6))
def test_hockey_stick_recruitment_passes_its_kink_exactly(seed):
    random = np.random.default_rng(seed)
    m, kink = 10 ** random.uniform(-3, 3), 10 ** random.uniform(-6, 9)
    a = m * random.uniform(1.5, 4)
    arrival = math.log(10) / (a - m)
    values = {"a": a, "m": m, "B": kink}
    answer = trajectory({"x": "a*min(x, B) - m*x"}, [kink / 10], [arrival + 1 / m], values)
    assert last(answer) == pytest.approx([kink * (a / m + (1 - a / m) / math.e)], 1e-7)
    assert not answer["warnings"]


def test_sliding_ends_when_one_side_lets_go():
    answer = trajectory({"x": "t - if(x > 1, 3, 0)"}, [0], [1, 2.5, 5], outputs={"open": "x > 1"})
    assert_allclose(answer["states"]["x"], [0.5, 1, 3], 1e-9)
    assert_allclose(answer["outputs"]["open"], [0, 2.5 / 3, 1], 1e-9)


def test_a_brief_release_in_every_year_is_seen():
    equations = {"x": "1 + 0.5*sin(2*pi*t) - if(x > 1, 1.499, 0)"}
    opens = math.asin(0.998) / (2 * math.pi)
    gain, _ = quad(lambda t: 0.5 * math.sin(2 * math.pi * t) - 0.499, opens, 0.25)
    answer = trajectory(equations, [1], [0.25, 1999.25, 2000])
    assert_allclose(np.subtract(answer["states"]["x"], 1), [gain, gain, 0], atol=1e-8)


@pytest.mark.parametrize("count", [2, 3, 8])
def test_several_stocks_slide_at_once(count):
    equations = {
        f"x{i}": f"1 + 0.1*x{(i + 1) % count} - if(x{i} > {i + 1}, 9, 0)" for i in range(count)
    }
    answer = trajectory(equations, [0.5] * count, [500], outputs={"catch": "if(x0 > 1, 9, 0)"})
    assert_allclose(last(answer), [*range(1, count + 1), 1.2], 1e-10)
    assert answer["steps"] < 300


def test_two_thresholds_that_act_together_take_the_product_of_their_weights():
    equations = {"x": "1 - 2*(x > 1) - 2*(x > 1 and y > 2)", "y": "1 - 2*(y > 2)"}
    answer = trajectory(equations, [0, 0], [9], outputs={"both": "x > 1 and y > 2"})
    assert_allclose(last(answer), [1, 2, 1 / 6], 1e-10)


def test_two_thresholds_hold_a_state_that_spirals_in():
    equations = {"x": "0.5 - (x > 5) + 2 - 4*(y > 5)", "y": "0.5 - (y > 5) - 2 + 4*(x > 5)"}
    answer = trajectory(equations, [6, 5.5], [100])
    assert_allclose(last(answer), [5, 5], 1e-7)
    assert answer["steps"] < 1000


def test_fleets_with_equal_triggers_share_the_catch():
    outputs = {"a": "if(x > A, 2, 0)", "b": "if(x <= B, 0, 6)"}
    answer = trajectory({"x": "1 - a - b"}, [0], [9], {"A": 3, "B": 3}, outputs)
    assert_allclose(last(answer), [3, 0.25, 0.75], 1e-10)


def test_a_cap_on_a_rule_applies_on_each_side():
    outputs = {"catch": "min(4, if(x > 3, 9*x, 0))", "open": "x > 3"}
    assert_allclose(
        last(trajectory({"x": "1 - catch"}, [0], [9], {}, outputs)), [3, 1, 0.25], 1e-10
    )


def test_sliding_keeps_to_a_curved_or_moving_threshold():
    push = "if(x^2 + y^2 > 1, -1, 1)"
    circling = {"x": f"y + x*{push}", "y": f"-x + y*{push}"}
    x, y = last(trajectory(circling, [0, 0.5], [300], signed=True))
    assert math.hypot(x, y) == pytest.approx(1, 1e-7)
    assert (x, y) == pytest.approx((math.sin(300), math.cos(300)), abs=1e-5)
    ramp = {"T": {"times": [0, 10], "values": [1, 3], "interpolation": "linear"}}
    outputs = {"catch": "if(x > T, 5, 0)"}
    answer = trajectory({"x": "1 - catch"}, [0], [5], {"T": 1}, outputs, schedules=ramp)
    assert_allclose(last(answer), [2, 0.8], 1e-10)


def test_a_rule_that_acts_through_effort_comes_to_rest():
    equations = {"x": "x*(1 - x) - E*x", "E": "if(x > 0.6, 0.1, -0.1)"}
    answer = trajectory(equations, [0.9, 0.1], [2000])
    assert_allclose(last(answer), [0.6, 0.4], 1e-6)
    assert answer["steps"] < 50_000


def test_a_stiff_run_crosses_and_slides():
    equations = {
        "fast": "1e7*(x - fast)",
        "x": "x*(1 - fast) - if(x > 0.5, x, 0)",
        "sum": "x > 0.5",
    }
    answer = trajectory(equations, [0.1, 0.1, 0], [10])
    assert answer["method"] == "rodas4"
    assert_allclose(last(answer), [0.5, 0.5, (10 - math.log(9)) / 2], 1e-6)


def test_a_delay_equation_crosses_and_slides():
    relay = trajectory({"x": "if(delay(x, 1) > 5, -1, 1)"}, [4.5], [1.5, 3.5, 101])
    assert_allclose(relay["states"]["x"], [6, 4, 5.5], 1e-9)
    outputs = {"catch": "if(x > 3, 9, 0)"}
    held = trajectory({"x": "delay(x, 2) - catch"}, [1], [3, 9], {}, outputs)
    assert_allclose(held["outputs"]["catch"], [2, 3], 1e-9)
    outputs = {"catch": "if(x > 1 + delay(x, 2), 9, 0)"}
    stairs = trajectory({"x": "1 - catch"}, [1], [1.5, 2.5, 3.5], {}, outputs)
    assert_allclose(stairs["states"]["x"], [2, 2.5, 3], 1e-8)


def test_a_side_need_have_no_value_past_its_surface():
    answer = trajectory({"x": "-1", "y": "sqrt(max(x - 1, 0))"}, [5, 0], [4.5])
    assert last(answer)[1] == pytest.approx(16 / 3, 1e-7)


def test_a_state_that_rests_exactly_on_a_threshold_keeps_the_written_rule():
    answer = trajectory({"x": "0", "a": "x > 2", "b": "x >= 2", "c": "x == 2"}, [2, 0, 0, 0], [3])
    assert_allclose(last(answer), [2, 0, 3, 3])


def test_a_fixed_step_also_slides():
    answer = trajectory({"x": "1 - if(x > 1.03, 3, 0)"}, [0], [5], method="rk4", step=0.1)
    assert last(answer) == pytest.approx([1.03], 1e-12)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "pulse",
    [
        "exp(-(mod(t, P)/P - c)^2/(2*s^2))/(s*sqrt(2*pi))",
        "exp((cos(2*pi*(t/P - c)) - 1)/(2*pi*s)^2)/(s*sqrt(2*pi))*(1 - (pi*s)^2/2)",
        "(tanh((mod(t, P)/P - c)/s) - tanh((mod(t, P)/P - c)/s - 3))/(6*s)",
        "(sin(pi*(t/P - c))^2)^(1/(2*(pi*s)^2))/(s*sqrt(2*pi))*(1 + (pi*s)^2/4)",
        "if(abs(mod(t, P)/P - c) < s, 0.5/s, 0)",
    ],
)
def test_no_repeating_pulse_is_stepped_over(pulse, seed):
    random = np.random.default_rng(seed)
    period = 10 ** random.uniform(-3, 3)
    values = {"P": period, "c": random.uniform(0.1, 0.4), "s": 10 ** random.uniform(-4, -2.5)}
    answer = trajectory({"x": f"-0.05*x*{pulse}/P"}, [1e6], [100 * period], values)
    assert last(answer) == pytest.approx([1e6 * math.exp(-5)], 1e-5)


def test_an_instant_is_warned_of():
    answer = trajectory({"N": "if(t == 5, 100, 0) - 0.2*N"}, [1], [10])
    assert last(answer) == pytest.approx([math.exp(-2)], 1e-7)
    assert warning_codes(answer) == ["instant_condition"]
    assert not trajectory({"N": "floor(t) == 5"}, [1], [10])["warnings"]


def test_a_negative_base_has_whole_powers_only():
    assert trajectory({"x": "(-2)^t"}, [10], [1])["status"] == "diverged"
    assert last(trajectory({"x": "(-2)^floor(t)"}, [10], [3])) == pytest.approx([13])
