"""Outcomes under seasons and pulses, against the logistic stock's closed forms."""

import math

import numpy as np
import pytest

from tests.models import posted, vary
from tests.support import ask

SEASON = posted(
    {"x": "r*x*(1 - x/100) - if(mod(t, 1) < 0.25, F, 0)*x"}, [50], parameters={"r": 0.8, "F": 2}
)
UNFISHED = posted({"x": "r*x*(1 - x/100)"}, [50], parameters={"r": 0.5, "p": 0.4})
PULSE = {"events": [{"at": 2, "every": 2, "set": {"x": "(1 - p)*x"}}]}


@pytest.mark.parametrize(
    ("fields", "low", "high", "multiplier"),
    [
        ({"model": SEASON}, 30.77146, 44.74880, math.exp(-0.3)),
        ({"model": UNFISHED, **PULSE}, 36.72093, 61.20155, math.exp(-1) / 0.6),
    ],
)
def test_a_stock_that_follows_its_season_persists(fields, low, high, multiplier):
    answer = ask("stability", **fields)
    assert answer["outcome"] == "coexistence"
    (attractor,) = answer["attractors"]
    assert (attractor["type"], attractor["reached"]) == ("cycle", True)
    assert attractor["range"]["x"] == pytest.approx({"min": low, "max": high}, rel=1e-6)
    (cycle,) = (each for each in answer["cycles"] if each["verdict"] == "stable")
    assert cycle["multipliers"][0]["re"] == pytest.approx(multiplier, rel=1e-6)


def test_a_mean_harvest_above_growth_is_extinction():
    answer = ask("stability", model=posted({"x": "x*(1 - x/100) - 3*mod(t, 1)*x"}))
    assert answer["outcome"] == "extinction"
    assert answer["attractors"][0]["lost"] == ["x"]


def test_a_seasonal_quota_can_collapse_the_stock():
    model = posted({"x": "x*(1 - x/100) - quota"}, [80], parameters={"quota": 0})
    season = {"quota": {"times": [0, 0.5], "values": [30, 0], "period": 1}}
    assert ask("stability", model=model, schedules=season)["outcome"] == "multistable"


def test_the_pond_is_harvested_and_restocked_for_ever():
    answer = ask("stability", model="pond", preset="harvest-cycle")
    assert answer["outcome"] == "coexistence"
    assert answer["attractors"][0]["range"]["biomass"]["min"] == pytest.approx(20)


def test_a_map_fished_in_alternate_years():
    """The stock persists while 1.5² (1 − h) > 1."""
    model = posted({"x": "1.5*x/(1 + x)*(1 - h*mod(t, 2))"}, time="discrete", parameters={"h": 0})
    outcomes = [ask("stability", model=model, parameters={"h": h})["outcome"] for h in (0.55, 0.56)]
    assert outcomes == ["coexistence", "extinction"]


@pytest.mark.parametrize(
    ("fields", "x", "persists"),
    [
        ({"model": SEASON}, ("F", 0.1, 6), lambda rate, r: rate < 4 * r),
        ({"model": UNFISHED, **PULSE}, ("p", 0.05, 0.97), lambda p, r: p < 1 - np.exp(-2 * r)),
    ],
)
def test_maps_and_diagrams_find_the_critical_harvest(fields, x, persists):
    grid = ask("stability-map", x=vary(*x, 20), y=vary("r", 0.21, 1.3, 12), **fields)
    expected = np.where(persists(*np.meshgrid(grid["x"], grid["y"])), "coexistence", "extinction")
    assert np.array_equal(grid["outcome"], expected)
    alive, gone = ask("bifurcation", vary=vary(*x, 11), **fields)["regimes"]
    assert (alive["outcome"], gone["outcome"]) == ("coexistence", "extinction")
    r = fields["model"]["parameters"]["r"]
    assert [persists(alive["max"] + step, r) for step in (-1e-5, 1e-5)] == [True, False]
