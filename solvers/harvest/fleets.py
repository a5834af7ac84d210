"""What fleets catch, earn and spend. Profit is always before tax, since a tax only moves money."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import symengine as se

from solvers.core.errors import InputError
from solvers.model.calculus import nonzero_derivatives
from solvers.model.compiled import CompiledModel
from solvers.model.declaration import Fleet, Model
from solvers.model.functions import Expr, choose

_EXAMPLE = '{"trawl": {"effort": "E", "catch": "q*E*N", "price": "p", "cost": "c"}}'


def is_priced(fleet: Fleet) -> bool:
    return fleet.price is not None and fleet.cost is not None


def require_economics(model: Model) -> None:
    """Refuse a model unless every fleet has a price, a cost and an effort of its own."""
    if not model.fleets:
        raise InputError(
            "This needs a fleet with an effort, a catch, a price and a cost, and the model has no "
            f"fleets. Post a definition with 'fleets', such as {_EXAMPLE}.",
            "model",
        )
    owners: dict[str, str] = {}
    for name, fleet in model.fleets.items():
        if missing := [field for field in ("price", "cost") if getattr(fleet, field) is None]:
            raise InputError(
                f"The fleet {name!r} has no {' and no '.join(missing)}, so it has no profit. Post "
                f"the model's definition with fleets such as {_EXAMPLE}; a cost may be 0."
                + (" Or ask 'optimal-harvest' for its 'rotation'." if model.rotation else ""),
                "model",
            )
        if owners.setdefault(fleet.effort, name) != name:
            raise InputError(
                f"The fleets {owners[fleet.effort]!r} and {name!r} share the effort "
                f"{fleet.effort!r}, so they cannot act apart. Declare them as one fleet, whose "
                "catch is the value of both and whose price is 1.",
                "model",
            )


def paid_effort(fleet: Fleet) -> str:
    return fleet.applied_effort or fleet.effort


def revenue_text(fleet: Fleet) -> str:
    return f"({fleet.price})*({fleet.catch})"


def spending_text(fleet: Fleet) -> str:
    return f"({fleet.cost})*({paid_effort(fleet)})"


def profit_text(fleet: Fleet) -> str:
    return f"{revenue_text(fleet)} - {spending_text(fleet)}"


def at_rest(compiled: CompiledModel, text: str) -> Expr:
    """The expression, with each delayed state equal to the present one."""
    present = {delay.symbol: compiled.symbols[delay.state] for delay in compiled.delays}
    return compiled.expression(text).xreplace(present)


@dataclass(frozen=True)
class Entry:
    """Whether effort wants to enter a fishery that is at rest. Both hold at zero effort too."""

    # Positive where effort grows: for each unit of it, the profit after tax or its own rate.
    pull: Expr
    # The tax at which the pull is zero.
    neutral_tax: Expr


def entry_of(compiled: CompiledModel, fleet: Fleet, own_change: str | None) -> Entry:
    """`own_change` is the model's equation for the change in this effort, if it has one."""
    read = partial(at_rest, compiled)
    effort = read(fleet.effort)

    def ratio(top: Expr, bottom: Expr) -> Expr:
        # Both vanish with effort, so at zero the ratio is that of their slopes.
        rising, per = _slopes([top, bottom], effort)
        return choose(se.Ne(effort, 0), top / bottom, rising / per) if per != 0 else top / bottom

    catch, profit = read(fleet.catch), read(profit_text(fleet))
    tax = read(fleet.tax or "0")
    neutral = ratio(profit, catch) if catch.free_symbols else tax
    if own_change is None:
        return Entry(ratio(profit - tax * catch, read(paid_effort(fleet))), neutral)
    change = read(own_change)
    if fleet.tax is not None:
        (response,) = _slopes([change], tax)
        if response != 0 and tax not in response.free_symbols:
            neutral = tax - ratio(change, response)
    return Entry(ratio(change, effort), neutral)


def _slopes(exprs: Sequence[Expr], symbol: Expr) -> list[Expr]:
    entries = nonzero_derivatives(exprs, [symbol])
    return [entries.get((row, 0), se.Integer(0)) for row in range(len(exprs))]
