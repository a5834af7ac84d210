"""A flow's equations with each jump filled in, so that they are continuous (Filippov 1988).

The graph of a step is a path: along the low side, up the jump, and along the high side. A position
z on it gives both the distance g from the threshold and the weight of the high side:

    z ≤ 0: g = scale · z, weight 0.   0 < z < 1: g = 0, weight z.   z ≥ 1: g = scale · (z − 1).

A floor's staircase repeats this, with a jump from each odd z to the next even one. With the
positions as further unknowns, equilibria on and off the thresholds lie on one curve.
"""

import symengine as se

from solvers.model.calculus import term_magnitude
from solvers.model.compiled import CompiledModel
from solvers.model.functions import Expr, choose, real
from solvers.model.switching import Surface, Switching

# Budgets: the thresholds of one model, and the pairs of sides that are written out for them.
_MOST_THRESHOLDS, _MOST_BLENDS = 24, 600


class _TooEntangledError(Exception):
    """So many thresholds meet inside one function that their combinations cannot be listed."""


def written_distances(switching: Switching) -> list[Expr]:
    """Return each surface's g in the model's own symbols, with no modes."""
    modes: dict[Expr, Expr] = {}
    distances = []
    for surface in switching.surfaces:
        distances.append(surface.expr.xreplace(modes))
        modes[surface.mode] = _written_mode(surface, distances[-1])
    return distances


def _written_mode(surface: Surface, distance: Expr) -> Expr:
    # A mode is only ever compared with zero, so the distance serves as its own sign.
    return se.floor(distance) if surface.stairs else distance


def _jumps(compiled: CompiledModel) -> list[Surface]:
    """Return the surfaces across which the rates jump, without guards such as x > 0.

    A stock is never negative, so a guard has only one side, and is read as written.
    """
    stocks = {s for s, signed in zip(compiled.symbols, compiled.signed, strict=False) if not signed}

    def is_guard(surface: Surface) -> bool:
        terms = surface.expr.args if surface.expr.is_Add else [surface.expr]
        return not surface.stairs and any(
            all(sign * t in stocks for t in terms) for sign in (1, -1)
        )

    return [s for s in compiled.switching.of_states.surfaces if s.jumps and not is_guard(s)]


class Weighting:
    """The symbolic side of `Thresholds`. Its lists have an entry for each threshold."""

    def __init__(self, compiled: CompiledModel) -> None:
        self._switching = switching = compiled.switching.of_states
        surfaces = _jumps(compiled)
        self._surfaces, self._places = surfaces, {s.mode: i for i, s in enumerate(surfaces)}
        self._kinks: dict[Expr, Expr] = {}
        for kink in switching.surfaces:
            if kink.mode not in self._places:
                self._kinks[kink.mode] = _written_mode(kink, kink.expr.xreplace(self._kinks))
        self.stairs = [surface.stairs for surface in surfaces]
        self.positions = tuple(se.Symbol(f"position{i}") for i in range(len(surfaces)))
        self.scales = tuple(se.Symbol(f"scale{i}") for i in range(len(surfaces)))
        written = zip(switching.surfaces, written_distances(switching), strict=True)
        self.written_distances = [g for surface, g in written if surface.mode in self._places]
        # Zero where g vanishes with absent stocks. Such a threshold has only one side, so there the
        # equations are read as written.
        signed = zip(compiled.symbols, compiled.signed, strict=False)
        ones = {symbol: real(1) for symbol, is_signed in signed if is_signed}
        self.presences = [term_magnitude(g).xreplace(ones) for g in self.written_distances]
        self._blends: dict[Expr, Expr] = {}
        self._expanded = 0
        self.distances = [self._blend(s.expr.xreplace(self._kinks)) for s in surfaces]
        self.rates = [self.weighted(equation) for equation in compiled.equations]
        self.constraints = [self._constraint(place) for place in range(len(surfaces))]

    def weighted(self, expr: Expr) -> Expr:
        """Return any expression as the mean of its sides, weighted by the positions."""
        self._expanded = 0
        return self._blend(self._switching.with_modes(expr).xreplace(self._kinks))

    def _constraint(self, place: int) -> Expr:
        """Return the expression that is zero where a position agrees with the states."""
        position, distance = self.positions[place], self.distances[place]
        _, _, weight = self._sides(place)
        if self.stairs[place]:
            before = choose(se.Le(weight, 0), weight, real(0))
            offset = se.floor(position * real(0.5)) + 1 + before
        else:
            beyond = choose(se.Ge(weight, 1), weight - 1, real(0))
            offset = self.scales[place] * choose(se.Le(weight, 0), weight, beyond)
        return choose(se.Le(self.presences[place], 0), position + 1, distance - offset)

    def _sides(self, place: int) -> tuple[Expr, Expr, Expr]:
        """Return a threshold's low mode, its high mode, and the weight, not yet cut to [0, 1]."""
        position = self.positions[place]
        if not self.stairs[place]:
            return real(-1), real(1), position
        step = se.floor(position * real(0.5))
        return step, step + 1, position - 2 * step - 1

    def _blend(self, expr: Expr) -> Expr:
        """Return an expression of the modes as one that is linear in each weight."""
        if expr not in self._blends:
            self._blends[expr] = self._blended(expr)
        return self._blends[expr]

    def _blended(self, expr: Expr) -> Expr:
        modes = expr.free_symbols & self._places.keys()
        if not modes:
            return expr
        # Means pass through a sum, and through a product of factors that share no threshold.
        uses = sum(len(part.free_symbols & modes) for part in expr.args)
        if expr.is_Add or (expr.is_Mul and uses == len(modes)):
            return expr.func(*map(self._blend, expr.args))
        self._expanded += 1
        if self._expanded > _MOST_BLENDS:
            raise _TooEntangledError
        place = min(self._places[mode] for mode in modes)
        mode, (low, high, weight) = self._surfaces[place].mode, self._sides(place)
        below, above, on = (self._blend(expr.xreplace({mode: m})) for m in (low, high, real(0)))
        # Away from the jump, the other side is left out, as it may have no value.
        inside = choose(se.Ge(weight, 1), above, (1 - weight) * below + weight * above)
        mean = choose(se.Le(weight, 0), below, inside)
        return choose(se.Le(self.presences[place], 0), on, mean)


def weighting_of(compiled: CompiledModel) -> Weighting | None:
    """Return the model's weighting, or None if it has no jump on which a state could slide.

    A map steps across its thresholds, so none can hold it.
    """
    if compiled.model.discrete or not compiled.has_state_switches:
        return None
    count = len(_jumps(compiled))
    try:
        return Weighting(compiled) if 0 < count <= _MOST_THRESHOLDS else None
    except _TooEntangledError:
        return None
