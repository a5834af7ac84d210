"""Reference values are SciPy's, from the published equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models import points_of, roots_of, run, verdicts_of
from tests.support import ask, refusal, warning_codes


def stability(preset=None, **parameters):
    return ask("stability", model="reserve", preset=preset, parameters=parameters)


def test_defaults():
    answer = stability()
    expected = [[0, 0, 0], [65.64357897, 117.18373901, 0], [15.22277285, 41.44389382, 57.62855394]]
    assert_allclose(points_of(answer), expected, atol=1e-8)
    assert verdicts_of(answer) == ["unstable", "unstable", "stable"]
    assert [found["kind"] for found in answer["equilibria"]] == [
        "extinction",
        "boundary",
        "interior",
    ]
    roots = [-0.2466875 + 0.34427607j, -0.2466875 - 0.34427607j, -1.07229615]
    assert_allclose(roots_of(answer["equilibria"][2]), roots, atol=1e-8)
    assert answer["equilibria"][2]["criteria"]["global_result"] is None


def test_the_default_trajectory():
    expected = [[32.46265917, 59.68685546, 31.95626953], [25.1508284, 57.3124444, 51.33483045]]
    assert_allclose(run("reserve", [1, 5]), expected, atol=1e-6)


def test_the_bird_free_state_is_stable_only_past_the_threshold():
    assert roots_of(stability()["equilibria"][1])[0] == pytest.approx(0.382305, abs=1e-6)
    threshold = stability()["derived"]["bird_extinction_alpha2"]
    assert threshold == pytest.approx(52.84819539, abs=1e-8)
    outcomes = [stability(alpha2=threshold + side)["outcome"] for side in (-1e-5, 0, 1e-5)]
    assert outcomes == ["coexistence", "undetermined", "partial_extinction"]
    assert len(stability(alpha2=threshold)["equilibria"]) == 2


def test_the_interior_state_has_a_hopf_point():
    at_hopf = stability("cycling", beta1=10.84473902)["equilibria"][2]
    assert (at_hopf["stability"]["verdict"], at_hopf["stability"]["type"]) == ("marginal", "centre")
    assert roots_of(at_hopf)[0].imag == pytest.approx(0.66772814, abs=1e-8)
    assert [stability("cycling", beta1=b)["outcome"] for b in (10.84, 11.5, 30)] == [
        "coexistence",
        "oscillation",
        "oscillation",
    ]
    birds = run("reserve", np.linspace(2000, 2020, 2000), preset="cycling")[:, 2]
    assert_allclose([birds.min(), birds.max()], [81.0, 145.8], atol=0.05)


def test_efforts_and_catches_follow_their_definitions():
    answer = ask("trajectory", model="reserve", times=[0.9999, 1, 1.0001])
    for state, effort, catch, alpha, q in (
        ("fish_open", "E1", "fish_catch", 10, 0.02),
        ("birds", "E2", "bird_catch", 15, 0.01),
    ):
        before, now, after = answer["states"][state]
        expected = alpha - (after - before) / 0.0002 / now
        assert answer["outputs"][effort][1] == pytest.approx(expected, 1e-7)
        assert answer["outputs"][catch][1] == pytest.approx(q * expected * now, 1e-7)


def test_negative_effort_is_warned_even_between_the_samples():
    fields = {"parameters": {"alpha2": 0.1}, "times": [0, 200]}
    assert warning_codes(ask("trajectory", model="reserve", **fields)) == ["negative_effort"]
    assert not stability(alpha1=0, alpha2=0)["warnings"]


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"parameters": {"beta1": 50}}, ("parameters", "beta1")),
        ({"parameters": {"q2": 1.5}}, ("parameters", "q2")),
        (
            {
                "schedules": {
                    "beta1": {"times": [0, 9], "values": [1, 60], "interpolation": "linear"}
                }
            },
            ("schedules",),
        ),
        ({"events": [{"at": 5, "set": {"beta2": "100"}}]}, ("events",)),
    ],
)
def test_q_beta_of_one_is_refused(fields, path):
    assert refusal("trajectory", model="reserve", **fields).path == path


def test_the_rest_of_the_papers_assumption_is_only_a_warning():
    answer = stability(alpha1=100)
    assert warning_codes(answer) == ["assumption"]
    assert answer["outcome"] == "coexistence"


@pytest.mark.parametrize(
    ("parameters", "count"), [({"sigma1": 0}, 5), ({"sigma1": 0, "sigma2": 0}, 7), ({"k1": 0}, 3)]
)
def test_closed_borders_add_boundary_equilibria(parameters, count):
    assert len(stability(**parameters)["equilibria"]) == count
