"""The times at which a step must end, as the zeros and whole values of expressions in t.

They are where the equations switch, and also the peaks and edges of smooth pulses. Between two of
them a pulse only rises or only falls, so that the ends of a step show it to the error control.
"""

import math
from collections.abc import Iterator, Sequence

import symengine as se
from symengine.lib.symengine_wrapper import Relational

from solvers.core.errors import WorkLimitError
from solvers.model import limits
from solvers.model.calculus import distinct_parts, nonzero_derivatives
from solvers.model.functions import Expr, real
from solvers.model.scope import TIME
from solvers.model.switching import Switching

# Functions that can turn a gentle argument into a narrow pulse, or into one edge of it.
_STEEP = (se.tanh, se.erf, se.atan, se.cosh, se.sinh)
# Powers within this range leave a wave broad, or with tails that the error control can see.
_GENTLE_POWERS = (-1, 4)


def landmarks(
    exprs: Sequence[Expr], states: set[Expr], clocks: Sequence[Expr], *, every_wave: bool
) -> tuple[list[Expr], list[Expr]]:
    """Return the expressions at whose zeros a step must end, and those at whose whole values.

    `clocks` are t and the parameters that change steadily with it. `every_wave` is for a run that
    can rest on a threshold or at zero, where the error control does not see the seasons.
    """

    def timed(expr: Expr) -> bool:
        symbols = expr.free_symbols
        return states.isdisjoint(symbols) and not symbols.isdisjoint(clocks)

    exprs = [expr for expr in exprs if not expr.free_symbols.isdisjoint(clocks)]
    surfaces = [each for each in Switching(exprs, states, clocks).surfaces if not each.on_state]
    gaps = [surface.written for surface in surfaces if not surface.stairs]
    stairs = [surface.written for surface in surfaces if surface.stairs]
    if 2 * len(gaps) + len(stairs) > limits.MAX_TIME_SWITCHES:
        raise WorkLimitError(
            f"The equations have more than {limits.MAX_TIME_SWITCHES // 2} conditions on t. "
            "Use 'schedules' for these changes.",
            "model",
        )
    arguments = list(_steep_arguments(exprs, clocks))
    inside = list(distinct_parts([*gaps, *arguments]))
    bases = [part.args[0] for part in inside if part.is_Pow]
    shapes = list(filter(timed, dict.fromkeys([*gaps, *arguments, *bases])))
    # A turning point shows a brief excursion, and half periods keep a step from spanning two.
    slopes = nonzero_derivatives([*shapes, *stairs], clocks).values()
    inside += distinct_parts(exprs if every_wave else [])
    waves = [part.args[0] for part in inside if isinstance(part, se.sin | se.cos) and timed(part)]
    edges = [shape for shape in shapes if shape in gaps or not _is_multiple_of_time(shape)]
    return (
        list(dict.fromkeys([*edges, *filter(timed, slopes)])),
        list(dict.fromkeys([*stairs, *(wave * real(1 / math.pi) for wave in waves)])),
    )


def can_hide_a_pulse(exprs: Sequence[Expr], states: set[Expr]) -> bool:
    """Return whether a step could span two turns in t that lie between the same landmarks.

    It cannot if waves and stairs advance steadily, and if whatever is tested or made steep is a
    line, a parabola or one wave.
    """
    switching = Switching([e for e in exprs if TIME in e.free_symbols], states, [TIME])
    surfaces = [each for each in switching.surfaces if TIME in each.expr.free_symbols]
    pieces = [*switching.equations, *(each.expr for each in surfaces)]
    waves = [
        part
        for part in distinct_parts(pieces)
        if isinstance(part, se.sin | se.cos | se.tan) and TIME in part.free_symbols
    ]
    phases = [*(wave.args[0] for wave in waves), *(each.expr for each in surfaces if each.stairs)]
    shapes = [*(each.expr for each in surfaces), *_steep_arguments(pieces, [TIME])]
    if any(not states.isdisjoint(expr.free_symbols) for expr in (*phases, *shapes)):
        return True
    height = se.Symbol("height")

    def turns_once(shape: Expr) -> bool:
        forms = (shape.xreplace({wave: height}) for wave in waves if not isinstance(wave, se.tan))
        return _within_degree(shape, TIME, 2) or any(
            TIME not in form.free_symbols and _within_degree(form, height, 1) for form in forms
        )

    return not (all(_within_degree(e, TIME, 1) for e in phases) and all(map(turns_once, shapes)))


def _within_degree(expr: Expr, symbol: Expr, degree: int) -> bool:
    """Return whether it is a polynomial in the symbol, of this degree at most."""
    slopes = [expr]
    for _ in range(degree):
        slopes = list(nonzero_derivatives(slopes, [symbol]).values())
    return all(symbol not in slope.free_symbols for slope in slopes)


def _is_multiple_of_time(expr: Expr) -> bool:
    return TIME in expr.free_symbols and TIME not in (expr / TIME).free_symbols


def _steep_arguments(exprs: Sequence[Expr], clocks: Sequence[Expr]) -> Iterator[Expr]:
    """Yield what moves with the clocks inside an exponential, a high power or a sigmoid."""

    def moves(expr: Expr) -> bool:
        return not expr.free_symbols.isdisjoint(clocks)

    for part in distinct_parts(exprs):
        if isinstance(part, _STEEP):
            yield from filter(moves, part.args)
        elif part.is_Pow and moves(part):
            base, power = part.args
            gentle = power.is_Number and _GENTLE_POWERS[0] <= float(power) <= _GENTLE_POWERS[1]
            if gentle and (float(power) < 0 or base.is_Pow):
                gentle = not any(each.is_Pow and moves(each) for each in distinct_parts([base]))
            if not gentle:
                yield from filter(moves, part.args)


def tests_an_instant(exprs: Sequence[Expr], states: set[Expr]) -> bool:
    """Return whether any has an equality, such as t == 5, that holds only at single times."""
    for part in distinct_parts(expr for expr in exprs if TIME in expr.free_symbols):
        if isinstance(part, se.And | se.Or):
            tests = [each for each in part.args if isinstance(each, Relational)]
            sides = [each.args for each in tests if each.func(*each.args[::-1]) in tests]
            gaps = [left - right for left, right in sides]
            if nonzero_derivatives([g for g in gaps if states.isdisjoint(g.free_symbols)], [TIME]):
                return True
    return False
