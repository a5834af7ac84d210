import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from solvers.core.context import ExecutionContext, NotQuickError
from solvers.core.errors import StoppedError
from solvers.model.declaration import Model, State
from solvers.model.scenario import Scenario
from solvers.simulate.simulator import RunSpec, Simulator
from tests.models import posted, run, states_of
from tests.support import ask, refusal, warning_codes

ROBERTSON = posted(
    {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}, [1.0, 0.0, 0.0]
)
CIRCLE = posted({"x": "y", "y": "-x"}, [0.0, 1.0], signed=True)


def logistic(start, capacity, t):
    return capacity / (1 + (capacity / start - 1) * np.exp(-t))


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-8, 1e-11])
@pytest.mark.parametrize("capacity", [1e-9, 1.0, 1e12])
def test_error_keeps_to_the_tolerance_in_any_units(rtol, capacity):
    times = np.linspace(0, 12, 97)
    model = posted({"N": "N*(1 - N/K)"}, [capacity / 100], parameters={"K": capacity})
    assert_allclose(
        run(model, times, rtol=rtol)[:, 0], logistic(capacity / 100, capacity, times), 20 * rtol
    )


def test_the_answer_does_not_depend_on_the_output_grid():
    coarse, fine = (ask("trajectory", model="reserve", t_end=40, points=n) for n in (5, 4001))
    assert_allclose(states_of(coarse), states_of(fine)[::1000], 1e-14)
    assert coarse["warnings"] == fine["warnings"]


def test_rk4_is_of_fourth_order():
    errors = [abs(run(CIRCLE, [4], method="rk4", step=h)[0, 0] - math.sin(4)) for h in (0.1, 0.05)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.2)


def test_the_adaptive_method_is_of_fifth_order():
    steps = [
        ask("trajectory", model=CIRCLE, times=[50], rtol=rtol)["steps"] for rtol in (1e-7, 1e-12)
    ]
    assert 5 / math.log10(steps[1] / steps[0]) == pytest.approx(5, abs=0.6)


def test_robertson_falls_back_to_the_stiff_method():
    answer = ask("trajectory", model=ROBERTSON, times=[40])
    assert answer["method"] == "rodas4"
    assert_allclose(states_of(answer)[0], [0.71582707, 9.1855348e-6, 0.28416375], 1e-7)


def test_a_stiff_oscillator_agrees_with_radau():
    times = [100.0, 900.0, 1700.0]
    reference = solve_ivp(
        lambda t, u: [u[1], 1000 * (1 - u[0] ** 2) * u[1] - u[0]],
        (0, 1700),
        [2, 0],
        "Radau",
        times,
        rtol=1e-9,
        atol=1e-12,
    )
    model = posted({"x": "v", "v": "1000*(1 - x^2)*v - x"}, [2.0, 0.0], signed=True)
    assert_allclose(run(model, times)[:, 0], reference.y[0], 1e-6)


def test_a_relaxation_cycle_returns_to_the_stiff_method_after_each_jump():
    model = posted({"x": "v", "v": "1000*(1 - x^2)*v - x"}, [2.0, 0.0], signed=True)
    assert ask("trajectory", model=model, times=[16_000], rtol=1e-7)["steps"] < 10 * 5000


def test_stiff_dense_output_follows_a_forcing():
    times = np.linspace(1, 10, 50)
    model = posted({"y": "-1e5*(y - cos(t)) - sin(t)"}, signed=True)
    assert_allclose(run(model, times)[:, 0], np.cos(times), atol=1e-6)


def test_an_absent_species_stays_absent_in_a_stiff_run():
    model = posted({"P": "P*(5*N - 1)", "N": "1e6*(1 - N - N*P) + sin(t)"}, [0.0, 0.5])
    assert not run(model, [100, 200])[:, 0].any()


def test_may_leonard_never_goes_negative_and_agrees_with_its_logarithms():
    equations = {a: f"{a}*(1 - {a} - 0.8*{b} - 1.3*{c})" for a, b, c in ("xyz", "yzx", "zxy")}
    effects = np.array([[1, 0.8, 1.3], [1.3, 1, 0.8], [0.8, 1.3, 1]])
    times = np.linspace(0, 3000, 61)
    reference = solve_ivp(
        lambda t, u: 1 - effects @ np.exp(u),
        (0, 3000),
        np.log([0.6, 0.6, 0.1]),
        "DOP853",
        times,
        rtol=1e-12,
        atol=1e-12,
    )
    assert_allclose(run(posted(equations, [0.6, 0.6, 0.1]), times), np.exp(reference.y.T), 1e-4)


def test_a_tiny_stock_recovers_and_none_stays_none():
    model = posted({"N": "N*(1 - N)"})
    assert run(model, [math.log(1e30)], initial={"N": 1e-30})[0, 0] == pytest.approx(0.5, 1e-6)
    assert run(model, [1000], initial={"N": 0})[0, 0] == 0


def test_a_fixed_catch_empties_the_stock_and_no_more():
    answer = ask("trajectory", model=posted({"N": "-0.5"}), times=[1, 1.999, 2.001, 9])
    assert_allclose(answer["states"]["N"], [0.5, 0.0005, 0, 0], 1e-9)
    assert warning_codes(answer) == ["depleted"]


def test_an_emptied_stock_refills_when_its_rate_turns():
    assert_allclose(run(posted({"N": "t - 3"}), [2, 5])[:, 0], [0, 2], 1e-7)


def test_a_root_of_the_state_reaches_zero_cleanly():
    assert_allclose(run(posted({"N": "-sqrt(N)"}), [1, 3])[:, 0], [0.25, 0], 1e-7)


def test_a_blow_up_is_diverged_at_the_last_good_time():
    answer = ask("trajectory", model=posted({"y": "y^2"}), t_end=2, points=21)
    assert answer["status"] == "diverged"
    assert_allclose(answer["states"]["y"], 1 / (1 - np.arange(10) / 10), 1e-6)
    assert "blows up at about t = 1" in answer["warnings"][0]["message"]


def test_equations_without_a_value_end_the_run():
    answer = ask("trajectory", model=posted({"y": "sqrt(1 - t)"}, [0.0]), times=[0.75, 2])
    assert answer["status"] == "diverged"
    assert answer["states"]["y"] == pytest.approx([7 / 12])
    assert "no finite value" in answer["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("if(5 < mod(t, 10) < 5.001, 1, 0)", 0.01),
        ("abs(t - 50) < 1e-4", 2e-4),
        ("sin(t) > 0.99999", 32 * math.acos(0.99999)),
        ("exp(-(t - 61.3)^2/0.01)", math.sqrt(0.01 * math.pi)),
    ],
)
def test_brief_seasons_in_the_equations_are_not_skipped(rate, total):
    assert run(posted({"y": rate}, [0.0]), [100])[0, 0] == pytest.approx(total, 1e-6)


def test_a_state_caught_on_a_threshold_stays_there_with_a_warning():
    answer = ask("trajectory", model=posted({"N": "N*(1 - N) - if(N > 0.5, 0.6*N, 0)"}), times=[20])
    assert answer["states"]["N"] == pytest.approx([0.5], 1e-4)
    assert warning_codes(answer) == ["sliding"]


def test_an_output_with_no_value_is_null_and_warned():
    answer = ask(
        "trajectory", model=posted({"N": "1"}, [0.0], outputs={"inverse": "1/N"}), times=[0, 2]
    )
    assert answer["outputs"]["inverse"] == [None, pytest.approx(0.5)]
    assert warning_codes(answer) == ["undefined_output"]


def test_a_batch_may_come_in_any_layout():
    simulator = Simulator(
        Scenario.of(Model({"x": State("-x"), "y": State("y")})), RunSpec(np.ones(1))
    )
    starts = np.array([[1, 2, 3], [4, 5, 6]]).T
    batch = simulator.batch(np.empty((3, 0)))._replace(starts=starts)
    assert_allclose(simulator.run(batch).samples[..., 0], starts * np.exp([-1, 1]), 1e-7)


def test_work_past_the_limit_points_to_jobs():
    with ExecutionContext("request").active():
        error = refusal("trajectory", model=CIRCLE, t_end=1, method="rk4", step=1e-7)
    assert error.path == ("step",)
    assert "respond-async" in error.detail


def test_a_long_run_leaves_the_event_loop_and_can_be_stopped():
    ask("trajectory", model=CIRCLE, t_end=1)
    with ExecutionContext("inline").active():
        assert ask("trajectory", model=CIRCLE, t_end=1)["status"] == "completed"
        with pytest.raises(NotQuickError):
            ask("trajectory", model=CIRCLE, t_end=1e6)
    context = ExecutionContext()
    context.stop("Cancelled.")
    with context.active(), pytest.raises(StoppedError):
        ask("trajectory", model=CIRCLE, t_end=1e12)
