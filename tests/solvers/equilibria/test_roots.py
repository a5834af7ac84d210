import numpy as np
import pytest

from solvers.equilibria.local.spectrum import periods_of
from solvers.equilibria.system import Roots


def test_a_flow_oscillates_only_with_a_complex_root():
    roots = np.array([-1 + 2j, -1 - 2j, -3, 0, 1 + 1e-9j])
    assert periods_of(roots, discrete=False) == pytest.approx([np.pi, np.pi, 0, 0, 0])


def test_a_maps_period_comes_from_the_roots_angle():
    roots = np.array([0.5j, np.exp(-2j * np.pi / 7), -0.9, 0.9, 0])
    assert periods_of(roots, discrete=True) == pytest.approx([4, 7, 2, 0, 0])


def test_of_equal_roots_the_most_exact_stays():
    states = np.array([[2, 3], [3, 2], [2 + 1e-12, 3], [0, 3], [1e-200, 3], [-2.5, 3], [2.5, 3]])
    residuals = np.array([1e-12, 0, 1e-15, 0, 0, 0, 0])
    kept = Roots(states, residuals).distinct(1e-9)
    assert sorted(kept.states.tolist()) == sorted(states[1:].tolist())
