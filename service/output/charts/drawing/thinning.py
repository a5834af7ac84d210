"""Which of many points to draw. Coordinates are pixels, and each function gives sorted indices."""

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats

Indices = NDArray[np.intp]

# No panel is this many pixels across.
_FURTHEST = 2048


def extremes(x: Floats, y: Floats, budget: int) -> Indices:
    """Return a series's ends, and its lowest and highest point in each of many narrow columns.

    Taking every nth point instead would miss spikes, and could show a cycle as a steady state.
    """
    if len(x) <= budget:
        return np.arange(len(x))
    edges = np.linspace(x[0], x[-1], max(budget // 2, 3))
    starts = np.unique(np.searchsorted(x, edges[:-1]))
    kept = [0, len(x) - 1]
    for start, column in zip(starts, np.split(y, starts[1:]), strict=True):
        kept += [start + column.argmin(), start + column.argmax()]
    return np.unique(kept)


def moves(x: Floats, y: Floats, pixels: float) -> Indices:
    """Return the ends of a path, and the points at which it enters a new square of this size."""
    moved = (np.diff(np.floor(x / pixels)) != 0) | (np.diff(np.floor(y / pixels)) != 0)
    return np.flatnonzero(np.r_[True, moved[:-1], True])


def spread(x: Floats, y: Floats, budget: int) -> Indices:
    """Return one point for each occupied square of the finest grid that keeps within the budget."""
    kept, pixels = np.arange(len(x)), 0.75
    while len(kept) > budget:
        column, row = ((np.clip(v[kept], -1, _FURTHEST) + 1) / pixels for v in (x, y))
        owner = np.full((int(column.max()) + 1, int(row.max()) + 1), -1, dtype=np.int32)
        owner[column.astype(np.intp), row.astype(np.intp)] = kept
        kept = owner[owner >= 0].astype(np.intp)
        pixels *= 1.25
    return np.sort(kept)
