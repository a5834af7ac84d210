"""Reference values are SciPy's, from the published equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models import points_of, roots_of, run, verdicts_of
from tests.support import ask

MODEL = "toxic-predator-prey"
INTERIOR = np.array([16.47058824, 40.64590542, 51.82352941])


def test_three_equilibria_and_an_unstable_origin():
    answer = ask("stability", model=MODEL)
    assert_allclose(points_of(answer), [[0, 0, 0], [81.25, 0, 0], INTERIOR], atol=1e-8)
    assert verdicts_of(answer) == ["unstable", "unstable", "stable"]
    origin, prey_only, interior = map(roots_of, answer["equilibria"])
    assert_allclose([origin[0], prey_only[0]], [1.5 - 0.05 * 4, 0.52809622], atol=1e-8)
    assert_allclose(
        interior, [-0.17935198 + 0.31898609j, -0.17935198 - 0.31898609j, -0.65011956], atol=1e-8
    )
    assert answer["exhaustive"]


def test_the_default_trajectory():
    assert_allclose(run(MODEL, [5])[0], [37.37474158, 24.92755291, 44.85155975], atol=1e-6)


def test_predators_invade_past_their_threshold():
    derived = ask("stability", model=MODEL)["derived"]
    assert derived["predator_invasion_threshold"] == pytest.approx(INTERIOR[0])
    efforts = derived["predator_extinction_effort"] + np.array([-1e-4, 1e-4])
    outcomes = [ask("stability", model=MODEL, parameters={"E1": e})["outcome"] for e in efforts]
    assert outcomes == ["coexistence", "partial_extinction"]


def test_the_lyapunov_function_falls_from_any_start():
    weights = np.array([1, 0.3 * INTERIOR[1] / (0.5 * 0.4 * INTERIOR[2]), 2])
    claim = ask("stability", model=MODEL)["equilibria"][2]["criteria"]["global_result"]
    assert f"1, {weights[1]:.6g} and 2" in claim
    for start in 10 ** np.random.default_rng(3).uniform(-2, 3, (20, 3)):
        path = run(
            MODEL,
            np.linspace(0, 20, 200),
            initial=dict(zip(["prey", "juvenile", "adult"], start, strict=True)),
        )
        assert np.all(np.diff((path - INTERIOR * np.log(path)) @ weights) < 0)


def test_predators_can_grow_without_prey():
    assert ask("stability", model=MODEL, parameters={"alpha": 1})["outcome"] == "unbounded"
    assert run(MODEL, [100], parameters={"alpha": 1}, initial={"prey": 0})[0, 2] > 1e4
