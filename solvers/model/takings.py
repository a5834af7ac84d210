"""What is taken from each stock, so that no more is reported than was there to take.

A taking is a term that a stock's equation subtracts and that something else reports, as the C of
x' = g(x) − C and revenue = p·C. Wherever it stands it is multiplied by the stock's share: a symbol
that is 1 until the stock runs short, and then just large enough to leave it at zero.

A map or an event can hide a shortfall, as s·(x − C) + R does. There the bracket is a remainder:
what is left after the catch. It stops at zero, and the catch is cut to match.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import symengine as se
from symengine.lib.symengine_wrapper import Relational

from solvers.model.calculus import distinct_parts
from solvers.model.functions import Expr, choose, real

# Deeper terms are left alone, which bounds the recursion.
_DEPTH = 30
# A stock gives this factor more than a cut catch, so that roundoff leaves nothing behind to regrow.
_PAST_ROUNDOFF = 1 + 1e-15


@dataclass(frozen=True)
class _Term:
    """A product that is added to a whole expression, once any brackets are multiplied out."""

    coefficient: float = 1.0
    factors: frozenset[Expr] = frozenset()
    # The same without what stands outside its own brackets.
    own_coefficient: float = 1.0
    own_factors: frozenset[Expr] = frozenset()


class _Remainder(NamedTuple):
    """What a bracket holds before any catch, and the catches that it subtracts."""

    there: Expr
    taken: list[_Term]


# Gives a term's multiplier, 1 to leave the whole of it alone, or None to look inside its brackets.
_Rule = Callable[[_Term], Expr | None]


class Takings:
    """Stocks' equations with their takings scaled, and that scaling for other expressions."""

    def __init__(
        self,
        equations: Mapping[Expr, Expr],
        shares: Mapping[Expr, Expr],
        catches: Iterable[Expr],
        outputs: Iterable[Expr],
        totals: Mapping[Expr, Expr],
        *,
        at_once: bool,
    ) -> None:
        """`shares` has a symbol for every stock. `catches` are what is declared to be a catch.

        `totals` are the equations, by state, that may add up what is taken from another. With
        `at_once` equations give next values, as in a map or an event, and not rates. Only then can
        a loss in proportion to the stock be more than there is.
        """
        self._shares, self._at_once = shares, at_once
        catches = list(catches)
        self._catches, self._outputs = _gains(catches), _gains(outputs)
        self._totals = {state: _gains([equation]) for state, equation in totals.items()}
        # For each taking, the stocks that it comes from, each with its coefficient and its share.
        self._takings: dict[frozenset[Expr], list[tuple[Expr, float, Expr]]] = {}
        # For each stock with a remainder, what is positive where a catch is cut to fit it.
        self.shortfalls: dict[Expr, Expr] = {}
        # Only those of the stocks that have takings.
        self.equations: dict[Expr, Expr] = {}
        for stock, equation in equations.items():
            bare = _without_floor(equation) if at_once else equation
            remainders = self._remainders(bare, stock) if at_once and self._catches else {}
            if remainders:
                scaled = self._with_remainders(bare, stock, remainders)
                lacks = se.Add(*(choose(se.Lt(each, 0), real(1), real(0)) for each in remainders))
                cuts = se.Add(*(choose(se.Lt(self.scaled(c), c), lacks, real(0)) for c in catches))
                self.shortfalls[stock] = cuts.xreplace(dict.fromkeys(shares.values(), real(1)))
            else:
                scaled = _rewrite(bare, partial(self._take, stock))
            if scaled != bare:
                self.equations[stock] = scaled

    def scaled(self, expr: Expr, *, gains_only: bool = False, owner: Expr = None) -> Expr:
        """Return the expression with each taking in it scaled, except those from `owner`."""

        def rule(term: _Term) -> Expr | None:
            if gains_only and term.coefficient < 0:
                return None
            for factors in sorted(self._takings, key=len, reverse=True):
                sources = [
                    (size, share)
                    for stock, size, share in self._takings[factors]
                    if stock != owner and self._holds(term, factors, size)
                ]
                if sources:
                    total = sum(size for size, _ in sources)
                    return se.Add(*(share * real(size / total) for size, share in sources))
            return None

        return _rewrite(expr, rule) if self._takings else expr

    def _remainders(self, equation: Expr, stock: Expr) -> dict[Expr, _Remainder]:
        """Return the brackets in a stock's equation that take a declared catch from a stock."""
        sums = [part for part in distinct_parts([equation], _tests_in(equation)) if part.is_Add]
        # Beside the stock itself, as in x + h·(r·x − C), a multiple of it is growth.
        carried = any(stock in each.args for each in sums)
        sizes = {(catch.coefficient, catch.factors) for catch in self._catches}

        def holds_stock(term: Expr) -> bool:
            number, factors = _split(term)
            multiple = number > 0 and not self._shares.keys().isdisjoint(factors)
            return term in self._shares or (multiple and not carried)

        def note_catch(taken: list[_Term], term: _Term) -> Expr | None:
            if (-term.coefficient, term.factors) not in sizes:
                return None
            taken.append(term)
            return self._shares[stock]

        found = {}
        for bracket in sums:
            if bracket != equation and any(map(holds_stock, bracket.args)):
                taken: list[_Term] = []
                shared = _rewrite(bracket, partial(note_catch, taken))
                if taken:
                    found[bracket] = _Remainder(shared.xreplace({self._shares[stock]: 0}), taken)
        return found

    def _with_remainders(
        self, equation: Expr, stock: Expr, remainders: dict[Expr, _Remainder]
    ) -> Expr:
        """Return the equation with each catch cut to fit all of its remainders, and note them."""
        limits: dict[tuple[frozenset[Expr], float], list[Expr]] = {}
        for bracket, (there, taken) in remainders.items():
            part = choose(se.Gt(there, 0), there / (there - bracket), real(0))
            for term in taken:
                fits = choose(se.Lt(bracket, 0), part, real(1))
                limits.setdefault((term.factors, -term.coefficient), []).append(fits)
        # Conditions stay as written. Stand-ins keep what is cut here from being scaled again.
        hidden, shown = {test: test for test in _tests_in(equation)}, {}
        for (factors, size), fit in limits.items():
            share, stand_in = se.Min(self._shares[stock], *fit), se.Dummy()
            self._takings.setdefault(factors, []).append((stock, size, share))
            catch = se.Mul(*factors) if factors else real(-size)
            hidden[catch] = stand_in
            shown[stand_in] = catch * se.Min(self._shares[stock], se.Min(*fit) * _PAST_ROUNDOFF)
        floored = {}
        for bracket, (there, _) in remainders.items():
            floored[bracket] = stand_in = se.Dummy()
            shown[stand_in] = se.Max(bracket.xreplace(hidden).xreplace(shown), se.Min(there, 0))
        rest = _rewrite(equation.xreplace(hidden | floored), partial(self._take, stock))
        return rest.xreplace(shown)

    def _take(self, stock: Expr, term: _Term) -> Expr | None:
        """Return the stock's share if this term of its equation is a taking, and note it."""
        if term.coefficient >= 0 or any(map(_is_open, term.own_factors)):
            return None
        if len(term.factors) == 1 and next(iter(term.factors)).is_Add:
            return None
        proportional = any(_base(factor) == stock for factor in term.factors)
        if proportional and not self._at_once:
            return real(1)
        others = (gain for state, gains in self._totals.items() if state != stock for gain in gains)
        catches, reported = self._catches, [*self._outputs, *others]
        forms = [(term.factors, -term.coefficient), (term.own_factors, abs(term.own_coefficient))]
        for place, (factors, size) in enumerate(forms):
            known = catches if proportional and catches else catches + reported
            if place and (proportional or any(stock in each.free_symbols for each in factors)):
                known = [] if proportional else catches
            exact = proportional or not factors
            if any(
                self._holds(gain, factors, size) and (gain.factors == factors or not exact)
                for gain in known
            ):
                self._takings.setdefault(factors, []).append((stock, size, self._shares[stock]))
                return self._shares[stock]
        return real(1)

    def _holds(self, term: _Term, factors: frozenset[Expr], size: float) -> bool:
        """Return whether the term is a multiple of a taking, such as its value at a price."""
        if not factors <= term.factors:
            return False
        if any(_base(factor) in self._shares for factor in term.factors - factors):
            return False
        # Numbers and stocks stand in many terms, so a taking made of them must keep its size.
        plain = all(_base(factor) in self._shares for factor in factors)
        if size == 1 and not factors:
            return not term.own_factors and abs(term.own_coefficient) == 1
        return not plain or size in (abs(term.coefficient), abs(term.own_coefficient))


def _gains(exprs: Iterable[Expr]) -> list[_Term]:
    """Return the terms that the expressions add, both whole and multiplied out."""
    terms: list[_Term] = []
    for expr in exprs:
        _rewrite(expr, terms.append)
    return [term for term in terms if term.coefficient > 0]


def _tests_in(expr: Expr) -> set[Expr]:
    return {part for part in distinct_parts([expr]) if isinstance(part, Relational)}


def _base(factor: Expr) -> Expr:
    """Return what a factor is a positive power of."""
    power = factor.is_Pow and factor.args[1].is_Number and float(factor.args[1]) > 0
    return factor.args[0] if power else factor


def _split(expr: Expr) -> tuple[float, list[Expr]]:
    """Return a product's numerical coefficient and its other factors."""
    parts = list(expr.args) if expr.is_Mul else [expr]
    return (float(parts[0]), parts[1:]) if parts[0].is_Number else (1.0, parts)


def _is_open(factor: Expr) -> bool:
    """Return whether a factor of a loss holds several losses: a choice, or a sum of like signs."""
    if isinstance(factor, se.Piecewise):
        return not all(value.is_Number for value in factor.args[::2])
    return bool(factor.is_Add) and all(_split(part)[0] > 0 for part in factor.args)


def _without_floor(expr: Expr) -> Expr:
    """Return e for max(e, 0), which hides a shortfall. The stepper keeps a stock at zero anyway."""
    if isinstance(expr, se.Piecewise) and isinstance(expr.args[1], se.LessThan | se.StrictLessThan):
        first, condition, second = expr.args[:3]
        for value, floor in ((first, second), (second, first)):
            if floor.is_Number and float(floor) == 0 and condition.args == (second, first):
                return value
    return expr


def _rewrite(expr: Expr, rule: _Rule, outer: _Term | None = None, depth: int = _DEPTH) -> Expr:
    """Return the expression with each term multiplied as the rule says."""
    outer = outer or _Term()
    if not depth:
        return expr
    if expr.is_Add or isinstance(expr, se.Piecewise):
        values = list(expr.args if expr.is_Add else expr.args[::2])
        new = [_rewrite(value, rule, outer, depth - 1) for value in values]
        if new == values:
            return expr
        return (
            se.Add(*new) if expr.is_Add else se.Piecewise(*zip(new, expr.args[1::2], strict=True))
        )
    number, factors = _split(expr)
    own = frozenset(factors)
    term = _Term(outer.coefficient * number, outer.factors | own, number, own)
    if (multiplier := rule(term) if number else real(1)) is not None:
        return expr if multiplier.is_Number else multiplier * expr
    for factor in factors:
        if factor.is_Add or isinstance(factor, se.Piecewise):
            around = _Term(term.coefficient, term.factors - {factor})
            if (inner := _rewrite(factor, rule, around, depth - 1)) != factor:
                return se.Mul(real(number), inner, *(own - {factor}))
    return expr


def downstream_states(equations: Mapping[Expr, Expr], reads: Mapping[Expr, Expr]) -> set[Expr]:
    """Return the states that are part of no feedback with others, as running totals are.

    `reads` gives the state that each delayed value stands for.
    """
    inputs = {
        state: {reads.get(symbol, symbol) for symbol in equation.free_symbols} - {state}
        for state, equation in equations.items()
    }
    left: Collection[Expr] = set(equations)
    while len(read := set().union(*(inputs[state] for state in left)) & set(left)) < len(left):
        left = read
    return set(equations) - set(left)
