"""The catch that events take all at once, beside the catch that the equations take as a rate."""

from collections.abc import Iterable

import symengine as se

from solvers.model.declaration import CATCH_NAMES, Fleet
from solvers.model.forcing import Event
from solvers.model.functions import Expr
from solvers.model.scenario import Scenario
from solvers.model.takings import Takings

# An expression for the amount at each firing, by the event's place.
Amounts = dict[int, str]


class Pulses:
    """Reads from a scenario's events what each one catches, and which parameters act through it."""

    def __init__(self, scenario: Scenario) -> None:
        self._model, self._compiled = scenario.model, scenario.compiled
        self._events = dict(enumerate(scenario.forcing.events))
        efforts = {fleet.effort for fleet in self._model.fleets.values()}
        self._stocks = [
            name
            for name, state in self._model.states.items()
            if not state.signed and name not in efforts
        ]
        self.records = list(dict.fromkeys(n for e in self._events.values() for n in e.record))

    def symbols(self, places: Iterable[int] | None = None) -> set[Expr]:
        """Return the symbols that these events use, or else all events."""
        events = self._events.values() if places is None else map(self._events.__getitem__, places)
        texts = [t for e in events for t in (*e.set.values(), *e.record.values(), e.when) if t]
        return {symbol for text in texts for symbol in self._compiled.expression(text).free_symbols}

    def recorded(self, name: str | None = None) -> Amounts:
        """Return each event's record of this name, or else of its catch, as far as it was there."""
        amounts = {}
        for place, event in self._events.items():
            catches = (key for each in CATCH_NAMES for key in event.record if key.lower() == each)
            if (key := name or next(catches, "")) in event.record:
                amounts[place] = self._within_stock(event, event.record[key])
        return amounts

    def caught(self, parameters: Iterable[str] | None = None) -> Amounts:
        """Return the catch of the events that use any of these parameters, or else of all events.

        It is what they record as their catch or, if none does, what they remove from the stocks.
        """
        places = set(self._events)
        if parameters is not None:
            symbols = {self._compiled.expression(name) for name in parameters}
            places = {place for place in places if symbols & self.symbols([place])}
        recorded = {place: text for place, text in self.recorded().items() if place in places}
        return recorded or {
            place: f"max({removal}, 0)"
            for place in sorted(places)
            if (removal := self._removal(self._events[place], within_stock=True))
        }

    def of_fleet(self, fleet: Fleet) -> Amounts:
        """Return the catch of a fleet whose effort acts through events alone. Empty for another."""
        in_pulses = self._compiled.expression(fleet.effort) in self._only_in(self._events)
        return self.caught([fleet.effort]) if in_pulses else {}

    def is_amount(self, catch: str) -> bool:
        """Return whether a declared catch describes a pulse, and so is no rate to add to it.

        It does if it uses a parameter of the pulses alone, or is in the same unit as a stock.
        """
        if not (pulses := self.caught()):
            return False
        model = self._model
        unit = model.outputs[catch].unit if catch in model.outputs and not model.discrete else ""
        if unit and any(model.states[name].unit == unit for name in self._stocks):
            return True
        return bool(self._only_in(pulses) & self._compiled.expression(catch).free_symbols)

    def _only_in(self, places: Iterable[int]) -> set[Expr]:
        """Return the parameters that these events use, and that no equation does."""
        in_equations = set().union(*(expr.free_symbols for expr in self._compiled.equations))
        return (self.symbols(places) & {*self._compiled.scope.parameters.values()}) - in_equations

    def _removal(self, event: Event, *, within_stock: bool) -> str:
        """Return the net amount that an event takes from the stocks, or "" if it sets none."""
        left = "max({}, 0)" if within_stock else "({})"
        return " + ".join(
            f"{name} - {left.format(text)}"
            for name, text in event.set.items()
            if name in self._stocks
        )

    def _within_stock(self, event: Event, amount: str) -> str:
        """Return the amount, cut by the share of the event's removal that was not there to take."""
        wanted, there = (self._removal(event, within_stock=each) for each in (False, True))
        if not wanted:
            return amount
        if stock := self._hides_shortfall(event, amount):
            return f"min({amount}, {stock})"
        return f"({amount})*if({wanted} > max({there}, 0), max({there}, 0)/({wanted}), 1)"

    def _hides_shortfall(self, event: Event, amount: str) -> str | None:
        """Return the one stock that gives the amount inside a bracket, as in max(x − Q, 1)."""
        read, names = self._compiled.expression, [n for n in event.set if n in self._stocks]
        if len(names) != 1:
            return None
        stock = read(names[0])
        changes, shares = {stock: read(event.set[names[0]])}, {stock: se.Dummy()}
        takings = Takings(changes, shares, [read(amount)], [], {}, at_once=True)
        return names[0] if takings.shortfalls else None
