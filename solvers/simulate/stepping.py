"""The compiled functions that the stepper calls.

Their inputs are the model's usual ones, then: two shares for each state, one for its equation and
one for events; a mode for each surface; the velocities of what the surfaces depend on; and the
constants that were hoisted out.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
import symengine as se

from solvers.core.context import current_context
from solvers.core.errors import WorkLimitError, located
from solvers.model import limits
from solvers.model.calculus import nonzero_derivatives
from solvers.model.compiled import CompiledModel, check_total_size
from solvers.model.functions import Expr, choose, real
from solvers.model.hoisting import hoist
from solvers.model.native import CompiledFunction, compile_function
from solvers.model.rewriting import defined_when_empty, without_cancellation
from solvers.model.scope import TIME, Formula
from solvers.model.switching import Surface, Switching
from solvers.model.takings import Takings, declared_catches, downstream_states
from solvers.model.timing import can_hide_a_pulse, landmarks, tests_an_instant
from solvers.simulate.kernel.workspace import FINEST_STAIRS, StateTrait, SurfaceTrait

# With fewer states, vector instructions save too little to repay the longer compilation.
_WORTH_VECTORISING = 16

# An event's (name, text) pairs: those that it sets, and those that it records.
EventTexts = tuple[tuple[tuple[str, str], ...], tuple[tuple[str, str], ...]]


class Stepping:
    """A model's functions for runs with these events' conditions, and these parameters on ramps."""

    def __init__(
        self,
        compiled: CompiledModel,
        conditions: tuple[tuple[int, str], ...],
        ramps: tuple[int, ...],
    ) -> None:
        current_context().leave_event_loop()
        self._compiled, model, count = compiled, compiled.model, compiled.state_count
        self._states = compiled.symbols[:count]
        self._moving = set(compiled.symbols[: compiled.time_slot])
        self._stocks = [
            s for s, held in zip(self._states, compiled.held_at_zero, strict=True) if held
        ]
        shares = [se.Symbol(f"share{place}") for place in range(2 * count)]
        self._shares = self._by_stock(shares[:count])
        self._event_shares = self._by_stock(shares[count:])
        clocks = [TIME, *(compiled.symbols[compiled.first_parameter_slot + i] for i in ramps)]
        tests = self._read((text, (number, "when")) for number, text in conditions)

        outputs = without_cancellation(compiled.observed[: len(model.outputs)], self._moving)
        self._takings, equations = self._with_shares(outputs)
        outputs = list(map(self._takings.scaled, outputs))
        timed = [] if model.discrete else [*equations, *tests]
        self.tests_an_instant = tests_an_instant(timed, self._moving)
        self._switching, jumping = self._switching_of(equations, tests, outputs)
        surfaces = self._switching.surfaces
        can_rest = bool(surfaces or self._takings.equations)
        zeros, wholes = landmarks(timed, self._moving, clocks, every_wave=can_rest)
        self.can_hide_a_pulse = not model.discrete and can_hide_a_pulse(equations, self._moving)
        if len(surfaces) + len(zeros) + len(wholes) > limits.ROOM_FOR_SURFACES:
            detail = f"The model switches in more than {limits.ROOM_FOR_SURFACES:,} places."
            raise WorkLimitError(f"{detail} Simplify it.", "model")
        traits = [
            SurfaceTrait.STAIRS * each.stairs + SurfaceTrait.JUMPS * (each.mode in jumping)
            for each in surfaces
        ]
        traits += [SurfaceTrait.STAIRS] * len(wholes) + [0] * len(zeros)
        self.surface_count, self.surface_traits = len(surfaces), np.array(traits, np.int64)
        modes = self._switching.modes
        self.nested = any(not each.expr.free_symbols.isdisjoint(modes) for each in surfaces)
        self.state_traits = np.array(list(map(self._traits, range(count))), np.int64)

        changing = [*compiled.symbols[: compiled.time_slot], *clocks[1:]] if surfaces else []
        velocities = {symbol: se.Symbol(f"velocity{i}") for i, symbol in enumerate(changing)}
        self._symbols = (*compiled.symbols, *shares, *modes, *velocities.values())
        equations = list(map(self._locked, equations))
        observed = map(self._locked, [*outputs, *compiled.observed[len(outputs) :]])
        # By state, what is positive where a map has cut a catch to a remainder.
        self.shortfalls = {self._states.index(s): e for s, e in self._takings.shortfalls.items()}
        exprs = [*equations, *observed, *self._short_stock()]
        exprs, constants = hoist(
            defined_when_empty(exprs, set(self._stocks)), set(compiled.scope.parameters.values())
        )
        symbols = (*self._symbols, *constants.values())
        # Level 2 packs like equations into vector instructions, but takes longer to compile.
        level = 2 if count >= _WORTH_VECTORISING and not model.discrete else 1
        self.constants = compiled.compile(constants)
        self.rates = compile_function(symbols, tuple(exprs[:count]), level)
        self.observe = compile_function(symbols, tuple(exprs[count:]), level)
        self.timers = compiled.compile([*wholes, *zeros])
        self.conditions = self._compile(map(self._locked, tests))
        motion = self._motion(surfaces, jumping, equations, velocities | {TIME: real(1)})
        self.surfaces = self._compile(motion)

    def event_function(
        self, events: tuple[EventTexts, ...]
    ) -> tuple[CompiledFunction, list[tuple[int, bool, int]]]:
        """Return one function for the events' expressions, which each event sets and then records.

        With it come the last three fields of each one's `TARGET`.
        """
        current_context().leave_event_loop()
        paths: dict[str, tuple[str | int, ...]] = {}
        for number, groups in enumerate(events):
            for group, pairs in zip(("set", "record"), groups, strict=True):
                for name, text in pairs:
                    paths.setdefault(text, (number, group, name))
        meanings = dict(zip(paths, self._read(paths.items()), strict=True))
        scope = self._compiled.scope
        symbols = {**scope.states, **scope.parameters}
        results: dict[Expr, int] = {}

        def place_of(expr: Expr) -> int:
            return results.setdefault(expr, len(results))

        # Events often differ only in their times.
        known: dict[EventTexts, list[tuple[int, bool, int]]] = {}
        for sets, records in dict.fromkeys(events):
            current_context().check()
            places = known[sets, records] = []
            new = {symbols[name]: meanings[text] for name, text in sets}
            noted = [self._locked(self._takings.scaled(meanings[text])) for _, text in records]
            stocks = {target: new[target] for target in new if target in self._event_shares}
            totals = {target: e for target, e in new.items() if target in e.free_symbols}
            takings = Takings(stocks, self._event_shares, noted, [], totals, at_once=True)
            used = {s for expr in takings.equations.values() for s in expr.free_symbols}
            for target, expr in (new | takings.equations).items():
                # A quota that the event also changes is no total of what it took.
                if target in totals and (target in takings.equations or target not in used):
                    expr = takings.scaled(expr, gains_only=target in stocks, owner=target)
                shortfall = takings.shortfalls.get(target)
                short = -1 if shortfall is None else place_of(shortfall)
                places.append((place_of(expr), target in takings.equations, short))
            places += [(place_of(takings.scaled(expr)), False, -1) for expr in noted]
        return self._compile(results), [place for event in events for place in known[event]]

    def _short_stock(self) -> list[Expr]:
        """Return any further value to observe: −1 − the place of a stock that is short, or 0."""
        short = real(0)
        for place, shortfall in self.shortfalls.items():
            short = choose(se.Gt(shortfall, 0), real(-1 - place), short)
        return [short] if self.shortfalls else []

    def _by_stock(self, symbols: Sequence[Expr]) -> dict[Expr, Expr]:
        by_state = dict(zip(self._states, symbols, strict=True))
        return {stock: by_state[stock] for stock in self._stocks}

    def _compile(self, exprs: Iterable[Expr]) -> CompiledFunction:
        return compile_function(self._symbols, tuple(exprs))

    def _read(self, texts: Iterable[tuple[str, tuple[str | int, ...]]]) -> list[Expr]:
        """Return the expressions of events, each given with its path among them."""
        formulas: list[Formula] = []
        for text, path in texts:
            with located("events", *path):
                formulas.append(self._compiled.scope.read(text))
            with located("events"):
                check_total_size(formulas)
        return without_cancellation([formula.expr for formula in formulas], self._moving)

    def _with_shares(self, outputs: list[Expr]) -> tuple[Takings, list[Expr]]:
        """Return the model's takings, and its equations with them scaled in stocks and totals."""
        compiled, model = self._compiled, self._compiled.model
        equations = dict(zip(self._states, compiled.accurate_equations, strict=True))
        delayed = {delay.symbol: self._states[delay.state] for delay in compiled.delays}
        totals = downstream_states(equations, delayed)
        takings = Takings(
            {stock: equations[stock] for stock in self._stocks},
            self._shares,
            without_cancellation(declared_catches(compiled), self._moving),
            outputs,
            {total: equations[total] for total in totals},
            at_once=model.discrete,
        )
        equations |= takings.equations
        taken_from = {symbol for e in takings.equations.values() for symbol in e.free_symbols}
        for total in totals - (taken_from - takings.equations.keys()):
            # The losses of a state that has a life of its own are not those of another stock.
            equation = equations[total]
            growth = equation - total if model.discrete else equation
            alive = total in self._shares or total in growth.free_symbols
            equations[total] = takings.scaled(equation, gains_only=alive, owner=total)
        return takings, list(equations.values())

    def _switching_of(
        self, equations: list[Expr], tests: list[Expr], outputs: list[Expr]
    ) -> tuple[Switching, set[Expr]]:
        """Return the surfaces that a run follows, and the modes of those where the rates jump."""
        if self._compiled.model.discrete:
            return Switching([], []), set()
        own = Switching(equations, self._moving)
        jumping = {surface.mode for surface in own.surfaces if surface.jumps}
        # An output may write a threshold in its own way, and must still be weighted on it.
        others = [*tests, *(o for o in outputs if jumping and not o.atoms(se.floor))]
        return (Switching([*equations, *others], self._moving) if others else own), jumping

    def _locked(self, expr: Expr) -> Expr:
        """Return the expression in terms of the modes."""
        return self._released(self._switching.with_modes(expr)) if self._switching.modes else expr

    def _released(self, expr: Expr) -> Expr:
        """Return it with a floor in place of the mode of any stairs that are too fine to follow."""
        for surface in reversed(self._switching.surfaces):
            if surface.stairs and surface.mode in expr.free_symbols:
                coarse = se.Lt(surface.mode**2, FINEST_STAIRS**2)
                floor = choose(coarse, surface.mode, se.floor(surface.expr))
                expr = expr.xreplace({surface.mode: floor})
        return expr

    def _traits(self, place: int) -> int:
        state, equation = self._states[place], self._compiled.equations[place]
        delayed = self._moving.difference(self._states)
        pipeline = any(
            term.is_Mul
            and term.args[0].is_negative
            and state not in term.free_symbols
            and not delayed.isdisjoint(term.free_symbols)
            for term in (equation.args if equation.is_Add else ())
        )
        rationed = state in self._takings.equations
        return StateTrait.RATIONED * rationed + StateTrait.PIPELINE * bool(pipeline)

    def _motion(
        self,
        surfaces: Sequence[Surface],
        jumping: set[Expr],
        equations: Sequence[Expr],
        velocities: dict[Expr, Expr],
    ) -> list[Expr]:
        """Return each surface's expression, then their first and second rates, then their sizes.

        The second rate is given only where a jump reaches the surface through another state.
        """
        symbols = list(velocities)
        rates = dict(zip(self._states, equations, strict=True)) | {TIME: real(1)}

        def gradient(expr: Expr) -> dict[Expr, Expr]:
            return {symbols[i]: d for (_, i), d in nonzero_derivatives([expr], symbols).items()}

        def along(slopes: dict[Expr, Expr], speeds: dict[Expr, Expr]) -> Expr:
            return se.Add(real(0), *(slope * speeds[symbol] for symbol, slope in slopes.items()))

        rows = []
        for surface in surfaces:
            gap = self._released(surface.expr)
            slopes, second = gradient(gap), real(0)
            if surface.mode in jumping and slopes.keys() <= rates.keys():
                first = along(slopes, rates)
                if surface.mode not in first.free_symbols:
                    second = along(gradient(first), velocities)
            size = se.Add(real(0), *(se.Abs(slope * symbol) for symbol, slope in slopes.items()))
            rows.append((gap, along(slopes, velocities), second, size))
        return [expr for column in zip(*rows, strict=True) for expr in column]


stepping_for = lru_cache(maxsize=48)(Stepping)
event_function = lru_cache(maxsize=32)(Stepping.event_function)
