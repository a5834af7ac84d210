"""Equilibria on thresholds and kinks, against closed forms and steep smooth stand-ins."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from solvers.equilibria.local.kinks import verdict_on_kink
from tests.models import points_of, posted, roots_of, signed, verdicts_of
from tests.support import ask, refusal, warning_codes

TRIGGER = posted(
    {"x": "r*x*(1 - x/K) - catch"},
    parameters={"r": 1, "K": 100, "T": 60, "E": 0.7},
    outputs={"catch": "if(x > T, E*x, 0)"},
)
# Recruits j mature into adults a, who are fished above a trigger and feed a predator y.
CHAIN = posted(
    {"j": "b*a - m*j", "a": "m*j - d*a^2 - if(a > T, E*a, 0)", "y": "g*a - h*y"},
    parameters=dict.fromkeys("bmdTEgh", 1),
)


def last(model, **parameters):
    return ask("equilibria", model=model, parameters=parameters)["equilibria"][-1]


@pytest.mark.parametrize("seed", range(12))
def test_a_trigger_holds_the_stock_in_any_units(seed):
    random = np.random.default_rng(seed)
    r, capacity = 10 ** random.uniform([-3, -4], [2, 9])
    trigger, effort = capacity * random.uniform(0.1, 1.1), r * random.uniform(0.1, 2)
    level = min(max(capacity * (1 - effort / r), trigger), capacity)
    values = {"r": r, "K": capacity, "T": trigger, "E": effort}
    answer = ask("equilibria", model=TRIGGER, parameters=values)
    assert points_of(answer).ravel() == pytest.approx([0, level], 1e-10)
    assert verdicts_of(answer) == ["unstable", "stable"]
    assert [e["on_threshold"] for e in answer["equilibria"]] == [False, level == trigger]
    catch = answer["equilibria"][1]["outputs"]["catch"]
    assert catch == pytest.approx(r * level * (1 - level / capacity), 1e-9, 1e-12 * r * capacity)


@pytest.mark.parametrize("seed", range(8))
def test_the_roots_on_a_threshold_are_those_of_the_sliding_motion(seed):
    random = np.random.default_rng(seed)
    rate, size, predators = 10 ** random.uniform([-2, -3, -3], [2, 8, 3])
    b, m, h = rate * random.uniform(0.5, 2, 3)
    trigger, g = size * random.uniform(0.2, 0.8), rate * predators / size
    found = last(CHAIN, b=b, m=m, d=b / size, T=trigger, E=3 * b, g=g, h=h)
    expected = [b * trigger / m, trigger, g * trigger / h]
    assert list(found["state"].values()) == pytest.approx(expected, 1e-10)
    assert found["on_threshold"]
    assert found["stability"]["verdict"] == "stable"
    assert roots_of(found) == pytest.approx(sorted([-m, -h], reverse=True), 1e-8)


@pytest.mark.parametrize("seed", range(24))
def test_verdicts_agree_with_the_limit_of_a_steep_smooth_rule(seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(3, 3)) - 0.7 * np.eye(3)
    # The rule reads x. Its jump acts on x itself, or only through the other states.
    jump = random.normal(size=3) * [seed % 2, 1, 1]
    names = {f"a{i}{j}": matrix[i, j] for i in range(3) for j in range(3)}
    names |= {f"b{i}": jump[i] for i in range(3)}
    equations = {
        name: f"a{i}0*(x - 1) + a{i}1*(y - 2) + a{i}2*(z - 3) + b{i}*if(x > 1, 0.7, -0.3)"
        for i, name in enumerate("xyz")
    }
    model = posted(equations, parameters=dict.fromkeys(names, 0))
    answer = ask("equilibria", model=model, parameters=names)
    (found,) = (e for e in answer["equilibria"] if e["on_threshold"])
    assert list(found["state"].values()) == pytest.approx([1, 2, 3])
    steep = np.linalg.eigvals(matrix + 1e7 * np.outer(jump, [1, 0, 0])).real.max()
    assert found["stability"]["verdict"] == ("stable" if steep < 0 else "unstable")


def test_a_rule_that_acts_through_another_state_chatters_at_the_rate_given():
    model = posted({"x": signed("y"), "y": signed("-0.6*y - sign(x)")})
    stability = last(model)["stability"]
    assert stability["verdict"] == "stable"

    def crosses(t, u):
        return u[0]

    run = solve_ivp(
        lambda t, u: [u[1], -0.6 * u[1] - np.sign(u[0])],
        (0, 6),
        [0, 0.2],
        events=crosses,
        rtol=1e-8,
        atol=1e-11,
    )
    decay = np.polyfit(run.t_events[0], np.log(np.abs(run.y_events[0][:, 1])), 1)[0]
    assert stability["margin"] == pytest.approx(decay, 0.02)


@pytest.mark.parametrize(
    ("equations", "verdict"),
    [
        ({"x": "x*(1 - x) - if(x < 0.4, 2*x, 0)", "y": "1 - y"}, "unstable"),
        ({"x": "x*(1 - x) - if(delay(x, 0.5) > 0.4, x, 0)"}, "unstable"),
        ({"x": "x*(1 - x) - if(x > 0.4, x, 0)", "y": "x - delay(y, 1.5)"}, "stable"),
        ({"x": "x*(1 - x) - if(x > 0.4, x, 0)", "y": "x - delay(y, 1.6)"}, "unstable"),
        ({"x": "x*(1 - x) - if(x + delay(x, 1) > 0.8, x, 0)"}, "marginal"),
        ({"x": "x*(1 - x) - if(x > 0.4, x/2, 0) - if(2*x > 0.8, x/2, 0)"}, "stable"),
        ({"x": "x*(1 - x) - if(x > 0.4, 0.6*x, 0)"}, "stable"),
        ({"x": "x*(1 - x) - floor(x/0.4)*x"}, "stable"),
        ({"x": "x*(1 - x - y/5) - (x > 0.4)*x", "y": "y*(1 - y - x/5) - (y > 0.3)*y"}, "stable"),
    ],
)
def test_verdicts_on_a_threshold(equations, verdict):
    found = ask("equilibria", model=posted(equations))["equilibria"]
    *_, held = (e for e in found if e["state"]["x"] == pytest.approx(0.4))
    assert held["on_threshold"]
    assert held["stability"]["verdict"] == verdict


def test_a_map_steps_over_its_threshold():
    model = posted({"x": "x*exp(1 - x)*if(x > 0.6, 0.3, 1)"}, time="discrete")
    assert points_of(ask("equilibria", model=model)).tolist() == [[0]]


def test_a_quota_holds_an_empty_stock_and_the_other_states_decide():
    model = posted({"x": "x*(1 - x) - if(x > 0, 0.3, 0)", "y": "y*(1 - y)"})
    answer = ask("equilibria", model=model)
    assert points_of(answer).tolist() == [[0, 0], [0, 1]]
    assert verdicts_of(answer) == ["unstable", "stable"]


@pytest.mark.parametrize(
    ("below", "above", "time", "verdict"),
    [
        (-1, -3, "continuous", "stable"),
        (-1, 3, "continuous", "unstable"),
        (-0.4, -2, "discrete", "stable"),
        (-0.6, -2, "discrete", "unstable"),
        (0.5, -4, "discrete", "stable"),
    ],
)
def test_verdicts_on_a_kink(below, above, time, verdict):
    level = 5 if time == "discrete" else 0
    model = posted({"x": f"{level} + {below}*min(x - 5, 0) + {above}*max(x - 5, 0)"}, time=time)
    found = ask("equilibria", model=model)["equilibria"]
    (kink,) = (e for e in found if e["state"]["x"] == pytest.approx(5))
    assert (kink["on_threshold"], kink["stability"]["verdict"]) == (True, verdict)


@pytest.mark.parametrize(("size", "discrete"), [(2, False), (3, False), (2, True), (3, True)])
def test_a_verdict_on_a_kink_is_borne_out_by_runs(size, discrete):
    random, decided = np.random.default_rng(size), 0
    for _ in range(12):
        low = random.normal(size=(size, size)) * (0.5 if discrete else 1)
        low -= np.eye(size) * (not discrete)
        high = low + np.outer(random.normal(size=size), np.eye(size)[0])
        if (verdict := verdict_on_kink(low, high, discrete)) == "marginal":
            continue
        steps = [m if discrete else np.eye(size) + m / 50 for m in (low, high)]
        # Real eigenvectors are among the starts, as the states that leave may be few.
        vectors = np.hstack([np.linalg.eig(m)[1].real for m in (low, high)])
        states = np.hstack([vectors, -vectors])
        for _ in range(60 if discrete else 1000):
            states = np.where(states[0] < 0, steps[0] @ states, steps[1] @ states)
        assert verdict == ("unstable" if np.abs(states).max() > 1 else "stable")
        decided += 1
    assert decided >= 6


def test_no_jacobian_is_shown_on_a_threshold():
    answer = ask("stability", model=TRIGGER)
    assert answer["outcome"] == "coexistence"
    assert answer["equilibria"][-1]["criteria"]["jacobian"] == [[None]]


def test_elasticities_on_a_threshold():
    elasticities = ask("sensitivity", model=TRIGGER)["elasticities"]
    assert elasticities["x"] == pytest.approx({"r": 0, "K": 0, "T": 1, "E": 0})
    # The catch is r T (1 − T / K).
    assert elasticities["catch"] == pytest.approx({"r": 1, "K": 1.5, "T": -0.5, "E": 0}, 1e-6)


def test_no_elasticity_where_the_equilibrium_is_about_to_leave_its_threshold():
    assert (
        ask("sensitivity", model=TRIGGER, parameters={"E": 0.4})["elasticities"]["x"]["E"] is None
    )


def test_a_huge_term_that_cancels_hides_no_imbalance():
    model = posted(
        {"x": "-x + 0.15*(1 - x)*exp(y)", "y": "-1.74*y + 7.06*0.15*(1 - x)*exp(y)"}, [0.4, 0.4]
    )
    answer = ask("equilibria", model=model)
    ((x, y),) = points_of(answer)
    assert (x, 1.74 * y) == pytest.approx((0.15 * (1 - x) * np.exp(y), 7.06 * x))
    assert not warning_codes(answer)


@pytest.mark.parametrize("rate", [50, 200, 500])
def test_fox_is_tiny_under_heavy_fishing_but_not_extinct(rate):
    answer = ask("equilibria", model=posted({"x": f"x*log(100/x) - {rate}*x"}))
    assert points_of(answer).ravel() == pytest.approx([0, 100 * np.exp(-rate)], 1e-9, 0)
    assert verdicts_of(answer) == ["unstable", "stable"]


@pytest.mark.parametrize("analysis", ["equilibria", "sensitivity"])
@pytest.mark.parametrize("term", ["3*mod(t, 1)*x", "(1 + cos(2*pi*t))*max(0, x - 30)"])
def test_seasons_are_refused_whatever_state_they_act_on(analysis, term):
    model = posted({"x": f"x*(1 - x/100) - {term}"}, [10])
    assert "'stability'" in str(refusal(analysis, model=model))


def test_a_trend_that_acts_on_large_stocks_alone_has_no_limit():
    model = posted({"x": "x*(1 - x/100) - t*max(0, x - 30)"}, [10])
    assert "keep changing" in str(refusal("equilibria", model=model))


@pytest.mark.parametrize("lag", [5e-324, 1e-300, 1e-150, 1e-30, 1e-13])
@pytest.mark.parametrize("other", [0, 1])
def test_a_tiny_lag_changes_no_root(lag, other):
    equations = {"x": "delay(x, a) - x^2 - x*y", "y": "y*(delay(x, b) - 0.7)"}
    model = posted(equations, parameters={"a": 1, "b": other})
    tiny, none = (last(model, a=a)["stability"] for a in (lag, 0))
    assert tiny["verdict"] == none["verdict"]
    assert tiny["margin"] == pytest.approx(none["margin"])
