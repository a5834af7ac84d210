"""Branches of cycles against reference values from collocation, and against closed forms."""

from math import exp, pi, sqrt

import numpy as np
import pytest

from tests.models import posted, vary
from tests.solvers.orbit_cases import (
    CLOSED_SEASON,
    HASTINGS_POWELL,
    HUTCHINSON,
    PULSED,
    SCHOOLING,
)
from tests.support import ask, warning_codes


def diagram(model, *sweep, **fields):
    return ask("bifurcation", model=model, vary=vary(*sweep), **fields)


def hopf_of(answer):
    (point,) = [point for point in answer["points"] if point["type"] == "hopf"]
    return point


def cycle_points_of(answer):
    return [(point["type"], point["value"]) for point in answer["cycle_points"]]


def cycles_at(answer, value, name):
    """The verdict, period, least and greatest value of each cycle there, the smallest first."""
    found = [
        (b["verdict"][i], b["period"][i], b["range"][name]["min"][i], b["range"][name]["max"][i])
        for b in answer["cycle_branches"]
        for i in np.flatnonzero(np.isclose(b["value"], value, rtol=1e-12, atol=0))
    ]
    return sorted(found, key=lambda cycle: cycle[-1])


def near(verdict, *numbers, rel=2e-6):
    return (verdict, *(pytest.approx(number, rel=rel) for number in numbers))


def rotating(growth, **fields):
    """A plane that turns once in 2π, and whose radius grows at this rate, with s its square."""
    equations = {"x": "g*x - y", "y": "g*y + x"}
    terms = {"g": growth, "s": "x^2 + y^2"}
    return posted(equations, signed=True, terms=terms, parameters={"a": 0}, **fields)


@pytest.mark.slow
def test_the_reserves_supercritical_hopf_point():
    answer = diagram("reserve", "beta1", 0, 30, 7, preset="cycling")
    hopf, (branch,) = hopf_of(answer), answer["cycle_branches"]
    assert hopf["criticality"] == "supercritical"
    assert hopf["lyapunov_coefficient"] == pytest.approx(-5.416063e-6, rel=1e-7)
    assert (branch["value"][0], branch["ends"]) == (hopf["value"], ["equilibrium", "range"])
    assert cycles_at(answer, 30, "fish_open") == [near("stable", 8.168066, 0.9263464, 31.46505)]
    assert answer["cycle_points"] == answer["warnings"] == []


def test_a_subcritical_hopf_point_and_its_fold_of_cycles():
    answer = diagram(SCHOOLING, "E", 0.1, 0.22, 7)
    hopf, (fold,) = hopf_of(answer), answer["cycle_points"]
    assert hopf["criticality"] == "subcritical"
    assert hopf["lyapunov_coefficient"] == pytest.approx(0.1951740, abs=5e-8)
    assert (fold["type"], fold["changes_outcome"]) == ("fold_of_cycles", True)
    assert fold["value"] == pytest.approx(0.1283754, abs=5e-8)
    assert fold["period"] == pytest.approx(19.11353, abs=6e-6)
    assert "as E falls past 0.128375" in fold["summary"]
    assert cycles_at(answer, 0.16, "x") == [
        near("unstable", 16.14140, 0.07061607, 0.7650994),
        near("stable", 19.34037, 0.02477964, 1.244487),
    ]


@pytest.mark.slow
def test_the_food_chains_first_period_doubling():
    answer = diagram(HASTINGS_POWELL, "b", 2, 2.33, 4)
    hopf, (doubling,) = hopf_of(answer), answer["cycle_points"]
    assert hopf["value"] == pytest.approx(2.1137865, abs=5e-8)
    assert hopf["lyapunov_coefficient"] == pytest.approx(-6.192328, abs=6e-7)
    assert doubling["type"] == "period_doubling"
    assert doubling["value"] == pytest.approx(2.2908832, abs=5e-8)
    assert doubling["period"] == pytest.approx(60.76722, abs=6e-6)
    (doubled,) = [b for b in answer["cycle_branches"] if b["ends"][0] == "period_doubling"]
    assert (doubled["period"][0], doubled["verdict"][-1]) == (2 * doubling["period"], "stable")


@pytest.mark.slow
def test_a_delay_equations_cycles():
    answer = diagram(HUTCHINSON, "r", 1.4, 1.8, 3)
    # Its amplitude is √(40 (r − π/2) / (3π − 2)) near the Hopf point.
    expected = -(3 * pi - 2) / (10 * (1 + pi**2 / 4))
    assert hopf_of(answer)["lyapunov_coefficient"] == pytest.approx(expected)
    assert cycles_at(answer, 1.8, "x") == [near("stable", 4.183534, 0.1972536, 2.298534)]


def test_the_critical_effort_of_a_season():
    answer = diagram(CLOSED_SEASON, "F", 0, 4, 5)
    assert answer["branches"] == answer["points"] == []
    assert cycle_points_of(answer) == [("invasion", pytest.approx(3.2, abs=1e-7))]
    assert cycles_at(answer, 2, "x") == [
        ("unstable", 1, 0, 0),
        near("stable", 1, 30.77146, 44.74880),
    ]


def test_the_critical_share_of_a_pulse():
    answer = ask("bifurcation", **PULSED, vary=vary("p", 0, 0.8, 3))
    assert cycle_points_of(answer) == [("invasion", pytest.approx(1 - exp(-1), abs=1e-8))]
    assert cycles_at(answer, 0.4, "x")[1] == near("stable", 2, 36.72093, 61.20155)


def test_the_largest_pulsed_quota_is_a_fold():
    model = posted({"x": "0.8*x*(1 - x/100)"}, parameters={"Q": 1})
    answer = diagram(model, "Q", 5, 30, 6, events=[{"at": 1, "every": 1, "set": {"x": "x - Q"}}])
    assert cycle_points_of(answer) == [("fold_of_cycles", pytest.approx(100 * np.tanh(0.2)))]


def test_a_cycle_that_hides_beside_the_predators_extinction():
    model = posted(
        {"x": "x*(1 - x/K) - x*y/(1 + x^2)", "y": "y*(x/(1 + x^2) - 0.4)"},
        [0.6, 0.9],
        parameters={"K": 2.1},
    )
    answer = diagram(model, "K", 1.9, 2.3, 5)
    ((verdict, _, low, _),) = cycles_at(answer, 2.1, "y")
    assert (verdict, low > 0) == ("stable", True)
    assert answer["cycle_branches"][0]["ends"] == ["range", "infinite_period"]
    assert answer["warnings"] == []


def test_the_logistic_maps_doublings():
    model = posted({"x": "r*x*(1 - x)"}, [0.4], time="discrete", parameters={"r": 3})
    answer = diagram(model, "r", 2.8, 3.55, 4)
    assert cycle_points_of(answer) == [
        ("period_doubling", pytest.approx(1 + sqrt(6), abs=1e-7)),
        ("period_doubling", pytest.approx(3.5440903, abs=1e-7)),
    ]


def test_a_window_of_period_three_opens_at_a_fold():
    model = posted({"x": "r*x*(1 - x)"}, [0.4], time="discrete", parameters={"r": 3})
    answer = diagram(model, "r", 3.82, 3.84, 5)
    assert ("fold_of_cycles", pytest.approx(1 + sqrt(8))) in cycle_points_of(answer)


@pytest.mark.slow
def test_a_closed_branch_far_from_any_hopf_point():
    answer = diagram(rotating("0.1*(1 - a^2 - (s - 2)^2)"), "a", -2, 2, 9)
    (branch,) = answer["cycle_branches"]
    assert branch["ends"] == ["closed", "closed"]
    assert cycle_points_of(answer) == [("fold_of_cycles", pytest.approx(a)) for a in (-1, 1)]


def test_one_branch_joins_two_hopf_points():
    answer = diagram(rotating("1 - a^2 - s"), "a", -2, 2, 9)
    (branch,) = answer["cycle_branches"]
    assert branch["ends"] == ["equilibrium", "equilibrium"]
    assert [point["lyapunov_coefficient"] for point in answer["points"]] == pytest.approx([-2, -2])
    radii = np.sqrt(np.maximum(1 - np.square(branch["value"]), 0))
    assert branch["range"]["x"]["max"] == pytest.approx(radii, abs=1e-4)


def test_a_torus():
    model = rotating("1 - s")
    model["states"] |= posted({"u": "h*u - 0.3*v", "v": "h*v + 0.3*u"}, signed=True)["states"]
    model["terms"]["h"] = "a + s - 2 - u^2 - v^2"
    answer = diagram(model, "a", 0.5, 1.4, 4)
    assert ("torus", pytest.approx(1)) in cycle_points_of(answer)


def test_a_species_enters_a_cycle_when_its_mean_growth_is_zero():
    model = rotating("1 - s")
    model["states"] |= posted({"z": "z*(x^2 - a - z/1000)"})["states"]
    answer = diagram(model, "a", 0.2, 0.9, 8)
    assert cycle_points_of(answer) == [("invasion", pytest.approx(0.5))]
    assert [cycle[0] for cycle in cycles_at(answer, 0.4, "z")] == ["unstable", "stable"]


def test_a_hopf_point_without_a_cubic_term_is_degenerate():
    answer = diagram(rotating("a - s^2"), "a", -1, 1, 5)
    assert hopf_of(answer)["criticality"] == "degenerate"
    assert cycles_at(answer, 1, "x") == [near("stable", 2 * pi, -1, 1)]
    assert "cycle_branch_lost" not in warning_codes(answer)


def test_the_cycle_of_a_harvest_at_a_trigger():
    model = posted({"x": "0.8*x*(1 - x/100)"}, [10], parameters={"B": 80})
    answer = diagram(model, "B", 30, 90, 4, events=[{"when": "x > B", "set": {"x": "x/2"}}])
    (branch,) = answer["cycle_branches"]
    trigger = np.array(branch["value"])
    assert branch["ends"] == ["range", "range"]
    assert branch["period"] == pytest.approx(np.log((200 - trigger) / (100 - trigger)) / 0.8)
