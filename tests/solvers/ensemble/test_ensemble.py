import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from solvers.catalog import built_in
from solvers.core.context import ExecutionContext
from solvers.ensemble.sketch import QuantileSketch
from solvers.model.forcing import Event, Schedule
from solvers.model.scenario import Scenario
from solvers.simulate.bundle import Bundler
from solvers.simulate.simulator import RunSpec, Simulator
from tests.models import posted
from tests.support import ask, refusal, warning_codes

LINE = posted({"y": "a"}, [0.0], signed=True, parameters={"a": 1, "b": 1}, outputs={"gap": "a - b"})
SHARES = [0.05, 0.25, 0.5, 0.75, 0.95]


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def final_band(answer, name):
    return [series[-1] for series in answer["quantiles"][name].values()]


@pytest.mark.parametrize(
    ("given", "reference"),
    [
        (uniform(-1, 3), stats.uniform(-1, 4)),
        ({"distribution": "normal", "mean": 2, "sd": 3}, stats.norm(2, 3)),
        ({"distribution": "lognormal", "median": 2, "sigma": 0.5}, stats.lognorm(0.5, scale=2)),
        ({"distribution": "triangular", "low": 0, "mode": 1, "high": 4}, stats.triang(0.25, 0, 4)),
    ],
)
def test_bands_and_risk_follow_each_distribution(given, reference):
    answer = ask(
        "ensemble",
        model=LINE,
        times=[1],
        runs=20_000,
        uncertain={"a": given},
        thresholds={"gap": 0.5},
    )
    assert_allclose(reference.cdf(final_band(answer, "y")), SHARES, atol=0.012)
    assert answer["risk"]["gap"] == pytest.approx(reference.cdf(1.5), abs=0.012)
    assert answer["mean"]["y"][0] == pytest.approx(reference.mean(), abs=4 * reference.std() / 141)


def test_a_normal_is_truncated_to_the_bounds_with_a_warning():
    given = {"distribution": "normal", "mean": 1, "sd": 1}
    answer = ask(
        "ensemble", model=posted({"N": "0"}), times=[1], runs=20_000, uncertain={"N": given}
    )
    assert_allclose(stats.truncnorm(-1, np.inf, 1).cdf(final_band(answer, "N")), SHARES, atol=0.012)
    assert warning_codes(answer) == ["truncated_distribution"]


def test_joint_samples_keep_their_rows():
    answer = ask("ensemble", model=LINE, times=[1], samples={"a": [1, 5, 9], "b": [0, 4, 8]})
    assert final_band(answer, "gap") == [1] * 5
    assert_allclose(final_band(answer, "y"), [1, 1, 5, 9, 9])


@pytest.mark.parametrize("rho", [0, 0.6])
def test_yearly_noise_compounds_as_a_lognormal(rho):
    model = posted({"N": "g*N"}, time="discrete", parameters={"g": 1})
    noise = {"g": {"sigma": 0.2, "autocorrelation": rho}}
    answer = ask("ensemble", model=model, t_end=10, runs=20_000, noise=noise)
    variance = 0.04 * sum(rho ** abs(i - j) for i in range(10) for j in range(10))
    reference = stats.norm(-0.2, math.sqrt(variance))
    assert_allclose(reference.cdf(np.log(final_band(answer, "N"))), SHARES, atol=0.012)


def test_noise_multiplies_what_a_control_rule_sets_and_catch_is_summed():
    model = posted({"N": "0"}, parameters={"F": 1}, outputs={"catch": "F"})
    events = [{"at": 0, "set": {"F": "2*N"}}, {"at": 1, "every": 1, "record": {"seen": "N"}}]
    answer = ask(
        "ensemble", model=model, t_end=9, points=2, runs=20_000, noise={"F": 0.3}, events=events
    )
    total = answer["catch"]["catch"]["total"]
    assert total["mean"] == pytest.approx(18, 0.005)
    assert total["sd"] == pytest.approx(2 * math.sqrt(9 * math.expm1(0.09)), 0.03)
    assert answer["recorded"]["seen"]["mean"] == 9


@pytest.mark.parametrize("name", ["landings", "Catch"])
def test_the_catch_goes_by_any_of_its_names(name):
    model = posted({"N": "-F*N"}, [100.0], parameters={"F": 0.3}, outputs={name: "F*N"})
    answer = ask("ensemble", model=model, t_end=5, samples={"F": [0.2, 0.4]}, quantiles=[0, 1])
    total = answer["catch"]["catch"]["total"]["quantiles"]
    assert_allclose([total["0"], total["1"]], 100 * (1 - np.exp([-0.2 * 5, -0.4 * 5])), 1e-5)


def test_a_maps_drawn_lags_must_be_whole():
    model = posted({"N": "delay(N, lag)"}, time="discrete", parameters={"lag": 1})
    fault = refusal("ensemble", model=model, t_end=3, uncertain={"lag": uniform(1, 2)})
    assert fault.path == ("uncertain", "lag")
    assert ask("ensemble", model=model, t_end=3, samples={"lag": [1, 2]})["failed"] == 0


def test_noise_keeps_to_a_parameters_bounds():
    model = posted({"N": "p"}, time="discrete", parameters={"p": {"default": 0.9, "max": 1}})
    answer = ask("ensemble", model=model, t_end=3, noise={"p": 0.5}, quantiles=[1])
    assert answer["quantiles"]["N"]["1"] == [1, 1, 1, 1]
    assert warning_codes(answer) == ["noise_clipped"]


def test_risk_sees_a_dip_between_the_reported_times():
    model = posted({"y": "-a*cos(t)"}, signed=True, parameters={"a": 1})
    answer = ask(
        "ensemble",
        model=model,
        times=[0, math.pi],
        runs=4000,
        uncertain={"a": uniform(0, 1)},
        thresholds={"y": 0.25},
    )
    assert answer["risk"]["y"] == pytest.approx(0.25, abs=0.025)
    assert answer["risk_by_time"]["y"] == [0, 0]


def test_failed_runs_are_counted_and_spoil_no_other():
    model = posted({"y": "a*y^2"}, parameters={"a": 1})
    answer = ask("ensemble", model=model, times=[1], runs=3000, uncertain={"a": uniform(-3, 2)})
    assert answer["failed"] == answer["failures"]["diverged"] == pytest.approx(600, abs=80)
    assert warning_codes(answer) == ["failed_runs"]
    assert answer["quantiles"]["y"]["0.5"][0] == pytest.approx(0.5, abs=0.04)
    none = ask(
        "ensemble",
        model=model,
        times=[1],
        runs=40,
        uncertain={"a": uniform(2, 3)},
        thresholds={"y": 1},
    )
    assert (none["failed"], none["risk"], none["quantiles"]["y"]["0.5"]) == (
        40,
        {"y": None},
        [None],
    )


def test_draws_that_break_the_model_fail():
    answer = ask("ensemble", model="reserve", t_end=1, runs=400, samples={"beta1": [1, 60]})
    assert answer["failures"] == {"assumption_broken": pytest.approx(200, abs=40)}


@pytest.mark.parametrize("model", ["reserve", "stage-delay", "age-structured", "pond"])
def test_without_uncertainty_it_is_the_trajectory(model):
    single, many = ask("trajectory", model=model), ask("ensemble", model=model, runs=17)
    for name, series in (single["states"] | single["outputs"]).items():
        assert_allclose(many["quantiles"][name]["0.5"], series, 1e-5, 1e-6)


@pytest.mark.slow
def test_one_seed_gives_one_answer_on_any_number_of_threads():
    request = {
        "model": "reserve",
        "t_end": 5,
        "runs": 6000,
        "noise": {"s": 0.2},
        "uncertain": {"r": uniform(1, 3)},
    }
    answers = []
    for threads, seed in ((1, 7), (3, 7), (3, 8)):
        with ExecutionContext(threads=threads).active():
            answers.append(ask("ensemble", seed=seed, **request))
    assert answers[0] == answers[1]
    assert answers[0]["quantiles"] != answers[2]["quantiles"]
    exact = ask("ensemble", seed=7, points=2, **request)
    assert exact["quantile_error"] == 0 < answers[0]["quantile_error"] < 0.02
    assert_allclose(final_band(answers[0], "birds"), final_band(exact, "birds"), 2e-3)


def test_bundles_agree_with_single_runs():
    scenario, random = Scenario.of(built_in("reserve")), np.random.default_rng(1)
    spec = RunSpec(
        np.linspace(0, 10, 21),
        schedules={"alpha1": Schedule([0, 0.5], [0, 30], "linear", 1)},
        events=[Event(1, {"alpha2": "birds/2", "fish_open": "0.9e0*fish_open"}, 2)],
    )
    simulator = Simulator(scenario, spec, ["s", "d"])
    parameters = np.tile(scenario.parameters, (37, 1))
    parameters[:, 0] = random.uniform(1, 3, 37)
    batch = simulator.batch(
        parameters, {"birds": random.uniform(1, 50, 37)}, random.uniform(0.8, 1.2, (37, 2, 11))
    )
    assert_allclose(
        Bundler(simulator, ["r"]).run(batch).samples, simulator.run(batch).samples, 1e-6, 1e-6
    )


@pytest.mark.parametrize(("capacity", "level"), [(10**6, 0), (700, 0), (300, 2)])
def test_the_sketch_keeps_to_its_stated_error(capacity, level):
    values = np.random.default_rng(2).lognormal(0, 3, (20_001, 35))
    values[:, 0].sort()
    sketch = QuantileSketch(capacity)
    for turn, rows in enumerate(np.array_split(values, 43)):
        part = QuantileSketch(capacity)
        part.add(rows.copy(), level, turn)
        sketch.merge(part)
    shares = np.linspace(0, 1, 21)
    found, error = sketch.quantiles(shares)
    assert error < 0.05
    assert np.all(found >= np.quantile(values, (shares - error).clip(0, 1), axis=0) * (1 - 1e-9))
    assert np.all(found <= np.quantile(values, (shares + error).clip(0, 1), axis=0) * (1 + 1e-9))


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"uncertain": {"rr": uniform(1, 2)}}, ("uncertain", "rr")),
        ({"uncertain": {"r": uniform(-1, 2)}}, ("uncertain", "r", "low")),
        ({"uncertain": {"r": uniform(3, 2)}}, ("uncertain", "r", "high")),
        ({"uncertain": {"r": {"distribution": "normal", "mean": 1}}}, ("uncertain", "r", "sd")),
        ({"samples": {"r": [1], "s": [1, 2]}}, ("samples", "s")),
        ({"noise": {"birds": 0.1}}, ("noise", "birds")),
        ({"thresholds": {"bird": 1}}, ("thresholds", "bird")),
        ({"runs": 10**12}, ("runs",)),
    ],
)
def test_faulty_requests_point_at_their_field(fields, path):
    assert refusal("ensemble", model="reserve", **fields).path == path
