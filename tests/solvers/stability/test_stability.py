import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models import posted, roots_of, verdicts_of
from tests.support import ask, warning_codes


def predator_prey(capacity):
    return posted({"N": f"N*(1 - N/{capacity}) - N*P/(1 + N)", "P": "N*P/(1 + N) - P/2"})


def ricker(rate):
    return posted({"x": f"x*exp({rate}*(1 - x))"}, [0.5], time="discrete")


def hutchinson(lag):
    return posted({"N": f"N*(1 - delay(N, {lag}))"}, [0.5])


@pytest.mark.parametrize(
    ("model", "outcome", "words"),
    [
        (predator_prey(0.9), "partial_extinction", "P dies out"),
        (predator_prey(2.9), "coexistence", "settles with N at 1 and P at 1.31"),
        (predator_prey(3), "undetermined", "neither grow nor decay"),
        (predator_prey(3.01), "oscillation", "oscillates"),
        (predator_prey(10), "oscillation", "oscillates"),
        (ricker(-0.1), "multistable", "x dies out"),
        (ricker(1.99), "coexistence", "x settles at 1"),
        (ricker(2), "undetermined", "tipping point"),
        (ricker(2.1), "oscillation", "oscillates"),
        (ricker(3.3), "oscillation", "oscillates"),
        (hutchinson(1.57), "coexistence", "period of 6.28"),
        (hutchinson(math.pi / 2), "undetermined", "neither grow nor decay"),
        (hutchinson(1.58), "oscillation", "oscillates"),
        (posted({"N": "N*(N/2 - 1)*(1 - N/9)"}), "multistable", "2 long-run outcomes"),
        (posted({"N": "N*(1 - N) - 0.21"}), "multistable", "below 0.3"),
        (posted({"N": "N*(1 - N) - 0.25"}), "undetermined", "tipping point"),
        (posted({"N": "N*(1 - N) - 0.26"}), "extinction", "removals exceed growth"),
        (
            posted({"N": "N*(1 - N/100) - if(N > 60, 0.8*N, 0)"}),
            "coexistence",
            "N settles at 60, held",
        ),
        (posted({"x": "3.2*x*(1 - x)"}, time="discrete"), "oscillation", "0.513 and 0.7995"),
        (posted({"N": "N*(1 - delay(N, 2)/1e-3)"}), "oscillation", "oscillates"),
        (predator_prey(60), "oscillation", "and 60"),
        (ricker(8), "undetermined", "cannot be followed"),
        (posted({"x": "y - x", "y": "x - y"}), "coexistence", "total is conserved"),
        (posted({"N": "0.001*N"}), "unbounded", "without limit"),
        (posted({"N": "2"}), "unbounded", "without limit"),
        (posted({"x": "x*(1 - y)", "y": "y*(x - 1)"}), "undetermined", "neither grow nor decay"),
        (posted({"x": "-x^3"}, signed=True), "undetermined", "cannot decide"),
    ],
)
def test_outcomes(model, outcome, words):
    answer = ask("stability", model=model)
    assert answer["outcome"] == outcome
    assert words in answer["summary"]


def test_return_time_and_period():
    spiral = posted({"x": "-0.25*x - 2*y", "y": "2*x - 0.25*y"}, signed=True)
    found = ask("stability", model=spiral)["equilibria"][0]["stability"]
    assert (found["return_time"], found["period"]) == pytest.approx((4, math.pi))
    found = ask("stability", model=ricker(1.5))["equilibria"][1]["stability"]
    assert (found["margin"], found["return_time"], found["period"]) == pytest.approx(
        (-0.5, 1 / math.log(2), 2)
    )


def test_the_leading_root_of_the_delayed_logistic():
    found = ask("stability", model=hutchinson(1))["equilibria"][1]
    assert roots_of(found)[0] == pytest.approx(-0.3181315052 + 1.3372357014j, abs=1e-10)
    assert found["criteria"]["delayed_jacobians"] == [{"lag": 1, "jacobian": [[pytest.approx(-1)]]}]
    assert found["criteria"]["routh_hurwitz"] is None


@pytest.mark.parametrize("lag", [1, 2, 5])
def test_a_map_with_a_lag_follows_levin_and_may(lag):
    limit = 2 * math.cos(lag * math.pi / (2 * lag + 1))
    models = [
        posted({"x": f"x*exp({limit * k}*(1 - delay(x, {lag})))"}, time="discrete")
        for k in (0.999, 1.001)
    ]
    assert [verdicts_of(ask("equilibria", model=m))[1] for m in models] == ["stable", "unstable"]


@pytest.mark.parametrize(("time", "test"), [("continuous", "routh_hurwitz"), ("discrete", "jury")])
@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_the_textbook_conditions_agree_with_the_eigenvalues(time, test, size):
    names = [f"a{i}{j}" for i in range(size) for j in range(size)]
    equations = {f"x{i}": " + ".join(f"a{i}{j}*x{j}" for j in range(size)) for i in range(size)}
    model = posted(equations, signed=True, time=time, parameters=dict.fromkeys(names, 0))
    random, seen = np.random.default_rng(size), set()
    for _ in range(25):
        matrix = random.normal(0, 0.9 / size**0.5, (size, size)) - 0.6 * np.eye(size) * (
            time == "continuous"
        )
        parameters = dict(zip(names, matrix.ravel().tolist(), strict=True))
        (origin,) = ask("stability", model=model, parameters=parameters)["equilibria"]
        roots = np.linalg.eigvals(matrix)
        stable = (np.abs(roots) - 1 if time == "discrete" else roots.real).max() < 0
        assert all(line["holds"] for line in origin["criteria"][test]) == stable
        assert (origin["stability"]["verdict"] == "stable") == stable
        assert_allclose(
            origin["criteria"]["characteristic_polynomial"], np.poly(matrix), atol=1e-10
        )
        seen.add(stable)
    assert seen == {True, False}


@pytest.mark.parametrize("rate", [1e-12, 1, 1e9])
def test_verdicts_do_not_depend_on_the_unit_of_time(rate):
    assert verdicts_of(ask("equilibria", model=posted({"N": f"{rate}*N*(1 - N)"}))) == [
        "unstable",
        "stable",
    ]


def test_a_slow_mode_beside_a_fast_one_is_not_marginal():
    model = posted({"x": "1e7*(1 - x)", "y": "1e-4*(x - y)"})
    assert verdicts_of(ask("equilibria", model=model)) == ["stable"]


@pytest.mark.parametrize(
    ("equation", "verdict"),
    [
        ("N*log(9/N)", "unstable"),
        ("N*(1 - N) - if(N > 0, 0.1, 0)", "stable"),
        ("N*(1 - N/10) - sqrt(max(N - 2, 0))", "unstable"),
        ("N*(1 - N) - min(0.1, 2*N)", "stable"),
    ],
)
def test_an_origin_where_the_equations_are_not_smooth(equation, verdict):
    assert verdicts_of(ask("equilibria", model=posted({"N": equation})))[0] == verdict


def test_local_stability_is_qualified_when_the_start_goes_elsewhere():
    answer = ask("stability", model=posted({"N": "N*(N - 1)"}, [2.0]))
    assert warning_codes(answer) == ["start_goes_elsewhere"]
    assert "grows without limit" in answer["summary"]


@pytest.mark.parametrize(
    ("start", "code"), [([0.6, 0.15], "start_goes_elsewhere"), ([1, 1], "lasting_cycle")]
)
def test_a_cycle_beside_the_stable_state_is_reported(start, code):
    """Past the Hopf point at N = 0.6 a cycle is born, while the Allee effect holds the origin."""
    model = posted({"N": "N*(N - 0.2)*(1 - N) - N*P", "P": "P*(N - 0.59)"}, start)
    answer = ask("stability", model=model)
    assert warning_codes(answer) == [code]
    assert "oscillates" in answer["summary"]


def test_the_slow_half_of_a_cycle_is_not_growth_without_limit():
    relaxation = posted({"x": "y", "y": "1000*(1 - x^2)*y - x"}, signed=True)
    assert ask("stability", model=relaxation)["outcome"] in ("oscillation", "undetermined")


@pytest.mark.parametrize(
    "fields",
    [
        {"model": posted({"N": "N*(1 - N/1e9) - N*P/1e-4", "P": "P*(3*N/1e9 - 1)"})},
        {"model": posted({"N": "N*exp(-N)*(5 - N)"}, [100])},
        {"model": "stage-delay", "parameters": {"c": 1e-3}},
        {"model": "stage-delay", "parameters": {"c": 0.03}},
    ],
)
def test_neither_an_underflow_nor_a_crawl_is_taken_for_another_end(fields):
    answer = ask("stability", **fields)
    (only,) = answer["attractors"]
    assert answer["outcome"] == "coexistence"
    assert warning_codes(answer) == ([] if only["reached"] else ["start_not_followed"])


@pytest.mark.parametrize("classes", [3, 10])
def test_an_outcome_that_rests_on_negative_fish_says_so(classes):
    options = {"productivity": "ln_alpha", "classes": classes}
    answer = ask("stability", model="age-structured", options=options, parameters={"ln_alpha": 4})
    assert warning_codes(answer) == ["negative_state"]
