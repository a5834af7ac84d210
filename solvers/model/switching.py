"""Where expressions switch: the surfaces of their conditions, `min`, `max`, `abs` and `floor`.

Each surface has a mode, which says on what side of it an expression is read. With the modes held
fixed an expression is smooth, so either side's field can be evaluated anywhere.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import symengine as se
from symengine.lib.symengine_wrapper import Relational

from solvers.core.lazy import cached_property
from solvers.model.calculus import distinct_parts
from solvers.model.functions import Expr, is_zero, real

# Multiplying out a larger difference of branches could take long, so it counts as a jump.
_LARGEST_EXPANDED = 60


@dataclass(frozen=True)
class Surface:
    """The points where `expr` is 0, or for `stairs` any whole number."""

    # It may hold the modes of earlier surfaces, as in abs(x - 5) < 1.
    expr: Expr
    # The same with conditions and floors in place of those modes.
    written: Expr
    # The symbol for the sign of `expr` (−1, 0 or 1), or for `stairs` its floor.
    mode: Expr
    stairs: bool
    # Whether it depends on a state, present or delayed. If not, it is passed at set times.
    on_state: bool
    # False only where the expressions are shown to be continuous, so that they merely kink.
    jumps: bool


class Switching:
    """The surfaces of some equations, inner ones first, and the equations in terms of their modes.

    A condition on parameters alone is no surface, and stays as it is.
    """

    def __init__(
        self, equations: Sequence[Expr], states: Iterable[Expr], clocks: Iterable[Expr] = ()
    ) -> None:
        """`states` are their symbols, present and delayed. `clocks` are others that move, as t."""
        self._original, self._states = list(equations), frozenset(states)
        moving = self._states | frozenset(clocks)
        self._modes: dict[tuple[Expr, bool], Expr] = {}
        self._replacements: dict[Expr, Expr] = {}
        written: dict[Expr, Expr] = {}
        for part in _switches(equations):
            stairs = isinstance(part, se.floor)
            gap = self._gap(part)
            if moving.isdisjoint(gap.free_symbols):
                continue
            if self._known(part) is None:
                mode = self._modes[gap, stairs] = se.Symbol(f"mode{len(self._modes)}")
                written[mode] = part.args[0] if stairs else _difference(*part.args[::-1])
            self._replacements[part] = self._known(part)
        self.equations = [expr.xreplace(self._replacements) for expr in equations]
        jumping = _jumping_modes(self.equations, self._modes)
        self.surfaces = [
            Surface(
                expr=gap,
                written=written[mode],
                mode=mode,
                stairs=stairs,
                on_state=not self._states.isdisjoint(written[mode].free_symbols),
                jumps=mode in jumping,
            )
            for (gap, stairs), mode in self._modes.items()
        ]
        self.modes = tuple(self._modes.values())

    @cached_property
    def of_states(self) -> "Switching":
        """The same with the surfaces that depend on states alone. Conditions on t stay as such."""
        return Switching(self._original, self._states)

    def with_modes(self, expr: Expr) -> Expr:
        """Return any expression, such as a catch, with the modes of those surfaces that it has."""
        replacements = dict(self._replacements)
        for part in _switches([expr]):
            if part not in replacements and (known := self._known(part, replacements)) is not None:
                replacements[part] = known
        return expr.xreplace(replacements) if replacements else expr

    def _gap(self, part: Expr, replacements: dict[Expr, Expr] | None = None) -> Expr:
        """Return a floor's argument, or a comparison's right side less its left."""
        sides = [side.xreplace(replacements or self._replacements) for side in part.args]
        return sides[0] if len(sides) == 1 else _difference(sides[1], sides[0])

    def _known(self, part: Expr, replacements: dict[Expr, Expr] | None = None) -> Expr | None:
        """Return a floor or comparison in terms of its mode, or None if it has none."""
        gap = self._gap(part, replacements)
        if isinstance(part, se.floor):
            return self._modes.get((gap, True))
        if (mode := self._modes.get((gap, False))) is not None:
            return part.func(real(0), mode)
        if (mode := self._modes.get((_difference(real(0), gap), False))) is not None:
            return part.func(mode, real(0))
        return None


def _difference(first: Expr, second: Expr) -> Expr:
    """Return first − second term by term, so that a − b and −(b − a) have one form."""
    added, taken = (side.args if side.is_Add else [side] for side in (first, second))
    terms = [*added, *(-term for term in taken)]
    return se.Add(*(term for term in terms if not is_zero(term)))


def _switches(exprs: Sequence[Expr]) -> Iterator[Expr]:
    """Yield each comparison and floor once, after those inside it."""
    seen: set[Expr] = set()
    pending = [(expr, False) for expr in reversed(exprs)]
    while pending:
        part, finished = pending.pop()
        if finished:
            yield part
        elif part not in seen:
            seen.add(part)
            if isinstance(part, Relational | se.floor):
                pending.append((part, True))
            inner = part.args[::2] if _is_log1p(part) else part.args
            pending.extend((each, False) for each in reversed(inner))


def _is_log1p(part: Expr) -> bool:
    """Return whether it is the choice between two forms of log1p, which is smooth."""
    return isinstance(part, se.Piecewise) and any(
        isinstance(factor, se.atanh) for factor in part.args[0].args
    )


def _jumping_modes(equations: Sequence[Expr], modes: dict[tuple[Expr, bool], Expr]) -> set[Expr]:
    """Return the modes of stairs, and those that choose between branches which may not meet."""
    gaps = {mode: gap for (gap, _), mode in modes.items()}
    jumping = {mode for (_, stairs), mode in modes.items() if stairs}
    for part in distinct_parts([*equations, *gaps.values()] if modes else []):
        if isinstance(part, se.Piecewise):
            used = {
                symbol for condition in part.args[1::2] for symbol in condition.free_symbols
            } & gaps.keys()
            simple = len(part.args) == 4 and len(used) == 1 and isinstance(part.args[1], Relational)
            if not (simple and _meet(part.args[0], part.args[2], gaps[next(iter(used))])):
                jumping |= used
    return jumping


def _meet(first: Expr, second: Expr, gap: Expr) -> bool:
    """Return whether two branches are shown to be equal where the gap is zero."""
    step = _difference(first, second)
    if gap in (step, _difference(second, first)):
        return True
    if first == -second and gap in (second, _difference(real(0), second)):
        return True
    parts = list(distinct_parts([step, gap]))
    if len(parts) > _LARGEST_EXPANDED or any(
        isinstance(part, se.Piecewise | se.floor) or (part.is_Pow and part.args[0].is_Add)
        for part in parts
    ):
        return False
    for symbol in gap.free_symbols:
        slope = gap.diff(symbol)
        if symbol not in slope.free_symbols and not is_zero(slope):
            root = se.expand(symbol - gap / slope)
            if symbol not in root.free_symbols and is_zero(se.expand(step.subs({symbol: root}))):
                return True
    return False
