"""Reference values are SciPy's, from the published equations."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models import points_of, states_of, verdicts_of
from tests.support import ask, refusal, warning_codes


def at_ln_alpha(ln_alpha, options, **parameters):
    options = {"productivity": "ln_alpha", **options}
    parameters |= {"ln_alpha": ln_alpha}
    return ask("stability", model="age-structured", options=options, parameters=parameters)


def radius(answer):
    return 1 + answer["equilibria"][-1]["stability"]["margin"]


@pytest.mark.parametrize(("timing", "expected"), [("lagged", 0.80577715), ("cohort", 0.71082072)])
def test_defaults(timing, expected):
    answer = ask("stability", model="age-structured", options={"harvest_timing": timing})
    assert answer["derived"]["ln_alpha"] == pytest.approx(1.76605286, abs=1e-8)
    assert_allclose(points_of(answer)[1, :4], [271.806098, 163.083659, 65.233464, 39.120518], 1e-7)
    assert radius(answer) == pytest.approx(expected, abs=1e-8)
    assert all(line["holds"] for line in answer["equilibria"][1]["criteria"]["jury"])


def test_a_map_is_judged_by_its_spectral_radius_not_by_routh_hurwitz():
    two = {"classes": 2, "first_breeding_age": 1}
    assert radius(at_ln_alpha(0.5, two, p=0.5)) == pytest.approx(0.68850728, abs=1e-8)
    assert radius(at_ln_alpha(3, two, p=0.5)) == pytest.approx(1.29099445, abs=1e-8)
    outcomes = [at_ln_alpha(x, two, p=0.5)["outcome"] for x in (-0.01, 0.01, 2.199, 2.2, 2.3)]
    assert outcomes == ["extinction", "coexistence", "coexistence", "undetermined", "oscillation"]


@pytest.mark.parametrize(
    ("options", "h", "limit", "sides"),
    [
        ({}, 0, 3.043066, ["stable", "unstable"]),
        ({}, 0.5, 2.729346, ["stable", "unstable"]),
        ({"harvest_timing": "cohort"}, 0.5, 3.116331, ["stable", "unstable"]),
        ({"classes": 3}, 0.5, 1.453123, ["stable", "unstable"]),
        ({"classes": 3}, 0.5, 0.353815, ["unstable", "stable"]),
    ],
)
def test_productivity_destabilises_and_harvest_timing_decides_where(options, h, limit, sides):
    answers = [at_ln_alpha(limit + side, options, p=math.exp(-0.5), h=h) for side in (-1e-6, 1e-6)]
    assert [verdicts_of(answer)[-1] for answer in answers] == sides


def test_lagged_harvest_goes_negative_with_a_warning():
    start = {f"age_{age}": 100 for age in range(1, 11)}
    lagged = ask("trajectory", model="age-structured", initial=start)
    assert states_of(lagged).min() == pytest.approx(-14.70, abs=0.005)
    assert warning_codes(lagged) == ["negative_state"]
    assert "cohort" in lagged["warnings"][0]["message"]
    cohort = ask(
        "trajectory", model="age-structured", initial=start, options={"harvest_timing": "cohort"}
    )
    assert states_of(cohort).min() > 0
    assert not cohort["warnings"]


@pytest.mark.parametrize("timing", ["lagged", "cohort"])
@pytest.mark.parametrize("plus_group", [False, True])
@pytest.mark.parametrize("protected", [1, 3, 5])
def test_every_option_agrees_with_a_plain_loop(timing, plus_group, protected):
    p, eggs = np.array([0.5, 0.6, 0.7, 0.8, 0.4]), np.array([0, 0.5, 2, 4, 5])
    rates = np.array([0.3 * 0.5 ** (r - protected) * (r >= protected) for r in range(1, 5)])
    options = {
        "classes": 5,
        "harvest_timing": timing,
        "plus_group": plus_group,
        "protected_ages": protected,
    }
    request = {"model": "age-structured", "options": options}
    request["parameters"] = {"p": p.tolist(), "K": eggs.tolist(), "h": 0.3, "R": 0.5}
    answer = ask("trajectory", t_end=400, **request)
    x = states_of(answer)[0]
    for _ in range(400):
        arriving = p[:-1] * x[:-1] + plus_group * p[-1] * x[-1] * (np.arange(4) == 3)
        older = arriving - rates * x[1:] if timing == "lagged" else arriving / (1 + rates)
        x = np.append(0.9 * (eggs @ x) * math.exp(-0.001 * (eggs @ x)), older)
    assert_allclose(states_of(answer)[-1], x, 1e-10)
    assert_allclose(states_of(answer)[0], 100 * x / x[0], 1e-9)
    assert_allclose(points_of(ask("equilibria", **request))[1], x, 1e-9)
    last = [answer["outputs"][name][-1] for name in ("eggs", "total", "catch")]
    assert_allclose(last, [eggs @ x, x.sum(), rates @ x[1:]], 1e-9)


def test_a_hundred_classes():
    answer = at_ln_alpha(1.5, {"classes": 100})
    assert answer["equilibria"][1]["outputs"]["eggs"] == pytest.approx(1500)


def test_an_immortal_plus_group_is_refused():
    fields = {"options": {"plus_group": True}, "parameters": {"p": 1, "h": 0}}
    assert "plus group" in refusal("equilibria", model="age-structured", **fields).detail


def test_a_whole_option_may_be_written_with_a_decimal_point():
    answer = ask("trajectory", model="age-structured", options={"classes": 4.0}, t_end=1)
    assert len(answer["states"]) == 4
