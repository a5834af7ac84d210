"""What is taken from each stock, so that no more is reported than was there to take.

A taking is a term that a stock's equation subtracts and that something else reports, as the C of
x' = g(x) − C and revenue = p·C. Wherever it stands it is multiplied by the stock's share: a symbol
that is 1 until the stock runs short, and then just large enough to leave it at zero.

A map or an event can hide a shortfall, as s·(x − C) + R does. There the bracket is a remainder:
what is left after the catch. It stops at zero, and the catch is cut to match. So it is where
a condition on the stock limits the catch in the equation, but not in what is reported.
"""

from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import NamedTuple

import symengine as se
from symengine.lib.symengine_wrapper import Relational

from solvers.model.calculus import distinct_parts, term_magnitude
from solvers.model.compiled import CompiledModel
from solvers.model.functions import Expr, choose, is_zero, real
from solvers.model.terms import Term, added_terms, scale_terms, split_product

# A stock gives this factor more than a cut catch, so that roundoff leaves nothing behind to regrow.
_PAST_ROUNDOFF = 1 + 1e-15
# A difference below this share of an equation's terms is roundoff.
_ROUNDOFF = 1e-12


class _Remainder(NamedTuple):
    """What a bracket holds before any catch, and the catches that it subtracts."""

    there: Expr
    taken: list[Term]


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
        self.shares, self._at_once = shares, at_once
        catches = list(catches)
        self._catches, self._outputs = added_terms(catches), added_terms(outputs)
        self._catch_sizes = {(catch.coefficient, catch.factors) for catch in self._catches}
        self._totals = {state: added_terms([equation]) for state, equation in totals.items()}
        # For each taking, the stocks that it comes from, each with its coefficient and its share.
        self._takings: dict[frozenset[Expr], list[tuple[Expr, float, Expr]]] = {}
        # For each stock with a remainder, what is positive where a catch is cut to fit it.
        self.shortfalls: dict[Expr, Expr] = {}
        # Only those of the stocks that have takings.
        self.equations: dict[Expr, Expr] = {}
        for stock, equation in equations.items():
            bare = _without_floor(equation) if at_once else equation
            opened = self._multiplied_out(bare, stock) if at_once else bare
            remainders = self._remainders(opened, stock) if at_once and self._catches else {}
            if remainders:
                scaled = self._with_remainders(opened, stock, remainders)
                lacks = se.Add(*(choose(se.Lt(each, 0), real(1), real(0)) for each in remainders))
                cuts = se.Add(*(choose(se.Lt(self.scaled(c), c), lacks, real(0)) for c in catches))
                self.shortfalls[stock] = cuts.xreplace(dict.fromkeys(shares.values(), real(1)))
            else:
                scaled = scale_terms(bare, partial(self._take, stock))
            if scaled != bare:
                self.equations[stock] = scaled
        # For each catch that a stock's own condition can withhold, the part that it does.
        self.withheld: list[Expr] = []
        for catch in dict.fromkeys(t for c in catches for t in (c.args if c.is_Add else [c])):
            if all(shares.keys().isdisjoint(test.free_symbols) for test in _tests_in(catch)):
                for value in catch.args[::2] if isinstance(catch, se.Piecewise) else [catch]:
                    self._follow_conditions(value, catch, equations)

    def scaled(self, expr: Expr, *, gains_only: bool = False, owner: Expr = None) -> Expr:
        """Return the expression with each taking in it scaled, except those from `owner`."""

        def rule(term: Term) -> Expr | None:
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

        return scale_terms(expr, rule) if self._takings else expr

    def _follow_conditions(self, catch: Expr, whole: Expr, equations: Mapping[Expr, Expr]) -> None:
        """Cut a catch to what is removed, where the equation alone limits it: if(x > 0, −C, 0).

        The catch may be one branch of a `whole`, such as that of the open season.
        """
        size, parts = split_product(catch)
        if size <= 0 or not parts:
            return
        factors, without = frozenset(parts), dict.fromkeys([se.Mul(*parts), catch, -catch], real(0))
        losses = [
            (stock, term)
            for stock, equation in equations.items()
            if catch.free_symbols <= equation.free_symbols
            for term in added_terms([-equation])
            if factors <= term.factors
        ]
        if len({stock for stock, _ in losses}) != 1:
            return
        stock, equation = losses[0][0], equations[losses[0][0]]
        switched = all(
            term.coefficient == size
            and all(isinstance(each, se.Piecewise) for each in term.factors - factors)
            for _, term in losses
        )
        limited = any(stock in test.free_symbols for test in _tests_in(equation))
        unfished = equation.xreplace(without)
        plain = equation.is_Add and -whole in equation.args
        if switched and limited and not (plain or unfished == equation or stock in self.shortfalls):
            removed = se.Max(unfished - equation, 0)
            part = choose(se.Gt(catch, 0), se.Min(removed / catch, 1), real(1))
            self._takings[factors] = [(stock, size, se.Min(self.shares[stock], part))]
            asked = whole - whole.xreplace(without)
            self.withheld.append(asked - removed - _ROUNDOFF * term_magnitude(equation))

    def _multiplied_out(self, equation: Expr, stock: Expr) -> Expr:
        """Return the equation with x·(1 − F) as (x − F·x), where F·x is a declared catch."""
        parts = list(distinct_parts([equation])) if self._catches else []
        if any(part.is_Add and stock in part.args for part in parts):
            return equation
        changes = {}
        for part in parts:
            for factor in part.args if part.is_Mul and stock in part.args else ():
                if (
                    factor.is_Add
                    and len(factor.args) == 2
                    and split_product(factor.args[0]) == (1, [])
                ):
                    number, others = split_product(factor.args[1])
                    if (-number, frozenset([stock, *others])) in self._catch_sizes:
                        rest = (each for each in part.args if each not in (stock, factor))
                        changes[part] = se.Mul(*rest, stock + stock * factor.args[1])
        return equation.xreplace(changes) if changes else equation

    def _remainders(self, equation: Expr, stock: Expr) -> dict[Expr, _Remainder]:
        """Return the brackets in a stock's equation that take a declared catch from a stock."""
        sums = [part for part in distinct_parts([equation], _tests_in(equation)) if part.is_Add]
        # Beside the stock itself, as in x + h·(r·x − C), a multiple of it is growth.
        carried = any(stock in each.args for each in sums)

        def holds_stock(term: Expr) -> bool:
            number, factors = split_product(term)
            multiple = number > 0 and not self.shares.keys().isdisjoint(factors)
            return term in self.shares or (multiple and not carried)

        def note_catch(taken: list[Term], term: Term) -> Expr | None:
            if (-term.coefficient, term.factors) not in self._catch_sizes:
                return None
            taken.append(term)
            return self.shares[stock]

        found = {}
        for bracket in sums:
            if bracket != equation and any(map(holds_stock, bracket.args)):
                taken: list[Term] = []
                shared = scale_terms(bracket, partial(note_catch, taken))
                if taken:
                    found[bracket] = _Remainder(shared.xreplace({self.shares[stock]: 0}), taken)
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
            share, stand_in = se.Min(self.shares[stock], *fit), se.Dummy()
            self._takings.setdefault(factors, []).append((stock, size, share))
            catch = se.Mul(*factors) if factors else real(-size)
            hidden[catch] = stand_in
            shown[stand_in] = catch * se.Min(self.shares[stock], se.Min(*fit) * _PAST_ROUNDOFF)
        floored = {}
        for bracket, (there, _) in remainders.items():
            floored[bracket] = stand_in = se.Dummy()
            shown[stand_in] = se.Max(bracket.xreplace(hidden).xreplace(shown), se.Min(there, 0))
        rest = scale_terms(equation.xreplace(hidden | floored), partial(self._take, stock))
        return rest.xreplace(shown)

    def _take(self, stock: Expr, term: Term) -> Expr | None:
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
                self._takings.setdefault(factors, []).append((stock, size, self.shares[stock]))
                return self.shares[stock]
        return real(1)

    def _holds(self, term: Term, factors: frozenset[Expr], size: float) -> bool:
        """Return whether the term is a multiple of a taking, such as its value at a price."""
        if not factors <= term.factors:
            return False
        if any(_base(factor) in self.shares for factor in term.factors - factors):
            return False
        # Numbers and stocks stand in many terms, so a taking made of them must keep its size.
        plain = all(_base(factor) in self.shares for factor in factors)
        if size == 1 and not factors:
            return not term.own_factors and abs(term.own_coefficient) == 1
        return not plain or size in (abs(term.coefficient), abs(term.own_coefficient))


def declared_catches(compiled: CompiledModel) -> list[Expr]:
    """Return each fleet's catch, and the output that is named as the catch."""
    model = compiled.model
    texts = [*(fleet.catch for fleet in model.fleets.values()), model.catch_output]
    return [compiled.expression(text) for text in texts if text]


def _tests_in(expr: Expr) -> set[Expr]:
    return {part for part in distinct_parts([expr]) if isinstance(part, Relational)}


def _base(factor: Expr) -> Expr:
    """Return what a factor is a positive power of."""
    power = factor.is_Pow and factor.args[1].is_Number and float(factor.args[1]) > 0
    return factor.args[0] if power else factor


def _is_open(factor: Expr) -> bool:
    """Return whether a factor of a loss holds several losses: a choice, or a sum of like signs."""
    if isinstance(factor, se.Piecewise):
        return not all(value.is_Number for value in factor.args[::2])
    return bool(factor.is_Add) and all(split_product(part)[0] > 0 for part in factor.args)


def _without_floor(expr: Expr) -> Expr:
    """Return e for max(e, 0), which hides a shortfall. The stepper keeps a stock at zero anyway."""
    if isinstance(expr, se.Piecewise) and isinstance(expr.args[1], se.LessThan | se.StrictLessThan):
        first, condition, second = expr.args[:3]
        for value, floor in ((first, second), (second, first)):
            if is_zero(floor) and condition.args == (second, first):
                return value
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
