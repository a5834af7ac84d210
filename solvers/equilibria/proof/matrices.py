"""Interval matrices for kernels. Each function works on the leading block of its arrays."""

from solvers.core.jit import inner
from solvers.equilibria.proof.intervals import (
    ENTIRE,
    ZERO,
    Intervals,
    add,
    divide,
    multiply,
    subtract,
)


@inner
def add_product(total: Intervals, left: Intervals, right: Intervals, size: int) -> None:
    """Add the matrix product of `left` and `right` to `total`."""
    for i in range(size):
        for k in range(size):
            if left[i, k] != ZERO:
                for j in range(size):
                    total[i, j] = add(total[i, j], multiply(left[i, k], right[k, j]))


@inner
def sign_of_pivots(matrix: Intervals, size: int) -> int:
    """Return 1 if every pivot is positive, −1 if the first other is negative, and 0 if in doubt.

    The elimination is in place, with no exchange of rows. So for a symmetric matrix 1 proves it
    positive definite, and −1 proves that it has a negative eigenvalue.
    """
    for k in range(size):
        if not matrix[k, k].real > 0:
            return -1 if matrix[k, k].imag < 0 else 0
        for i in range(k + 1, size):
            if matrix[i, k] != ZERO:
                ratio = divide(matrix[i, k], matrix[k, k], ENTIRE)
                for j in range(k + 1, size):
                    matrix[i, j] = subtract(matrix[i, j], multiply(ratio, matrix[k, j]))
    return 1
