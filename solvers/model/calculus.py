"""Symbolic derivatives, and bounds on the size of the terms that an expression cancels."""

from collections.abc import Iterable, Iterator, Sequence

import symengine as se

from solvers.core.errors import WorkLimitError
from solvers.model.functions import Expr
from solvers.model.limits import MAX_COMPILED_SIZE

# Deeper parts count by their absolute value, which keeps the bound quick to build and compile.
_MAGNITUDE_DEPTH = 12


def distinct_parts(exprs: Iterable[Expr], seen: set[Expr] | None = None) -> Iterator[Expr]:
    """Yield each subexpression once, except those already `seen`."""
    seen = set() if seen is None else seen
    pending = list(exprs)
    while pending:
        part = pending.pop()
        if part not in seen:
            seen.add(part)
            pending.extend(part.args)
            yield part


def nonzero_derivatives(
    exprs: Sequence[Expr], symbols: Sequence[Expr]
) -> dict[tuple[int, int], Expr]:
    """Return the Jacobian's non-zero entries by (row, column). A floor counts as flat."""
    entries: dict[tuple[int, int], Expr] = {}
    seen: set[Expr] = set()
    size = 0
    for row, expr in enumerate(exprs):
        floors = [part for part in distinct_parts([expr]) if isinstance(part, se.floor)]
        stand_ins = {floor: se.Symbol(f"floor{i}") for i, floor in enumerate(floors)}
        originals = {symbol: floor for floor, symbol in stand_ins.items()}
        smooth = expr.xreplace(stand_ins) if floors else expr
        present = smooth.free_symbols
        for column, symbol in enumerate(symbols):
            if symbol in present and (derivative := smooth.diff(symbol)) != 0:
                entries[row, column] = derivative.xreplace(originals) if floors else derivative
                size += sum(len(part.args) for part in distinct_parts([derivative], seen))
                if size > MAX_COMPILED_SIZE:
                    raise WorkLimitError(
                        f"The model's derivatives pass the limit of {MAX_COMPILED_SIZE:,} "
                        "operations. Simplify its equations.",
                        "model",
                    )
    return entries


def term_magnitude(expr: Expr, depth: int = _MAGNITUDE_DEPTH) -> Expr:
    """Return the expression with nothing cancelling: gains plus losses, for gains less losses.

    A value is zero when it is tiny beside this, whatever the units.
    """
    if depth == 0:
        return se.Abs(expr)
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(term_magnitude(part, depth - 1) for part in expr.args))
    if expr.is_Pow and expr.args[1].is_Integer and expr.args[1] > 0:
        return term_magnitude(expr.args[0], depth - 1) ** expr.args[1]
    if isinstance(expr, se.Piecewise):
        branches = zip(expr.args[::2], expr.args[1::2], strict=True)
        return se.Piecewise(*((term_magnitude(value, depth - 1), when) for value, when in branches))
    return se.Abs(expr)
