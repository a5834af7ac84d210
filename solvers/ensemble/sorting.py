"""A sorting network for many short columns at once.

With `ndarray.sort` in its place, the ensemble of `benchmarks` takes about a fifth more CPU time.
"""

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.jit import inlined, kernel

# Columns at a time: 128 KB for the 512 rows of a chunk.
_TILE = 32


@inlined
def _order_rows(tile: Floats, first: int, second: int) -> None:
    for column in range(tile.shape[1]):
        a, b = tile[first, column], tile[second, column]
        tile[first, column], tile[second, column] = (a if a < b else b), (a if a > b else b)


@kernel
def sort_columns(values: Floats) -> None:
    """Sort each column in place. One that holds NaN ends in no useful order.

    Batcher's (1968) merge exchange compares the same rows whatever the values, so whole rows go
    through it in vector instructions. It takes a tile of columns at a time, to stay in the cache.
    """
    rows, columns = values.shape
    tile = np.zeros((rows, _TILE))
    top = 1
    while 2 * top < rows:
        top *= 2
    for left in range(0, columns, _TILE):
        width = min(_TILE, columns - left)
        for row in range(rows):
            for column in range(width):
                tile[row, column] = values[row, left + column]
        bit = top
        while bit:
            span, wanted, distance = top, 0, bit
            while distance:
                for block in range(wanted, rows - distance, 2 * bit):
                    for row in range(block, min(block + bit, rows - distance)):
                        _order_rows(tile, row, row + distance)
                span, wanted, distance = span // 2, bit, span - bit
            bit //= 2
        for row in range(rows):
            for column in range(width):
                values[row, left + column] = tile[row, column]
