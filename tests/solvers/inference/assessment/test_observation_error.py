import numpy as np
import pytest

from solvers.core.context import ExecutionContext
from tests.solvers.inference.assessment.stocks import (
    BIOMASS,
    CPUE,
    DATA,
    RATES,
    assess,
    check_named,
    columns,
    failed,
    real_stock,
    simulate,
)
from tests.support import ask, refusal, warning_codes

BARE = {"bootstrap": 0, "retrospective": 0, "projection": None}


@pytest.fixture(scope="module")
def full():
    return assess(samples=True)


@pytest.mark.parametrize(
    ("m", "fields"),
    [
        (1, {}),
        (0, {"form": "fox"}),
        (2, {"form": "pella-tomlinson"}),
        (-0.3, {"form": "pella-tomlinson", "m": -0.3}),
    ],
)
def test_exact_data_give_back_the_stock(m, fields):
    data, biomass = simulate(RATES / max(m, 1), sigma=0, m=m, start=700)
    answer = assess(data, initial_depletion="estimate", **fields, **BARE)
    assert answer["parameters"] == pytest.approx({"r": 0.4, "K": 1000, "m": m}, rel=1e-6)
    assert answer["estimates"]["initial_biomass"]["value"] == pytest.approx(700)
    assert answer["series"]["biomass"]["value"] == pytest.approx(biomass[:-1])
    assert answer["series"]["indices"]["cpue"]["q"] == pytest.approx(0.01)


@pytest.mark.parametrize("form", ["schaefer", "fox", "pella-tomlinson"])
def test_its_dynamics_are_the_declared_models(form):
    answer = assess(form=form, **BARE | {"projection": {"years": 4, "catches": [120]}})
    model = {"model": answer["model"], "parameters": answer["parameters"]}
    catches = {"times": [*DATA["year"], 2020], "values": [*DATA["catch"], 120]}
    run = ask("trajectory", **model, t_start=1990, t_end=2024, schedules={"C": catches})
    projected = answer["projection"]["scenarios"][0]["biomass"]["value"]
    assert answer["series"]["biomass"]["value"] + projected == pytest.approx(
        run["states"]["biomass"], 1e-10
    )
    derived = ask("stability", **model)["derived"]
    assert all(
        point["value"] == pytest.approx(derived[n])
        for n, point in answer["reference_points"].items()
    )


def test_it_agrees_with_the_general_fit(full):
    general = ask(
        "fit",
        model="surplus-production",
        schedules={"C": {"times": DATA["year"], "values": DATA["catch"]}},
        observations={"time": DATA["year"], "values": {"index": CPUE}},
        estimate=["r", "K", "q"],
    )
    assert general["nll"] == pytest.approx(full["nll"], abs=1e-6)
    assert general["aic"] == pytest.approx(full["aic"], abs=1e-5)
    assert general["estimates"]["K"] == pytest.approx(full["estimates"]["K"], rel=0.02)


def test_good_data_alone_give_a_sound_and_complete_answer(full):
    assert (full["verdict"], full["warnings"]) == ("sound", [])
    assert full["bootstrap"] == {"requested": 1000, "failed": 0, "at_bound": 0}
    status, msy = full["status"], full["reference_points"]["msy"]
    assert msy["lower"] < 100 < msy["upper"]
    assert status["b_over_b_msy"]["lower"] < BIOMASS[-2] / 500 < status["b_over_b_msy"]["upper"]
    assert sum(status["kobe"].values()) == pytest.approx(1)
    assert status["kobe"]["green"] > 0.9
    assert "In 2019 the stock was not overfished" in full["summary"]


@pytest.mark.parametrize(
    ("years", "last_rate", "colour"), [(15, 0.33, "red"), (20, 0.05, "yellow"), (4, 0.4, "orange")]
)
def test_kobe_colours(years, last_rate, colour):
    rates = np.append(RATES, [*RATES[:years], last_rate])
    status = assess(simulate(rates, sigma=0.02)[0], **BARE | {"bootstrap": 100})["status"]
    assert (status["quadrant"], status["kobe"][colour]) == (colour, 1)


def test_projected_risks_follow_from_the_samples(full):
    r, capacity, start = (np.array(full["samples"][name]) for name in ("r", "K", "biomass"))
    scenarios = assess(projection={"years": 12, "catches": [0, 105, 135]})["projection"][
        "scenarios"
    ]
    for scenario in scenarios:
        biomass, catch = start, scenario["catch"]
        for _ in range(12):
            overfishing = catch > r / 2 * biomass
            biomass = np.maximum(biomass + r * biomass * (1 - biomass / capacity) - catch, 0)
        risks = [biomass < capacity / 2, overfishing, biomass == 0]
        assert list(scenario["risk"].values()) == pytest.approx(np.mean(risks, axis=1))
    assert 0 < scenarios[2]["risk"]["collapse"] < 1


def test_each_peel_is_the_assessment_of_the_shorter_series(full):
    errors = []
    for count, peel in enumerate(full["retrospective"]["peels"], start=1):
        cut = {key: DATA[key][:-count] for key in ("year", "catch")}
        earlier = assess(cut | {"indices": {"cpue": CPUE[:-count]}}, **BARE)["series"]["biomass"]
        assert (peel["last_year"], peel["biomass"]) == (
            2019 - count,
            pytest.approx(earlier["value"]),
        )
        errors.append(earlier["value"][-1] / full["series"]["biomass"]["value"][-1 - count] - 1)
    assert len(errors) == 5
    assert full["retrospective"]["mohns_rho"]["biomass"] == pytest.approx(np.mean(errors))


@pytest.mark.slow
def test_intervals_cover_at_about_their_rate():
    hits = []
    for seed in range(120):
        data, biomass = simulate(sigma=0.15, seed=seed)
        answer = assess(data, **BARE | {"bootstrap": 200, "confidence": 0.9, "seed": seed})
        pairs = [
            (answer["reference_points"]["msy"], 100),
            (answer["status"]["b_over_b_msy"], biomass[-2] / 500),
        ]
        hits.append([found["lower"] < truth < found["upper"] for found, truth in pairs])
    assert np.mean(hits, axis=0) == pytest.approx(0.9, abs=0.08)


def test_kilograms_and_kilotonnes_agree(full):
    scaled = DATA | {
        "catch": np.array(DATA["catch"]) * 1e6,
        "indices": {"cpue": np.array(CPUE) * 1e-4},
    }
    answer = assess(scaled)
    msy = {end: value / 1e6 for end, value in answer["reference_points"]["msy"].items()}
    assert msy == pytest.approx(full["reference_points"]["msy"], rel=1e-6)
    assert answer["status"]["f_over_f_msy"] == pytest.approx(
        full["status"]["f_over_f_msy"], rel=1e-6
    )


def test_without_a_bootstrap_nothing_passes_for_certain():
    answer = assess(bootstrap=0)
    assert answer["estimates"]["r"]["lower"] is answer["status"]["kobe"] is None
    assert answer["projection"]["scenarios"][0]["risk"] is None
    assert answer["verdict"] == "doubtful"


def test_untidy_series_are_used_as_far_as_they_can_be():
    exact, biomass = simulate(sigma=0)
    index = [7, *exact["indices"]["cpue"], 0.01 * biomass[-1], 7]
    index[5:7] = 0, None
    data = {
        "year": list(range(1989, 2022))[::-1],
        "catch": [None, *exact["catch"], None, None][::-1],
        "indices": {"cpue": np.array(index[::-1], float), "once": [None] * 9 + [1] + [None] * 23},
        "warnings": [{"code": "from_the_file", "message": "Noted."}],
    }
    answer = assess(data, **BARE)
    assert answer["parameters"] == pytest.approx({"r": 0.4, "K": 1000, "m": 1})
    assert (answer["status"]["year"], answer["series"]["indices"]["cpue"]["year"][-1]) == (
        2019,
        2020,
    )
    codes = ["from_the_file", "index_outside_catch", "zero_index", "index_unused", "unreliable_fit"]
    assert warning_codes(answer) == codes


def test_a_large_stated_error_discounts_a_wild_value():
    exact = simulate(sigma=0.001)[0]
    exact["indices"]["cpue"][-1] *= 5
    errors = {"cpue": [None] + [0.001] * 28 + [2.0]}
    weighted = assess(exact | {"errors": errors}, **BARE)
    assert weighted["parameters"]["r"] == pytest.approx(0.4, rel=0.005)
    assert warning_codes(weighted) == ["missing_errors", "unreliable_fit"]
    assert assess(exact, **BARE)["parameters"]["r"] != pytest.approx(0.4, rel=0.02)


@pytest.mark.parametrize("index", [np.linspace(1, 2, 30), np.ones(30)])
def test_an_index_that_ignores_the_catch_fails_loudly(index):
    answer = assess(DATA | {"indices": {"cpue": index}}, bootstrap=100)
    assert answer["verdict"] == "unreliable"
    assert {"bounds", "identifiability"} <= failed(answer)
    assert "unreliable_fit" in warning_codes(answer)
    assert "undetermined" in answer["summary"]
    assert answer["reference_points"]["msy"]["upper"] is None


def test_a_catch_larger_than_the_stock_fails_loudly():
    answer = assess(DATA | {"catch": [*DATA["catch"][:-1], 2000]}, bootstrap=100)
    assert answer["verdict"] == "unreliable"
    assert "nearly all" in answer["summary"]
    assert min(answer["series"]["biomass"]["lower"]) > 0


@pytest.mark.parametrize(("r", "years"), [(0.4, 60), (0.85, 50)])
def test_a_stock_held_low_for_decades_is_fitted_although_it_balances_on_an_edge(r, years):
    rates = r * np.interp(range(years), [0, 6, years - 10, years - 8], [0.25, 0.83, 0.83, 0.25])
    data, biomass = simulate(rates, sigma=0.1, r=r)
    answer = assess(data, **BARE | {"bootstrap": 100})
    assert (answer["converged"], answer["bootstrap"]["failed"]) == (True, 0)
    assert answer["estimates"]["r"]["lower"] < r < answer["estimates"]["r"]["upper"]
    variance = np.log(data["indices"]["cpue"] / biomass[:-1]).var()
    assert answer["nll"] <= years / 2 * (np.log(2 * np.pi * variance) + 1)
    fitted, found = np.array(answer["series"]["biomass"]["value"]), answer["parameters"]
    following = fitted * (1 + found["r"] * (1 - fitted / found["K"])) - data["catch"]
    assert fitted == pytest.approx([found["K"], *following[:-1]], rel=1e-9)


def test_a_limit_of_the_search_is_not_given_as_a_bound():
    answer = assess(simulate(np.linspace(0.05, 0.3, 15), sigma=0.2)[0], **BARE | {"bootstrap": 200})
    assert "open_interval" in warning_codes(answer)
    assert answer["estimates"]["r"]["lower"] == answer["reference_points"]["msy"]["lower"] == 0
    assert answer["status"]["f_over_f_msy"]["upper"] is None


def test_a_slipped_decimal_mark_is_named(full):
    assert "outliers" not in failed(full)
    slipped = [*CPUE[:7], 10 * CPUE[7], *CPUE[8:]]
    answer = assess(DATA | {"indices": {"cpue": slipped}}, **BARE)
    check = next(check for check in answer["checks"] if check["name"] == "outliers")
    assert check["passed"] is False
    assert "in 1997" in check["message"]


def test_a_missing_index_is_looked_for_among_the_unused_series():
    unused = {"code": "unused_series", "message": "Not used: 'std_cpue'."}
    error = refusal("assessment", data=DATA | {"indices": {}, "warnings": [unused]})
    assert "'std_cpue'" in error.detail
    assert error.path == ("data", "indices")


def test_samples_give_an_ensemble_the_projections_risk(full):
    scenario = full["projection"]["scenarios"][-1]
    ensemble = ask(
        "ensemble",
        model=full["model"],
        parameters={"C": scenario["catch"]},
        samples=full["samples"],
        t_end=10,
        quantiles=[0.025, 0.975],
    )
    ends = [row[-1] for row in ensemble["quantiles"]["biomass"].values()]
    expected = [scenario["biomass"][end][-1] for end in ("lower", "upper")]
    assert ends == pytest.approx(expected, rel=0.02)


def test_a_modelled_index_is_never_sound():
    noted = [{"code": "index_is_model_output", "message": "From an assessment."}]
    answer = assess(DATA | {"warnings": noted}, bootstrap=150, samples=True)
    assert (answer["verdict"], failed(answer)) == ("doubtful", {"observed_index"})
    assert len(answer["samples"]["r"]) == 150


def test_a_large_first_catch_casts_doubt_on_an_unfished_start():
    data = simulate(RATES[9:], start=500)[0]
    assert "fished_at_start" in warning_codes(assess(data, **BARE))
    assert warning_codes(assess(data, initial_depletion=0.5, **BARE)) == []


def test_a_one_way_trip_is_noticed():
    assert "one_way_trip" in failed(assess(simulate(np.linspace(0.05, 0.35, 25))[0], **BARE))


def test_a_jump_in_catchability_shows_in_runs_and_retrospective():
    index = np.array(simulate(sigma=0.02)[0]["indices"]["cpue"])
    index[-5:] *= 0.4
    answer = assess(DATA | {"indices": {"cpue": index}}, bootstrap=0)
    assert {"residual_runs", "retrospective_bias"} <= failed(answer)
    assert all(check["advice"] for check in answer["checks"] if not check["passed"])


@pytest.mark.parametrize(
    ("data", "fields", "path", "words"),
    [
        ({"indices": {}}, {}, "data/indices", "no abundance index"),
        ({"indices": {"cpue": [0] * 30}}, {}, "data/indices", "above zero"),
        ({"indices": {"cpue": [1, 2, 3] + [None] * 27}}, {}, "data/indices", "at least 5"),
        ({"catch": [None] * 30}, {}, "data/catch", "no catch"),
        ({"catch": [1, None] + [1] * 28}, {}, "data/catch", "1991"),
        ({"year": [1980, *DATA["year"][1:]]}, {}, "data/catch", "1981"),
        ({"catch": [1e300] * 30}, {}, "data/catch/0", "unit"),
        ({"errors": {"cpue": [40] * 30}}, {}, "data/errors/cpue/0", "CV"),
        ({}, {"m": 2}, "m", "pella-tomlinson"),
        ({}, {"samples": 10, "bootstrap": 0}, "samples", "bootstrap"),
        ({}, {"initial_depletion": "estimated"}, "initial_depletion", "estimate"),
    ],
)
def test_refusals_point_at_the_field(data, fields, path, words):
    error = refusal("assessment", data=DATA | data, **fields)
    assert "/".join(map(str, error.path)) == path
    assert words in error.detail


@pytest.mark.parametrize(
    ("stock", "fields", "nll", "r", "msy"),
    [
        ("south_atlantic_albacore", {}, -18.0555, 0.31972, 19.453),
        ("nz_rock_lobster", {}, -7.1913, 0.049405, 1758.3),
        ("pink_ling", {"initial_depletion": "estimate"}, -12.12879, 0.24242, 313.5),
        ("pink_ling", {"initial_depletion": "estimate", "form": "fox"}, -12.35283, 0.13822, 311.66),
    ],
)
def test_published_optima(stock, fields, nll, r, msy):
    answer = assess(real_stock(stock), **fields, **BARE)
    assert answer["nll"] == pytest.approx(nll, abs=1e-4)
    found = answer["parameters"]["r"], answer["reference_points"]["msy"]["value"]
    assert found == pytest.approx((r, msy), rel=1e-3)


@pytest.mark.parametrize("stock", ["nz_rock_lobster", "yellowfin"])
def test_a_flat_ridge_is_not_reported_as_determined(stock):
    answer = assess(real_stock(stock), bootstrap=200, retrospective=0)
    assert {"identifiability", "interval_width", "one_way_trip"} <= failed(answer)
    assert (answer["converged"], answer["verdict"]) == (True, "unreliable")


def test_hake_nests_its_forms():
    forms = ("schaefer", "fox", "pella-tomlinson")
    *special, general = (assess(real_stock("namibian_hake"), form=f, **BARE)["nll"] for f in forms)
    assert general <= min(special)


@pytest.mark.parametrize("with_errors", [False, True])
def test_swordfish_fits_with_eight_indices(with_errors):
    indices, errors = columns("cpueSWO_SA"), columns("seSWO_SA")
    years = [int(year) for year in indices.pop("Year")]
    data = {"year": years, "catch": columns("CatchSWO_SA")["Catch"], "indices": indices}
    data["errors"] = {name: errors[name] for name in indices if with_errors}
    answer = assess(data, bootstrap=100, retrospective=0)
    assert list(answer["series"]["indices"]) == list(indices)
    assert not failed(answer) & {"convergence", "bounds", "identifiability", "start_agreement"}


def test_a_projection_can_be_switched_on_and_off():
    assert assess(**BARE | {"projection": False})["projection"] is None
    assert len(assess(**BARE | {"projection": True})["projection"]["year"]) == 11


def test_too_few_refits_for_the_confidence_are_warned_of():
    assert "few_refits" in warning_codes(assess(**BARE | {"bootstrap": 10}))
    assert "few_refits" not in warning_codes(assess(**BARE | {"bootstrap": 10}, confidence=0.5))


def test_a_search_too_long_for_a_request_is_refused_at_once():
    data, _ = simulate(np.resize(RATES, 1000))
    with ExecutionContext("request").active():
        assert refusal("assessment", data=data, form="pella-tomlinson").path == ("retrospective",)


def test_years_may_be_whole_floats():
    years = [float(year) for year in DATA["year"]]
    assert assess(DATA | {"year": years}, **BARE)["series"]["year"] == DATA["year"]
    assert refusal("assessment", data=DATA | {"year": [1989.5, *years[1:]]}).path[1:] == ("year", 0)


def test_an_index_is_matched_to_its_time_of_year():
    data, biomass = simulate(sigma=0)
    late = 0.01 * biomass[:-1] ** 0.2 * biomass[1:] ** 0.8
    answer = assess(data | {"indices": {"cpue": late}, "timing": {"cpue": 0.8}}, **BARE)
    assert answer["parameters"] == pytest.approx({"r": 0.4, "K": 1000, "m": 1}, rel=1e-6)
    assert answer["series"]["indices"]["cpue"]["timing"] == 0.8


def test_process_error_seldom_passes_its_check():
    def failures(process):
        stocks = (simulate(sigma=0.05, seed=seed, process=process)[0] for seed in range(12))
        return sum("process_error" in failed(assess(data, **BARE)) for data in stocks)

    assert failures(0.1) >= 11
    assert failures(0) <= 2


def test_an_index_without_error_is_unreliable_and_advises_nothing():
    answer = assess(simulate(sigma=0)[0], bootstrap=100, retrospective=0)
    assert "bayesian" in check_named(answer, "index_error")["advice"]
    assert (answer["verdict"], answer["advice"], answer["calibrated"]) == ("unreliable", None, None)
    texts = [answer["summary"], *(f"{c['message']} {c['advice']}" for c in answer["checks"])]
    assert not any(words in " ".join(texts) for words in ("Set catch", "catch of", "MSY is"))


def test_short_lived_stocks_have_the_wider_range_of_rho(full):
    fast = assess(simulate(2 * RATES, r=0.8)[0], bootstrap=0, retrospective=1)
    assert "-0.22 to 0.3" in check_named(fast, "retrospective_bias")["message"]
    assert "-0.15 to 0.2" in check_named(full, "retrospective_bias")["message"]
