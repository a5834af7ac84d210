"""Locates a maximum from heights alone, so that it may sit on a kink or at the edge of a cliff."""

from collections.abc import Callable

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.model.sweep import Sweep

# Reference points are bracketed on a grid of their own, so that the request's does not matter.
NODES = 101
# Further nodes, as shares of the range, for a sensitive stock whose peak lies in the first steps.
_EARLY = np.geomspace(1.3e-6, 3.7e-2, 24)
# Each round is one batch, and narrows the bracket eightfold.
_POINTS, _MOST_ROUNDS = 17, 14
# A peak is smooth if fourth differences about it are below this share of the second. A quartic
# then places it to about that share of a step, squared.
_SMOOTH = 3e-4
# A flat curve has a peak at every other node, from roundoff alone, so only the highest few count.
_MOST_PEAKS = 4


def nodes_of(sweep: Sweep, count: int = NODES) -> Floats:
    """Return the values of the control between which reference points are sought."""
    start, stop = sweep.values[[0, -1]]
    if sweep.logarithmic:
        return np.geomspace(start, stop, count)
    early = start + (stop - start) * _EARLY
    return np.union1d(np.linspace(start, stop, count), early[early - start > abs(start)])


def highest_nodes(heights: Floats, noise: float) -> Ints:
    """Return the places of the highest local maxima, ends included. `noise` is relative."""
    known = np.where(np.isfinite(heights), heights, -np.inf)
    padded = np.r_[known[0], known, known[-1]]
    margin = noise * np.abs(heights[np.isfinite(heights)]).max(initial=0.0)
    higher, lower = np.maximum(padded[:-2], padded[2:]), np.minimum(padded[:-2], padded[2:])
    places = np.flatnonzero((known >= higher) & (known > lower + margin))
    return places[np.argsort(-known[places], kind="stable")][:_MOST_PEAKS]


def around(values: Floats, place: int) -> tuple[float, float]:
    """Return the values on either side of a place, or at an end the value there."""
    return float(values[max(place - 1, 0)]), float(values[min(place + 1, len(values) - 1)])


def narrow_to_peak(
    heights_at: Callable[[Floats], Floats], low: float, high: float, noise: float
) -> float:
    """Return where the height is greatest between two values, on ever finer grids.

    It stops when the peak is seen to be smooth, or its neighbours are within a relative `noise`.
    """
    best = low
    for _ in range(_MOST_ROUNDS):
        current_context().check()
        values = np.linspace(low, high, _POINTS)
        heights = np.nan_to_num(heights_at(values), nan=-np.inf, neginf=-np.inf)
        place = int(heights.argmax())
        best, (low, high) = float(values[place]), around(values, place)
        if (offset := _smooth_peak(heights, place)) is not None:
            return best + offset * float(values[1] - values[0])
        beside = heights[max(place - 1, 0) : place + 2]
        if beside.min() >= heights[place] - noise * abs(heights[place]):
            break
    return best


def _smooth_peak(heights: Floats, place: int) -> float | None:
    """Return how many steps from the highest node the peak is, or None unless it is smooth."""
    window = heights[max(place - 3, 0) : place + 4]
    if len(window) < 7 or not np.isfinite(window).all():
        return None
    if not np.abs(np.diff(window, 4)).max() < -_SMOOTH * np.diff(window, 2).max():
        return None
    slope = np.polyder(np.polyfit(np.arange(-2, 3), window[1:-1] - window[3], 4))
    return float(min(np.roots(slope), key=abs).real)
