"""Equilibria whose catch is more than the stock holds. A run would cut that catch."""

from functools import lru_cache, reduce

import symengine as se

from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning
from solvers.model.calculus import distinct_parts
from solvers.model.compiled import FAR_FUTURE, CompiledModel
from solvers.model.functions import Expr, choose, real
from solvers.model.takings import Takings, declared_catches

_MESSAGE = (
    "At an equilibrium the catch is more than the stock gives, so it is not there to take. Write "
    "its limit into the catch itself, as in min(C, x) or if(x > 0, C, 0)."
)


def overdrawn(compiled: CompiledModel, states: Floats, parameters: Floats) -> list[AnswerWarning]:
    """Return a warning if any of these equilibria takes more than there is."""
    if not states.size or (found := _hidden_limits(compiled)) is None:
        return []
    shortfalls = compiled.compile([*found.shortfalls.values(), *found.withheld])
    is_short = (shortfalls(compiled.inputs(states, parameters, FAR_FUTURE)) > 0).any()
    return [AnswerWarning("depleted", _MESSAGE)] if is_short else []


def as_taken(compiled: CompiledModel, expr: Expr) -> Expr:
    """Return an expression, such as a profit, with each catch in it cut to what the stock gives."""
    if (found := _hidden_limits(compiled)) is None:
        return expr
    cut = found.scaled(expr).xreplace(dict.fromkeys(found.shares.values(), real(1)))
    # As choices, these can be differentiated.
    while ends := [part for part in distinct_parts([cut]) if isinstance(part, se.Min | se.Max)]:
        cut = cut.xreplace({end: _as_choice(end) for end in ends})
    return cut


def _as_choice(end: Expr) -> Expr:
    beats = se.Lt if isinstance(end, se.Min) else se.Gt
    return reduce(lambda best, other: choose(beats(other, best), other, best), end.args)


@lru_cache(maxsize=48)
def _hidden_limits(compiled: CompiledModel) -> Takings | None:
    """Return the model's takings if an equation limits a catch in a way that the catch does not."""
    catches, discrete = declared_catches(compiled), compiled.model.discrete
    if not (catches and (discrete or compiled.has_state_switches)):
        return None
    rows = zip(compiled.symbols, compiled.equations, compiled.held_at_zero, strict=False)
    equations = {stock: equation for stock, equation, held in rows if held}
    shares = {stock: se.Dummy() for stock in equations}
    takings = Takings(equations, shares, catches, [], {}, at_once=discrete)
    return takings if takings.shortfalls or takings.withheld else None
