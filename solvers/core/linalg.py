"""Operations on stacks of small matrices, and on rows of roots that differ in length."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Complexes, Ints


def solve_each(matrices: NDArray[Any], sides: NDArray[Any]) -> NDArray[Any]:
    """Like NumPy's `solve`, but a singular matrix gives ∞ and leaves the others alone."""
    try:
        return np.linalg.solve(matrices, sides)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices)[0] == 0)[..., None, None]
        safe = np.where(singular, np.eye(matrices.shape[-1]), matrices)
        return np.where(singular, np.inf, np.linalg.solve(safe, sides))


def pad_rows(count: int, parts: list[tuple[Ints, Complexes]]) -> Complexes:
    """Put each part's roots in its rows, which ascend, and pad with NaN. Later parts prevail."""
    if len(parts) == 1 and len(parts[0][0]) == count:
        return parts[0][1].astype(complex, copy=False)
    roots = np.full((count, max((part.shape[1] for _, part in parts), default=1)), np.nan, complex)
    for rows, part in parts:
        roots[rows] = np.nan
        roots[rows, : part.shape[1]] = part
    return roots
