"""Interval arithmetic for kernels: each result holds the exact one for any values of its operands.

An interval is stored as a complex number, with its lower end in `real` and its upper end in `imag`,
so that it is one value in an array. Results are widened arithmetically, which needs no rounding
mode, and holds whether or not a multiply and an add are fused. Exact zeros and signs are kept.
"""

import math
import sys

from solvers.core.arrays import Complexes
from solvers.core.jit import inlined, inner

Interval = complex
Intervals = Complexes

ZERO, ONE = complex(0, 0), complex(1, 1)
ENTIRE, EMPTY = complex(-math.inf, math.inf), complex(math.inf, -math.inf)
NON_NEGATIVE = complex(0, math.inf)

# Four times one rounding's relative error, which leaves room for that of the widening itself.
ROUNDING = 2.0**-51
# The platform's exp, log, pow and the like are taken to be right to 7 units in the last place.
_LIBRARY_ERROR = 2.0**-49
# Underflow loses less than the first of these.
_SMALLEST, _LARGEST = sys.float_info.min, sys.float_info.max

# The increasing functions.
EXP, LOG, TANH, ATAN, ERF = range(5)


@inlined
def _below(x: float, error: float) -> float:
    x = x if x < _LARGEST else _LARGEST
    return x - (abs(x) * error + _SMALLEST)


@inlined
def _widened(low: float, high: float, error: float) -> Interval:
    return complex(_below(low, error), -_below(-high, error))


@inlined
def is_empty(a: Interval) -> bool:
    return a.real > a.imag


@inlined
def has_zero(a: Interval) -> bool:
    return a.real <= 0 <= a.imag


@inlined
def magnitude(a: Interval) -> float:
    """Return the largest absolute value."""
    return max(-a.real, a.imag)


@inlined
def meet(a: Interval, b: Interval) -> Interval:
    """Return the intersection."""
    low, high = max(a.real, b.real), min(a.imag, b.imag)
    return complex(low, high) if low <= high else EMPTY


@inlined
def hull(a: Interval, b: Interval) -> Interval:
    """Return the least interval that holds both."""
    return complex(min(a.real, b.real), max(a.imag, b.imag))


@inlined
def negate(a: Interval) -> Interval:
    return complex(-a.imag, -a.real)


@inlined
def _sum_below(x: float, y: float) -> float:
    total = x + y
    # Taking away the larger term is always exact, so this test finds every inexact sum.
    return total if total - x == y and total - y == x else _below(total, ROUNDING)


@inner
def add(a: Interval, b: Interval) -> Interval:
    return complex(_sum_below(a.real, b.real), -_sum_below(-a.imag, -b.imag))


@inlined
def subtract(a: Interval, b: Interval) -> Interval:
    return add(a, negate(b))


@inlined
def _times(x: float, y: float) -> float:
    # An infinite end stands for large finite numbers.
    return x * y if x != 0 and y != 0 else 0.0


@inner
def multiply(a: Interval, b: Interval) -> Interval:
    if a == ZERO or b == ONE:
        return a
    if b == ZERO or a == ONE:
        return b
    p, q = _times(a.real, b.real), _times(a.real, b.imag)
    r, s = _times(a.imag, b.real), _times(a.imag, b.imag)
    product = _widened(min(min(p, q), min(r, s)), max(max(p, q), max(r, s)), ROUNDING)
    if a.real < 0 < a.imag or b.real < 0 < b.imag:
        return product
    if (a.real >= 0) == (b.real >= 0):
        return complex(max(product.real, 0.0), product.imag)
    return complex(product.real, min(product.imag, 0.0))


@inner
def _over_positive_part(product: Interval, factor: Interval) -> Interval:
    if factor.imag <= 0:
        return EMPTY
    if factor == ONE:
        return product
    largest = 1 / factor.real if factor.real > 0 else math.inf
    return multiply(product, meet(_widened(1 / factor.imag, largest, ROUNDING), NON_NEGATIVE))


@inner
def divide(product: Interval, factor: Interval, within: Interval) -> Interval:
    """Return the hull of those x in `within` for which x · factor = product can hold."""
    if factor == ZERO or (has_zero(factor) and has_zero(product)):
        return within
    positive = _over_positive_part(product, factor)
    negative = _over_positive_part(negate(product), negate(factor))
    return hull(meet(positive, within), meet(negative, within))


@inner
def power_of_positive_part(base: Interval, exponent: Interval) -> Interval:
    """Return the powers of the base's non-negative values."""
    if base.imag < 0:
        return EMPTY
    if exponent == ZERO or base == ONE:
        return ONE
    if base.imag == 0 and exponent.real > 0:
        return ZERO
    # The logarithm of a power is bilinear, so its extremes lie at corners.
    low, high = base.real if base.real > 0 else 0.0, abs(base.imag)
    p, q = low**exponent.real, high**exponent.real
    r, s = (p, q) if exponent.real == exponent.imag else (low**exponent.imag, high**exponent.imag)
    ends = _widened(min(min(p, q), min(r, s)), max(max(p, q), max(r, s)), _LIBRARY_ERROR)
    return meet(ends, NON_NEGATIVE)


@inlined
def whole_below(x: float) -> float:
    """Return the floor as a float, since a large one overflows an integer."""
    return x // 1.0 if abs(x) < 2.0**52 else x


@inlined
def has_whole_number(a: Interval) -> bool:
    return whole_below(a.imag) >= a.real


@inner
def power(base: Interval, exponent: Interval) -> Interval:
    """Return the real powers: a negative base has them only for whole exponents."""
    powers = power_of_positive_part(base, exponent)
    if base.real < 0 and has_whole_number(exponent):
        mirrored = power_of_positive_part(negate(base), exponent)
        several, odd = exponent.real < exponent.imag, exponent.real % 2 == 1
        if several or odd:
            powers = hull(powers, negate(mirrored))
        if several or not odd:
            powers = hull(powers, mirrored)
    return powers


@inner
def _increasing_at(function: int, x: float) -> float:
    if function == EXP:
        return math.exp(x)
    if function == LOG:
        return math.log(x) if x > 0 else -math.inf
    if function == TANH:
        return math.tanh(x)
    return math.atan(x) if function == ATAN else math.erf(x)


@inner
def increasing(function: int, a: Interval) -> Interval:
    """Return the range of one of the increasing functions."""
    low, high = _increasing_at(function, a.real), _increasing_at(function, a.imag)
    ends = _widened(low, high, _LIBRARY_ERROR)
    exact_at = 1.0 if function == LOG else 0.0
    low = low if a.real == exact_at else ends.real
    high = high if a.imag == exact_at else ends.imag
    return complex(max(low, 0.0) if function == EXP else low, high)


@inner
def sine(a: Interval) -> Interval:
    """Return the sine at the midpoint, widened by the radius, since the slope is at most 1."""
    if a == ZERO:
        return a
    if not a.imag - a.real < math.pi:
        return complex(-1, 1)
    middle = a.real + (a.imag - a.real) / 2
    radius = magnitude(subtract(a, complex(middle, middle)))
    centre = _widened(math.sin(middle), math.sin(middle), _LIBRARY_ERROR)
    return meet(add(centre, complex(-radius, radius)), complex(-1, 1))
