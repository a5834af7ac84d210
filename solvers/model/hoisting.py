"""Takes the parts that depend on parameters alone out of expressions that run in a hot loop.

They are then computed once for a run, and not at every stage of every step. The gain is greatest
for exp and powers, and for divisors, which become factors.
"""

from collections.abc import Sequence

import symengine as se

from solvers.model.functions import Expr, is_condition
from solvers.model.limits import ROOM_FOR_CONSTANTS

# Deeper parts stay where they are, which bounds the recursion.
_DEPTH = 30


def hoist(exprs: Sequence[Expr], parameters: set[Expr]) -> tuple[list[Expr], dict[Expr, Expr]]:
    """Return the expressions rewritten, and the symbol that stands for each part taken out."""
    symbols: dict[Expr, Expr] = {}
    rewritten: dict[Expr, Expr] = {}

    def named(constant: Expr) -> Expr:
        if constant.args and constant not in symbols and len(symbols) < ROOM_FOR_CONSTANTS:
            symbols[constant] = se.Symbol(f"constant{len(symbols)}")
        return symbols.get(constant, constant)

    def rewrite(expr: Expr, depth: int) -> Expr:
        if not depth or not expr.args or is_condition(expr):
            return expr
        if expr not in rewritten:
            if expr.free_symbols <= parameters:
                result = named(expr) if expr.free_symbols else expr
            elif expr.is_Add or expr.is_Mul:
                fixed = [part for part in expr.args if part.free_symbols <= parameters]
                moving = [rewrite(part, depth - 1) for part in expr.args if part not in fixed]
                result = expr.func(*moving, *([rewrite(expr.func(*fixed), 1)] if fixed else []))
            else:
                parts = {part: rewrite(part, depth - 1) for part in expr.args}
                result = expr.xreplace({old: new for old, new in parts.items() if old != new})
            rewritten[expr] = result
        return rewritten[expr]

    return [rewrite(expr, _DEPTH) for expr in exprs], symbols
