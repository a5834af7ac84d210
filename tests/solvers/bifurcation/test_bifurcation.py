import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from solvers.bifurcation.cycle_branches import CycleDiagram
from tests.models import posted, signed, vary
from tests.solvers.textbook import (
    DELAYED_MAP,
    HUTCHINSON,
    LOGISTIC_MAP,
    PP2,
    QUOTA,
    RICKER,
    ROSENZWEIG,
)
from tests.support import ask, refusal, warning_codes


def diagram(model, *span, **rest):
    return ask("bifurcation", model=model, vary=vary(*span), **rest)


def assert_points(answer, *expected, tolerance=1e-8):
    assert [p["type"] for p in answer["points"]] == [kind for kind, _ in expected]
    values = [value for _, value in expected]
    assert [p["value"] for p in answer["points"]] == pytest.approx(values, tolerance, tolerance)


def outcomes(answer):
    return [regime["outcome"] for regime in answer["regimes"]]


def attractor_at(answer, value):
    return next(a for a in answer["attractors"] if a["value"] == pytest.approx(value))


def test_birds_die_out_past_their_threshold():
    answer = diagram("reserve", "alpha2", 0, 80)
    assert_points(answer, ("branch_point", 52.84819539))
    (point,) = answer["points"]
    assert list(point["state"].values()) == pytest.approx([65.64357897, 117.18373901, 0])
    assert point["summary"].startswith("Above alpha2 = 52.8482, birds die out")
    assert point["branches"] == [1, 2]
    low, high = point["evidence"]["bracket"]
    assert low <= point["value"] <= high < low + 1e-7
    assert [b["kind"] for b in answer["branches"]] == ["extinction", "boundary", "interior"]
    assert outcomes(answer) == ["coexistence", "partial_extinction"]


def test_branches_agree_with_equilibria_at_each_value():
    answer = diagram("toxic-predator-prey", "E1", 0, 35, 8)
    for value in range(0, 26, 5):
        listed = ask("equilibria", model="toxic-predator-prey", parameters={"E1": value})
        here = [(b, b["value"].index(value)) for b in answer["branches"] if value in b["value"]]
        for (branch, place), other in zip(here, listed["equilibria"], strict=True):
            assert {n: s[place] for n, s in branch["state"].items()} == pytest.approx(
                other["state"]
            )
            assert branch["margin"][place] == pytest.approx(other["stability"]["margin"])
            assert branch["verdict"][place] == other["stability"]["verdict"]


def test_the_reserve_has_a_hopf_point_and_a_cycle():
    answer = diagram("reserve", "beta1", 0, 30, 7, preset="cycling")
    assert_points(answer, ("hopf", 10.84473902))
    assert answer["points"][0]["frequency"] == pytest.approx(0.66772814)
    birds = attractor_at(answer, 30)["range"]["birds"]
    assert birds == pytest.approx({"min": 81.0, "max": 145.8}, abs=0.05)
    assert outcomes(answer) == ["coexistence", "oscillation"]


def test_no_delay_makes_the_taxed_fishery_cycle():
    answer = diagram("stage-delay", "tau", 0, 12, 13)
    assert_points(answer, ("branch_point", 10 * math.log(0.8 * 0.1 * 19 / 0.6)))
    assert "the fleet leaves" in answer["points"][0]["summary"]
    assert answer["branches"][-1]["value"][0] == answer["branches"][-1]["state"]["immature"][0] == 0


@pytest.mark.parametrize(
    "span", [(0, 1), (0, 1e6, 2), (-3, 100, 3), (1e-6, 1e6, 5, "log"), (0.59, 0.833, 2)]
)
def test_pp2_keeps_its_points_on_any_range(span):
    answer = diagram(PP2, "q", *span)
    assert_points(
        answer,
        ("branch_point", 0.6),
        ("hopf", 0.6715938475),
        ("branch_point", 0.8219043454),
        ("fold", 0.8329293222),
    )
    assert [p["changes_outcome"] for p in answer["points"]] == [True, True, False, False]


def test_a_cycle_matches_scipy():
    answer = diagram(ROSENZWEIG, "K", 0.5, 5, 10)
    assert_points(answer, ("branch_point", 1), ("hopf", 3))
    assert answer["points"][1]["frequency"] == pytest.approx(6**-0.5)

    def rates(t, y):
        eaten = y[0] * y[1] / (1 + y[0])
        return [y[0] * (1 - y[0] / 4) - eaten, eaten - y[1] / 2]

    run = solve_ivp(
        rates,
        (0, 500),
        [1, 1],
        "DOP853",
        events=lambda t, y: rates(t, y)[0],
        rtol=1e-10,
        atol=1e-12,
    )
    turns, prey = run.t_events[0], run.y_events[0][-2:, 0]
    cycle = attractor_at(answer, 4)
    assert cycle["period"] == pytest.approx(turns[-1] - turns[-3], rel=1e-4)
    assert list(cycle["range"]["N"].values()) == pytest.approx(sorted(prey), rel=3e-4)


def test_a_delay_has_one_hopf_point_for_each_pair_of_roots(monkeypatch):
    # The cycles out to such a lag take ten seconds, and play no part here.
    monkeypatch.setattr("solvers.bifurcation.analysis.follow_cycles", lambda *_: CycleDiagram())
    answer = diagram(HUTCHINSON, "tau", 0, 15, 2)
    assert_points(answer, *(("hopf", math.pi / 2 + 2 * math.pi * k) for k in range(3)))
    assert [p["evidence"]["unstable_after"] for p in answer["points"]] == [2, 4, 6]
    assert [p["changes_outcome"] for p in answer["points"]] == [True, False, False]


def test_a_delay_cycle_begins_with_a_period_of_four_lags():
    cycle = attractor_at(diagram(HUTCHINSON, "r", 1, 1.58, 2), 1.58)
    assert cycle["period"] == pytest.approx(4, rel=3e-3)


def test_mackey_glass_doubles_its_period_and_then_turns_irregular():
    # Its cycle, of about three lags, doubles near 13.3 and gives way to chaos near 16.8.
    blood = posted({"x": "0.2*delay(x, tau)/(1 + delay(x, tau)^10) - 0.1*x"}, parameters={"tau": 2})
    single, double, wild = diagram(blood, "tau", 10, 18, 3)["attractors"]
    assert [single["period"] / 10, double["period"] / 14] == pytest.approx([3, 6], rel=0.1)
    assert wild["type"] == "irregular"


def test_a_relaxation_cycle_is_counted_once():
    van_der_pol = posted({"x": signed("y"), "y": signed("m*(1 - x^2)*y - x")}, parameters={"m": 1})
    cycle = attractor_at(diagram(van_der_pol, "m", 20, 30, 2), 30)
    asymptotic = (3 - 2 * math.log(2)) * 30 + 7.014 / 30 ** (1 / 3)
    assert cycle["period"] == pytest.approx(asymptotic, rel=5e-3)


def test_orbits_that_go_negative_are_flagged():
    answer = diagram("age-structured", "ln_alpha", -1, 6, 8, options={"productivity": "ln_alpha"})
    assert "negative_state" in warning_codes(answer)
    assert answer["points"][0]["value"] == 0


@pytest.mark.parametrize(
    ("options", "h", "ends"),
    [
        ({}, 0, [3.043066]),
        ({}, 0.5, [2.729346]),
        ({"harvest_timing": "cohort"}, 0.5, [3.116331]),
        ({"classes": 3}, 0.5, [0.353815, 1.453123]),
    ],
)
def test_limits_of_the_age_structured_stock(options, h, ends):
    answer = diagram(
        "age-structured",
        *("ln_alpha", 0.01, 4, 5),
        options={"productivity": "ln_alpha", **options},
        parameters={"p": math.exp(-0.5), "h": h},
    )
    felt = [p["value"] for p in answer["points"] if p["changes_outcome"]]
    assert felt == pytest.approx(ends, abs=1e-6)


def test_the_logistic_map_from_rest_to_chaos():
    answer = diagram(LOGISTIC_MAP, "r", 0, 4, 41)
    assert_points(answer, ("branch_point", 1), ("flip", 3))
    pair, r = attractor_at(answer, 3.2), 3.2
    spread = math.sqrt((r - 3) * (r + 1))
    assert sorted(pair["orbit"]["x"]) == pytest.approx(
        [(r + 1 + s) / (2 * r) for s in (-spread, spread)]
    )
    assert pair["lyapunov_exponent"] == pytest.approx(math.log(abs(4 + 2 * r - r * r)) / 2)
    assert attractor_at(answer, 3.5)["period"] == 4
    chaos = attractor_at(answer, 4)
    assert chaos["type"] == "chaos"
    assert chaos["lyapunov_exponent"] == pytest.approx(math.log(2), abs=2e-3)


def test_ricker_flips_at_two():
    assert_points(diagram(RICKER, "r", 0.5, 2.4, 3), ("flip", 2))


def test_a_map_with_a_lag_winds_round_a_closed_curve():
    answer = diagram(DELAYED_MAP, "r", 1.5, 2.1, 2)
    assert_points(answer, ("neimark_sacker", 2))
    assert answer["points"][0]["period"] == pytest.approx(6)
    assert attractor_at(answer, 2.1)["type"] == "quasi_periodic"


@pytest.mark.parametrize("capacity", [1e-9, 1, 1e12])
def test_a_quota_folds_in_any_units(capacity):
    answer = diagram(QUOTA, "H", 0, capacity / 5, 9, parameters={"K": capacity, "H": capacity / 10})
    (fold,) = answer["points"]
    assert fold["type"] == "fold"
    assert [fold["value"] / capacity, fold["state"]["N"] / capacity] == pytest.approx(
        [1 / 8, 1 / 2]
    )
    assert outcomes(answer) == ["multistable", "extinction"]


def test_a_small_closed_branch_is_found():
    answer = diagram(
        posted({"x": "x*(0.01 - (x - 2)^2 - (p - 5.3)^2)"}, parameters={"p": 1}), "p", 0, 100, 2
    )
    assert_points(answer, ("fold", 5.2), ("fold", 5.4))
    assert answer["branches"][-1]["ends"] == ["closed", "closed"]
    assert outcomes(answer) == ["extinction", "multistable", "extinction"]


def test_two_folds_a_millionth_apart():
    answer = diagram(
        posted({"x": "p - 1 - (x - 2)^3 + 1e-4*(x - 2)"}, parameters={"p": 1}), "p", 0, 7, 2
    )
    half_gap = 2 * (1e-4 / 3) ** 1.5
    assert_points(answer, ("fold", 1 - half_gap), ("fold", 1 + half_gap), tolerance=1e-11)


def test_two_hopf_points_close_together():
    spiral = {"x": signed("g*x - y - x^3"), "y": signed("x + g*y - y^3")}
    bubble = posted(spiral, parameters={"p": 1}, terms={"g": "1e-7 - (p - 3.3)^2"})
    hopf = [p["value"] for p in diagram(bubble, "p", 3, 4, 2)["points"] if p["type"] == "hopf"]
    assert hopf == pytest.approx([3.3 - 1e-7**0.5, 3.3 + 1e-7**0.5], abs=1e-9)


def test_a_neutral_saddle_is_no_hopf_point():
    saddle = posted({"x": signed("p*x + y"), "y": signed("x")}, parameters={"p": 0})
    assert diagram(saddle, "p", -1, 1, 3)["points"] == []


def test_branches_that_cross_share_one_point():
    crossing = diagram(
        posted({"x": signed("(x - p^2)*(2 - p - x)")}, parameters={"p": 1}), "p", 0, 2.5
    )
    pitchfork = diagram(posted({"x": signed("p*x - x^3")}, parameters={"p": 1}), "p", -1, 1)
    assert_points(crossing, ("branch_point", 1))
    assert_points(pitchfork, ("branch_point", 0))
    for answer in (crossing, pitchfork):
        assert sorted(answer["points"][0]["branches"]) == [0, 1]
    assert outcomes(pitchfork) == ["coexistence", "multistable"]


def test_a_branch_that_runs_off_to_infinity():
    answer = diagram(posted({"x": "1 + (p - 2)*x"}, parameters={"p": 1}), "p", 0, 3, 7)
    (branch,) = answer["branches"]
    assert branch["ends"] == ["range", "infinity"]
    assert branch["state"]["x"][:4] == pytest.approx(1 / (2 - np.arange(4) / 2))
    assert outcomes(answer) == ["coexistence", "unbounded"]


def test_a_harvest_rule_folds_at_its_kink():
    answer = diagram(posted({"N": "N*(1 - N) - min(H, 0.8*N)"}, parameters={"H": 0.1}), "H", 0, 1)
    assert_points(answer, ("fold", 0.16), ("fold", 0.25), tolerance=1e-7)
    assert answer["points"][0]["evidence"]["eigenvalue"] is None


def test_a_conserved_total_decides_a_continuum():
    answer = diagram(
        posted({"S": "I - b*S*I", "I": "b*S*I - I"}, parameters={"b": 2}), "b", 1, 3, 3
    )
    assert "continuum" in warning_codes(answer)
    # The total is 2, above the threshold of 1 / b.
    assert outcomes(answer) == ["coexistence"]


@pytest.mark.parametrize(
    ("which", "span", "path"),
    [
        ("reserve", ("alpha3", 0, 1), ("vary", "parameter")),
        ("reserve", ("alpha2", 5, 1), ("vary", "to")),
        ("reserve", ("alpha2", 5, 5 + 1e-9), ("vary", "to")),
        (posted({"N": "N*(1 - N)/(1 - a)"}, parameters={"a": 0}), ("a", 0, 2.1), ("vary",)),
        ("reserve", ("beta1", 0, 60), ("vary", "to")),
        (DELAYED_MAP, ("lag", 1, 3), ("vary", "parameter")),
    ],
)
def test_bad_ranges_are_refused(which, span, path):
    assert refusal("bifurcation", model=which, vary=vary(*span)).path == path


@pytest.mark.parametrize(
    ("posted", "span", "expected"),
    [
        (ROSENZWEIG, ("K", 1, 3), [("branch_point", 1), ("hopf", 3)]),
        (ROSENZWEIG, ("K", 0.5, 1), [("branch_point", 1)]),
        (RICKER, ("r", 2, 2.2), [("flip", 2)]),
        (HUTCHINSON, ("tau", 0, math.pi / 2), [("hopf", math.pi / 2)]),
        (QUOTA, ("H", 0, 0.125), [("fold", 0.125)]),
        # At r = 0 every stock is at rest, but no two branches meet.
        (RICKER, ("r", 0, 1), []),
    ],
)
def test_a_point_at_an_end_of_the_range_is_listed_once(posted, span, expected):
    answer = diagram(posted, *span, 5)
    listed = [(point["type"], point["value"]) for point in answer["points"]]
    assert listed == [(kind, pytest.approx(value, abs=1e-9)) for kind, value in expected]
    assert all(point["branches"] for point in answer["points"])


def test_a_tipping_point_at_the_start_leaves_the_rest_decided():
    assert diagram(QUOTA, "H", 0.125, 0.2, 5)["regimes"][-1]["outcome"] == "extinction"


def test_cycles_are_found_whatever_the_default_start():
    # From the default start of 1 this map falls to zero at once.
    logistic = posted({"x": "r*x*(1 - x)"}, parameters={"r": 2}, time="discrete")
    cycle = diagram(logistic, "r", 2.5, 3.2, 2)["attractors"][-1]
    assert cycle["range"]["x"]["max"] == pytest.approx((4.2 + math.sqrt(0.2 * 4.2)) / 6.4)
    small = posted({"N": "N*(1 - delay(N, tau)/1e-3)"}, parameters={"tau": 1})
    assert diagram(small, "tau", 1, 2, 3)["regimes"][-1]["outcome"] == "oscillation"


def test_fox_has_no_branch_point_however_small_its_stock():
    answer = diagram(posted({"N": "N*log(100/N) - F*N"}, parameters={"F": 1}), "F", 0, 1000, 11)
    assert not answer["points"]
    assert answer["regimes"][0]["outcome"] == "coexistence"
    assert warning_codes(answer) == ["branch_lost"]
