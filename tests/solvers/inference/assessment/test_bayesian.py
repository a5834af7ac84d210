import numpy as np
import pytest
from scipy import stats

from solvers.inference.assessment import posterior
from tests.solvers.inference.assessment import mcmc
from tests.solvers.inference.assessment.stocks import (
    CPUE,
    DATA,
    RATES,
    assess,
    check_named,
    failed,
    simulate,
    swordfish,
)
from tests.support import ask, refusal, warning_codes

# Each may have to compile the kernels.
pytestmark = pytest.mark.slow
QUICK = {"method": "bayesian", "retrospective": 0, "projection": None}


def holds(estimate, truth):
    return estimate["lower"] < truth < estimate["upper"]


def test_jabbas_swordfish():
    answer = assess(**swordfish() | QUICK)
    found = answer["estimates"] | answer["reference_points"] | answer["status"]
    jabba = {"K": 106_140, "r": 0.397, "msy": 14_222, "b_over_b_msy": 0.706, "f_over_f_msy": 1.028}
    assert {name: found[name]["value"] for name in jabba} == pytest.approx(jabba, rel=0.03)
    assert answer["effective_samples"] >= 1000


def test_it_agrees_with_a_markov_chain_on_a_weak_index():
    data = simulate(RATES[:16], sigma=0.35, process=0.08)[0]
    draws = mcmc.posterior(data, mcmc.PRIORS, 30_000)
    medians, ends = mcmc.disagreement(assess(data, priors=mcmc.PRIORS, **QUICK), draws)
    assert medians < 0.15
    assert ends < 0.4


def test_the_truth_ranks_uniformly_in_the_posterior():
    for row in mcmc.ranks(assess, 25).values():
        assert stats.kstest(row, "uniform").pvalue > 0.005


def test_a_depleted_start_and_closed_years_need_no_settings():
    rates = np.interp(range(30), [0, 6, 8, 11, 20, 29], [0.3, 0.3, 0, 0, 0.1, 0.2])
    data, biomass = simulate(rates, start=250, process=0.05)
    answer = assess(data, **QUICK)
    assert holds(answer["status"]["b_over_b_msy"], biomass[-2] / 500)
    assert holds(answer["estimates"]["initial_depletion"], 0.25)
    assert answer["series"]["f"]["upper"][9] == 0


def test_a_late_index_is_matched_to_its_time_and_that_is_said():
    data, biomass = simulate(sigma=0)
    late = np.array(CPUE) / biomass[:-1] * biomass[1:]
    timed = assess(data | {"indices": {"cpue": late}, "timing": {"cpue": 0.999}}, **QUICK)
    moved = {"year": [*data["year"], 2020], "catch": [*data["catch"], None]}
    shifted = assess(moved | {"indices": {"cpue": [None, *late]}}, **QUICK)
    for name in ("b_over_b_msy", "f_over_f_msy"):
        assert timed["status"][name] == pytest.approx(shifted["status"][name], rel=0.04)
    assert "at 0.999 of the year" in timed["summary"]


def test_priors_are_stated_and_drawn_beside_the_posterior():
    given = {"m": {"low": 0.5, "high": 2}, "final_depletion": {"low": 0.3, "high": 0.34}}
    answer = assess(resilience="medium", priors=given, **QUICK)
    for name, ends in {"r": (0.2, 0.8), "m": (0.5, 2)}.items():
        assert [answer["priors"][name][end] for end in ("low", "high")] == pytest.approx(ends)
    assert 0.3 < answer["status"]["depletion"]["value"] < 0.36
    for name, curves in answer["densities"].items():
        logs = np.log(np.array(curves["value"]) + (name == "m"))
        assert np.trapezoid(curves["posterior"], logs) == pytest.approx(1, abs=0.02)
    curves = answer["densities"]["r"]
    expected = stats.norm(np.log(0.4), np.log(4) / 4).pdf(np.log(curves["value"]))
    assert curves["prior"] == pytest.approx(expected)


def test_too_few_effective_samples_are_unreliable(monkeypatch):
    monkeypatch.setattr(posterior, "_DRAWS_IN_A_ROUND", 100)
    monkeypatch.setattr(posterior, "_MOST_ROUNDS", 2)
    answer = assess(**QUICK)
    assert (answer["verdict"], answer["advice"], answer["calibrated"]) == ("unreliable", None, None)
    assert "effective samples" in answer["summary"]


def test_a_flat_index_is_unreliable():
    assert "index_contrast" in failed(assess(DATA | {"indices": {"cpue": [3] * 30}}, **QUICK))


def test_a_prior_that_the_data_reject_is_named():
    answer = assess(priors={"process_sd": {"median": 1, "sigma": 0.3}}, **QUICK)
    assert "process_sd" in check_named(answer, "prior_conflict")["message"]


def test_samples_feed_an_ensemble():
    answer = assess(**QUICK, samples=200, bootstrap=200)
    assert warning_codes(answer) == ["unused_field"]
    ensemble = ask("ensemble", model=answer["model"], samples=answer["samples"], t_end=1)
    start = ensemble["quantiles"]["biomass"]["0.5"][0]
    assert start == pytest.approx(answer["advice"]["b_over_b_msy"] * 500, rel=0.15)


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"priors": {"r": {"median": 0.4}}}, "priors/r"),
        ({"priors": {"r": {"low": 0.8, "high": 0.2}}}, "priors/r/high"),
        ({"priors": {"K": {"low": 0, "high": 9}}}, "priors/K/low"),
        ({"priors": {"r": {"low": 0.2, "high": 0.8}}, "resilience": "low"}, "priors/r"),
        ({"priors": {"m": {"low": 0, "high": 2}}, "form": "fox"}, "priors/m"),
        ({"priors": {"r": {"low": 0.2, "high": 0.8}}, "method": "observation-error"}, "priors"),
        ({"steps_per_year": 4}, "steps_per_year"),
        ({"data": DATA | {"indices": {"cpue": [1, 2, 3] + [None] * 27}}}, "data/indices"),
    ],
)
def test_refusals_point_at_the_field(fields, path):
    assert "/".join(refusal("assessment", **{"data": DATA} | QUICK | fields).path) == path
