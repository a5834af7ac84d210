"""Quantiles of many series at once, in bounded memory (after Manku, Rajagopalan and Lindsay 1998).

Arrays have a row for each run and a column for each series. A row at level ℓ stands for 2^ℓ runs.
When a level fills, its columns are sorted and every second row moves up. Nothing is random, and the
error is counted as it arises.
"""

from collections import defaultdict

import numpy as np

from solvers.core.arrays import Floats
from solvers.ensemble.sorting import sort_columns

# Enough for any count of runs that an integer can hold.
_MOST_LEVELS = 64


class QuantileSketch:
    def __init__(self, capacity: int) -> None:
        """`capacity` is the number of rows at which a level is full."""
        self.count = 0
        self._capacity = capacity
        self._levels: dict[int, list[Floats]] = defaultdict(list)
        self._offsets: dict[int, int] = defaultdict(int)
        # The most by which thinning can have changed any value's rank.
        self._rank_error = 0

    def add(self, values: Floats, level: int = 0, offset: int = 0) -> None:
        """Take over the array, and thin it at once to `level`.

        Callers vary `offset`, so that thinning errs high in one batch and low in another.
        """
        self.count += len(values)
        self._store(values, 0, level, offset)

    def merge(self, other: "QuantileSketch") -> None:
        """Take over another sketch's rows, and compact each level that is then full."""
        self.count += other.count
        self._rank_error += other._rank_error
        for level, arrays in other._levels.items():
            self._levels[level] += arrays
        for level in range(_MOST_LEVELS):
            if sum(map(len, self._levels.get(level, ()))) >= self._capacity:
                self._compact(level)

    def quantiles(self, shares: Floats) -> tuple[Floats, float]:
        """Return a row for each share, and the error: each is a true quantile of share ± error.

        With nothing thinned the error is 0, and they equal those of `numpy.quantile`.
        """
        top = max(self._levels)
        for level in range(top):
            self._compact(level)
        values, weight = np.vstack(self._levels[top]), 2**top
        sort_columns(values)
        places = (shares * (self.count - 1) - (weight - 1) / 2) / weight
        places = places.clip(0, len(values) - 1)
        below, above = values[np.floor(places).astype(int)], values[np.ceil(places).astype(int)]
        with np.errstate(invalid="ignore"):
            between = below + (above - below) * (places % 1)[:, None]
        return between, min((self._rank_error + 2 * (weight - 1)) / self.count, 1.0)

    def discard_values(self) -> None:
        """Keep only the count."""
        self._levels.clear()

    def _compact(self, level: int) -> None:
        """Move every second row of a level, in sorted order, up to the next."""
        if level in self._levels:
            self._offsets[level] += 1
            self._store(
                np.vstack(self._levels.pop(level)), level, level + 1, self._offsets[level] + level
            )

    def _store(self, values: Floats, level: int, new_level: int, offset: int) -> None:
        """Add rows of `level` to `new_level`, thinned to match their new weight."""
        stride = 2 ** (new_level - level)
        if stride > 1:
            sort_columns(values)
            values = values[offset % stride :: stride].copy()
            self._rank_error += 2**new_level - 2**level
        if len(values):
            self._levels[new_level].append(values)
