"""Equal forms of an expression that floating point gets right where a stock is tiny or gone."""

from collections.abc import Callable, Sequence

import symengine as se

from solvers.model.calculus import distinct_parts
from solvers.model.functions import Expr, choose, is_zero, real


def without_cancellation(exprs: Sequence[Expr], variables: set[Expr]) -> list[Expr]:
    """Return them with 1 − exp(z), which loses every digit as z → 0, as −tanh(z/2) (1 + exp(z))."""

    def rule(part: Expr) -> Expr:
        if not part.is_Add:
            return part
        terms = part.args
        for term in terms:
            for factor in term.args if term.is_Mul else [term]:
                if factor.is_Pow and factor.args[0] == se.E and factor.free_symbols & variables:
                    size = term / factor
                    for other in terms:
                        if is_zero(other + size):
                            rest = (kept for kept in terms if kept not in (term, other))
                            exact = se.tanh(factor.args[1] * real(0.5)) * (1 + factor)
                            return se.Add(*rest, size * exact)
        return part

    return _rewritten(exprs, rule)


def defined_when_empty(exprs: Sequence[Expr], stocks: set[Expr]) -> list[Expr]:
    """Return them with Gompertz's x log(K/x) and the ratio x / (x + y) equal to 0 at x = 0."""

    def vanishes(total: Expr) -> bool:
        factors = (term.args if term.is_Mul else [term] for term in total.args)
        return bool(total.is_Add) and all(stocks.intersection(each) for each in factors)

    def rule(part: Expr) -> Expr:
        if not part.is_Mul:
            return part
        for stock in (factor for factor in part.args if factor in stocks):
            for factor in part.args:
                if not factor.args or not factor.free_symbols & stocks:
                    continue
                if factor.is_Pow and factor.args[1] == -1 and vanishes(factor.args[0]):
                    # Taking the ratio first also keeps a product of two tiny stocks from underflow.
                    ratio = choose(se.Ne(stock, 0), stock * factor, real(0))
                    return ratio * se.Mul(*(f for f in part.args if f not in (stock, factor)))
                if any(isinstance(p, se.log) and p.has(stock) for p in distinct_parts([factor])):
                    return choose(se.Ne(stock, 0), part, real(0))
        return part

    return _rewritten(exprs, rule)


def with_roots_inside(exprs: Sequence[Expr]) -> list[Expr]:
    """Return them with powers inside each branch, so that √max(x, 0) has slope 0, not ∞ · 0."""

    def rule(part: Expr) -> Expr:
        if not (part.is_Pow and isinstance(part.args[0], se.Piecewise)):
            return part
        base, power = part.args
        values, conditions = base.args[::2], base.args[1::2]
        if (power.is_Number and float(power) < 0) or not any(map(is_zero, values)):
            return part
        raised = (value if is_zero(value) else value**power for value in values)
        return se.Piecewise(*zip(raised, conditions, strict=True))

    return _rewritten(exprs, rule)


def flat_at_zero_factors(exprs: Sequence[Expr], variables: set[Expr]) -> list[Expr]:
    """Return them so that √(E x) has slope 0 in x where the constant E is 0, and not 0/0."""

    def rule(part: Expr) -> Expr:
        if not (part.is_Pow and part.args[0].is_Mul and part.free_symbols & variables):
            return part
        base, power = part.args
        factors = [f for f in base.args if f.free_symbols and not f.free_symbols & variables]
        if not factors or (power.is_Number and not 0 < float(power) < 1):
            return part
        return choose(se.And(se.Le(se.Mul(*factors) ** 2, 0), se.Gt(power, 0)), real(0), part)

    return _rewritten(exprs, rule)


def _rewritten(exprs: Sequence[Expr], rule: Callable[[Expr], Expr]) -> list[Expr]:
    changes = {part: new for part in distinct_parts(exprs) if (new := rule(part)) is not part}
    return [expr.xreplace(changes) for expr in exprs] if changes else list(exprs)
