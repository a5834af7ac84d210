"""Every end of a fishery, and which one a start reaches."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.models import posted, vary
from tests.support import ask, refusal, warning_codes

RATIO_DEPENDENT = {"x": "x*(1 - x) - 1.9*x*y/(x + y)", "y": "-0.5*y + 0.8*x*y/(x + y)"}
SCHOOLING = {"x": "x*(1 - x/2) - x*y/(1 + x^2)", "y": "y*(x/(1 + x^2) - 0.1 - E)"}


def ends(answer):
    return sorted((each["type"], each["lost"], each["reached"]) for each in answer["attractors"])


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_a_quota_can_hold_a_stock_or_empty_it(time, unit):
    """The equilibria are 0.3 and 0.7 of the capacity."""
    change = f"N*(1 - N/{unit}) - {0.21 * unit}"
    model = posted({"N": f"N + {change}" if time == "discrete" else change}, [unit], time=time)
    for start, collapses in ((0.31, False), (0.29, True)):
        answer = ask("stability", model=model, initial={"N": start * unit})
        assert answer["outcome"] == "multistable"
        assert ends(answer) == [("collapse", ["N"], collapses), ("equilibrium", [], not collapses)]
        assert answer["attractors"][0]["range"]["N"]["min"] == pytest.approx(0.7 * unit)


def test_even_a_tiny_quota_can_empty_a_stock():
    assert ask("stability", model=posted({"N": "N*(1 - N) - 1e-9"}))["outcome"] == "multistable"


def test_an_overshoot_to_an_unstable_zero_is_no_attractor():
    answer = ask("stability", model=posted({"x": "2.5*x*(1 - x)"}, [1.2], time="discrete"))
    assert (answer["outcome"], ends(answer)) == ("coexistence", [("equilibrium", [], False)])
    assert warning_codes(answer) == ["start_goes_elsewhere"]


def test_a_start_that_lacks_a_species_reaches_no_attractor():
    model = posted({"N": "N*(1 - N/2) - N*P", "P": "P*(N - 1)"})
    answer = ask("stability", model=model, initial={"P": 0})
    assert (answer["outcome"], ends(answer)) == ("coexistence", [("equilibrium", [], False)])
    assert "lacks a species" in answer["summary"]
    assert refusal("stability", model=model, initial={"Q": 1}).path == ("initial", "Q")


def test_an_origin_where_the_equations_are_zero_over_zero_can_attract():
    answer = ask("stability", model=posted(RATIO_DEPENDENT, [0.3, 0.5]))
    assert answer["outcome"] == "multistable"
    assert ends(answer) == [("equilibrium", [], False), ("equilibrium", ["x", "y"], True)]


def test_a_predator_whose_capacity_is_its_prey_dies_with_it():
    equations = {"x": "x*(1 - x) - x*y - 1.2*x", "y": "0.1*y*(1 - y/x) - 0.03*y"}
    assert ask("stability", model=posted(equations))["outcome"] == "extinction"


def test_a_marginal_equilibrium_elsewhere_leaves_a_cycle_clear():
    """With a weak Allee effect the origin is degenerate. The Hopf point is at b = 2/3."""
    answer = ask(
        "stability", model=posted({"x": "x^2*(1 - x) - x*y", "y": "y*(x - 0.45)"}, [0.5, 0.2])
    )
    assert answer["equilibria"][0]["stability"]["verdict"] == "marginal"
    assert answer["outcome"] == "oscillation"


@pytest.mark.parametrize(("total", "outcome"), [(1000, "coexistence"), (200, "partial_extinction")])
def test_a_conserved_total_decides_the_end(total, outcome):
    model = posted({"S": "-0.002*S*I + 0.5*I", "I": "0.002*S*I - 0.5*I"}, [total - 10, 10])
    answer, well = ask("stability", model=model), min(total, 250)
    assert answer["outcome"] == outcome
    own = answer["equilibria"][-1]
    assert list(own["state"].values()) == pytest.approx([well, total - well], rel=1e-4)
    assert own["stability"]["verdict"] == "stable"
    assert own["stability"]["margin"] == pytest.approx(-abs(0.002 * total - 0.5), rel=1e-3)


def test_a_cycle_beside_a_stable_state_in_all_three_analyses():
    """Between the fold of cycles at E = 0.1283754 and the Hopf point at 0.2."""
    model = posted(SCHOOLING, [0.28, 0.92], parameters={"E": 0.16, "unused": 1})
    answer = ask("stability", model=model)
    assert ends(answer) == [("cycle", [], False), ("equilibrium", [], True)]
    periods = {each["verdict"]: each["period"] for each in answer["cycles"]}
    assert periods == pytest.approx({"stable": 19.34037, "unstable": 16.14140}, rel=1e-6)

    def expected(effort):
        return (
            "coexistence"
            if effort < 0.1283754
            else "multistable"
            if effort < 0.2
            else "oscillation"
        )

    across = vary("E", 0.102, 0.232, 27)
    grid = ask("stability-map", model=model, x=across, y=vary("unused", 1, 2, 9))
    assert grid["outcome"] == [list(map(expected, grid["x"]))] * 9
    regimes = ask("bifurcation", model=model, vary=across)["regimes"]
    assert [r["outcome"] for r in regimes] == ["coexistence", "multistable", "oscillation"]
    assert [r["max"] for r in regimes[:2]] == pytest.approx([0.1283754, 0.2], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_ends_match_a_dense_search_with_scipy(seed):
    """A predator whose prey defends itself in groups, in units of its own."""
    random = np.random.default_rng(seed)
    capacity, death = random.uniform(1.5, 3.5), random.uniform(0.2, 0.45)
    unit = 10.0 ** random.integers(-4, 7, 2)

    def rates(_, logs):
        x, y = np.exp(logs.reshape(2, -1))
        return np.ravel([1 - x / capacity - y / (1 + x**2), x / (1 + x**2) - death])

    starts = np.log(np.meshgrid(np.geomspace(0.05, 4, 7), np.geomspace(0.02, 3, 7))).ravel()
    times = np.linspace(2800, 3000, 400)
    late = solve_ivp(rates, (0, 3000), starts, "DOP853", times, rtol=1e-6, atol=1e-6).y
    prey, predator = np.split(late, 2)
    expected = {
        ("cycle", ()) if np.ptp(x) > 0.05 else ("equilibrium", ("y",) if y.max() < -12 else ())
        for x, y in zip(prey, predator, strict=True)
    }
    equations = {"x": f"x*(1 - X/{capacity} - Y/(1 + X^2))", "y": f"y*(X/(1 + X^2) - {death})"}
    model = posted(equations, terms={"X": f"x/{unit[0]}", "Y": f"y/{unit[1]}"})
    found = ask("stability", model=model)["attractors"]
    assert sorted((each["type"], tuple(each["lost"])) for each in found) == sorted(expected)
