"""No catch is reported that was not there to take."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import ask, warning_codes


def fishery(equations, starts, parameters, outputs, **fields):
    states = {
        name: {"equation": equation, "initial": start}
        for (name, equation), start in zip(equations.items(), starts, strict=True)
    }
    return {"states": states, "parameters": parameters, "outputs": outputs, **fields}


@pytest.mark.parametrize("method", [{}, {"method": "rk4", "step": 0.37}])
@pytest.mark.parametrize("quota", ["C", "q*E", "if(x > 0, C, 0)", "C*(t < 100)"])
@pytest.mark.parametrize("seed", range(3))
def test_an_empty_stock_yields_its_inflow(seed, quota, method):
    random = np.random.default_rng(seed)
    start = 10 ** random.uniform(-6, 9)
    inflow, demand = start * 0.1 * seed, start * random.uniform(0.5, 3)
    values = {"I": inflow, "C": demand, "q": demand / 4, "E": 4, "p": 7}
    outputs = {"catch": quota, "profit": f"p*{quota} - E"}
    model = fishery({"x": f"I - {quota}", "total": quota}, [start, 0], values, outputs)
    answer = ask("trajectory", model=model, times=[0.1, 10], **method)
    assert_allclose(answer["outputs"]["catch"], [demand, inflow], 1e-12)
    assert answer["outputs"]["profit"][1] == pytest.approx(7 * inflow - 4)
    assert answer["states"]["total"][1] == pytest.approx(start + 10 * inflow, 1e-8)
    assert "depleted" in warning_codes(answer)


def test_fleets_share_what_there_is_and_other_stocks_are_untouched():
    equations = {"x": "I*(1 - m) - A - B", "y": "y*(1 - y/100) - A*y"}
    values = {"I": 0.2, "m": 0.5, "A": 0.25, "B": 0.75}
    model = fishery(equations, [1, 75], values, {"a": "A", "b": "B", "other": "A*y"})
    outputs = ask("trajectory", model=model, times=[5])["outputs"]
    assert_allclose([outputs[name][0] for name in outputs], [0.025, 0.075, 18.75], 1e-9)


def test_a_catch_written_as_a_number_is_cut_too():
    model = fishery({"x": "-900"}, [1500], {"p": 2}, {"catch": "900", "revenue": "p*catch"})
    answer = ask("trajectory", model=model, times=[1, 2])
    assert answer["outputs"] == {"catch": [900, 0], "revenue": [1800, 0]}


def test_an_emptied_quota_takes_the_stock_and_its_surplus():
    answer = ask(
        "trajectory",
        model="surplus-production",
        parameters={"C": 900, "F": 0.1},
        initial={"biomass": 1500},
        t_end=10,
        events=[{"at": 0, "every": 1, "record": {"landed": "catch"}}],
    )
    biomass, expected = 1500.0, []
    for _ in range(11):
        there = biomass + 0.4 * biomass * (1 - biomass / 1e4)
        expected.append(min(there, 900 + 0.1 * biomass))
        biomass = there - expected[-1]
    assert_allclose(answer["outputs"]["catch"], expected, 1e-12)
    assert_allclose([firing["recorded"]["landed"] for firing in answer["events"]], expected, 1e-12)
    assert answer["states"]["biomass"][-1] == 0


@pytest.mark.parametrize(
    ("equation", "catch", "expected"),
    [
        ("max(x + 1 - C, 0)", "C", [4, 4, 1]),
        ("(x - C)*exp(r*(1 - (x - C)/2))", "C", [4, 2, 0]),
        ("x*(1 - F)", "F*x", [6, 0, 0]),
    ],
)
def test_a_map_gives_no_more_than_it_has(equation, catch, expected):
    values = {"C": 4, "F": 1.5, "r": 0.5}
    model = fishery({"x": equation}, [6], values, {"catch": catch}, time="discrete")
    assert_allclose(ask("trajectory", model=model, t_end=2)["outputs"]["catch"], expected, 1e-12)


@pytest.mark.parametrize("amount", ["Q", "4"])
def test_an_event_takes_no_more_than_there_is(amount):
    model = fishery({"x": "0", "total": "0"}, [6, 0], {"Q": 4}, {})
    changes = {"x": f"x - {amount}", "total": f"total + {amount}"}
    event = {"at": 1, "every": 1, "set": changes, "record": {"harvest": amount}}
    answer = ask("trajectory", model=model, times=[3], events=[event])
    assert_allclose([firing["recorded"]["harvest"] for firing in answer["events"]], [4, 2, 0])
    assert answer["states"] == {"x": [0], "total": [pytest.approx(6)]}
    assert warning_codes(answer) == ["depleted"]


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize("start", [0, 10])
def test_an_ensemble_totals_what_was_taken(time, start):
    equation = "I - C" if time == "continuous" else "x + I - C"
    fleets = {"boats": {"effort": "C", "catch": "C"}}
    model = fishery({"x": equation}, [start], {"I": 0.5, "C": 3}, {}, time=time, fleets=fleets)
    uncertain = {"C": {"distribution": "uniform", "low": 2, "high": 9}}
    total = ask("ensemble", model=model, t_end=20, runs=40, uncertain=uncertain)["catch"]["boats"]
    assert total["total"]["mean"] == pytest.approx(start + 10, 1e-8)


def test_a_stage_that_empties_within_the_error_is_not_depleted():
    answer = ask("trajectory", model="stage-delay", parameters={"c": 0.1}, t_end=200, points=5)
    assert not answer["warnings"]
    drained = fishery({"x": "-0.5*delay(x, 3)"}, [1], {}, {})
    assert warning_codes(ask("trajectory", model=drained, t_end=9)) == ["depleted"]


def test_a_catch_that_saturates_keeps_its_digits_on_a_tiny_stock():
    model = fishery({"x": "3*x - catch"}, [1e-20], {}, {"catch": "1 - exp(-5*x)"})
    answer = ask("trajectory", model=model, times=[10])
    assert_allclose(answer["outputs"]["catch"], [5e-20 * np.exp(-20)], 1e-6)


HIDDEN_SHORTFALLS = {
    "s*(x - C) + R": (lambda x: x, lambda x, left: 0.8 * left + 1),
    "s*(s*x - C) + R": (lambda x: 0.8 * x, lambda x, left: 0.8 * left + 1),
    "s*(x - 4) + R": (lambda x: x, lambda x, left: 0.8 * left + 1),
    "max(x - C, 1)": (lambda x: x, lambda x, left: max(left, 1)),
    "2*(x - C)/(1 + 5*(x - C))": (lambda x: x, lambda x, left: 2 * left / (1 + 5 * left)),
    "x - C + s*(x - C)^0.5": (lambda x: x, lambda x, left: left + 0.8 * left**0.5),
    "x - C + R*(x - C)/(1 + x - C) + R": (lambda x: x, lambda x, e: e + e / (1 + e) + 1),
}


@pytest.mark.parametrize("as_event", [False, True])
@pytest.mark.parametrize("equation", HIDDEN_SHORTFALLS)
def test_a_shortfall_inside_brackets_is_cut(equation, as_event):
    there, following = HIDDEN_SHORTFALLS[equation]
    stock, catches = 9.3, []
    for _ in range(5):
        catches.append(min(4, there(stock)))
        stock = following(stock, there(stock) - catches[-1])
    values = {"C": 4, "s": 0.8, "R": 1}
    catch = "C" if "C" in equation else "4"
    if as_event:
        model = fishery({"x": "0", "total": "0"}, [9.3, 0], values, {})
        changes = {"x": equation, "total": f"total + {catch}"}
        events = [{"at": 1, "every": 1, "set": changes, "record": {"catch": catch}}]
    else:
        equations = {"x": equation, "total": f"total + {catch}"}
        model, events = fishery(equations, [9.3, 0], values, {"catch": catch}, time="discrete"), []
    answer = ask("trajectory", model=model, times=[5], events=events)
    assert_allclose([*answer["states"].values()], [[stock], [sum(catches)]], 1e-12)
    assert warning_codes(answer) == ["depleted"]


@pytest.mark.parametrize(
    ("equation", "catch", "expected"),
    [
        ("if(x > 5, x - C, x)", "if(x > 5, C, 0)", 3),
        ("x + 0.1*(0.5*x - C)", "C", 2.75),
        ("x + 0.1*x*(x - A) - 0.1*A", "0.1*A", 1.9),
        ("0.5*(x - min(C, x)) + 1", "min(C, x)", 1),
    ],
)
def test_a_bracket_that_hides_no_shortfall_is_left_alone(equation, catch, expected):
    model = fishery({"x": equation}, [3], {"C": 4, "A": 5}, {"catch": catch}, time="discrete")
    answer = ask("trajectory", model=model, times=[1])
    assert answer["states"]["x"] == [pytest.approx(expected)]
    assert not answer["warnings"]


def test_the_yield_of_a_map_is_no_more_than_its_stock():
    def answer(catch):
        model = fishery(
            {"x": "0.8*(x - catch) + 1"}, [5], {"C": 0}, {"catch": catch}, time="discrete"
        )
        return ask("yield", model=model, vary={"parameter": "C", "from": 0, "to": 1.2})

    for catch in ("C", "min(C, x)"):
        assert answer(catch)["reference_points"]["msy"]["yield"] == pytest.approx(1)


@pytest.mark.parametrize(("quota", "is_flagged"), [(0.9, False), (1.2, True)])
def test_an_equilibrium_that_takes_more_than_there_is_is_flagged(quota, is_flagged):
    model = fishery({"x": "0.8*(x - C) + 1"}, [5], {"C": quota}, {"catch": "C"}, time="discrete")
    vary = {"parameter": "C", "from": 0, "to": quota}
    for answer in (ask("stability", model=model), ask("bifurcation", model=model, vary=vary)):
        assert ("depleted" in warning_codes(answer)) == is_flagged


def test_a_harvest_rate_above_one_takes_the_whole_stock():
    equations, outputs = {"x": "0.8*x*(1 - F) + 1"}, {"catch": "F*x"}
    model = fishery(equations, [5], {"F": 1.1}, outputs, time="discrete")
    answer = ask("trajectory", model=model, t_end=2)
    assert_allclose([answer["states"]["x"], answer["outputs"]["catch"]], [[5, 1, 1]] * 2)


@pytest.mark.parametrize(
    ("equation", "left"),
    [
        ("if(x > 0, -C, 0)", 0),
        ("-C*(x > 0)", 0),
        ("if(x > 1, -C, 0)", 1),
        ("max(-C, -100*x)", 0),
    ],
)
def test_a_catch_that_the_equation_withholds_is_not_reported(equation, left):
    model = fishery({"x": equation, "total": "C"}, [20, 0], {"C": 30}, {"catch": "C"})
    answer = ask("trajectory", model=model, times=[0.1, 5])
    assert_allclose(answer["outputs"]["catch"], [30, 0], atol=1e-9)
    assert_allclose(answer["states"]["total"], [3, 20 - left], 1e-6)


def test_a_limit_in_a_map_alone_also_limits_its_catch():
    equations = {"x": "1.1*x - min(C, 1.1*x)"}
    model = fishery(equations, [20], {"C": 15}, {"catch": "C"}, time="discrete")
    assert_allclose(ask("trajectory", model=model, t_end=2)["outputs"]["catch"], [15, 7.7, 0])


@pytest.mark.parametrize(
    ("equation", "msy"), [("if(x > 0, {} - C, 0)", 25), ("{} - if(x > 60, C, 0)", 24)]
)
def test_a_yield_counts_only_what_is_removed(equation, msy):
    model = fishery({"x": equation.format("x*(1 - x/100)")}, [70], {"C": 3}, {"catch": "C"})
    answer = ask("yield", model=model, vary={"parameter": "C", "from": 0, "to": 40})
    assert answer["reference_points"]["msy"]["yield"] == pytest.approx(msy)


def test_a_pulse_that_leaves_a_refuge_yields_no_more_than_the_stock():
    model = fishery({"x": "0.1*x*(1 - x/100)"}, [70], {"Q": 1}, {})
    events = [{"at": 1, "every": 1, "set": {"x": "max(x - Q, 1)"}, "record": {"catch": "Q"}}]
    answer = ask("yield", model=model, events=events, vary={"parameter": "Q", "from": 0, "to": 10})
    assert answer["reference_points"]["msy"]["yield"] == pytest.approx(100 * np.tanh(0.025), 1e-5)


@pytest.mark.parametrize("catch", ["if(mod(t, 1) < 0.5, C, 0)", "C*(mod(t, 1) < 0.5)"])
def test_a_seasonal_catch_is_withheld_too(catch):
    equations = {"x": "if(x > 0, -catch, 0)", "total": "catch"}
    model = fishery(equations, [20, 0], {"C": 30}, {"catch": catch})
    answer = ask("trajectory", model=model, times=[0.2, 0.7, 5.2])
    assert_allclose(answer["outputs"]["catch"], [30, 0, 0], atol=1e-9)
    assert_allclose(answer["states"]["total"], [6, 15, 20], 1e-6)
