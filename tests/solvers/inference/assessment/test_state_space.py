import numpy as np
import pytest
from scipy import stats

from solvers.inference.assessment.core.model import StateSpaceModel
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.priors import bayesian_priors
from solvers.inference.assessment.residual_tests import residual_tests
from tests.solvers.inference.assessment.stocks import (
    DATA,
    RATES,
    assess,
    failed,
    real_stock,
    simulate,
)

# Each may have to compile the kernels.
pytestmark = pytest.mark.slow
QUICK = {"method": "state-space", "retrospective": 0, "projection": None}
# SPiCT 1.3.9's estimates for albacore, with the standard errors of their logarithms.
SPICT = {
    "r": (0.255601, 0.4734),
    "K": (201.4754, 0.1926),
    "m": (0.687526, 1.2140),
    "process_sd": (0.012814, 0.9900),
    "f_sd": (0.367376, 0.1621),
    "catch_sd": (0.044548, 0.9202),
    "b_msy": (60.7364, 0.7000),
    "f_msy": (0.371781, 0.8356),
    "b_over_b_msy": (0.93349, 0.5858),
    "f_over_f_msy": (1.20084, 0.7313),
}


@pytest.fixture(scope="module")
def albacore():
    return assess(real_stock("south_atlantic_albacore"), **QUICK)


@pytest.mark.parametrize("name", SPICT)
def test_spicts_albacore_estimates(albacore, name):
    found = (albacore["estimates"] | albacore["reference_points"] | albacore["status"])[name]
    value, upper = (found[part] + (name == "m") for part in ("value", "upper"))
    assert value == pytest.approx(SPICT[name][0], rel=1e-4)
    assert np.log(upper / value) / 1.959964 == pytest.approx(SPICT[name][1], rel=0.01)


def test_spicts_albacore_objective_and_advice(albacore):
    # SPiCT's objective has a further constant, from the prior of a parameter that it does not use.
    assert albacore["nll"] + 3.2239259 == pytest.approx(2.0654938, abs=1e-5)
    assert albacore["parameters"]["r"] == pytest.approx(SPICT["r"][0], rel=1e-4)
    assert albacore["advice"]["year"] == 1990
    assert albacore["advice"]["catch"] == pytest.approx(19.2845, rel=1e-4)
    index = albacore["series"]["indices"]["cpue"]
    assert [index["q"], index["sigma"]] == pytest.approx([0.351255, 0.109404], rel=1e-4)


def test_a_mid_year_index_turns_albacore_green():
    status = assess(real_stock("south_atlantic_albacore") | {"timing": {"cpue": 0.5}}, **QUICK)
    found = [status["status"][name]["value"] for name in ("b_over_b_msy", "f_over_f_msy")]
    assert found == pytest.approx([1.17, 0.92], abs=0.006)


@pytest.mark.parametrize(("steps", "msy"), [(1, 21.56), (4, 22.40)])
def test_the_step_moves_msy(steps, msy):
    answer = assess(real_stock("south_atlantic_albacore"), steps_per_year=steps, **QUICK)
    assert answer["reference_points"]["msy"]["value"] == pytest.approx(msy, abs=0.015)


def test_closed_years_and_a_depleted_start():
    rates = np.interp(range(30), [0, 7, 8, 11, 12, 29], [0.3, 0.3, 0, 0, 0.1, 0.2])
    data, biomass = simulate(rates, start=250, sigma=0.05)
    answer = assess(data, form="schaefer", **QUICK)
    assert answer["series"]["f"]["upper"][8:12] == [0] * 4
    assert answer["status"]["b_over_b_msy"]["value"] == pytest.approx(biomass[-1] / 500, rel=0.15)


def fit_to_noise(seed):
    noise = np.random.default_rng(seed).lognormal(0, 0.2, 30)
    return assess(DATA | {"indices": {"cpue": noise}}, **QUICK | {"projection": True})


def test_noise_that_happens_to_look_like_a_signal_is_doubted():
    # Its successive ranks correlate by 0.3, as one draw in 25 does.
    assert "interval_width" in failed(fit_to_noise(0))


@pytest.mark.parametrize("seed", [1, 2])
def test_an_index_that_says_nothing_is_unreliable(seed):
    answer = fit_to_noise(seed)
    assert answer["verdict"] == "unreliable"
    assert failed(answer) & {"identifiability", "index_contrast"}


def test_errors_that_can_vanish_end_the_search_and_are_unreliable():
    # The model can match the first, unfished years exactly, so the likelihood has no maximum.
    data = simulate(np.append([0] * 12, RATES), sigma=0)[0]
    answer = assess(data, **QUICK)
    assert answer["verdict"] == "unreliable"


@pytest.mark.parametrize("steps", [None, 1, 3])
def test_the_gradient_is_that_of_the_objective(steps):
    catch = [*DATA["catch"][:5], 0, *DATA["catch"][6:]]
    data, _ = StockData.of(DATA["year"], catch, DATA["indices"], {}, {"cpue": 0.4})
    model = StateSpaceModel(data=data, steps_per_year=steps, m=None, priors=bayesian_priors(data))
    values = model.starts()[0] + 0.05
    at = model.evaluate(values, model.guess_states(values))
    for place, slope in zip(model.free, at.gradient, strict=True):
        shift = 1e-3 * np.eye(len(values))[place]
        above, below = (model.evaluate(values + s, at.states).objective for s in (shift, -shift))
        assert slope == pytest.approx((above - below) / 2e-3, abs=2e-3)


def test_one_step_residuals_are_standard_normal_under_the_model():
    stocks = (simulate(sigma=0.1, process=0.1, seed=seed)[0] for seed in range(8))
    fits = (assess(data, **QUICK | {"method": "bayesian"})["series"]["indices"] for data in stocks)
    ahead = np.array([fit["cpue"]["one_step_residuals"][1:] for fit in fits])
    assert ahead.std() == pytest.approx(1, abs=0.15)
    assert abs(np.mean(ahead[:, 1:] * ahead[:, :-1])) < 0.15


def test_residual_tests_find_each_fault():
    noise = np.random.default_rng(0).standard_normal(60)
    assert residual_tests(noise).bias == pytest.approx(stats.ttest_1samp(noise, 0).pvalue)
    assert min(vars(residual_tests(noise)).values()) > 0.05
    assert residual_tests(np.convolve(noise, np.ones(4))).autocorrelation < 0.001
    assert residual_tests(noise**3).normality < 0.001
