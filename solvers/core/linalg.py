"""Operations on stacks of small matrices, and on rows of roots that differ in length."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Complexes, Floats, Ints


def solve_each(matrices: NDArray[Any], sides: NDArray[Any]) -> NDArray[Any]:
    """Return each system's solution. A singular matrix gives ∞, and leaves the others alone."""
    try:
        return np.linalg.solve(matrices, sides)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices)[0] == 0)[..., None, None]
        safe = np.where(singular, np.eye(matrices.shape[-1]), matrices)
        return np.where(singular, np.inf, np.linalg.solve(safe, sides))


def pad_rows(count: int, parts: list[tuple[Ints, Complexes]]) -> Complexes:
    """Return each part's roots in its rows, which ascend, padded with NaN. Later parts prevail."""
    if len(parts) == 1 and len(parts[0][0]) == count:
        return parts[0][1].astype(complex, copy=False)
    roots = np.full((count, max((part.shape[1] for _, part in parts), default=1)), np.nan, complex)
    for rows, part in parts:
        roots[rows] = np.nan
        roots[rows, : part.shape[1]] = part
    return roots


def unique_rows(
    rows: Floats,
    rtol: float,
    are_twins: Callable[[int, Ints], Bools] | None = None,
    most: int | None = None,
) -> list[int]:
    """Return the place of the first of each set of rows that agree to `rtol`, up to `most` sets.

    A zero agrees only with a zero. `are_twins(first, others)` may merge further rows.
    """
    kept: list[int] = []
    pending = np.arange(len(rows))
    while len(pending) and len(kept) != most:
        first, pending = int(pending[0]), pending[1:]
        kept.append(first)
        differs = np.abs(rows[pending] - rows[first]) > rtol * np.abs(rows[first])
        pending = pending[differs.any(axis=1)]
        if are_twins is not None and len(pending):
            pending = pending[~are_twins(first, pending)]
    return kept
