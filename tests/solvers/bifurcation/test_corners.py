"""Branches through kinks, thresholds and cliffs, against closed forms."""

import numpy as np
import pytest

from tests.models import posted, vary
from tests.support import ask, warning_codes


def diagram(model, *span, **parameters):
    answer = ask("bifurcation", model=model, vary=vary(*span), parameters=parameters)
    assert "branch_lost" not in warning_codes(answer)
    return answer


def assert_points(answer, *expected):
    assert [p["type"] for p in answer["points"]] == [kind for kind, _ in expected]
    assert [p["value"] for p in answer["points"]] == pytest.approx([v for _, v in expected], 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("stages", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_a_branch_goes_onto_a_trigger(stages, seed):
    random = np.random.default_rng(seed)
    r, capacity, unit = 10 ** random.uniform([-3, -3, -3], [2, 9, 3])
    trigger = capacity * random.uniform(0.1, 0.9)
    followers = {"y": "r*(u*x - y)", "z": "r*(y/u - z)"}
    model = posted(
        {"x": "r*x*(1 - x/K) - catch"} | dict(list(followers.items())[: stages - 1]),
        parameters=dict.fromkeys("rKTEu", 1),
        outputs={"catch": "if(x > T, E*x, 0)"},
    )
    answer = diagram(model, "E", 0, 2 * r, 11, r=r, K=capacity, T=trigger, u=unit)
    assert_points(answer, ("branch_point", r * (1 - trigger / capacity)))
    assert not answer["points"][0]["changes_outcome"]
    branch = answer["branches"][-1]
    stock = np.maximum(capacity * (1 - np.array(branch["value"]) / r), trigger)
    assert branch["state"]["x"] == pytest.approx(stock, 1e-9)
    catch = r * stock * (1 - stock / capacity)
    assert branch["outputs"]["catch"] == pytest.approx(catch, 1e-8, 1e-12 * r * capacity)
    assert set(branch["verdict"]) == {"stable"}
    assert [regime["outcome"] for regime in answer["regimes"]] == ["coexistence"]


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize("stages", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_a_hockey_stick_drops_from_its_corner_to_zero(time, stages, seed):
    random = np.random.default_rng(seed)
    slope, death = random.uniform([0.35, 0.05], [0.7, 0.25])
    most, unit = 10 ** random.uniform([-3, -3], [9, 3])
    rates = {"x": "min(a*x, R) - (M + E)*x"}
    if stages == 2:
        rates = {"x": "j/u - (M + E)*x", "j": "u*min(a*x, R) - j"}
    steps = {name: f"{name} + {rate}" for name, rate in rates.items()}
    model = posted(
        steps if time == "discrete" else rates, parameters=dict.fromkeys("aRMEu", 1), time=time
    )
    answer = diagram(model, "E", 0, 0.7, 8, a=slope, R=most, M=death, u=unit)
    assert_points(answer, ("branch_point", slope - death))
    assert "no gradual decline" in answer["points"][0]["summary"]
    branch = answer["branches"][-1]
    assert branch["ends"] == ["range", "boundary"]
    values, stock = np.array(branch["value"]), branch["state"]["x"]
    assert stock[:-2] == pytest.approx(most / (death + values[:-2]), 1e-9)
    assert values[-3:] == pytest.approx([slope - death] * 3, 1e-9)
    assert stock[-1] == 0


def test_a_quota_above_a_limit_folds_onto_it():
    model = posted({"x": "x*(1 - x/100) - if(x > 20, H, 0)"}, parameters={"H": 1})
    answer = diagram(model, "H", 0, 40, 5)
    assert_points(answer, ("fold", 16), ("fold", 25))
    outcomes = [regime["outcome"] for regime in answer["regimes"]]
    assert outcomes == ["coexistence", "multistable", "coexistence"]


@pytest.mark.parametrize(
    ("equations", "values"),
    [
        ({"x": "x*(1 - x - if(x > 0.7, E, if(x > 0.4, E/2, 0)))"}, [0.3, 0.6, 1.2]),
        ({"x": "x*(1 - x - E*floor(x/0.4))"}, [0.1, 0.2, 0.6]),
    ],
)
def test_a_branch_passes_several_thresholds(equations, values):
    answer = diagram(posted(equations, parameters={"E": 1}), "E", 0, 2, 3)
    assert_points(answer, *(("branch_point", value) for value in values))


def test_a_second_threshold_takes_hold_beside_the_first():
    equations = {"x": "x*(1 - x - y/5 - E*(x > 0.5))", "y": "y*(1 - y - 0.3*x - E*(y > 0.4))"}
    answer = diagram(posted(equations, parameters={"E": 1}), "E", 0, 0.48, 3)
    assert_points(answer, ("branch_point", 0.4125), ("branch_point", 0.45))


@pytest.mark.slow
def test_a_hopf_point_of_the_sliding_motion():
    equations = {"x": "x*(1 - x) - if(x > 0.4, x, 0)", "y": "(x + 1 - delay(y, lag))*y/(x + 1)"}
    answer = diagram(posted(equations, parameters={"lag": 1}), "lag", 1, 1.58, 2)
    held = [p for p in answer["points"] if all(p["state"].values())]
    assert [(p["type"], p["value"]) for p in held] == [("hopf", pytest.approx(np.pi / 2))]


def test_a_gentle_kink_is_among_the_values():
    model = posted({"x": "1 - x - E*min(x, 0.01 + 0.98*x)"}, parameters={"E": 1})
    (branch,) = diagram(model, "E", 0, 3, 2)["branches"]
    assert pytest.approx(1, 1e-9) in branch["value"]


def test_a_vertical_segment_between_two_kinks_is_passed():
    model = posted({"x": "max(1e-3, min(x, 100)) - E*x"}, parameters={"E": 1})
    (branch,) = diagram(model, "E", 0.5, 2, 2)["branches"]
    assert [branch["state"]["x"][end] for end in (0, -1)] == pytest.approx([200, 5e-4])


def test_a_stock_that_falls_to_zero_with_its_escapement_is_not_lost():
    model = posted({"x": "min(x, S)*exp(1 - min(x, S)/100)"}, parameters={"S": 30}, time="discrete")
    branch = diagram(model, "S", 0, 150, 4)["branches"][-1]
    kept = np.minimum(branch["value"], 100)
    assert branch["state"]["x"] == pytest.approx(kept * np.exp(1 - kept / 100), abs=1e-6)


def test_a_maps_branch_ends_where_it_meets_a_jump():
    model = posted(
        {"x": "x*exp(1 - x/100)*(1 - if(x > 60, F, 0))"}, parameters={"F": 0}, time="discrete"
    )
    answer = diagram(model, "F", 0, 0.4, 3)
    assert answer["branches"][-1]["ends"] == ["range", "boundary"]
    assert (answer["points"][0]["type"], answer["points"][0]["value"]) == (
        "fold",
        pytest.approx(1 - np.exp(-0.4), 1e-7),
    )


def test_a_cliff_gets_values_of_its_own():
    branch = diagram("surplus-production", "F", 0, 0.005, 3, m=100)["branches"][-1]
    values, stock = np.array(branch["value"][:-1]), branch["state"]["biomass"][:-1]
    assert stock == pytest.approx(1e4 * (1 - 250 * values) ** 0.01, 1e-6)
    assert min(stock) < 8500


def test_fox_has_one_stable_branch_and_no_special_point():
    answer = diagram("surplus-production", "F", 0, 100, 5, m=0)
    assert not answer["points"]
    empty, stocked = answer["branches"]
    assert (set(empty["verdict"]), set(stocked["verdict"])) == ({"unstable"}, {"stable"})
    expected = 1e4 * np.exp(-np.array(stocked["value"]) / 0.4)
    assert stocked["state"]["biomass"] == pytest.approx(expected, 1e-9, 0)


def test_the_summary_owns_up_to_a_lost_branch():
    answer = ask("bifurcation", model="surplus-production", preset="fox", vary=vary("F", 0, 400, 3))
    assert not answer["points"]
    assert (len(answer["branches"]), warning_codes(answer)) == (2, ["branch_lost"])
    assert "could not be followed past F = 27" in answer["summary"]


def test_a_loss_is_not_called_certain_beside_a_stable_stock():
    model = posted({"x": "x*(1 - x - if(x < 0.4, E, 0))"}, parameters={"E": 1})
    assert "once numbers are low" in diagram(model, "E", 0, 2, 3)["points"][-1]["summary"]


def test_no_special_point_where_the_equations_are_zero_over_zero():
    equations = {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "-0.5*y + 0.8*x*y/(x + y)"}
    answer = diagram(posted(equations, [0.5, 0.3], parameters={"a": 1}), "a", 2, 3, 3)
    assert not answer["points"]
    assert answer["branches"][-1]["value"][-1] == pytest.approx(8 / 3, 1e-7)


def test_the_stability_map_holds_the_stock_on_its_trigger():
    model = posted({"x": "x*(1 - x/100) - if(x > T, H, 0)"}, parameters={"T": 1, "H": 1})
    answer = ask("stability-map", model=model, x=vary("H", 1.1, 41, 15), y=vary("T", 3, 97, 15))
    quota, trigger = np.meshgrid(np.linspace(1.1, 41, 15), np.linspace(3, 97, 15))
    both = (trigger < 50) & (trigger * (1 - trigger / 100) < quota) & (quota < 25)
    held = (trigger * (1 - trigger / 100) < quota) & ~both & ((trigger > 50) | (quota > 25))
    assert np.isnan(np.array(answer["margin"], float)[held]).all()
    assert answer["outcome"] == np.where(both, "multistable", "coexistence").tolist()


@pytest.mark.slow
def test_a_fine_staircase_is_given_up_with_a_warning():
    model = posted({"x": "x*(1 - x/10000) - floor(E*x)"}, parameters={"E": 0.3})
    answer = ask("bifurcation", model=model, vary=vary("E", 0.1, 0.4, 2))
    assert {"branch_lost", "search_incomplete"} <= set(warning_codes(answer))
