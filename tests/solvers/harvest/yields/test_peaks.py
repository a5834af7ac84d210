"""Yield curves whose peak is on a kink, a threshold or a cliff, or lies far out."""

import pytest

from tests.models import vary
from tests.solvers.harvest.fisheries import LOGISTIC, one_stock, random_units
from tests.support import ask, warning_codes


@pytest.mark.parametrize("seed", range(6))
def test_a_hockey_stick_peaks_where_it_collapses(seed):
    random, mass, rate = random_units(seed)
    a, M, R = random.uniform(0.5, 2) * rate, random.uniform(0.05, 0.4) * rate, 100 * mass * rate
    model = one_stock("min(a*x, R) - M*x - catch", R / M, catch="E*x", a=a, M=M, R=R, E=0.0)
    answer = ask("yield", model=model)
    msy, crash = (answer["reference_points"][name] for name in ("msy", "crash"))
    assert [msy["value"], crash["value"]] == pytest.approx([a - M, a - M], rel=1e-6)
    assert msy["yield"] == pytest.approx(R * (a - M) / a, rel=1e-6)
    assert warning_codes(answer) == ["at_fold"]


@pytest.mark.parametrize("seed", range(4))
def test_a_hockey_stick_map(seed):
    random, mass, _ = random_units(seed)
    a, s, R = random.uniform(0.8, 3), random.uniform(0.6, 0.9), 100 * mass
    grown = "(x + min(a*x, R))*s"
    model = one_stock(
        f"{grown}*(1 - E)", R, catch=f"{grown}*E", time="discrete", a=a, s=s, R=R, E=0.1
    )
    msy = ask("yield", model=model)["reference_points"]["msy"]
    assert msy["value"] == pytest.approx(1 - 1 / (s * (1 + a)), rel=1e-6)
    assert msy["yield"] == pytest.approx(R / a * (s * (1 + a) - 1), rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_recruitment_with_two_slopes_peaks_on_its_kink(seed):
    random, mass, rate = random_units(seed)
    kink, steep, M = 50 * mass, random.uniform(1, 2) * rate, 0.2 * rate
    recruits = "min(R/4 + 0.75*steep*x, R)"
    values = {"R": steep * kink, "steep": steep, "M": M, "E": 0.0}
    model = one_stock(f"{recruits} - M*x - catch", 2 * kink, catch="E*x", **values)
    msy = ask("yield", model=model)["reference_points"]["msy"]
    assert [msy["value"], msy["state"]["x"]] == pytest.approx([steep - M, kink], rel=1e-6)
    assert msy["flags"] == []


@pytest.mark.parametrize("seed", range(4))
def test_the_best_threshold_is_half_the_capacity(seed):
    random, K, r = random_units(seed)
    values = {"r": r, "K": K, "T": 0.6 * K, "E": random.uniform(0.6, 3) * r}
    model = one_stock(f"{LOGISTIC} - catch", K, catch="if(x > T, E*x, 0)", **values)
    answer = ask("yield", model=model, vary=vary("T", 0.1 * K, 0.93 * K))
    msy = answer["reference_points"]["msy"]
    assert [msy["value"], msy["yield"]] == pytest.approx([K / 2, r * K / 4], rel=1e-6)
    assert answer["warnings"] == []


def test_effort_past_a_threshold_adds_nothing():
    model = one_stock(
        f"{LOGISTIC} - catch", 90, catch="if(x > T, E*x, 0)", cost=1, r=1, K=100, T=60, E=0.7
    )
    answer = ask("yield", model=model)
    for name in ("msy", "mey"):
        point = answer["reference_points"][name]
        assert [point["value"], point["yield"]] == pytest.approx([0.4, 24], rel=1e-6)
    assert answer["curve"]["yield"][-1] == pytest.approx(24)
    assert "crash" not in answer["reference_points"]


@pytest.mark.parametrize("m", [10, 40, 100])
def test_a_branch_that_falls_almost_vertically(m):
    msy = ask("yield", model="surplus-production", parameters={"m": m})["reference_points"]["msy"]
    assert msy["value"] == pytest.approx(0.4 / (1 + m), rel=1e-7)
    assert msy["yield"] == pytest.approx(0.4 / (1 + m) * 1e4 * (1 + m) ** (-1 / m), rel=1e-9)


@pytest.mark.parametrize(("q", "other"), [(1e-3, 1e2), (1e-6, 1e2), (1e-3, 1e5)])
def test_the_default_range_holds_the_higher_of_two_peaks(q, other):
    model = {
        "states": {
            "x": {"equation": "x*(1 - x/1000) - q*E*x", "initial": 1000},
            "y": {"equation": "y*(1 - y/L) - E*y", "initial": other},
        },
        "parameters": {"q": q, "L": other, "E": 0.1},
        "fleets": {"boats": {"effort": "E", "catch": "q*E*x + E*y"}},
    }
    found = ask("yield", model=model)["reference_points"]
    assert found["msy"]["yield"] == pytest.approx(max(250, other / 4), rel=1e-4)
    assert found["crash"]["value"] == pytest.approx(1 / q)


def test_the_default_range_ends_before_the_equations_lose_their_meaning():
    escaped = "2*(1 - E)*x/(1 + (1 - E)*x/100)"
    answer = ask("yield", model=one_stock(escaped, 50, catch="E*x", time="discrete", E=0.1))
    assert answer["reference_points"]["msy"]["yield"] == pytest.approx(100 * (2**0.5 - 1) ** 2)


def test_a_stock_that_cycles_about_a_threshold_is_not_said_to_give_nothing():
    model = one_stock(
        f"x + {LOGISTIC} - catch", 90, catch="if(x > T, E*x, 0)", time="discrete",
        r=0.5, K=100, T=60, E=0.5,
    )  # fmt: skip
    answer = ask("yield", model=model, vary=vary("E", 0.4, 0.6))
    assert "yield_undetermined" in warning_codes(answer)
    assert "No catch" not in answer["summary"]


def test_no_catch_is_said_where_the_stock_dies_out():
    model = one_stock(f"{LOGISTIC} - catch", 90, catch="E*x", r=1, K=100, E=0.5)
    answer = ask("yield", model=model, vary=vary("E", 2, 3))
    assert answer["summary"].startswith("No catch can be sustained")


@pytest.mark.parametrize("column", ["stock_wt", "landings_wt"])
def test_a_weight_of_zero_is_a_missing_value(column):
    def codes(weight):
        return warning_codes(ask("yield", model="catch-at-age", parameters={f"{column}_8": weight}))

    assert "zero_weight" in codes(0)
    assert "zero_weight" not in codes(2.5)


@pytest.mark.parametrize(("limit", "collapses"), [(20, False), (2, True)])
def test_a_fall_to_a_limit_that_keeps_most_of_the_catch_is_no_crash(limit, collapses):
    model = {
        "states": {"x": {"equation": "x*(1 - x/100) - catch", "initial": 90}},
        "parameters": {"C": 1},
        "outputs": {"catch": f"if(x > {limit}, C, 0)"},
    }
    answer = ask("yield", model=model, vary={"parameter": "C", "from": 0, "to": 40})
    points = answer["reference_points"]
    assert points["msy"]["yield"] == pytest.approx(25)
    assert "at_fold" in points["msy"]["flags"]
    assert ("crash" in points) == collapses
