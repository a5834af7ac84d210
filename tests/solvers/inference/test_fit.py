import csv
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

from service.core.analyses import ANALYSES
from solvers.core.context import ExecutionContext
from tests.support import ask, real_data, refusal, warning_codes

TIMES = np.array([0, 0.7, 1.5, 2, 3.2, 4, 5.5, 7, 8, 12])
LOGISTIC = {
    "states": {"N": {"equation": "r*N*(1 - N/K)", "initial": 1}},
    "parameters": {"r": 1, "K": 1},
}
HUTCHINSON = {
    "states": {"N": {"equation": "r*N*(1 - delay(N, tau)/K)", "initial": 0.5}},
    "parameters": {"r": 1, "K": 1, "tau": 1},
}
POND = {"model": "pond", "options": {"variant": "removal"}}


def logistic(r, capacity, start, times=TIMES):
    return capacity / (1 + (capacity / start - 1) * np.exp(-r * times))


def noisy(values, sigma=0.05, seed=0):
    return values * np.random.default_rng(seed).lognormal(0, sigma, len(values))


def seen(times=TIMES, **values):
    return {"time": times, "values": values}


def fit_logistic(values, times=TIMES, **fields):
    request = {"model": LOGISTIC, "estimate": ["r", "K", "N"], **fields}
    return ask("fit", observations=seen(times, N=values), **request)


def values_of(answer):
    return [estimate["value"] for estimate in answer["estimates"].values()]


def message_of(answer, code):
    return next(w["message"] for w in answer["warnings"] if w["code"] == code)


@pytest.mark.parametrize(("error", "link"), [("lognormal", np.log), ("normal", np.asarray)])
def test_it_reaches_scipys_fit_of_the_closed_form(error, link):
    weights = noisy(logistic(0.7, 300, 10))
    best = optimize.least_squares(lambda p: link(logistic(*p)) - link(weights), [0.7, 300, 10])
    answer = fit_logistic(weights, error=error)
    sigma = np.sqrt(np.mean(best.fun**2))
    assert values_of(answer) == pytest.approx(best.x, rel=1e-4)
    assert answer["nll"] == pytest.approx(-stats.norm.logpdf(best.fun, 0, sigma).sum(), abs=1e-5)
    assert answer["sigma"]["N"] == pytest.approx(sigma, rel=1e-5)
    assert answer["residuals"]["N"] == pytest.approx(-best.fun, abs=1e-3 * sigma)
    assert [*answer["parameters"].values(), answer["initial"]["N"]] == values_of(answer)
    assert (answer["converged"], answer["identifiable"], answer["warnings"]) == (True, True, [])


@pytest.mark.parametrize("unit", [1e-9, 1e5, 1e8])
def test_units_do_not_matter(unit):
    weights = noisy(logistic(0.7, 300, 10))
    plain, scaled = (fit_logistic(weights * u)["estimates"]["K"] for u in (1, unit))
    assert {end: value / unit for end, value in scaled.items()} == pytest.approx(plain, rel=1e-3)


def test_times_may_be_unsorted_and_repeated_with_gaps():
    times = np.array([7, 0, 2, 12, 2, 4, 1, 9])
    weights = logistic(0.7, 300, 10, times)
    answer = fit_logistic([*weights[:-1].tolist(), None], times)
    assert values_of(answer) == pytest.approx([0.7, 300, 10], rel=1e-6)
    assert answer["fitted"]["N"] == pytest.approx(weights, rel=1e-6)
    assert answer["residuals"]["N"][-1] is None


def test_calendar_years_start_at_the_first_unless_told_otherwise():
    weights = logistic(0.7, 300, 10)
    assumed = fit_logistic(weights, TIMES + 1990)
    assert values_of(assumed) == pytest.approx([0.7, 300, 10], rel=1e-6)
    assert warning_codes(assumed) == ["t_start_assumed"]
    earlier = fit_logistic(weights, TIMES + 1990, t_start=1989)
    assert earlier["initial"]["N"] == pytest.approx(logistic(0.7, 300, 10, -1), rel=1e-6)


@pytest.mark.slow
def test_intervals_cover_at_their_rate_with_seven_observations():
    truth, times = np.array([0.7, 300, 10]), np.array([0, 1.5, 3, 4.5, 6, 9, 12])
    fields = {"parameters": {"K": 200}, "restarts": 0, "confidence": 0.9}
    hits = []
    for seed in range(200):
        found = fit_logistic(noisy(logistic(*truth, times), 0.1, seed), times, **fields)
        ends = np.array([[e["lower"], e["upper"]] for e in found["estimates"].values()], float)
        hits.append(~((truth < ends[:, 0]) | (truth > ends[:, 1])))
    # Three standard errors. Intervals from χ² would cover 76% here.
    assert np.mean(hits, axis=0) == pytest.approx(0.9, abs=0.064)


@pytest.mark.parametrize(
    ("model", "truth", "observed", "end"),
    [
        ("stage-delay", {"tau": 3, "alpha": 1.1}, ["mature", "catch"], 25),
        (HUTCHINSON, {"r": 1.8, "tau": 1.1, "K": 0.3}, ["N"], 30),
        ("age-structured", {"alpha_hat": 1.3, "beta": 0.002}, ["total"], 25),
    ],
)
@pytest.mark.slow
def test_it_recovers_lags_and_maps_from_the_defaults(model, truth, observed, end):
    times = np.arange(1, end + 1)
    run = ask("trajectory", model=model, parameters=truth, times=times)
    values = {name: (run["states"] | run["outputs"])[name] for name in observed}
    answer = ask("fit", model=model, observations=seen(times, **values), estimate=list(truth))
    assert values_of(answer) == pytest.approx(list(truth.values()), rel=1e-5)
    assert answer["identifiable"]


def test_a_parameter_can_cross_zero_and_a_signed_state_gets_normal_error():
    model = {
        "states": {"x": {"equation": "a*x + c", "initial": 5, "signed": True}},
        "parameters": {"a": 1, "c": 0},
    }
    values = -2.5 + 7.5 * np.exp(-0.4 * TIMES)
    answer = ask("fit", model=model, observations=seen(x=values), estimate=["a", "c"])
    assert values_of(answer) == pytest.approx([-0.4, -1], rel=1e-6)
    assert (answer["error"], warning_codes(answer)) == ("normal", ["normal_error"])


@pytest.mark.parametrize("sigma", [0, 0.05])
def test_parameters_that_only_count_as_a_sum_are_named_and_get_no_bounds(sigma):
    weights = noisy(logistic(0.6, 800, 20), sigma)
    answer = ask(
        "fit",
        **POND,
        parameters={"r": 1.5},
        observations=seen(biomass=weights),
        estimate=["H", "M", "N"],
    )
    harvest, natural, capacity = answer["estimates"].values()
    assert "cannot tell H and M apart" in message_of(answer, "not_identifiable")
    assert {e[end] for e in (harvest, natural) for end in ("lower", "upper")} == {None}
    assert harvest["value"] + natural["value"] == pytest.approx(0.9, rel=0.05)
    assert capacity["lower"] < 2000 < capacity["upper"]
    assert not answer["identifiable"]


def test_a_parameter_without_effect_is_named():
    weights = noisy(logistic(0.6, 800, 20))
    answer = ask("fit", **POND, observations=seen(biomass=weights), estimate=["r", "survival"])
    assert "nothing of survival" in message_of(answer, "not_identifiable")
    assert answer["estimates"]["survival"]["upper"] is None


def test_early_growth_puts_no_upper_bound_on_capacity():
    estimates = fit_logistic(noisy(10 * np.exp(0.2 * TIMES)))["estimates"]
    assert estimates["K"]["upper"] is None
    assert estimates["K"]["lower"] > 100
    assert estimates["r"]["lower"] < 0.2 < estimates["r"]["upper"]


def test_bounds_hold_and_are_reported():
    answer = fit_logistic(noisy(logistic(0.7, 300, 10)), bounds={"K": [None, 250]})
    assert (answer["estimates"]["K"]["value"], answer["estimates"]["K"]["upper"]) == pytest.approx(
        (250, 250)
    )
    assert "at_bound" in warning_codes(answer)


def test_a_second_optimum_that_fits_as_well_is_reported():
    model = {
        "states": {"N": {"equation": "-(k - 2)^2*N", "initial": 100}},
        "parameters": {"k": 1},
    }
    values = noisy(100 * np.exp(-0.25 * TIMES))
    answer = ask("fit", model=model, observations=seen(N=values), estimate=["k"])
    assert "several_optima" in warning_codes(answer)
    assert [answer["estimates"]["k"][end] for end in ("lower", "upper")] == pytest.approx(
        [1.5, 2.5], abs=0.02
    )


def test_a_wrong_fixed_start_shows_in_the_residuals():
    times = np.linspace(0, 12, 40)
    answer = fit_logistic(noisy(logistic(0.7, 300, 10, times)), times, estimate=["r", "K"])
    assert "residual_pattern" in warning_codes(answer)


def test_samples_agree_with_the_intervals_and_survive_a_trip_to_another_process():
    def elsewhere(context, function, chunks):
        return map(pickle.loads(pickle.dumps(function)), chunks)

    weights = noisy(logistic(0.7, 300, 10))
    with ExecutionContext(cluster=SimpleNamespace(map=elsewhere)).active():
        answer = fit_logistic(weights, samples=2000)
    assert answer == fit_logistic(weights, samples=2000)
    for name, estimate in answer["estimates"].items():
        ends = np.quantile(answer["samples"][name], [0.025, 0.975])
        assert ends == pytest.approx([estimate["lower"], estimate["upper"]], rel=0.02)


def test_a_cycle_faster_than_the_observations_is_flagged():
    model = {
        "states": {"x": {"equation": "cos(w*t)", "initial": 2}},
        "parameters": {"w": 7},
    }
    values = 2 + np.sin(7 * TIMES) / 7
    answer = ask("fit", model=model, observations=seen(x=values), estimate=["w"], restarts=0)
    assert warning_codes(answer) == ["undersampled"]


def test_a_lag_stays_within_the_history_that_is_given():
    times, past = np.arange(1, 13), {"N": {"times": [-2, 0], "values": [0.5, 0.5]}}
    run = ask("trajectory", model=HUTCHINSON, parameters={"r": 0.3, "tau": 3}, times=times)
    request = {"model": HUTCHINSON, "parameters": {"r": 0.3}, "history": past}
    answer = ask("fit", **request, observations=seen(times, **run["states"]), estimate=["tau"])
    assert values_of(answer) == pytest.approx([2])
    assert "at_bound" in warning_codes(answer)


WEIGHED = {**POND, "observations": seen([0, 1, 2, 3], biomass=[20, 30, 41, 50]), "estimate": ["r"]}
SPAWNED = {
    "model": "ricker",
    "observations": seen([1, 2, 3, 4], spawners=[1, 2, 3, 4], recruits=[2, 3, 4, 3]),
}


@pytest.mark.parametrize(
    ("request_", "path", "words"),
    [
        (WEIGHED | {"estimate": None}, "estimate", "such as: r"),
        (WEIGHED | {"estimate": ["r", "biomas"]}, "estimate/1", "Did you mean 'biomass'"),
        (WEIGHED | {"estimate": ["r", "r"]}, "estimate/1", "twice"),
        (WEIGHED | {"estimate": ["r", "N", "H", "M"]}, "observations", "Add observations"),
        (WEIGHED | {"t_start": 1}, "observations/time/0", "before the run"),
        (WEIGHED | {"parameters": {"N": 1e300}, "estimate": ["N"]}, "estimate/0", "units"),
        (WEIGHED | {"lag": 1}, "lag", "stock-recruit"),
        (WEIGHED | {"bounds": {"r": [2, 1]}}, "bounds/r", "no room"),
        (WEIGHED | {"bounds": {"N": [1, 2]}}, "bounds/N", "Unknown"),
        (WEIGHED | {"initial": {"biomass": 0}}, "parameters", "zero"),
        (WEIGHED | {"observations": seen([1], fish=[1])}, "observations/values/fish", "Unknown"),
        (WEIGHED | {"observations": seen([1], catch=[None])}, "observations/values/catch", "null"),
        (WEIGHED | {"observations": seen([1, 2], catch=[1])}, "observations", "2 times"),
        (
            WEIGHED | {"observations": seen([1, 2], catch=[1, 0]), "error": "lognormal"},
            "observations/values/catch/1",
            "normal",
        ),
        (SPAWNED | {"model": "rickers"}, "model", "Did you mean 'ricker'"),
        (SPAWNED | {"rtol": 1e-3}, "rtol", "no use"),
        (SPAWNED | {"lag": 9}, "lag", "No recruits"),
        (SPAWNED | {"estimate": ["a"]}, "estimate", "'b'"),
        (SPAWNED | {"observations": seen([1], spawners=[1])}, "observations/values", "recruits"),
    ],
)
def test_refusals_point_at_the_field(request_, path, words):
    error = refusal("fit", **request_)
    assert "/".join(map(str, error.path)) == path
    assert words in error.detail


def test_ricker_is_a_regression_of_log_survival_on_lagged_spawners():
    spawners = np.random.default_rng(3).uniform(1e4, 6e5, 20)
    recruits = noisy(9 * spawners * np.exp(-3.5e-6 * spawners), 0.3)
    observations = seen(
        np.arange(1990, 2012),
        spawners=[*spawners.tolist(), None, None],
        recruits=[None, 5, *recruits.tolist()],
    )
    a, b = ask("fit", model="ricker", observations=observations, lag=2)["estimates"].values()
    line = stats.linregress(spawners, np.log(recruits / spawners))
    half = stats.t.ppf(0.975, 18) * line.stderr
    assert a["value"] == pytest.approx(np.exp(line.intercept), rel=1e-5)
    assert list(b.values()) == pytest.approx(-line.slope + np.array([0, -half, half]), rel=1e-3)


@pytest.mark.parametrize(
    ("curve", "recruits"),
    [
        ("ricker", lambda s: 3 * s * np.exp(-4e-5 * s)),
        ("beverton-holt", lambda s: 3 * s / (1 + 4e-5 * s)),
    ],
)
def test_a_fitted_curve_feeds_the_age_models(curve, recruits):
    spawners = np.linspace(2e3, 9e4, 10)
    observations = seen(spawners=spawners, recruits=recruits(spawners))
    uses = ask("fit", model=curve, observations=observations)["use_with"]
    assert ("age-structured" in uses) == (curve == "ricker")
    for model, request in uses.items():
        run = ask("trajectory", **request, t_end=1)
        parents = run["outputs"]["eggs" if model == "age-structured" else "spawners"][0]
        assert run["states"]["age_1"][1] == pytest.approx(recruits(parents), rel=1e-6)


def test_herring_gives_the_published_ricker_curve():
    with real_data("series/north_sea_herring.csv").open() as file:
        year, ssb, rec = np.array(list(csv.reader(file))[1:], float).T.copy()
    answer = ask("fit", model="ricker", observations=seen(year, spawners=ssb, recruits=rec))
    assert values_of(answer) == pytest.approx([119.393, 0.00945106], rel=1e-5)


@pytest.mark.parametrize("example", ANALYSES["fit"].request.examples.values())
def test_examples_fit_cleanly(example):
    assert ask("fit", **example)["warnings"] == []
