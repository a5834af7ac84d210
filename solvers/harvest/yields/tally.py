"""What is counted along a yield curve: whose catch, and the profit and tax that go with it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from solvers.core.errors import InputError, unknown_name
from solvers.harvest.fleets import is_priced, paid_effort, profit_text
from solvers.harvest.yields.pulses import Amounts, Pulses
from solvers.model.declaration import Fleet
from solvers.model.scenario import Scenario

# The places of a tally's `quantities`. Each fleet's effort follows, then its catch.
YIELD, PROFIT, TAX_PAID, BY_FLEET = 0, 1, 2, 3


@dataclass(frozen=True)
class Quantity:
    """Expressions for a rate that goes on all the time, and for amounts that come with events."""

    rate: str = "0"
    pulses: Amounts = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Tally:
    """The fleets that are counted, and their totals. Those that do not apply are None."""

    fleets: list[str]
    catch: Quantity
    profit: Quantity | None
    tax_paid: Quantity | None
    # Of every fleet, counted or not.
    efforts: list[Quantity]
    catches: list[Quantity]

    @property
    def quantities(self) -> list[Quantity]:
        """All that is measured, in the order of `YIELD` and the rest."""
        totals = [self.catch, self.profit or Quantity(), self.tax_paid or Quantity()]
        return [*totals, *self.efforts, *self.catches]


def tally(
    scenario: Scenario, parameter: str, owners: list[str], fleet: str | None, output: str | None
) -> Tally:
    """Return what counts as `parameter` varies: by default its `owners`, or else all fleets."""
    model, compiled, pulses = scenario.model, scenario.compiled, Pulses(scenario)
    counted = [fleet] if fleet is not None else owners or list(model.fleets)
    if model.catch_output and fleet is None and output is None and not owners:
        texts = [model.catch_output, *(model.fleets[name].catch for name in counted)]
        symbol = compiled.expression(parameter)
        in_output, *in_fleets = (symbol in compiled.expression(t).free_symbols for t in texts)
        if in_output and not any(in_fleets):
            counted = []  # it is a catch that is no fleet's, such as a quota beside a fishing rate
    accounts = {name: _accounts(each, pulses) for name, each in model.fleets.items()}
    catch = _total(accounts[name].catch for name in counted)
    priced = bool(counted) and all(is_priced(model.fleets[name]) for name in counted)
    if output is not None:
        catch = _named(scenario, pulses, output)
    elif fleet is None:
        if not counted and model.catch_output and not pulses.is_amount(model.catch_output):
            catch = Quantity(model.catch_output)
        further = pulses.recorded() or pulses.caught([parameter])
        further = further or (pulses.caught() if catch == Quantity() else {})
        owned = {place for each in accounts.values() for place in each.catch.pulses}
        if unowned := {place: text for place, text in further.items() if place not in owned}:
            catch, priced = _total([catch, Quantity(pulses=unowned)]), False
    if catch == Quantity() and not counted:
        raise InputError(
            "A yield needs a catch, and the model has no fleet and no output named 'catch'. "
            "Declare one, or name the output that is the catch in 'output'.",
            "model",
        )
    taxes = [accounts[name].tax_paid for name in counted if model.fleets[name].tax]
    return Tally(
        fleets=counted,
        catch=catch,
        profit=_total(accounts[name].profit for name in counted) if priced else None,
        tax_paid=_total(taxes) if priced and taxes else None,
        efforts=[each.effort for each in accounts.values()],
        catches=[each.catch for each in accounts.values()],
    )


@dataclass(frozen=True, kw_only=True)
class _Accounts:
    effort: Quantity
    catch: Quantity
    # These two mean something only if the fleet has prices, and a tax.
    profit: Quantity
    tax_paid: Quantity


def _accounts(fleet: Fleet, pulses: Pulses) -> _Accounts:
    """Return a fleet's accounts. One that fishes in pulses spends its effort at each of them."""
    texts: dict[str, Callable[[Fleet], str]] = {
        "effort": paid_effort,
        "catch": lambda each: each.catch,
        "profit": profit_text,
        "tax_paid": lambda each: f"{each.tax}*({each.catch})",
    }
    if amounts := pulses.of_fleet(fleet):
        firings = {place: replace(fleet, catch=amount) for place, amount in amounts.items()}
        return _Accounts(
            **{
                name: Quantity(pulses={place: text(each) for place, each in firings.items()})
                for name, text in texts.items()
            }
        )
    steady = replace(fleet, catch="0") if pulses.is_amount(fleet.catch) else fleet
    return _Accounts(**{name: Quantity(text(steady)) for name, text in texts.items()})


def _total(parts: Iterable[Quantity]) -> Quantity:
    rates, amounts = [], dict[int, list[str]]()
    for part in parts:
        rates += [part.rate] if part.rate != "0" else []
        for place, text in part.pulses.items():
            amounts.setdefault(place, []).append(text)
    # Fleets that share an event each claim all that it takes, which counts once.
    pulses = {place: _sum(list(dict.fromkeys(texts))) for place, texts in amounts.items()}
    return Quantity(_sum(rates), pulses)


def _sum(texts: list[str]) -> str:
    return texts[0] if len(texts) == 1 else " + ".join(f"({text})" for text in texts) or "0"


def _named(scenario: Scenario, pulses: Pulses, name: str) -> Quantity:
    """Return the record of the events that has this name, or else the output."""
    if name in pulses.records:
        return Quantity(pulses=pulses.recorded(name))
    if name not in scenario.model.outputs:
        known = [*scenario.model.outputs, *pulses.records]
        raise InputError(unknown_name("output", name, known), "output")
    return Quantity(name)
