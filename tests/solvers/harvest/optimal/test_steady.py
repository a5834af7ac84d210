import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from tests.models import vary
from tests.solvers.harvest.fisheries import golden_stock, schaefer
from tests.support import ask, refusal, warning_codes


def steady(**request):
    return ask("optimal-harvest", **request)["steady_state"]


@pytest.mark.parametrize(
    ("tau", "expected"),
    [
        (1, (5.210463, 4.112422, 5.807846)),
        (3, (4.790126, 3.052470, 4.123721)),
        (5, (4.550214, 2.122117, 3.023013)),
    ],
)
def test_the_corrected_table_of_stage_delay(tau, expected):
    best = steady(model="stage-delay", parameters={"tau": tau}, discount_rate=1)
    found = best["state"]["mature"], best["effort"]["fishery"], best["tax"]["fishery"]
    assert found == pytest.approx(expected, abs=1e-6)
    assert best["shadow_prices"]["mature"] == pytest.approx(best["tax"]["fishery"])
    assert (best["local_maximum"], best["verdict"]) == (True, "stable")


@pytest.mark.parametrize(("time", "mass", "effort"), [(1e-7, 1e6, 1e3), (1e4, 1e-5, 1e-4)])
def test_stage_delay_in_other_units(time, mass, effort):
    """`time` is the length of the new unit in years."""
    values = {
        "alpha": 0.8 * time,
        "gamma": 0.1 * time,
        "beta": 0.06 * time / mass,
        "tau": 1 / time,
        "q": 0.1 * time / effort,
        "p": 25 / mass,
        "s": 6 / mass,
        "c": 10 * time / effort,
        "alpha0": effort,
    }
    request = {"model": "stage-delay", "parameters": values}
    answer = ask("optimal-harvest", discount_rate=time, **request)
    assert answer["status"] == "optimal"
    assert answer["steady_state"]["tax"]["fishery"] * mass == pytest.approx(5.807846)
    msy = ask("yield", **request)["reference_points"]["msy"]
    assert msy["value"] * mass == pytest.approx(8.422436)
    fished = ask("bionomic", **request)["cases"][1]
    assert fished["effort"]["fishery"] / effort == pytest.approx(4.080805)


@pytest.mark.parametrize("discount", [0, 0.05, 0.7, 5, 1000])
@pytest.mark.parametrize(("mass", "effort"), [(1, 1), (1e9, 1e-5), (1e-7, 1e7)])
def test_clarks_golden_rule_in_any_units(discount, mass, effort):
    model = schaefer(K=100 * mass, q=0.1 / effort, p=2 / mass, c=1 / effort)
    answer = ask("optimal-harvest", model=model, discount_rate=discount)
    stock, best = golden_stock(discount), answer["steady_state"]
    assert answer["status"] == "optimal"
    assert best["state"]["N"] == pytest.approx(stock * mass, rel=1e-8)
    assert best["tax"]["trawl"] == pytest.approx((2 - 10 / stock) / mass, rel=1e-6)


@pytest.mark.parametrize("cost", [0, 1])
def test_a_quota_has_the_same_optimum_even_on_the_unstable_branch(cost):
    best = steady(model=schaefer(catch="E", cost="c/(q*N)", c=cost), discount_rate=0.3)
    assert best["state"]["N"] == pytest.approx(golden_stock(0.3, c=cost))
    assert best["verdict"] == "unstable"


def test_the_discrete_golden_rule():
    """Escapement S grows to G(S), and at the optimum G'(S) = 1 + δ."""
    model = {
        "time": "discrete",
        "states": {"N": {"equation": "3*S/(1 + S/50)"}},
        "parameters": {"h": {"default": 0.1, "min": 0, "max": 1}},
        "terms": {"S": "(1 - h)*N"},
        "fleets": {"net": {"effort": "h", "catch": "h*N", "price": 1, "cost": 0}},
    }
    best = steady(model=model, discount_rate=0.1)
    escapement = best["state"]["N"] * (1 - best["effort"]["net"])
    assert escapement == pytest.approx(50 * (math.sqrt(3 / 1.1) - 1))
    assert best["present_value"] == pytest.approx(best["profit"] * 1.1 / 0.1)
    assert best["shadow_prices"]["N"] == pytest.approx(1)


def test_a_map_with_a_lag_looks_ahead():
    """Clark's (1976) delay-difference rule: σ + R'(N) / (1 + δ)^lag = 1 + δ."""
    model = schaefer("-0.2*N + delay(N, 3)*(1 - delay(N, 3)/K)", time="discrete", c=0)
    assert steady(model=model, discount_rate=0.1)["state"]["N"] == pytest.approx(
        50 * (1 - 0.3 * 1.1**3)
    )


@pytest.mark.parametrize("model", ["catch-at-age", "stage-delay", "surplus-production"])
def test_no_discounting_gives_mey(model):
    best, mey = steady(model=model, discount_rate=0), ask("yield", model=model)
    assert best["state"] == pytest.approx(mey["reference_points"]["mey"]["state"], rel=1e-7)
    assert best["present_value"] is None


def test_endless_discounting_gives_open_access():
    best = steady(model="toxic-predator-prey", discount_rate=1e6)
    assert list(best["effort"].values()) == pytest.approx([17.7, 0, 3.13297872], abs=1e-4)


def toxic_value(state, efforts, change, discount):
    """The present value of changing the efforts for a year, by SciPy."""

    def rates(t, y, e):
        prey, young, adult, _ = y
        profit = e @ (np.array([0.1, 0.12, 0.32]) * y[:3] - [1.5, 2.4, 6])
        return [
            prey * (1.5 - 0.016 * prey - 0.05 * e[0] - 0.02 * adult),
            0.4 * adult - (0.47 + 0.04 * e[1]) * young,
            (0.01 * prey - 0.28 - 0.04 * e[2]) * adult + 0.3 * young,
            math.exp(-discount * t) * profit,
        ]

    y = [*state, 0]
    for span, e in (((0, 1), efforts + change), ((1, 30 / discount), efforts)):
        y = solve_ivp(rates, span, y, "DOP853", args=(e,), rtol=1e-11, atol=1e-11).y[:, -1]
    return y[3]


@pytest.mark.parametrize(("discount", "cap"), [(0.1, 100), (0.1, 5), (1, 100)])
def test_no_small_change_by_three_fleets_raises_the_present_value(discount, cap):
    best = steady(model="toxic-predator-prey", discount_rate=discount, bounds={"E3": [0, cap]})
    state, efforts = list(best["state"].values()), np.array(list(best["effort"].values()))
    staying = toxic_value(state, efforts, 0, discount)
    assert staying == pytest.approx(best["present_value"])
    for change in 0.02 * np.vstack([np.eye(3), -np.eye(3)]):
        if min(efforts + change) >= 0 and (efforts + change)[2] <= cap:
            assert toxic_value(state, efforts, change, discount) < staying


def test_the_taxes_bring_the_optimum_about_and_close_two_fleets():
    best = steady(model="toxic-predator-prey")
    assert best["binding"] == {"prey": "effort_min", "juvenile": "effort_min"}
    prices = {
        f"p{i}": p - tax for i, p, tax in zip("123", (2, 3, 8), best["tax"].values(), strict=True)
    }
    cases = ask("bionomic", model="toxic-predator-prey", parameters=prices)["cases"]
    (case,) = (case for case in cases if case["active"] == ["adult"])
    assert case["consistent"]
    assert case["state"] == pytest.approx(best["state"])


@pytest.mark.parametrize(
    ("bounds", "binding", "tax"),
    [
        ({"tax": [0, 4]}, "tax_max", 4),
        ({"s": {"min": 7}}, "tax_min", 7),
        ({"tax": {"fishery": {"min": 0, "max": 4}}}, "tax_max", 4),
        ({"fishery": {"tax": [None, 4], "effort": [0, 9]}}, "tax_max", 4),
        ({"tax": {"s": [7, 9]}}, "tax_min", 7),
    ],
)
def test_bounds_on_tax_in_every_shape(bounds, binding, tax):
    best = steady(model="stage-delay", discount_rate=1, bounds=bounds)
    assert (best["binding"], best["tax"]) == ({"fishery": binding}, {"fishery": tax})
    assert best["state"]["mature"] == pytest.approx(100 / (25 - tax))


@pytest.mark.parametrize(
    "bounds", [{"effort": [0, 2]}, {"trawl": {"max": 2}}, {"E": [1, 2]}, {"effort": {"E": [0, 2]}}]
)
def test_bounds_on_effort_in_every_shape(bounds):
    best = steady(model=schaefer(), bounds=bounds)
    assert (best["effort"], best["binding"]) == ({"trawl": 2}, {"trawl": "effort_max"})
    assert best["tax"]["trawl"] == pytest.approx(2 - 10 / 80)


@pytest.mark.parametrize("request_", [{"bounds": {"tax": [18, 20]}}, {"parameters": {"c": 40}}])
def test_an_optimum_can_close_the_fishery(request_):
    best = steady(model="stage-delay", **request_)
    assert (best["effort"], best["profit"]) == ({"fishery": 0}, 0)
    assert best["state"]["mature"] == pytest.approx(0.8 * math.exp(-0.1) / 0.06)


@pytest.mark.parametrize("catch", ["q*E*N", "E"])
def test_extinction_when_money_grows_faster_than_fish(catch):
    answer = ask("optimal-harvest", model=schaefer(catch=catch, c=0), discount_rate=1.2)
    assert (answer["status"], answer["steady_state"]["state"]) == ("extinction", {"N": 0})
    assert warning_codes(answer) == ["extinction"]


def test_a_local_maximum_that_mining_beats_is_flagged():
    model = schaefer("r*N*(N/20 - 1)*(1 - N/K)", c=0)
    answer = ask("optimal-harvest", model=model, discount_rate=0.9)
    best = answer["steady_state"]
    stock = brentq(lambda n: -1 + 0.12 * n - 0.0015 * n**2 - 0.9, 40, 100)
    assert best["state"]["N"] == pytest.approx(stock)
    assert best["present_value"] < 2 * stock
    assert (answer["status"], best["local_maximum"]) == ("not_a_maximum", True)
    assert not any(other["local_maximum"] for other in answer["alternatives"])


@pytest.mark.parametrize("cost", [1, 4])
def test_pulses_are_flagged_exactly_when_they_pay(cost):
    answer = ask("optimal-harvest", model=schaefer(time="discrete", r=0.5, c=cost), discount_rate=0)
    best = answer["steady_state"]

    def mean_profit(swing):
        stock, profits = best["state"]["N"], []
        for year in range(400):
            effort = best["effort"]["trawl"] + swing * (-1) ** year
            profits.append((0.2 * stock - cost) * effort)
            stock += 0.5 * stock * (1 - stock / 100) - 0.1 * effort * stock
        return np.mean(profits[-2:])

    assert (mean_profit(0.05) > mean_profit(0)) == (cost == 4) == (not best["local_maximum"])
    assert answer["status"] == ("optimal" if best["local_maximum"] else "not_a_maximum")


@pytest.mark.parametrize("discount", [0, 1e-8, 1e-4])
@pytest.mark.slow
def test_a_predator_that_costs_more_than_it_earns_is_just_kept_out(discount):
    values = {"p1": 8, "p3": 2, "q3": 3}
    best = steady(model="toxic-predator-prey", parameters=values, discount_rate=discount)

    def loss(prey):
        culling = (0.01 * prey + 0.12 / 0.47 - 0.28) / 0.04
        return 3 * culling - (1.5 - 0.016 * prey) / 0.05 * (0.4 * prey - 1.5)

    expected = minimize_scalar(loss, (20, 60))
    assert best["state"]["prey"] == pytest.approx(expected.x, rel=1e-6 + discount)
    assert best["profit"] == pytest.approx(-expected.fun, rel=1e-6 + discount)
    assert (best["state"]["adult"] > 0, best["invadable"]) == (discount > 0, False)


def test_a_stock_that_grows_without_limit_is_not_said_to_die_out():
    answer = ask("optimal-harvest", model=schaefer("r*N"))
    assert (answer["status"], answer["steady_state"]) == ("undetermined", None)


def test_a_state_that_could_be_invaded_is_not_called_optimal():
    answer = ask("optimal-harvest", model="toxic-predator-prey", parameters={"alpha": 2})
    assert answer["status"] == "undetermined"


def test_the_tax_suits_the_models_own_effort_equation():
    model = schaefer(s=0)
    del model["parameters"]["E"]
    model["states"]["E"] = {"equation": "E*((p - s)*q*N - c - 0.5)"}
    model["fleets"]["trawl"]["tax"] = "s"
    best = steady(model=model, discount_rate=0.1)
    assert best["tax"]["trawl"] == pytest.approx(2 - 15 / golden_stock(0.1))
    at_that_tax = vary("s", best["tax"]["trawl"], 2)
    assert ask("yield", model=model, vary=at_that_tax)["curve"]["states"]["N"][0] == pytest.approx(
        golden_stock(0.1)
    )


@pytest.mark.parametrize(
    ("fields", "path", "words"),
    [
        ({"bounds": {"fisher": [0, 1]}}, ("bounds", "fisher"), "Did you mean 'fishery'"),
        ({"bounds": {"tax": {"net": [0, 1]}}}, ("bounds", "tax", "net"), "Unknown fleet"),
        ({"bounds": {"fishery": {"toll": [0, 1]}}}, ("bounds", "fishery", "toll"), "Unknown kind"),
        ({"bounds": {"tax": [5, 1]}}, ("bounds", "tax"), "above its end"),
        ({"bounds": {"tax": 5}}, ("bounds", "tax"), "[low, high]"),
        ({"bounds": {"effort": [-1, 1]}}, ("bounds", "effort"), "negative"),
        ({"bounds": {"tax": [0, 1], "s": [2, 3]}}, ("bounds", "s"), "no tax at all"),
        ({"bounds": {"tax": [0, 3], "effort": [0, 2]}}, ("bounds",), "Widen"),
        ({"discount_rate": -0.1}, ("discount_rate",), "at least 0"),
    ],
)
def test_refusals(fields, path, words):
    error = refusal("optimal-harvest", model="stage-delay", **fields)
    assert error.path == path
    assert words in error.detail


def test_a_fleet_that_may_not_be_taxed_makes_no_profit():
    assert steady(model=schaefer(), bounds={"tax": [0, 0]})["profit"] == 0


@pytest.mark.parametrize("key", ["low", "upper", "from"])
def test_the_ends_of_a_range_have_one_spelling(key):
    error = refusal("optimal-harvest", model=schaefer(), bounds={"effort": {key: 1}})
    assert error.path == ("bounds", "effort", key)
