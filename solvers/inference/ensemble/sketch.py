"""Quantiles of many series at once, in bounded memory (after Manku, Rajagopalan and Lindsay 1998).

Values are held in levels, where each one at level ℓ stands for 2^ℓ of the originals. A full level
is sorted, and every second value moves up. Nothing is random, and the error is counted as it arises.
"""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solvers.arrays import Floats

_VALUES_IN_A_BLOCK = 100_000


class QuantileSketch:
    def __init__(self, capacity: int) -> None:
        """`capacity` is how many values of each series a level holds before it is halved."""
        self.count = 0
        self._capacity = capacity
        # Each array has a row for each series.
        self._levels: dict[int, list[Floats]] = defaultdict(list)
        self._halvings = 0
        self._misplaced = 0

    @property
    def rank_error(self) -> float:
        """The q-quantile given lies between the true ones for q less and q plus this."""
        return (self._misplaced + 2 ** max(self._levels)) / self.count if self._misplaced else 0.0

    def add(self, values: Floats, level: int = 0, turn: int = 0) -> None:
        """Take a column of values for each run, and thin them at once to `level`.

        Callers vary `turn`, so that what thinning loses high in one batch it loses low in another.
        """
        self.count += values.shape[1]
        self._thin(values, 0, level, turn)

    def merge(self, other: "QuantileSketch") -> None:
        self.count += other.count
        self._misplaced += other._misplaced
        for level, arrays in other._levels.items():
            self._levels[level] += arrays
        level = 0
        while level <= max(self._levels, default=-1):
            if sum(array.shape[1] for array in self._levels[level]) > self._capacity:
                self._halvings += 1
                turn = self._halvings.bit_count()
                self._thin(np.hstack(self._levels.pop(level)), level, level + 1, turn)
            level += 1

    def quantiles(self, shares: Floats, threads: int = 1) -> Floats:
        """Indexed [series, share]. With nothing thinned, these equal `numpy.quantile`."""
        held = [(2**level, array) for level, arrays in self._levels.items() for array in arrays]
        weights = np.concatenate([np.full(array.shape[1], weight) for weight, array in held])
        ranks = shares * (self.count - 1)

        def of_rows(rows: slice) -> Floats:
            values = np.hstack([array[rows] for _, array in held])
            if not self._misplaced:
                values.sort()
                below, above = (
                    values[:, np.floor(ranks).astype(int)],
                    values[:, np.ceil(ranks).astype(int)],
                )
                with np.errstate(invalid="ignore"):
                    return below + (above - below) * (ranks % 1)
            order = values.argsort()
            middles = weights[order].cumsum(axis=1) - (weights[order] + 1) / 2
            ordered = np.take_along_axis(values, order, axis=1)
            return np.array([np.interp(ranks, *row) for row in zip(middles, ordered, strict=True)])

        height = max(1, _VALUES_IN_A_BLOCK // len(weights))
        blocks = [slice(first, first + height) for first in range(0, len(held[0][1]), height)]
        with ThreadPoolExecutor(threads) as pool:
            return np.vstack(list(pool.map(of_rows, blocks)))

    def _thin(self, values: Floats, level: int, new_level: int, turn: int) -> None:
        stride = 2 ** (new_level - level)
        whole = values.shape[1] // stride * stride if stride > 1 else 0
        if whole < values.shape[1]:
            self._levels[level].append(values[:, whole:].copy() if whole else values)
        if whole:
            values[:, :whole].sort()
            self._levels[new_level].append(values[:, turn % stride : whole : stride].copy())
            self._misplaced += 2**new_level - 2**level
