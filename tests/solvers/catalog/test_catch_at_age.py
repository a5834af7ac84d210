import numpy as np
import pytest

from tests.solvers.harvest.fisheries import plaice
from tests.support import ask, refusal, warning_codes

STOCK = {
    "m": [0.4, 0.3, 0.2],
    "maturity": [0, 0.6, 1],
    "stock_wt": [0.1, 0.5, 1.2],
    "landings_wt": [0.3, 0.7, 1.3],
    "discards_wt": [0.1, 0.3, 0.4],
    "selectivity_total": [0.3, 1, 0.9],
    "selectivity_landings": [0.05, 0.8, 0.9],
    "a": 4,
    "b": 0.001,
    "F": 0.35,
}


@pytest.mark.parametrize("curve", ["ricker", "beverton-holt"])
@pytest.mark.parametrize("plus_group", [True, False])
def test_a_year_follows_baranov(curve, plus_group):
    numbers, p = np.array([900.0, 400, 250]), {k: np.array(v) for k, v in STOCK.items()}
    answer = ask(
        "trajectory",
        model="catch-at-age",
        options={"recruitment": curve, "plus_group": plus_group},
        parameters=STOCK,
        initial={f"age_{age}": n for age, n in enumerate(numbers.tolist(), start=1)},
        t_end=1,
    )
    deaths = p["m"] + p["F"] * p["selectivity_total"]
    survivors, spawners = numbers * np.exp(-deaths), numbers @ (p["maturity"] * p["stock_wt"])
    crowding = np.exp(-p["b"] * spawners) if curve == "ricker" else 1 / (1 + p["b"] * spawners)
    expected = [
        p["a"] * spawners * crowding,
        survivors[0],
        survivors[1] + plus_group * survivors[2],
    ]
    assert [series[1] for series in answer["states"].values()] == pytest.approx(expected, rel=1e-12)
    fished = (numbers - survivors) * p["F"] / deaths
    discarded = p["selectivity_total"] - p["selectivity_landings"]
    outputs = {name: series[0] for name, series in answer["outputs"].items()}
    assert outputs["landings"] == pytest.approx(
        fished @ (p["selectivity_landings"] * p["landings_wt"])
    )
    assert outputs["discards"] == pytest.approx(fished @ (discarded * p["discards_wt"]))
    assert answer["warnings"] == []


@pytest.mark.parametrize("curve", ["ricker", "beverton-holt"])
@pytest.mark.parametrize("plus_group", [True, False])
def test_a_long_run_ends_at_the_closed_form_equilibrium(curve, plus_group):
    request = {"options": {"recruitment": curve, "plus_group": plus_group}, "parameters": STOCK}
    run = ask("trajectory", model="catch-at-age", times=[3000], **request)
    found = ask("equilibria", model="catch-at-age", **request)
    assert found["exhaustive"]
    assert found["equilibria"][-1]["state"] == pytest.approx(
        {k: v[0] for k, v in run["states"].items()}
    )


def test_plaice_reference_points_agree_with_flbrp():
    answer = ask("yield", model="catch-at-age", parameters=plaice())
    points = answer["reference_points"]
    published = {"msy": 0.291, "f01": 0.0876, "fmax": 0.135, "spr30": 0.132, "crash": 0.789}
    assert {name: points[name]["value"] for name in published} == pytest.approx(
        published, rel=0.005
    )
    assert points["msy"]["yield"] == pytest.approx(9.47e4, rel=0.005)
    assert points["msy"]["outputs"]["spawners"] == pytest.approx(4.49e5, rel=0.005)
    assert answer["curve"]["outputs"]["spawners"][0] == pytest.approx(1.05e6, rel=0.005)


def test_a_list_that_is_left_out_is_named():
    given = {name: value for name, value in STOCK.items() if name != "maturity"} | {"m": 0.25}
    answer = ask("equilibria", model="catch-at-age", parameters=given)
    assert warning_codes(answer) == ["invented_default"]
    assert answer["warnings"][0]["message"].startswith("maturity")
    assert answer["parameters"]["m"] == [0.25] * 3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"maturity": [0, 1]}, "one for each age"),
        ({"selectivity_landings": [0.05, 1.5, 0.9]}, "More cannot be landed"),
        ({"maturity": [0, 60, 100]}, "at most 1"),
    ],
)
def test_bad_lists_are_refused(change, words):
    error = refusal("equilibria", model="catch-at-age", parameters=STOCK | change)
    assert words in error.detail
    assert error.path[0] == "parameters"


@pytest.mark.parametrize("curve", ["ricker", "beverton-holt"])
@pytest.mark.parametrize("plus_group", [True, False])
def test_steepness_is_recruitment_at_a_fifth_of_the_unfished_stock(curve, plus_group):
    given = {k: v for k, v in STOCK.items() if k not in ("a", "b")}
    request = {
        "model": "catch-at-age",
        "options": {"recruitment": curve, "plus_group": plus_group},
        "parameters": given | {"steepness": 0.7, "R0": 900, "F": 0},
    }
    unfished = ask("equilibria", **request)["equilibria"][-1]["state"]
    assert unfished["age_1"] == pytest.approx(900)
    for share, recruits in ((1, 900), (0.2, 0.7 * 900)):
        start = {name: share * number for name, number in unfished.items()}
        run = ask("trajectory", initial=start, t_end=1, **request)
        assert run["states"]["age_1"][1] == pytest.approx(recruits)


def test_plaice_has_the_same_msy_by_steepness():
    p = plaice()
    alive = np.exp(-0.1 * np.arange(10))
    alive[-1] /= 1 - np.exp(-0.1)
    per_recruit = alive @ (np.array(p["maturity"]) * p["stock_wt"])
    gain, b = p.pop("a") * per_recruit, p.pop("b")
    p |= {"steepness": 0.2 * gain**0.8, "R0": np.log(gain) / b / per_recruit}
    points = ask("yield", model="catch-at-age", parameters=p)["reference_points"]
    assert points["msy"]["yield"] == pytest.approx(9.47e4, rel=0.005)
    assert points["spr30"]["value"] == pytest.approx(0.132, rel=0.005)
