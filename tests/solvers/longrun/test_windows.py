"""The classifier of long runs, on series whose behaviour is known by construction."""

import numpy as np
import pytest

from solvers.longrun.windows import classify_windows, repeats

TIMES = np.sort(np.random.default_rng(0).uniform(0, 100, 200)) + np.array([[100], [200]])


def classified(*states, start=1.0):
    windows = np.array([[state(TIMES) + 0 * TIMES for state in states]])
    kinds, extinct = classify_windows(windows, np.full((1, len(states)), start))
    return kinds[0], extinct[0].tolist()


@pytest.mark.parametrize(
    ("series", "kind"),
    [
        (lambda t: 3, "settles"),
        (lambda t: 3 + np.exp(-t) * np.sin(t), "settles"),
        (lambda t: 3 + np.sin(t), "oscillates"),
        (lambda t: np.sin(t) + np.sin(np.sqrt(2) * t), "oscillates"),
        (lambda t: np.exp(5 * np.sin(t)), "oscillates"),
        (lambda t: t, "unbounded"),
        (lambda t: np.exp(t / 10) * np.sin(t), "unbounded"),
        # Fading, still growing, still creeping up, drifting, and too slow to repeat.
        (lambda t: 3 + np.exp(-t / 200) * np.sin(t), "unknown"),
        (lambda t: 3 + np.exp(t / 200) * np.sin(t), "unknown"),
        (lambda t: 1000 * t / (t + 50), "unknown"),
        (lambda t: t / 20 + np.sin(t), "unknown"),
        (lambda t: 3 + np.sin(2 * np.pi * t / 100), "unknown"),
        # Troughs that deepen without end, as near a heteroclinic cycle.
        (lambda t: np.exp(-t / 5 * np.sin(t / 4) ** 2), "unknown"),
    ],
)
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_behaviours_in_any_unit(series, kind, unit):
    assert classified(lambda t: unit * series(t), start=unit)[0] == kind


def test_a_species_can_die_out_while_another_cycles():
    assert classified(lambda t: 2 + np.sin(t), lambda t: np.exp(-t)) == (
        "oscillates",
        [False, True],
    )


@pytest.mark.parametrize("series", [lambda t: 1e-20, lambda t: 1e-60 * np.exp(t / 10)])
def test_a_tiny_stock_that_is_not_falling_is_not_extinct(series):
    assert classified(series)[1] == [False]


def test_roundoff_about_zero_is_no_oscillation():
    assert classified(lambda t: 2, lambda t: 1e-16 * np.sin(t) ** 2) == ("settles", [False, True])


def test_a_run_is_classified_alike_in_any_batch():
    windows = np.array([[3 + np.sin(TIMES)], [TIMES], [0 * TIMES + 3]])
    kinds, _ = classify_windows(windows, np.ones((3, 1)))
    assert kinds.tolist() == ["oscillates", "unbounded", "settles"]


def test_repeats():
    steps = np.arange(32)
    assert repeats(np.array([steps % 5, np.sin(steps**2)])).tolist() == [True, False]
