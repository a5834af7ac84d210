"""The kinks and thresholds on which a steady optimum may sit, where H has no single gradient.

Each side of a surface is smooth. So a point on it is sought as the optimum of one side's equations
under the constraint g = 0, or of Filippov's weighted mean of the two sides where the state slides.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice, product
from typing import Literal

import numpy as np
import symengine as se

from solvers.core.arrays import Floats
from solvers.harvest.fishery import Fishery
from solvers.model.calculus import term_magnitude
from solvers.model.functions import FUNCTIONS, Expr, real
from solvers.model.switching import Surface, Switching

Side = Literal["below", "above", "sliding"]

# A surface that no steady state brings within this share of g's terms is out of reach.
_WITHIN_REACH = 0.6
# Each set of contacts costs a compilation and a batch of solves.
_MOST_SETS = 40
# Of a staircase, the steps that are tried: those of the most profitable steady states.
_MOST_STAIRS = 4


@dataclass(frozen=True)
class Contact:
    """Holds the state where a surface's expression equals `level`, which is 0 except on stairs."""

    surface: Surface
    level: float
    side: Side

    @property
    def weight(self) -> Expr:
        """The symbol for the share of the time that a sliding state spends above the surface."""
        return se.Symbol(f"weight_of_{self.surface.mode}")

    def read(self, expr: Expr) -> Expr:
        """Return an expression in modes as it reads on this side."""
        modes = (self.level - 1, self.level) if self.surface.stairs else (-1, 1)
        below, above = (expr.xreplace({self.surface.mode: real(mode)}) for mode in modes)
        if self.side == "sliding" and below != above:
            return self.weight * above + (1 - self.weight) * below
        return below if self.side == "below" else above


class Surfaces:
    """Where a fishery's equations, revenue or cost switch, by the stock or by an effort."""

    def __init__(self, fishery: Fishery) -> None:
        self._fishery, compiled = fishery, fishery.compiled
        controls = [compiled.scope.parameters[name] for name in fishery.controls]
        states = compiled.symbols[: compiled.time_slot]
        self._switching = Switching(fishery.terms, states, controls)

    def terms(self, contacts: Sequence[Contact]) -> list[Expr]:
        """Return the fishery's terms as they read with these contacts."""
        return [self._read(term, contacts) for term in self._switching.equations]

    def gaps(self, contacts: Sequence[Contact]) -> list[Expr]:
        """Return each contact's g, which is zero on its surface."""
        return [self._read(each.surface.expr, contacts) - real(each.level) for each in contacts]

    def nearness(self, contacts: Sequence[Contact], inputs: Floats) -> Floats:
        """Return the largest |g| at each row of inputs, as a share of its terms."""
        gaps = [self._read(each.surface.expr, ()) - real(each.level) for each in contacts]
        function = self._fishery.compiled.compile([*gaps, *map(term_magnitude, gaps)])
        values, sizes = np.hsplit(function(inputs), 2)
        shares: Floats = np.nan_to_num(np.abs(values) / sizes, nan=1.0).max(axis=1)
        return shares

    def contact_sets(self, inputs: Floats) -> Iterator[tuple[Contact, ...]]:
        """Yield the contacts to try, given steady states' inputs with the most profitable first.

        Each fleet can hold the state on one surface.
        """
        choices = [
            contacts
            for surface in self._switching.surfaces
            if (contacts := list(self._reachable(surface, inputs)))
        ]
        sets = (
            contacts
            for count in range(1, len(self._fishery.fleets) + 1)
            for chosen in combinations(choices, count)
            for contacts in product(*chosen)
        )
        return islice(sets, _MOST_SETS)

    def _reachable(self, surface: Surface, inputs: Floats) -> Iterator[Contact]:
        levels, sides = [0.0], list[Side](("below", "above"))
        if surface.stairs:
            heights = self._fishery.compiled.compile([self._read(surface.expr, ())])(inputs)[:, 0]
            steps = np.floor(heights[np.isfinite(heights)])[:, None] + [0, 1]
            levels = list(dict.fromkeys(steps.ravel().tolist()))[:_MOST_STAIRS]
        if surface.jumps and surface.on_state and not self._fishery.model.discrete:
            sides.append("sliding")
        for level in levels:
            contacts = [Contact(surface, level, side) for side in sides]
            if self.nearness(contacts[:1], inputs).min() < _WITHIN_REACH:
                yield from contacts

    def _read(self, expr: Expr, contacts: Sequence[Contact]) -> Expr:
        """Return the expression free of modes. Outer ones go first, as they may hold inner ones."""
        held = {contact.surface.mode: contact for contact in contacts}
        for surface in reversed(self._switching.surfaces):
            if surface.mode in held:
                expr = held[surface.mode].read(expr)
            elif surface.mode in expr.free_symbols:
                mode = FUNCTIONS["floor" if surface.stairs else "sign"].build(surface.expr)
                expr = expr.xreplace({surface.mode: mode})
        return expr
