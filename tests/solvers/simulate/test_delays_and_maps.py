import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from tests.models import posted, run
from tests.support import ask, refusal, warning_codes

FEEDBACK = posted({"y": "-delay(y, tau)"}, signed=True, parameters={"tau": 1})


def exact_feedback(t, tau):
    """The method of steps in closed form, for y' = −y(t − τ) with history 1."""
    terms = range(min(math.floor(t / tau) + 2, 60))
    return sum((-1) ** k * (t - (k - 1) * tau) ** k / math.factorial(k) for k in terms)


def test_the_textbook_delay_equation():
    assert_allclose(run(FEEDBACK, [2, 3, 10])[:, 0], [-1 / 2, -1 / 6, 10493 / 518400], 1e-7)


@pytest.mark.parametrize("tau", [0.37, 0.05, 1e-3, 1e-7, 1e-16])
def test_lags_shorter_than_a_step(tau):
    answer = ask("trajectory", model=FEEDBACK, parameters={"tau": tau}, times=[0.5, 4])
    assert_allclose(answer["states"]["y"], [exact_feedback(t, tau) for t in (0.5, 4)], 1e-6)
    assert answer["steps"] < 200


def test_a_lag_of_zero_is_the_ode():
    ode = run(posted({"y": "-y"}, signed=True), [1, 5])
    assert_allclose(run(FEEDBACK, [1, 5], parameters={"tau": 0}), ode, 1e-14)


def test_rk4_handles_delays():
    assert run(FEEDBACK, [10], method="rk4", step=0.01)[0, 0] == pytest.approx(10493 / 518400, 1e-7)


def test_several_lags_agree_with_the_method_of_steps():
    pieces = []

    def past(t):
        return 0.5 if t <= 0 else next(p for p in pieces if t <= p.t_max + 1e-12)(t)[0]

    for start in np.arange(0, 8, 0.1):
        piece = solve_ivp(
            lambda t, y: y * (1.4 - past(t - 0.7) - 0.5 * past(t - 1.9)),
            (start, start + 0.1),
            [past(start)],
            "DOP853",
            dense_output=True,
            rtol=1e-12,
            atol=1e-14,
        )
        pieces.append(piece.sol)
    model = posted({"N": "N*(1.4 - delay(N, 0.7) - 0.5*delay(N, 1.9))"}, [0.5])
    assert_allclose(run(model, [3, 8])[:, 0], [past(3), past(8)], 1e-7)


def test_a_tabulated_history_and_a_jump_at_the_start():
    history = {"y": {"times": [-1, -0.5, 0], "values": [0, 2, 1]}}
    assert_allclose(run(FEEDBACK, [0.5, 1], history=history)[:, 0], [0.5, -0.25], 1e-12)
    assert_allclose(
        run(FEEDBACK, [0, 1], history=history, initial={"y": 3})[:, 0], [3, 1.75], 1e-12
    )
    assert_allclose(
        run(FEEDBACK, [1, 2], history={"y": 0}, initial={"y": 1})[:, 0], [1, 0], atol=1e-12
    )


def test_a_lag_that_spans_thousands_of_steps():
    model = posted({"x": "200*cos(200*t)", "y": "delay(x, 10)"}, [0.0, 0.0], signed=True)
    assert run(model, [25])[0, 1] == pytest.approx((1 - math.cos(3000)) / 200, abs=1e-6)


def test_a_stiff_delay_equation_decays_at_its_leading_root():
    model = posted({"y": "-delay(y, 0.2)", "z": "1e6*(y - z)"})
    answer = ask("trajectory", model=model, times=[8, 9])
    assert answer["method"] == "rodas4"
    assert math.log(answer["states"]["z"][1] / answer["states"]["z"][0]) == pytest.approx(
        lambertw(-0.2).real / 0.2, 1e-6
    )


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"history": {"y": {"times": [-0.5, 0], "values": [1, 1]}}}, ("history", "y", "times")),
        ({"parameters": {"tau": -1}}, ("parameters", "tau")),
        ({"schedules": {"tau": {"times": [1], "values": [2]}}}, ("schedules", "tau")),
        ({"model": "reserve", "history": {"birds": 1}}, ("history",)),
    ],
)
def test_faulty_delays_are_refused(fields, path):
    assert refusal("trajectory", **{"model": FEEDBACK, **fields}).path == path


def test_a_map_with_a_lag_agrees_with_a_loop():
    series = [0.2, 0.3, 0.5]
    for _ in range(30):
        series.append(series[-1] * math.exp(0.7 * (1 - series[-3])))
    model = posted({"x": "x*exp(0.7*(1 - delay(x, 2)))"}, time="discrete")
    history = {"x": {"times": [-2, -1, 0], "values": series[:3]}}
    answer = ask("trajectory", model=model, t_end=30, history=history)
    assert answer["time"] == list(range(31))
    assert_allclose(answer["states"]["x"], series[2:], 1e-12)


def test_a_map_is_held_at_zero_and_can_diverge():
    emptied = ask("trajectory", model=posted({"x": "x - 0.4"}, time="discrete"), t_end=4)
    assert_allclose(emptied["states"]["x"], [1, 0.6, 0.2, 0, 0])
    assert warning_codes(emptied) == ["depleted"]
    squared = ask("trajectory", model=posted({"x": "x^2"}, [10.0], time="discrete"), t_end=20)
    assert squared["status"] == "diverged"
    assert_allclose(squared["states"]["x"], 10.0 ** (2.0 ** np.arange(8)))


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"t_end": 2.5}, ("t_end",)),
        ({"times": [0.5]}, ("times",)),
        ({"method": "rk4", "step": 1}, ("method",)),
        ({"events": [{"at": 0.5, "set": {"h": "0"}}]}, ("events", 0, "at")),
    ],
)
def test_a_map_keeps_to_whole_steps(fields, path):
    assert refusal("trajectory", model="age-structured", **fields).path == path


def test_a_bounded_stock_does_not_blow_up_after_a_deep_trough():
    starts = np.array([4.5134e-4, 9.3748e-5, 1.768e-5])
    for start in starts * (1 + 1e-4 * np.random.default_rng(0).uniform(-1, 1, (50, 3))):
        answer = ask(
            "trajectory",
            model="stage-delay",
            parameters={"c": 0.03},
            initial=dict(zip(("immature", "mature", "effort"), start.tolist(), strict=True)),
            times=[6517],
            rtol=1e-5,
        )
        assert answer["status"] == "completed"
