"""Summaries give a stock in the field's words, with its unit."""

import math

from solvers.core.text import figure
from tests.support import ask


def test_one_stock_is_given_as_biomass_with_its_unit():
    answer = ask("stability", model="surplus-production", preset="fixed-catch")
    upper_root = 5000 * (1 + math.sqrt(1 - 900 / 1000))
    assert f"biomass settles at {figure(upper_root)} t" in answer["summary"]


def test_a_stock_at_age_is_given_as_spawning_biomass():
    answer = ask("stability", model="catch-at-age")
    spawners = answer["equilibria"][-1]["outputs"]["spawners"]
    assert answer["summary"].startswith(f"Spawning biomass settles at {figure(spawners)} t.")


def test_one_stock_is_stable_though_the_outcome_keeps_its_name():
    vary = {"parameter": "F", "from": 0, "to": 0.3, "points": 3}
    answer = ask("bifurcation", model="surplus-production", vary=vary)
    assert answer["summary"].endswith("the stock is stable.")
    assert answer["regimes"][0]["outcome"] == "coexistence"


def test_msy_has_the_unit_of_the_catch():
    assert ask("yield", model="surplus-production")["summary"].startswith("MSY is 1,000 t/year")
