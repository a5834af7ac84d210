import math

import numpy as np
import pytest

from tests.models import posted
from tests.solvers.harvest.fisheries import schaefer
from tests.support import ask, refusal, warning_codes


def cases(**request):
    return {tuple(case["active"]): case for case in ask("bionomic", **request)["cases"]}


def flags(case):
    return case["feasible"], case["consistent"], case["invadable"]


def two_fleets(second_cost):
    model = schaefer(catch="q*(E + G)*N", G=0)
    model["fleets"] = {
        "trawl": {"effort": "E", "catch": "q*E*N", "price": "p", "cost": "c"},
        "line": {"effort": "G", "catch": "q*G*N", "price": "p", "cost": second_cost},
    }
    return model


def test_the_eight_cases_of_the_toxicity_paper():
    found = cases(model="toxic-predator-prey")
    assert len(found) == 8
    both, prey_only = found["prey", "adult"], found["prey",]
    assert list(both["state"].values()) == pytest.approx([15, 15.95744681, 18.75])
    assert list(both["effort"].values()) == pytest.approx([17.7, 0, 3.13297872])
    assert flags(both) == (True, True, False)
    assert list(prey_only["state"].values()) == pytest.approx([15, 0, 0])
    assert prey_only["effort"]["prey"] == pytest.approx(25.2)
    assert flags(prey_only) == (True, True, True)
    assert [key for key, case in found.items() if case["consistent"]] == [
        ("prey",),
        ("prey", "adult"),
    ]
    everyone = found["prey", "juvenile", "adult"]
    assert not everyone["feasible"]
    assert everyone["effort"]["juvenile"] == pytest.approx((0.4 * 18.75 / 20 - 0.47) / 0.04)
    assert "negative" in everyone["reason"]
    assert all(found[()]["state"].values())
    assert len(found[()]["alternatives"]) == 2


@pytest.mark.parametrize("seed", range(4))
def test_feasible_cases_are_at_rest_and_break_even(seed):
    factors = np.exp(np.random.default_rng(seed).uniform(-1, 1, 3))
    costs = dict(zip(("q1", "q2", "q3"), (factors * [1.5, 2.4, 6]).tolist(), strict=True))
    for active, case in cases(model="toxic-predator-prey", parameters=costs).items():
        if not case["feasible"]:
            assert case["reason"]
            continue
        efforts = dict(zip(("E1", "E2", "E3"), case["effort"].values(), strict=True))
        rests = ask("equilibria", model="toxic-predator-prey", parameters=efforts)["equilibria"]
        assert any(rest["state"] == pytest.approx(case["state"], abs=1e-8) for rest in rests)
        revenues = np.array([0.1, 0.12, 0.32]) * list(case["state"].values())
        profits = dict(zip(case["effort"], revenues - list(costs.values()), strict=True))
        assert [profits[name] for name in active] == pytest.approx([0] * len(active), abs=1e-9)
        assert case["consistent"] == (max(profits.values()) < 1e-9)


@pytest.mark.parametrize("tax", [-3, 6, 12])
def test_stage_delay_is_the_taxed_state(tax):
    case = cases(model="stage-delay", parameters={"s": tax, "tau": 3})["fishery",]
    mature = 10 / (0.1 * (25 - tax))
    assert case["state"]["mature"] == pytest.approx(mature)
    assert case["effort"]["fishery"] == pytest.approx((0.8 * math.exp(-0.3) - 0.06 * mature) / 0.1)
    assert (*flags(case), case["verdict"]) == (True, True, False, "stable")


@pytest.mark.parametrize(("tax", "words"), [(20, "negative"), (30, "makes a loss")])
def test_a_tax_past_the_ceiling_ends_fishing(tax, words):
    found = cases(model="stage-delay", parameters={"s": tax})
    assert found[()]["consistent"]
    assert not found["fishery",]["feasible"]
    assert words in found["fishery",]["reason"]


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize(("mass", "money"), [(1, 1), (1e9, 1e-12), (1e-6, 1e9)])
def test_gordon_in_any_units(time, mass, money):
    case = cases(model=schaefer(time=time, K=100 * mass, p=2 * money / mass, c=money))["trawl",]
    assert (case["state"]["N"], case["effort"]["trawl"]) == pytest.approx((5 * mass, 9.5), rel=1e-9)


def test_a_catch_with_diminishing_returns_to_effort():
    case = cases(model=schaefer(catch="sqrt(E*N)", c=4))["trawl",]
    assert (case["state"]["N"], case["effort"]["trawl"]) == pytest.approx((50, 12.5))


def test_a_declared_tax_counts_when_effort_is_a_parameter():
    model = schaefer(s=1)
    model["fleets"]["trawl"]["tax"] = "s"
    assert cases(model=model)["trawl",]["state"]["N"] == pytest.approx(10)


def test_catch_at_age_breaks_even():
    case = cases(model="catch-at-age")["fishery",]
    assert case["effort"]["fishery"] > 0
    assert 1.5 * case["outputs"]["landings"] == pytest.approx(40_000 * case["effort"]["fishery"])


def test_no_effort_is_not_mistaken_for_breaking_even():
    for active, case in cases(model="reserve").items():
        if "fish" in active and case["feasible"]:
            assert case["state"]["fish_open"] == pytest.approx(2 / (15 * 0.02))


def test_the_cheaper_fleet_drives_the_other_out():
    found = cases(model=two_fleets("3*c"))
    assert [key for key, case in found.items() if case["consistent"]] == [("trawl",)]
    assert found["trawl", "line"]["state"] is None
    assert "cannot all be in equilibrium" in found["trawl", "line"]["reason"]


def test_equal_fleets_can_share_in_any_way():
    answer = ask("bionomic", model=two_fleets("c"))
    assert "continuum" in warning_codes(answer)
    assert sum(answer["cases"][-1]["effort"].values()) == pytest.approx(9.5)
    assert min(answer["cases"][-1]["effort"].values()) > 0


def test_free_fishing_has_no_steady_state():
    answer = ask("bionomic", model=schaefer(c=0))
    assert not any(case["consistent"] for case in answer["cases"])
    assert "until what it fishes is gone" in answer["summary"]


@pytest.mark.parametrize("analysis", ["bionomic", "optimal-harvest"])
@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("age-structured", "no price and no cost"),
        (schaefer() | {"fleets": {}}, "no fleets"),
        (schaefer() | {"fleets": dict.fromkeys("ab", schaefer()["fleets"]["trawl"])}, "share"),
    ],
)
def test_missing_economics_are_named(analysis, model, words):
    assert words in refusal(analysis, model=model).detail


def test_a_fleet_that_breaks_even_alone_is_not_said_to_always_profit():
    found = cases(model="toxic-predator-prey", parameters={"q1": 5, "q2": 0.5, "q3": 3})
    assert found["juvenile",]["feasible"]
    assert "can break even together" in found["prey", "juvenile"]["reason"]


def test_an_unfished_stock_is_found_where_the_catch_has_no_derivative():
    fleet = {"effort": "E", "catch": "sqrt(E*x)", "price": 1, "cost": 2}
    model = posted(
        {"x": "x*(1 - x/100) - sqrt(E*x)"}, [77], parameters={"E": 1}, fleets={"f": fleet}
    )
    unfished, fished = ask("bionomic", model=model)["cases"]
    assert (unfished["state"]["x"], fished["state"]["x"]) == pytest.approx((100, 50))
