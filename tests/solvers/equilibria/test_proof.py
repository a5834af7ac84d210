import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers.equilibria import find
from solvers.equilibria.proof.certify import certify
from solvers.equilibria.proof.lyapunov import prove_verdicts
from solvers.model.declaration import Model, State
from solvers.model.scenario import Scenario
from tests.models import points_of, posted, vary, verdicts_of
from tests.random_models import dense_search, jacobians_of, rates_of, rational_model
from tests.support import ask

RANGE = [1e-100, 1e100]


def proved_of(answer):
    return [found["stability"]["proved"] for found in answer["equilibria"]]


def scenario_of(equations):
    return Scenario.of(Model({name: State(text) for name, text in equations.items()}, {}))


@pytest.mark.parametrize("analysis", ["equilibria", "stability"])
@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (
            posted({"x": "x*(1 - x) - 1.3*x*y/(x + y)", "y": "0.8*x*y/(x + y) - 0.4*y"}),
            {(0, 0): None, (1, 0): "unstable", (0.35, 0.35): "stable"},
        ),
        (
            posted(
                {"x": "x*exp(1.5*(1 - x/10) - 0.2*y)", "y": "x*(1 - exp(-0.2*y))"}, time="discrete"
            ),
            {(0, 0): "unstable", (10, 0): "unstable", (6.449198, 2.663102): "stable"},
        ),
        (
            posted(
                {"x": "x - x*y/(1 + a*x) - 0.01*x^2", "y": "-y + x*y/(1 + a*x) - d*y^2"},
                parameters={"a": 0.45, "d": 0.16},
            ),
            dict.fromkeys([(0, 0), (100, 0), (4.024162, 2.697759), (11.0553, 5.314344)], "unstable")
            | {(80.47609, 7.265675): "stable"},
        ),
        (
            posted({"x": "x*(1 - x) - h"}, parameters={"h": 0.25 - 1e-12}),
            {(0.499999,): "unstable", (0.500001,): "stable"},
        ),
        (
            posted({"x": "0.5*x + min(2*x, 10)"}, time="discrete"),
            {(0,): "unstable", (20,): "stable"},
        ),
        (
            posted({"x": "x*(1 - x/1e12) - 1e5*x*y", "y": "y*(x/1e11 - 1)"}),
            {(0, 0): "unstable", (1e12, 0): "unstable", (1e11, 9e-6): "stable"},
        ),
        (
            posted({"x": "x*(1 - x) - if(x > 0.2, 0.4*x, 0)"}),
            {(0,): "unstable", (0.6,): "stable"},
        ),
        (posted({"x": "x*(1 - delay(x, 1))"}), {(0,): None, (1,): None}),
        (
            posted({"x": "x*(1 - x) - y*sqrt(x)", "y": "y*(sqrt(x) - 0.8)"}),
            {(0, 0): None, (1, 0): "unstable", (0.64, 0.288): "stable"},
        ),
    ],
    ids=["ratio", "map", "Bazykin", "near a fold", "kink", "units", "jump", "delay", "root"],
)
def test_the_list_and_the_verdicts_are_proved(analysis, model, expected):
    answer = ask(analysis, model=model)
    assert (answer["exhaustive"], answer["proof_range"]) == (True, RANGE)
    assert_allclose(points_of(answer), list(expected), 5e-7)
    proved = zip(verdicts_of(answer), proved_of(answer), strict=True)
    assert [verdict if holds else None for verdict, holds in proved] == list(expected.values())


def test_closed_forms_need_no_range_and_their_verdicts_are_proved():
    answer = ask("stability", model="reserve")
    assert (answer["exhaustive"], answer["proof_range"]) == (True, None)
    assert all(proved_of(answer))


@pytest.mark.parametrize(
    "equation",
    [
        "x*(1 - x) - 0.25",
        "x*(1 - x/3) - 0.75",
        # Constants that cancel on paper, and leave a roundoff in floating point.
        "x/49*49 - x",
        "x*(0.3 - 0.2 - 0.1)",
        "0.1*x + 0.2*x - 0.3*x",
    ],
)
def test_nothing_is_proved_at_a_fold_or_on_a_continuum(equation):
    answer = ask("equilibria", model=posted({"x": equation}))
    assert answer["proof_range"] is None
    assert not answer["exhaustive"]
    assert not any(proved_of(answer))


@pytest.mark.parametrize(
    ("equations", "listed"),
    [
        # A double root, and a stretch of roots.
        ({"x": "x*(x - 2)^2"}, [[0]]),
        ({"x": "max(0, abs(x - 5) - 1e-9)"}, [[5]]),
        # The stock is held on a threshold, where neither side's rate is zero.
        ({"x": "x*(1 - x) - if(x > 0.5, 0.4, 0)"}, [[0]]),
        ({"x": "if(x >= 1, -1, 1)"}, []),
        ({"x": "2.5 - floor(x)"}, []),
        ({"x": "0.5 - (x > 1)^2", "y": "(x > 1) - y"}, []),
        # The limit of 0/0 at (0, 0, 1) is a root.
        ({"x": "-x", "y": "-y", "z": "1 - z + x*y/(x + y)"}, []),
        # The largest number there is.
        ({"x": "1 - x - x/1.7976931348623157e308"}, []),
        # A maximum has a value where one argument has none.
        ({"x": "max(sqrt(1 - x), 2) - x"}, []),
    ],
)
def test_a_list_that_lacks_a_hard_equilibrium_is_not_called_complete(equations, listed):
    states = np.array(listed, float).reshape(-1, len(equations))
    assert not certify(scenario_of(equations), states, look_for_others=True).complete


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        (
            {"x": "1 - 2*exp(-1e8*(x - 3.3)^2)"},
            3.3 + np.sqrt(np.log(2) / 1e8) * np.array([[-1], [1]]),
        ),
        ({"x": "x*(x - 1e-60)*(1 - x)"}, [[0], [1e-60], [1]]),
        ({"x": "y - 1", "y": "-x"}, [[0, 1]]),
    ],
)
def test_roots_that_newtons_search_misses_are_added(equations, expected):
    answer = ask("equilibria", model=posted(equations))
    assert_allclose(points_of(answer), expected, 1e-12)
    assert answer["exhaustive"]


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x*(1 + y - z)", "y": "y*(1 + z - x)", "z": "z*(1 + x - y)"},
        {"x": " + ".join(f"{c}*x^{9 - i}" for i, c in enumerate(np.poly(range(1, 10))))},
    ],
    ids=["no self-limitation", "nine roots"],
)
def test_polynomials_that_defeat_intervals_are_counted(equations):
    assert ask("equilibria", model=posted(equations))["exhaustive"]


def test_analyses_that_report_no_proof_try_none(monkeypatch):
    monkeypatch.setattr(find, "certify", lambda *_, **__: pytest.fail("a proof was tried"))
    model = posted({"x": "x*(1 - x/K) - q*x"}, parameters={"K": 10, "q": 0.5})
    axes = {"x": vary("q", 0, 2, 5), "y": vary("K", 1, 2, 3)}
    assert ask("stability-map", model=model, **axes)["shares"]["coexistence"] > 0
    assert ask("bifurcation", model=model, vary=axes["x"])["branches"]


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_random_models_agree_with_a_dense_search(size):
    random, complete = np.random.default_rng(size), 0
    for _ in range(10):
        equations = rational_model(random, size)
        answer = ask("equilibria", model=posted(equations))
        points = points_of(answer)
        growth = np.linalg.eigvals(jacobians_of(rates_of(equations), points)).real.max(axis=1)
        for verdict, proved, rate in zip(
            verdicts_of(answer), proved_of(answer), growth, strict=True
        ):
            assert not proved or verdict == ("stable" if rate < 0 else "unstable"), equations
        if answer["exhaustive"]:
            complete += 1
            others = dense_search(equations, random, starts=30)
            assert np.isclose(others[:, None], points, 1e-7, 0).all(axis=2).any(axis=1).all()
            # Whichever one is left out, the search must find it.
            lost = random.integers(len(points))
            certificate = certify(scenario_of(equations), np.delete(points, lost, 0), True)
            assert not certificate.complete, equations
            assert_allclose(certificate.missed, points[[lost]], 1e-2)
    assert complete >= 9


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_only_the_right_verdict_on_a_matrix_is_proved(size, discrete):
    random = np.random.default_rng(size)
    matrices = random.normal(0, 0.7 / size**0.5, (200, size, size)) - 0.5 * np.eye(size)
    matrices[::2] = np.triu(matrices[::2].round(1) + 0.03)
    roots = np.linalg.eigvals(matrices)
    margins = (np.abs(roots + 1) - 1 if discrete else roots.real).max(axis=1)
    units = 2.0 ** random.integers(-30, 30, (200, size, 1))
    thin = matrices * units / units.swapaxes(1, 2) * (1 + 1j)
    assert prove_verdicts(thin, margins, discrete).mean() > 0.97
    assert not prove_verdicts(thin, -margins, discrete).any()
    # These intervals hold matrices with each verdict.
    wide = thin + (4 + 2 * np.abs(margins))[:, None, None] * (-1 + 1j) * np.eye(size)
    assert not prove_verdicts(wide, margins, discrete).any()


def test_a_root_within_roundoff_of_a_face_leaves_the_list_unproved():
    """There is a fourth equilibrium, at y = 2e-17."""
    model = posted({"x": "x*(1 - x - 0.5*y)", "y": "y*(1 + e - x - y)"}, parameters={"e": 1e-17})
    answer = ask("equilibria", model=model)
    assert len(answer["equilibria"]) == 4 or not answer["exhaustive"]
