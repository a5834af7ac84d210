import math

import pytest
from scipy.special import lambertw

from tests.models import posted
from tests.solvers.textbook import BUDWORM, DELAYED_MAP, HUTCHINSON, QUOTA
from tests.support import ask, refusal, warning_codes

SCHAEFER = posted(
    {"N": "r*N*(1 - N/K) - q*E*N"},
    parameters={"r": 0.8, "K": 1000, "q": 0.01, "E": 20},
    outputs={"catch": "q*E*N"},
)


def close(expected):
    return pytest.approx(expected, abs=1e-7)


def reasons(answer):
    return {entry["quantity"]: entry["reason"] for entry in answer["undefined"]}


@pytest.mark.parametrize("capacity", [1e-6, 1000, 1e12])
def test_schaefer_in_any_units(capacity):
    found = ask("sensitivity", model=SCHAEFER, parameters={"K": capacity})["elasticities"]
    assert found["N"] == close({"r": 1 / 3, "K": 1, "q": -1 / 3, "E": -1 / 3})
    assert found["catch"] == close({"r": 1 / 3, "K": 1, "q": 2 / 3, "E": 2 / 3})
    assert found["margin"] == close({"r": 4 / 3, "K": 0, "q": -1 / 3, "E": -1 / 3})


def test_the_taxed_fishery():
    answer = ask("sensitivity", model="stage-delay")
    found, recruitment = answer["elasticities"], 0.8 * math.exp(-0.1)
    unmoved = dict.fromkeys(answer["parameters"], 0)
    assert answer["equilibrium"] == 2
    assert found["mature"] == close(unmoved | {"c": 1, "q": -1, "p": -25 / 19, "s": 6 / 19})
    assert found["effort"]["tau"] == close(-0.1 * recruitment / (recruitment - 0.6 / 1.9))
    assert found["margin"] == close(unmoved | {"gamma": 1})


def test_the_margin_of_a_delay_equation_follows_lambert_w():
    w = lambertw(-1)
    by_rate = (w / (1 + w)).real / w.real
    found = ask("sensitivity", model=HUTCHINSON)["elasticities"]
    assert found["margin"] == close({"r": by_rate, "tau": by_rate - 1})


def test_a_map_with_a_lag():
    answer = ask("sensitivity", model=DELAYED_MAP)
    radius = math.sqrt(0.5)
    assert answer["elasticities"]["x"] == {"r": close(2), "lag": None}
    assert answer["elasticities"]["margin"]["r"] == close(1.5 / (2 * radius) / (radius - 1))
    assert "whole steps" in reasons(answer)["x"]


def test_the_client_chooses_among_equilibria():
    default = ask("sensitivity", model=BUDWORM)
    assert (default["equilibrium"], warning_codes(default)) == (3, ["multistable"])
    chosen = ask("sensitivity", model="reserve", equilibrium=1)
    assert "not_stable" in warning_codes(chosen)
    assert set(chosen["elasticities"]["birds"].values()) == {None}
    assert "zero" in reasons(chosen)["birds"]
    assert chosen["elasticities"]["margin"]["d"] == pytest.approx(-0.02 / 0.99 / 0.382305, 1e-5)


def test_elasticities_that_do_not_exist_are_null():
    fold = ask("sensitivity", model=QUOTA, parameters={"H": 0.125})
    assert "tipping point" in reasons(fold)["N"]
    twins = ask(
        "sensitivity",
        model=posted({"x": "c - a*x", "y": "1 - b*y"}, parameters={"a": 1, "b": 1, "c": 2}),
    )
    assert twins["elasticities"]["margin"] == {"a": None, "b": None, "c": close(0)}
    assert "kink" in reasons(twins)["margin"]
    untaxed = ask("sensitivity", model="stage-delay", parameters={"s": 0, "p": 23.3})
    assert reasons(untaxed).keys() == {"rent", "tax_revenue"}


def test_logistic_growth_at_a_time():
    answer = ask("sensitivity", model=SCHAEFER, parameters={"E": 0}, initial={"N": 100}, at=3)
    rest = 9 * math.exp(-2.4)
    assert answer["state"]["N"] == pytest.approx(1000 / (1 + rest))
    expected = {"r": 2.4 * rest / (1 + rest), "K": 1 - 10 / 9 * rest / (1 + rest), "q": 0, "E": 0}
    assert answer["elasticities"]["N"] == close(expected)


def test_a_lag_at_a_time():
    # From a history of 1, y = 1 − a t + a² (t − tau)² / 2 on the second lag.
    decay = posted(
        {"y": {"equation": "-a*delay(y, tau)", "signed": True}}, parameters={"a": 0.4, "tau": 1}
    )
    level = 1 - 0.6 + 0.02
    found = ask("sensitivity", model=decay, at=1.5)["elasticities"]
    assert found["y"] == close({"a": (-0.6 + 0.04) / level, "tau": -0.08 / level})


def test_events_schedules_and_starts_take_part():
    stock = posted(
        {"N": {"equation": "(r - m)*N", "initial": "start"}},
        parameters={"r": 0.3, "m": 0.1, "kept": 0.5, "start": 4},
    )
    answer = ask(
        "sensitivity",
        model=stock,
        at=3.5,
        events=[{"at": 1, "every": 1, "set": {"N": "kept*N"}}],
        schedules={"m": {"times": [2], "values": [0.2]}},
    )
    assert answer["elasticities"]["N"] == close({"r": 1.05, "m": -0.2, "kept": 3, "start": 1})
    assert warning_codes(answer) == ["scheduled_parameter"]


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"equilibrium": 3}, "equilibrium"),
        ({"equilibrium": 0, "at": 1}, "equilibrium"),
        ({"initial": {"birds": 1}}, "initial"),
        ({"at": -1}, "at"),
        ({"model": "age-structured", "at": 1.5}, "at"),
        ({"model": posted({"x": "a*x^2"}, parameters={"a": 1}), "at": 2}, "at"),
        ({"model": QUOTA, "parameters": {"H": 1}}, "at"),
    ],
)
def test_refusals_point_at_the_field(fields, path):
    assert refusal("sensitivity", **{"model": "reserve", **fields}).path == (path,)


def test_roundoff_is_no_elasticity():
    assert ask("sensitivity", model=SCHAEFER)["elasticities"]["margin"]["K"] == 0
