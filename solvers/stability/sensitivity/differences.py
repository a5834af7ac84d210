"""Derivatives by central differences, each with a check that it exists."""

from collections.abc import Callable

import numpy as np

from solvers.core.arrays import Floats, Ints

OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
# Long steps suffer least from roundoff, and short ones from curvature or a kink nearby.
_STEPS = (1e-3, 1e-4, 1e-5, 1e-6)
# Errors, as shares of the larger of 1 and the derivative: that which ends the search, that past
# which no derivative is reported, and that which cannot be told from zero.
_AIMED_AT, _ACCEPTED, _ROUNDOFF = 1e-6, 1e-4, 1e-9


def relative_slopes(
    evaluate: Callable[[Ints, Floats], Floats], base: Floats, directions: int
) -> Floats:
    """Return each quantity's derivatives over its `base`, indexed [quantity, direction].

    `evaluate(directions, shifts)` gives the quantities for each pair, as a row. Richardson
    extrapolation of two central differences makes the error fourth order. The step shrinks until
    they agree and the slopes on the two sides match. Where they never do, the slope is NaN.
    """
    slopes = np.full((directions, len(base)), np.nan)
    errors = np.full(slopes.shape, np.inf)
    usable, pending = np.isfinite(base) & (base != 0), np.arange(directions)
    for step in _STEPS:
        if not len(pending):
            break
        values = evaluate(np.repeat(pending, len(OFFSETS)), np.tile(step * OFFSETS, len(pending)))
        with np.errstate(all="ignore"):
            changes = (values / base - 1).reshape(len(pending), len(OFFSETS), -1) / step
            far_down, down, up, far_up = changes.transpose(1, 0, 2)
            near, far = (up - down) / 2, (far_up - far_down) / 4
            kink = 2 * (up + down) - (far_up + far_down) / 2
            error = (np.abs(near - far) + np.abs(kink)) / np.maximum(np.abs(near), 1)
            better = error < errors[pending]
            slopes[pending] = np.where(better, (4 * near - far) / 3, slopes[pending])
        errors[pending] = np.where(better, error, errors[pending])
        pending = pending[(errors[pending] > _AIMED_AT)[:, usable].any(axis=1)]
    slopes[np.abs(slopes) < _ROUNDOFF] = 0
    return np.where((errors <= _ACCEPTED) & usable, slopes, np.nan).T
