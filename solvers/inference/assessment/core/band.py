"""Symmetric band matrices, stored with `band[i, k]` = H[i + k, i]."""

import math

from solvers.core.arrays import Floats
from solvers.core.jit import inner


@inner
def factorise(band: Floats) -> bool:
    """Return whether H is positive definite, and replace it by L D Lᵀ, with D in column 0."""
    size, width = band.shape
    for row in range(size):
        pivot = band[row, 0]
        if not 0 < pivot < math.inf:
            return False
        reach, reciprocal = min(width, size - row), 1 / pivot
        for k in range(1, reach):
            factor = band[row, k] * reciprocal
            if factor != 0:
                for j in range(reach - k):
                    band[row + k, j] -= factor * band[row, k + j]
            band[row, k] = factor
    return True


@inner
def log_determinant(factors: Floats) -> float:
    """Return ln det H."""
    total = 0.0
    for row in range(len(factors)):
        total += math.log(factors[row, 0])
    return total


@inner
def back_substitute(factors: Floats, vector: Floats) -> None:
    """Replace the vector v by L⁻ᵀ v."""
    size, width = factors.shape
    for row in range(size - 1, -1, -1):
        total = vector[row]
        for k in range(1, min(width, size - row)):
            total -= factors[row, k] * vector[row + k]
        vector[row] = total


@inner
def solve(factors: Floats, vector: Floats) -> None:
    """Replace the vector v by H⁻¹ v."""
    size, width = factors.shape
    for row in range(size):
        value = vector[row]
        for k in range(1, min(width, size - row)):
            vector[row + k] -= factors[row, k] * value
        vector[row] = value / factors[row, 0]
    back_substitute(factors, vector)


@inner
def invert_within_band(factors: Floats, inverse: Floats) -> None:
    """Fill `inverse` with the entries of H⁻¹ that lie in the band, by Takahashi's recursion."""
    size, width = factors.shape
    for row in range(size - 1, -1, -1):
        reach, diagonal = min(width, size - row), 1 / factors[row, 0]
        for k in range(1, reach):
            total = 0.0
            for j in range(1, k):
                total -= factors[row, j] * inverse[row + j, k - j]
            for j in range(k, reach):
                total -= factors[row, j] * inverse[row + k, j - k]
            inverse[row, k] = total
            diagonal -= factors[row, k] * total
        inverse[row, 0] = diagonal


@inner
def trace_of_product(first: Floats, second: Floats) -> float:
    """Return tr(A B) for two symmetric band matrices."""
    size, width = first.shape
    total = 0.0
    for row in range(size):
        beside = 0.0
        for k in range(1, width):
            beside += first[row, k] * second[row, k]
        total += first[row, 0] * second[row, 0] + 2 * beside
    return total
