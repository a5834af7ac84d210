"""The allow-list: every function and operator of an expression, as symengine builds it.

Kinks are written as `Piecewise`, because symengine cannot compile the derivatives of its own
`Abs`, `Max` and `sign`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import symengine as se
from symengine.lib.symengine_wrapper import Boolean

Expr = Any  # symengine has no type annotations

# Whole powers up to this become products, which are quick and allow a negative base.
_LARGEST_EXACT_EXPONENT = 16


def real(value: float) -> Expr:
    """Return the constant as a float: exact integers would let `9^9^9^9` fill the memory."""
    return se.RealDouble(value)


def is_zero(expr: Expr) -> bool:
    """Return whether it is 0. symengine's own `is_zero` ends the process on a condition."""
    return bool(expr.is_Number) and float(expr) == 0


def is_condition(expr: Expr) -> bool:
    """Return whether it is a condition. symengine's `is_Boolean` holds only for true and false."""
    return isinstance(expr, Boolean)


def choose(condition: Expr, if_true: Expr, if_false: Expr) -> Expr:
    """Return the expression that is `if_true` where the condition holds, and else `if_false`."""
    if condition in (se.true, se.false):
        return if_true if condition == se.true else if_false
    return se.Piecewise((if_true, condition), (if_false, True))


def as_number(expr: Expr) -> Expr:
    """Return a condition as 1 or 0, and a number as it is."""
    return choose(expr, real(1), real(0)) if is_condition(expr) else expr


def as_condition(expr: Expr) -> Expr:
    """Return a number as the condition that it is not zero, and a condition as it is."""
    if is_condition(expr):
        return expr
    return (se.true if float(expr) else se.false) if expr.is_Number else se.Ne(expr, real(0))


def _is_high_power(expr: Expr) -> bool:
    whole = expr.is_Pow and expr.args[1].is_Integer
    return bool(whole and abs(expr.args[1]) > _LARGEST_EXACT_EXPONENT)


def _power(base: Expr, exponent: Expr) -> Expr:
    """Return base^exponent in a form that symengine can differentiate and compile."""
    if base.is_Number and exponent.is_Number:
        return real(math.pow(float(base), float(exponent)))
    if base.is_Number and float(base) <= 0:
        # Its derivative holds log(base), which has no real value.
        if float(base) == 0:
            return as_number(_equal(exponent, real(0)))
        sign = se.cos(real(math.pi) * exponent)
        value = sign if float(base) == -1 else _power(-base, exponent) * sign
        # Only whole powers are real. At any other this logarithm has no value either.
        whole = se.floor(exponent)
        return choose(se.Le(exponent, whole), value, se.log(whole - exponent))
    if base.is_Mul and base.args[0].is_Rational and abs(base.args[0]) != 1:
        base = base * real(1)  # x + x has an exact 2, whose powers grow without limit
    # Exact powers of powers multiply, and would pass what LLVM's whole exponents can hold.
    if exponent.is_Number and not any(map(_is_high_power, (base, *base.args))):
        value = float(exponent)
        if value.is_integer() and abs(value) <= _LARGEST_EXACT_EXPONENT:
            return base ** int(value)
    return base**exponent


def _extreme(pick_first: Callable[[Expr, Expr], Expr], *operands: Expr) -> Expr:
    """Return the minimum or maximum as a balanced tree of choices, which stays shallow."""
    if len(operands) == 1:
        return operands[0]
    half = len(operands) // 2
    first, second = _extreme(pick_first, *operands[:half]), _extreme(pick_first, *operands[half:])
    return choose(pick_first(first, second), first, second)


def _floor(x: Expr) -> Expr:
    return real(math.floor(float(x))) if x.is_Number else se.floor(x)


def _log1p(x: Expr) -> Expr:
    """Return log(1 + x), as 2 atanh(x / (2 + x)) where a small x would be lost in the sum."""
    return choose(se.Lt(x, 1), 2 * se.atanh(x / (2 + x)), se.log(1 + x))


def _equal(left: Expr, right: Expr) -> Expr:
    return se.And(se.Le(left, right), se.Le(right, left))


@dataclass(frozen=True)
class Function:
    """How to build a function or operator, and what it takes."""

    build: Callable[..., Expr]
    fewest: int = 1
    most: float = 1
    # How many leading arguments are conditions. The rest are numbers.
    conditions: float = 0
    # How often the built expression repeats an argument, given their count.
    repeats: Callable[[int], int] = lambda count: 1


def _comparison(build: Callable[[Expr, Expr], Expr]) -> Function:
    return Function(build, 2, 2)


def _extreme_of(pick_first: Callable[[Expr, Expr], Expr]) -> Function:
    return Function(
        lambda *operands: _extreme(pick_first, *operands),
        fewest=2,
        most=20,
        repeats=lambda count: 2 ** (count - 1).bit_length(),
    )


def _kink_at_zero(build: Callable[[Expr], Expr]) -> Function:
    return Function(build, repeats=lambda count: 3)


_CONDITIONAL = Function(choose, 3, 3, conditions=1)

OPERATORS = {
    "+": Function(se.Add, 2, math.inf),
    "*": Function(se.Mul, 2, math.inf),
    "-": Function(lambda x: -x),
    "/": Function(lambda x: _power(x, real(-1))),
    "^": Function(_power, 2, 2),
    "<": _comparison(se.Lt),
    "<=": _comparison(se.Le),
    ">": _comparison(se.Gt),
    ">=": _comparison(se.Ge),
    "==": _comparison(_equal),
    "!=": _comparison(lambda left, right: se.Not(_equal(left, right))),
    "and": Function(se.And, 2, math.inf, conditions=math.inf),
    "or": Function(se.Or, 2, math.inf, conditions=math.inf),
    "not": Function(se.Not, conditions=1),
}

FUNCTIONS = {
    **{
        name: Function(getattr(se, name))
        for name in ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")
    },
    **{name: Function(getattr(se, name)) for name in ("sinh", "cosh", "tanh", "erf")},
    "ln": Function(se.log),
    "log10": Function(lambda x: se.log(x) * real(1 / math.log(10))),
    "log2": Function(lambda x: se.log(x) * real(1 / math.log(2))),
    "expm1": Function(lambda x: se.tanh(x * real(0.5)) * (1 + se.exp(x)), repeats=lambda count: 2),
    "log1p": Function(_log1p, repeats=lambda count: 4),
    "sqrt": Function(lambda x: _power(x, se.Rational(1, 2))),
    "pow": OPERATORS["^"],
    "abs": _kink_at_zero(lambda x: choose(se.Lt(x, 0), -x, x)),
    "sign": _kink_at_zero(lambda x: as_number(se.Gt(x, 0)) - as_number(se.Lt(x, 0))),
    "min": _extreme_of(se.Le),
    "max": _extreme_of(se.Ge),
    "floor": Function(_floor),
    "ceil": Function(lambda x: -_floor(-x)),
    "mod": Function(lambda x, y: x - y * _floor(x / y), 2, 2, repeats=lambda count: 2),
    "if": _CONDITIONAL,
    "ifelse": _CONDITIONAL,
    "where": _CONDITIONAL,
}
