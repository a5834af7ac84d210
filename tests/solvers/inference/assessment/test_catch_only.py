import numpy as np
import pytest
from scipy import stats

from tests.solvers.inference.assessment.stocks import DATA, assess, failed, real_stock
from tests.support import refusal, warning_codes

# Each may have to compile the kernel.
pytestmark = pytest.mark.slow
CATCH = DATA | {"indices": {}}
QUICK = {"method": "catch-only", "projection": None}


def test_it_is_never_sound_and_says_why():
    answer = assess(CATCH, **QUICK)
    assert (answer["verdict"], failed(answer)) == ("doubtful", {"abundance_data"})
    assert warning_codes(answer) == ["catch_only"]
    assert "repeats the assumed depletion" in answer["summary"]
    assert {"r", "msy", "initial_depletion", "final_depletion"} <= answer["densities"].keys()
    assert "index_unused" in warning_codes(assess(**QUICK))


def test_the_other_methods_point_to_it():
    assert "catch-only" in refusal("assessment", data=CATCH, method="bayesian").detail


def test_it_agrees_with_simulating_forwards():
    priors = {
        "r": {"median": 0.4, "sigma": 0.4},
        "K": {"median": 1200, "sigma": 0.6},
        "initial_depletion": {"median": 0.8, "sigma": 0.1},
        "process_sd": {"median": 0.08, "sigma": 0.2},
    }
    random, count = np.random.default_rng(0), 200_000
    r, capacity, share, sd = (
        p["median"] * random.lognormal(0, p["sigma"], count) for p in priors.values()
    )
    for catch in DATA["catch"]:
        final, taken = share, catch * random.lognormal(0, 0.1, count) / capacity
        share = np.maximum(share * (1 + r * (1 - share)) - taken, 0) * random.lognormal(0, sd)
    # The beta distribution with mean 0.4 and standard deviation 0.1.
    weights = stats.beta(9.2, 13.8).pdf(final) * (share > 0)
    answer = assess(CATCH, priors=priors | {"final_depletion": {"low": 0.2, "high": 0.6}}, **QUICK)
    found = answer["estimates"] | answer["status"]
    for name, values in {"r": r, "K": capacity, "depletion": final}.items():
        ends = np.quantile(values, [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf")
        assert list(found[name].values()) == pytest.approx(ends, rel=0.08)


@pytest.mark.parametrize(
    ("low", "high", "status", "msy"),
    [(0.01, 0.4, 0.51, 21.6), (0.2, 0.6, 0.89, 23.7), (0.5, 0.9, 1.37, 30.6)],
)
def test_albacore_follows_its_assumed_depletion(low, high, status, msy):
    priors = {
        "initial_depletion": {"low": 0.5, "high": 0.9},
        "final_depletion": {"low": low, "high": high},
    }
    data = real_stock("south_atlantic_albacore")
    answer = assess(data, resilience="medium", priors=priors, **QUICK)
    assert answer["status"]["b_over_b_msy"]["value"] == pytest.approx(status, rel=0.04)
    assert answer["reference_points"]["msy"]["value"] == pytest.approx(msy, rel=0.03)
