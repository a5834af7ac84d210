"""What fleets catch, earn and spend. Profit is always before tax, since a tax only moves money."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import symengine as se

from solvers.core.errors import InputError
from solvers.core.text import listed
from solvers.model.calculus import nonzero_derivatives
from solvers.model.compiled import CompiledModel
from solvers.model.declaration import Fleet, Model
from solvers.model.functions import Expr, choose

_EXAMPLE = '{"trawl": {"effort": "E", "catch": "q*E*N", "price": "p", "cost": "c"}}'


def fleets_named(names: Iterable[str]) -> str:
    """Return a phrase such as "the fleets 'a' and 'b'"."""
    quoted = [repr(name) for name in names]
    return f"the fleet{'s' if len(quoted) > 1 else ''} {listed(quoted)}"


def is_priced(fleet: Fleet) -> bool:
    """Return whether the fleet has both a price and a cost."""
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
    """Return the expression for the effort that the fleet pays for."""
    return fleet.applied_effort or fleet.effort


def revenue_text(fleet: Fleet) -> str:
    """Return the expression price × catch."""
    return f"({fleet.price})*({fleet.catch})"


def cost_text(fleet: Fleet) -> str:
    """Return the expression cost × effort."""
    return f"({fleet.cost})*({paid_effort(fleet)})"


def profit_text(fleet: Fleet) -> str:
    """Return the expression revenue − cost."""
    return f"{revenue_text(fleet)} - {cost_text(fleet)}"


def at_rest(compiled: CompiledModel, text: str) -> Expr:
    """Return the expression, with each delayed state equal to the present one."""
    present = {delay.symbol: compiled.symbols[delay.state] for delay in compiled.delays}
    return compiled.expression(text).xreplace(present)


@dataclass(frozen=True)
class Ratio:
    """A quotient whose two sides may vanish with an effort, so that l'Hôpital's rule applies."""

    top: Expr
    bottom: Expr
    effort: Expr

    @property
    def parts(self) -> list[Expr]:
        """The top and the bottom, or at zero effort their slopes.

        On a threshold each is averaged over the two sides before they are divided.
        """
        sides = [self.top, self.bottom]
        slopes = _derivatives(sides, self.effort)
        if slopes[1] == 0:
            return sides
        return [choose(se.Ne(self.effort, 0), *pair) for pair in zip(sides, slopes, strict=True)]

    @property
    def expr(self) -> Expr:
        """The quotient as one expression."""
        top, bottom = self.parts
        return top / bottom


@dataclass(frozen=True)
class EntryRule:
    """What draws effort into a fishery that is at rest. Both parts hold at zero effort too."""

    # Positive where effort grows: for each unit of it, the profit after tax or its own rate.
    entry_incentive: Ratio
    # The tax at which that incentive is zero.
    break_even_tax: Ratio


def entry_rule(compiled: CompiledModel, fleet: Fleet, effort_equation: str | None) -> EntryRule:
    """Return the rule that the model's equation for this effort implies, or else that of profit."""
    read = partial(at_rest, compiled)
    ratio = partial(Ratio, effort=read(fleet.effort))
    catch, profit = read(fleet.catch), read(profit_text(fleet))
    tax = read(fleet.tax or "0")
    break_even = ratio(profit, catch) if catch.free_symbols else ratio(tax, se.Integer(1))
    if effort_equation is None:
        return EntryRule(ratio(profit - tax * catch, read(paid_effort(fleet))), break_even)
    change = read(effort_equation)
    if fleet.tax is not None:
        (response,) = _derivatives([change], tax)
        if response != 0 and tax not in response.free_symbols:  # the change is linear in the tax
            break_even = ratio(tax * response - change, response)
    return EntryRule(ratio(change, read(fleet.effort)), break_even)


def _derivatives(exprs: Sequence[Expr], symbol: Expr) -> list[Expr]:
    entries = nonzero_derivatives(exprs, [symbol])
    return [entries.get((row, 0), se.Integer(0)) for row in range(len(exprs))]
