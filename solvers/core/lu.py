"""LU decomposition for kernels, whose matrices are too small to repay a call to LAPACK."""

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inner


@inner
def factorise(matrix: Floats, pivots: Ints, size: int, negligible: float) -> bool:
    """Return whether the leading block has full rank, and factorise it in place as PA = LU.

    A pivot at or below `negligible` becomes zero, and `substitute` leaves that unknown at zero.
    """
    full_rank = True
    for column in range(size):
        best = column
        for row in range(column + 1, size):
            if abs(matrix[row, column]) > abs(matrix[best, column]):
                best = row
        pivots[column] = best
        for j in range(column, size):
            matrix[column, j], matrix[best, j] = matrix[best, j], matrix[column, j]
        if not abs(matrix[column, column]) > negligible:
            full_rank = False
            for row in range(column, size):
                matrix[row, column] = 0.0
            continue
        for row in range(column + 1, size):
            if matrix[row, column] != 0.0:
                ratio = matrix[row, column] / matrix[column, column]
                matrix[row, column] = ratio
                for j in range(column + 1, size):
                    matrix[row, j] -= ratio * matrix[column, j]
    return full_rank


@inner
def substitute(matrix: Floats, pivots: Ints, size: int, vector: Floats) -> None:
    """Overwrite `vector` with the solution, given the factorised matrix."""
    for column in range(size):
        vector[column], vector[pivots[column]] = vector[pivots[column]], vector[column]
        for row in range(column + 1, size):
            vector[row] -= matrix[row, column] * vector[column]
    for row in range(size - 1, -1, -1):
        total = vector[row]
        for j in range(row + 1, size):
            total -= matrix[row, j] * vector[j]
        vector[row] = total / matrix[row, row] if matrix[row, row] != 0.0 else 0.0
