"""What every method gives: projections, advice, the hindcast and the calibration."""

import numpy as np
import pytest
from scipy import stats

from solvers.inference.assessment import calibration
from tests.solvers.inference.assessment.stocks import CPUE, DATA, RATES, assess, simulate

METHODS = pytest.mark.parametrize(
    "method",
    [
        "observation-error",
        *(
            pytest.param(m, marks=pytest.mark.slow)
            for m in ("bayesian", "state-space", "catch-only")
        ),
    ],
)


@METHODS
def test_no_projection_takes_more_than_is_there(method):
    plan = {"years": 6, "catches": [50, 5000], "f": [30], "rule": "ices"}
    answer = assess(method=method, form="schaefer", retrospective=0, projection=plan)
    modest, absurd, fierce, rule = answer["projection"]["scenarios"]
    assert modest["taken"]["value"] == pytest.approx([50] * 6)
    assert absurd["risk"]["collapse"] > 0.99
    for scenario in (absurd, fierce):
        first, *later = scenario["taken"]["value"]
        assert 0.7 < first / scenario["biomass"]["value"][0] < 2.5
        assert later == pytest.approx([0] * 5, abs=1e-6)
    assert (rule["policy"], rule["risk"]["collapse"]) == ("ices", 0)
    assert "100%" not in answer["summary"]


def test_f_msy_leads_to_b_msy_and_msy():
    answer = assess(retrospective=0, projection={"years": 100, "f_over_f_msy": [1]})
    (scenario,) = answer["projection"]["scenarios"]
    assert scenario["b_over_b_msy"]["value"][-1] == pytest.approx(1)
    assert scenario["taken"]["value"][-1] == pytest.approx(
        answer["reference_points"]["msy"]["value"]
    )


@pytest.mark.slow
def test_projections_carry_the_process_error():
    priors = {"process_sd": {"median": 0.1, "sigma": 0.001}}
    plan = {"years": 100, "catches": [0]}
    answer = assess(method="bayesian", priors=priors, retrospective=0, projection=plan)
    band, r = answer["projection"]["scenarios"][0]["b_over_b_msy"], answer["parameters"]["r"]
    # About K, the log biomass is an autoregression with coefficient 1 − r.
    stationary = 0.1 / np.sqrt(1 - (1 - r) ** 2)
    spread = np.log(band["upper"][-1] / band["lower"][-1]) / 3.92
    assert spread == pytest.approx(stationary, rel=0.12)


@pytest.mark.parametrize(
    ("last_rate", "low", "high"), [(0.15, 1, 1), (0.4, 0.6, 0.99), (0.55, 0, 0)]
)
def test_advice_follows_the_rule(last_rate, low, high):
    data = simulate(np.append(RATES, [last_rate] * 8), sigma=0.03)[0]
    answer = assess(data, retrospective=0, projection=None, samples=True)
    advice, draws = answer["advice"], {n: np.array(v) for n, v in answer["samples"].items()}
    relative = advice["b_over_b_msy"]
    share = 0 if relative < 0.3 else min(1, 2 * relative)
    assert low <= share <= high
    expected = np.quantile(share * draws["r"] / 2 * draws["biomass"], 0.35)
    assert (advice["year"], advice["catch"]) == (2028, pytest.approx(expected))


def test_the_hindcast_predicts_each_year_from_the_fit_before_it():
    found = assess(bootstrap=0, retrospective=0, hindcast=3)["hindcast"]
    predicted = []
    for end in (27, 28, 29):
        cut = {name: DATA[name][:end] for name in ("year", "catch")}
        earlier = assess(cut | {"indices": {"cpue": CPUE[:end]}}, bootstrap=0, retrospective=0)
        following = earlier["projection"]["scenarios"][0]["biomass"]["value"][0]
        predicted.append(earlier["series"]["indices"]["cpue"]["q"] * following)
    assert found["indices"]["cpue"]["predicted"] == pytest.approx(predicted)
    errors, naive = abs(np.log(predicted) - np.log(CPUE[27:])), abs(np.diff(np.log(CPUE[26:])))
    assert found["mase"]["cpue"] == pytest.approx(errors.mean() / naive.mean())


def test_the_calibration_is_its_stated_regression():
    answer = assess(retrospective=0, projection=None, confidence=0.8)
    ratios = [answer["status"][name]["value"] for name in ("b_over_b_msy", "f_over_f_msy")]
    *coefficients, scale = calibration.CONSTANTS["observation-error"][0]
    biomass = answer["series"]["biomass"]["value"]
    centre = np.dot(coefficients, [1, *np.log([*ratios, biomass[-1] / max(biomass)])])
    logs = stats.t(calibration.DEGREES_OF_FREEDOM, centre, scale)
    found = answer["calibrated"]
    assert list(found["b_over_b_msy"].values()) == pytest.approx(np.exp(logs.ppf([0.5, 0.1, 0.9])))
    assert found["overfished"] == pytest.approx(logs.cdf(0))
    assert f"overfished is {found['overfished']:.0%}" in answer["summary"]


@pytest.mark.slow
def test_noise_in_the_index_does_not_make_the_calibration_gloomy():
    def calibrated(sigma, seed):
        data = simulate(sigma=sigma, seed=seed)[0]
        answer = assess(data, method="bayesian", retrospective=0, projection=None)
        return np.log(answer["calibrated"]["b_over_b_msy"]["value"])

    noisy = np.mean([calibrated(0.3, seed) for seed in range(5)])
    assert noisy == pytest.approx(calibrated(0.03, 0), abs=0.15)


def test_no_catch_is_no_overfishing():
    answer = assess(simulate(np.append(RATES, 0))[0], retrospective=0, projection=None)
    assert answer["calibrated"]["overfishing"] == 0
