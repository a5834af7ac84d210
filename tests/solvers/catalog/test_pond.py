"""Reference values are SciPy's, from the published equations."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models import points_of, run
from tests.support import ask, warning_codes


@pytest.mark.parametrize(
    ("variant", "expected"),
    [
        ("published", [81.4281505, 48.3421977]),
        ("fraction", [163.0767974, 836.8241196]),
        ("removal", [62.5044892, 10.0408898]),
    ],
)
def test_each_variant_from_100_kg(variant, expected):
    states = run("pond", [1, 5], options={"variant": variant}, initial={"biomass": 100})
    assert_allclose(states[:, 0], expected, atol=1e-6)


def test_the_hand_worked_steps_reproduce():
    answer = ask("trajectory", model="pond", preset="hand-worked")
    assert_allclose(answer["states"]["biomass"], [1, 1.05126994, 1.10516587, 1.16182186], atol=1e-8)
    assert_allclose(answer["states"]["biomass"][1:], [1.05126, 1.10512, 1.1618], atol=1e-4)


@pytest.mark.parametrize("start", [1, 20, 100, 200, 300])
def test_no_step_grows_as_table_2_claims(start):
    biomass = run("pond", np.arange(13) / 10, initial={"biomass": start}, method="rk4", step=0.1)[
        :, 0
    ]
    assert np.max(biomass[1:] / biomass[:-1]) <= math.exp(0.05)


def test_as_published_the_pond_settles_at_47_kg_with_a_warning():
    answer = ask("equilibria", model="pond")
    assert_allclose(points_of(answer)[:, 0], [0, 47.27889717])
    assert warning_codes(answer) == ["inconsistent_units", "long_run_limit"]
    assert "fraction" in answer["warnings"][0]["message"]
    assert warning_codes(ask("trajectory", model="pond", options={"variant": "fraction"})) == []


def test_the_cycle_lists_each_harvest_and_top_up():
    grown = run("pond", [5])[0, 0]
    events = ask("trajectory", model="pond", preset="harvest-cycle")["events"]
    assert [event["time"] for event in events] == [5, 10, 15, 20]
    for event in events:
        assert event["recorded"] == pytest.approx(
            {"harvest": grown, "marketable": 0.8 * grown, "top_up": 20}
        )


def test_without_harvest_nothing_checks_growth():
    assert ask("stability", model="pond", parameters={"H": 0, "M": 0})["outcome"] == "unbounded"
    assert run("pond", [4], parameters={"H": 0, "M": 0})[0, 0] == pytest.approx(20 * math.e**2)
