"""The terms that an expression adds once its brackets are multiplied out, and their scaling."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import symengine as se

from solvers.model.functions import Expr, real

# Deeper terms are left alone, which bounds the recursion.
_DEPTH = 30


@dataclass(frozen=True)
class Term:
    """A product that is added to a whole expression, once any brackets are multiplied out."""

    coefficient: float = 1.0
    factors: frozenset[Expr] = frozenset()
    # The same without what stands outside its own brackets.
    own_coefficient: float = 1.0
    own_factors: frozenset[Expr] = frozenset()


# Gives a term's multiplier, 1 to leave the whole of it alone, or None to look inside its brackets.
_Rule = Callable[[Term], Expr | None]


def added_terms(exprs: Iterable[Expr]) -> list[Term]:
    """Return the terms that the expressions add, both whole and multiplied out."""
    terms: list[Term] = []
    for expr in exprs:
        scale_terms(expr, terms.append)
    return [term for term in terms if term.coefficient > 0]


def split_product(expr: Expr) -> tuple[float, list[Expr]]:
    """Return a product's numerical coefficient and its other factors."""
    parts = list(expr.args) if expr.is_Mul else [expr]
    return (float(parts[0]), parts[1:]) if parts[0].is_Number else (1.0, parts)


def scale_terms(expr: Expr, rule: _Rule, outer: Term | None = None, depth: int = _DEPTH) -> Expr:
    """Return the expression with each term multiplied as the rule says."""
    outer = outer or Term()
    if not depth:
        return expr
    if expr.is_Add or isinstance(expr, se.Piecewise):
        values = list(expr.args if expr.is_Add else expr.args[::2])
        new = [scale_terms(value, rule, outer, depth - 1) for value in values]
        if new == values:
            return expr
        return (
            se.Add(*new) if expr.is_Add else se.Piecewise(*zip(new, expr.args[1::2], strict=True))
        )
    number, factors = split_product(expr)
    own = frozenset(factors)
    term = Term(outer.coefficient * number, outer.factors | own, number, own)
    if (multiplier := rule(term) if number else real(1)) is not None:
        return expr if multiplier.is_Number else multiplier * expr
    for factor in factors:
        if factor.is_Add or isinstance(factor, se.Piecewise):
            around = Term(term.coefficient, term.factors - {factor})
            if (inner := scale_terms(factor, rule, around, depth - 1)) != factor:
                return se.Mul(real(number), inner, *(own - {factor}))
    return expr
