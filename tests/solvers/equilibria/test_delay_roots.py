import numpy as np
import pytest
from scipy.optimize import newton
from scipy.special import lambertw

from solvers.equilibria.local.delay_roots import DelayEquations, rightmost_roots
from tests.solvers.textbook import HUTCHINSON
from tests.support import ask


def scalar(a, b, lag):
    """x' = a x + b x(t − lag), for arrays of each."""
    a, b, lag = np.broadcast_arrays(*map(np.atleast_1d, (a, b, lag)))
    return DelayEquations(
        a[:, None, None] * 1.0, b[:, None, None] * 1.0, np.array([0]), lag[:, None] * 1.0
    )


def lambert(a, b, lag, branch=0):
    return a + lambertw(b * lag * np.exp(-a * lag), branch) / lag


def test_a_batch_of_mixed_difficulty_matches_lambert_w():
    random = np.random.default_rng(1)
    a, b = random.uniform(-2, 1, 200), random.uniform(-3, 3, 200)
    lag = 10 ** random.uniform(-9, 1.3, 200)
    roots, resolved = rightmost_roots(scalar(a, b, lag), 4)
    exact = lambert(a, b, lag)
    assert resolved.all()
    np.testing.assert_allclose(roots[:, 0].real, exact.real, atol=1e-10)
    np.testing.assert_allclose(np.abs(roots[:, 0].imag), np.abs(exact.imag), atol=1e-10)


@pytest.mark.parametrize(("a", "b", "lag"), [(-1, -0.9, 100), (-0.2, -1, 150), (-1, 0.5, 1e-14)])
def test_long_and_tiny_lags(a, b, lag):
    roots, resolved = rightmost_roots(scalar(a, b, lag), 4)
    assert resolved[0]
    assert roots[0, 0].real == pytest.approx(lambert(a, b, lag).real, rel=1e-8)


def test_every_unstable_root_is_counted():
    roots, resolved = rightmost_roots(scalar(0, -1, 60), 4, every_unstable=True)
    exact = np.array([lambert(0, -1, 60, branch) for branch in range(-30, 30)])
    assert resolved[0]
    assert np.sum(roots.real > 0) == np.sum(exact.real > 0) == 20


def test_an_equation_does_not_depend_on_its_batch():
    equations = scalar([-1, 0, -0.1], [0.5, -1, -2], [1e-6, 1, 30])
    together = rightmost_roots(equations, 4)[0]
    for row in range(3):
        alone = rightmost_roots(equations[np.array([row])], 4)[0]
        assert alone[0, 0] == pytest.approx(together[row, 0], rel=1e-13)


def test_two_lags_on_one_state_match_a_search_of_the_plane():
    equations = DelayEquations(
        np.array([[[-0.3]]]), np.array([[[-0.8, -0.6]]]), np.array([0, 0]), np.array([[0.7, 5.0]])
    )

    def characteristic(z):
        return z + 0.3 + 0.8 * np.exp(-0.7 * z) + 0.6 * np.exp(-5 * z)

    starts = 1j * np.linspace(0.1, 3, 30) + 0.01
    found = np.array([newton(characteristic, start, tol=1e-13, disp=False) for start in starts])
    found = found[np.abs(characteristic(found)) < 1e-10]
    leading = rightmost_roots(equations, 4)[0][0, 0]
    assert leading.real == pytest.approx(found.real.max(), abs=1e-10)


def test_lags_on_two_states_in_very_different_units():
    # x' = −1e9 y(t − 1) and y' = 1e-9 x(t − 3) give λ = ±i exp(−2λ).
    columns = np.array([[[-1e9, 0], [0, 1e-9]]])
    equations = DelayEquations(np.zeros((1, 2, 2)), columns, np.array([1, 0]), np.array([[1.0, 3]]))
    leading = rightmost_roots(equations, 4)[0][0, 0]
    assert leading == pytest.approx(lambertw(2j) / 2, abs=1e-10)


@pytest.mark.parametrize(
    ("model", "parameters", "root"),
    [
        ("stage-delay", {"tau": 1}, -0.36392805 + 1.51173518j),
        ("stage-delay", {"tau": 3}, -0.11566558 + 1.90350706j),
        ("stage-delay", {"tau": 5}, -0.06479396 + 1.27294886j),
        (HUTCHINSON, {}, -0.3181315052 + 1.3372357014j),
    ],
)
def test_reference_roots(model, parameters, root):
    interior = ask("equilibria", model=model, parameters=parameters)["equilibria"][-1]
    first = next(e for e in interior["stability"]["eigenvalues"] if e["im"])
    assert complex(first["re"], first["im"]) == pytest.approx(root, abs=1e-8)
