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
    assert list(own["state"].values()) == pytest.approx([well, total - well], rel=1e-8)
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
@pytest.mark.parametrize("seed", range(6))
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


@pytest.mark.parametrize(("damping", "period"), [(30, 50.54369), (100, 162.8371)])
def test_a_spiky_cycle_has_its_full_range(damping, period):
    def rates(_, state):
        x, y = state
        return [y, damping * (1 - x**2) * y - x]

    run = solve_ivp(rates, (0, 0.6 * period), [2, 0], "LSODA", rtol=1e-9, atol=1e-9)
    model = posted({"x": "y", "y": f"{damping}*(1 - x^2)*y - x"}, [1, 0], signed=True)
    answer = ask("stability", model=model)
    assert ends(answer) == [("cycle", [], True)]
    assert answer["cycles"][0]["period"] == pytest.approx(period, rel=1e-6)
    peak = answer["attractors"][0]["range"]["y"]["max"]
    assert peak == pytest.approx(np.abs(run.y[1]).max(), rel=1e-3)


def test_nested_cycles_of_one_period_are_two_attractors():
    """The radius grows at r (1 − r²)(4 − r²)(9 − r²)/36, so the circles of 1 and 3 attract."""
    terms = {"s": "x^2 + y^2", "g": "(1 - s)*(4 - s)*(9 - s)/36"}
    model = posted({"x": "g*x - y", "y": "g*y + x"}, [1.9, 0], signed=True, terms=terms)
    found = ask("stability", model=model)["attractors"]
    assert {round(each["range"]["x"]["max"], 5): each["reached"] for each in found} == {
        1: True,
        3: False,
    }


def test_a_cycle_from_which_a_species_fades_slowly():
    """Dense runs of a fourth-order method end on three attractors. One has x up to 2.186."""
    equations = {
        "x": "x*(1 - x/2.888 - 0.828*y - z/d)",
        "y": "y*(0.485*(1 - y/3.666 - 0.163*x) - 0.579*z/d)",
        "z": "z*((0.979*x + 0.738*y)/d - 0.293)",
    }
    model = posted(equations, terms={"d": "1 + 0.097*x + 0.432*y + 0.491*x^2"})
    found = ask("stability", model=model)["attractors"]
    peaks = sorted(each["range"]["x"]["max"] for each in found)
    assert peaks == pytest.approx([0, 0.32413, 2.186], rel=1e-3)


@pytest.mark.parametrize(("capacity", "kind"), [(1.85714, "equilibrium"), (1.8573, "cycle")])
def test_beside_a_hopf_point_the_start_is_presumed_to_arrive(capacity, kind):
    """The Hopf point is at 13/7."""
    model = posted({"x": f"x*(1 - x/{capacity}) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.3)"})
    answer = ask("stability", model=model)
    assert ends(answer) == [(kind, [], True)]
    assert warning_codes(answer) == ["start_not_followed"]


@pytest.mark.slow
@pytest.mark.parametrize(("lag", "kept", "solved"), [(1.3, 0.6, True), (4.5, 0.2, False)])
def test_a_pulse_with_a_delay_is_flagged(lag, kept, solved):
    request = {
        "model": posted({"x": f"3*x(t - {lag})*exp(-x(t - {lag})/100) - 0.2*x"}, [50]),
        "events": [{"at": 1, "every": 1, "set": {"x": f"{kept}*x"}}],
    }
    answer = ask("stability", **request)
    after_pulse = ask("trajectory", **request, t_end=600 + 1e-7, points=2)["states"]["x"][-1]
    assert answer["attractors"][0]["range"]["x"]["min"] == pytest.approx(after_pulse, rel=3e-3)
    assert any(each["verdict"] == "stable" for each in answer["cycles"]) == solved
    assert warning_codes(answer) == ["cycle_not_solved"] * (not solved) + ["cycles_approximate"]
