import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from tests.support import ask, warning_codes

MODEL = "surplus-production"


def next_biomass(biomass, **parameters):
    answer = ask(
        "trajectory", model=MODEL, parameters=parameters, initial={"biomass": biomass}, times=[1]
    )
    return answer["states"]["biomass"][0]


@pytest.mark.parametrize("m", [1, 2.5, -0.5, 2e-4, 9e-5, 1e-8, -1e-12, 1e-200])
def test_a_step_is_accurate_for_any_shape(m):
    surplus = -0.4 * 1500 * math.expm1(m * math.log(0.15)) / m
    assert next_biomass(1500, m=m, F=0.1, C=20) == pytest.approx(1500 + surplus - 170, rel=1e-12)


def test_shape_zero_is_fox():
    assert next_biomass(1500, m=0) == pytest.approx(
        1500 + 0.4 * 1500 * math.log(1e4 / 1500), rel=1e-15
    )


@pytest.mark.parametrize("m", [1, 0, -0.5])
def test_an_empty_stock_stays_empty(m):
    assert next_biomass(0, m=m) == 0


def test_a_schedule_makes_the_catch_a_series():
    catches = {"times": [2000, 2001, 2002], "values": [2000, 500, 9000]}
    answer = ask("trajectory", model=MODEL, t_start=2000, t_end=2003, schedules={"C": catches})
    assert answer["states"]["biomass"] == pytest.approx([10_000, 8000, 8140, 0])
    assert "depleted" in warning_codes(answer)


@pytest.mark.parametrize("m", [1, 0, 3, -0.4])
def test_msy_is_the_peak_of_the_surplus(m):
    def loss(b):
        return 0.4 * b * (((b / 1e4) ** m - 1) / m if m else math.log(b / 1e4))

    peak = minimize_scalar(loss, bounds=(1, 1e4))
    derived = ask("stability", model=MODEL, parameters={"m": m})["derived"]
    expected = [-peak.fun, peak.x, -peak.fun / peak.x]
    assert [derived[name] for name in ("msy", "b_msy", "f_msy")] == pytest.approx(
        expected, rel=1e-6
    )


def test_a_fixed_catch_has_a_threshold_below_its_stable_state():
    found = ask("equilibria", model=MODEL, parameters={"C": 500, "F": 0.1})["equilibria"]
    roots = sorted(np.roots([-0.4 / 1e4, 0.3, -500]))
    assert [point["state"]["biomass"] for point in found] == pytest.approx(roots)
    assert [point["stability"]["verdict"] for point in found] == ["unstable", "stable"]


def test_a_catch_above_msy_ends_the_stock():
    assert ask("stability", model=MODEL, parameters={"C": 1001})["outcome"] == "extinction"


def test_the_fleet_has_gordon_and_schaefers_reference_points():
    points = ask("yield", model=MODEL)["reference_points"]
    assert (points["msy"]["value"], points["msy"]["yield"]) == pytest.approx((0.2, 1000), rel=1e-5)
    assert points["mey"]["value"] == pytest.approx(0.2 * (1 - 2000 / 1e4), rel=1e-5)
