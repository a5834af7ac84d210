"""Reference values are SciPy's, from the published equations."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from tests.models import points_of, roots_of, run, verdicts_of
from tests.support import ask, refusal, warning_codes


def stability(**parameters):
    return ask("stability", model="stage-delay", parameters=parameters)


@pytest.mark.parametrize(
    ("tau", "ceiling", "msy", "fished", "root"),
    [
        (1, 16.711218, 2.183282, [4.006846, 5.263158, 4.080805], -0.36392805 + 1.51173518j),
        (3, 14.876059, 1.463498, [10.9129, 5.2632, 2.7687], -0.11566558 + 1.90350706j),
        (5, 12.634590, 0.981012, [16.5671, 5.2632, 1.6944], -0.06479396 + 1.27294886j),
    ],
)
def test_reference_values(tau, ceiling, msy, fished, root):
    answer = stability(tau=tau)
    assert answer["derived"]["tax_ceiling"] == pytest.approx(ceiling, abs=1e-6)
    assert answer["derived"]["msy"] == pytest.approx(msy, abs=1e-6)
    assert_allclose(points_of(answer)[2], fished, atol=5e-5)
    assert verdicts_of(answer) == ["unstable", "unstable", "stable"]
    roots = roots_of(answer["equilibria"][2])
    assert roots[roots.imag > 0][0] == pytest.approx(root, abs=1e-8)
    assert np.abs(roots + 0.1).min() < 1e-10


def test_the_default_trajectory():
    expected = [[4.49441636, 5.51759681, 6.74217155], [4.03045745, 5.28468448, 4.14656711]]
    assert_allclose(run("stage-delay", [2, 10]), expected, atol=1e-6)


def test_there_is_no_hopf_point_and_the_fleet_leaves_at_a_branch_point():
    assert stability()["derived"]["delay_ceiling"] == pytest.approx(9.29535959, abs=1e-8)
    for tau in [*np.linspace(0.01, 9.29, 25), 9.29535]:
        assert stability(tau=tau)["outcome"] == "coexistence"
    past = stability(tau=9.29537)
    assert past["outcome"] == "partial_extinction"
    assert "fleet leaves" in past["summary"]


def test_the_tax_for_msy():
    tax = stability()["derived"]["msy_tax"]
    assert tax == pytest.approx(8.422436, abs=1e-6)
    assert stability(s=tax)["equilibria"][2]["outputs"]["catch"] == pytest.approx(
        2.183282, abs=1e-6
    )


@pytest.mark.parametrize(
    ("s", "mature", "immature", "effort"),
    [
        (0, 4, [3.0464, 8.2944, 12.592], [4.838, 3.526, 2.42]),
        (11, 7.1429, [5.44, 14.8115, 22.4857], [2.952, 1.64, 0.534]),
    ],
)
def test_the_papers_table_read_as_tau_1_3_5_and_tax_11(s, mature, immature, effort):
    fished = np.array([points_of(stability(s=s, tau=tau))[2] for tau in (1, 3, 5)])
    assert_allclose(fished[:, 0], immature, 1e-3)
    assert_allclose(fished[:, 1], mature, 1e-3)
    assert_allclose(fished[:2, 2], effort[:2], 1e-3)
    assert fished[2, 2] - effort[2] == pytest.approx(0.03, abs=0.005)


def test_the_bound_of_theorem_3_1_holds():
    late = run("stage-delay", np.linspace(60, 200, 300), initial={"mature": 200, "effort": 0.01})
    assert (
        np.max(19 * late[:, :2].sum(axis=1) + late[:, 2]) < stability()["derived"]["ultimate_bound"]
    )


def test_the_immature_start_is_the_integral_of_the_history():
    table = {"times": [-4, -1, 0], "values": [1, 9, 2]}
    expected, _ = quad(
        lambda u: 0.8 * np.interp(u, *table.values()) * math.exp(0.1 * u), -3, 0, points=[-1]
    )
    start = run("stage-delay", [0], parameters={"tau": 3}, history={"mature": table})[0]
    assert_allclose(start, [expected, 2, 1], 1e-12)
    for given, warnings in ((expected, []), (1.0, ["inconsistent_initial"])):
        fields = {
            "parameters": {"tau": 3},
            "history": {"mature": table},
            "initial": {"immature": given},
        }
        assert warning_codes(ask("trajectory", model="stage-delay", **fields)) == warnings


def test_with_no_delay_no_fish_is_immature():
    answer = ask("trajectory", model="stage-delay", parameters={"tau": 0}, t_end=200)
    assert_allclose(answer["states"]["immature"], 0, atol=1e-12)
    assert answer["states"]["effort"][-1] == pytest.approx((0.8 - 0.06 * 10 / 1.9) / 0.1)
    assert answer["steps"] < 3000
    assert not answer["warnings"]


@pytest.mark.parametrize("name", ["alpha", "gamma", "tau"])
def test_the_maturation_parameters_cannot_be_scheduled(name):
    error = refusal(
        "trajectory", model="stage-delay", schedules={name: {"times": [1], "values": [1]}}
    )
    assert "maturation" in error.detail
