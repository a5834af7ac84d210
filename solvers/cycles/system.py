"""A model rewritten so that its future depends on one vector alone, as shooting needs.

Two kinds of memory become further states: the parameters that events set, and the past that delays
read. A map's past is its last few values. A delay equation's is its values at Chebyshev nodes,
which the pseudospectral method of Breda and others (2016) turns into an ODE.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import symengine as se

from solvers.core.arrays import Floats, Ints
from solvers.core.lazy import cached_property
from solvers.model.calculus import distinct_parts
from solvers.model.compiled import FAR_FUTURE, compile_model
from solvers.model.declaration import Model, Output, Parameter, State
from solvers.model.forcing import Event, Forcing
from solvers.model.functions import is_condition
from solvers.model.parser import renamed
from solvers.model.scope import TIME
from solvers.model.transform import unused_prefix, with_totals

# A lag is cut into pieces with this many nodes each. One piece holds a smooth cycle to nine digits.
NODES_IN_A_PIECE = 10
# The fewest steps in a period: for waves and switches, which the stepper sees coming; for functions
# of the time since an event; and for others of t, as in a whole trajectory.
_LEAST_STEPS, _STEPS_WITH_A_CLOCK, _STEPS_IF_STEEP = 4, 32, 500
_REPEATING = se.sin, se.cos, se.tan, se.floor
_GENTLE = se.sin, se.cos, se.floor, se.Piecewise, se.Symbol


class OrbitSystem:
    """Its states are the model's, then the parameters that events set, then the past.

    `order` is the number of pieces of each lag, or for a map the number of past steps. If it is
    `autonomous`, t is fixed, and for an ODE a last parameter multiplies every rate, so that runs
    of different lengths can share a batch.
    """

    def __init__(
        self, model: Model, assignments: tuple[tuple[str, str], ...], order: int, autonomous: bool
    ) -> None:
        self._original, self._compiled = model, compile_model(model)
        self.order, self.size = order, len(model.states)
        self.rescaled = autonomous and not model.discrete
        self._prefix = unused_prefix(model)
        self._delayed: dict[int, str] = {}
        held = {name: self._kind(name, assignments) for name, _ in assignments}
        self._ages = {n: f"{self._prefix}age{i}" for i, n in enumerate(held) if held[n] == "clock"}
        # A clock makes the equations the same at any t, and a large one would only cost digits.
        self._renaming = {"t": "0" if self._ages else repr(FAR_FUTURE)} if autonomous else {}
        places = self._compiled.parameter_index
        self.held = np.array([places[name] for name in held], np.int64)
        self.kept = np.array([places[n] for n in model.scalars if n not in held], np.int64)

        past = self._past_steps() if model.discrete else self._past_nodes()
        states = {
            name: replace(state, equation=self.rewritten(state.equation), initial=0.0)
            for name, state in model.states.items()
        }
        states |= dict(map(self._held_state, held))
        first_past = len(states)
        states |= {name: state for name, state, _ in past}
        self.model = self._assembled(states, set(held))

        places_of_past = np.array([place for _, _, place in past]).reshape(-1, 3).T
        # The state whose past each one is, or else itself.
        self.sources = np.append(np.arange(first_past), places_of_past[0]).astype(np.int64)
        # For the past: the delay that it serves, and how far back it is, in lags or a map's steps.
        self.past = slice(first_past, None)
        self.delays, self.depths = places_of_past[1].astype(np.int64), places_of_past[2]
        self.logarithmic = np.array([not state.signed for state in states.values()])
        self.all_logarithmic = bool(self.logarithmic.all())
        # A parameter that is only ever set to constants takes no values in between.
        self.fixed = np.zeros(len(states), bool)
        self.fixed[self.size : first_past] = [kind == "switch" for kind in held.values()]
        self.clocks = self.size + np.flatnonzero([kind == "clock" for kind in held.values()])

    @cached_property
    def timing_parameters(self) -> Ints:
        """The original's parameters on which the period of its equations may depend."""
        compiled = self._compiled
        waves = (
            part.free_symbols
            for part in distinct_parts(compiled.equations)
            if isinstance(part, _REPEATING) and TIME in part.free_symbols
        )
        used = set().union(*waves)
        return np.flatnonzero([symbol in used for symbol in compiled.scope.parameters.values()])

    @cached_property
    def least_steps(self) -> int:
        """The fewest steps in a period. Only a steep function of t can hide a smooth pulse."""
        compiled = self._compiled
        ages = {TIME - compiled.scope.parameters[name]: se.Symbol("age") for name in self._ages}
        for part in distinct_parts(expr.xreplace(ages) for expr in compiled.equations):
            gentle = part.is_Add or part.is_Mul or isinstance(part, _GENTLE) or is_condition(part)
            if not (gentle or (part.is_Pow and part.args[1] == 2)) and TIME in part.free_symbols:
                return 1 if self.rescaled else _STEPS_IF_STEEP
        return _STEPS_WITH_A_CLOCK if ages else 1 if self.rescaled else _LEAST_STEPS

    def rewritten(self, text: str) -> str:
        """Return an expression of the original model as one of this."""
        delays, expression = self._compiled.delays, self._compiled.expression
        symbols = [delay.symbol for delay in delays]
        text = self._compiled.scope.vocabulary.with_delays_as(
            text, lambda call: self._delayed[symbols.index(expression(call))]
        )
        return renamed(text, self._renaming) if self._renaming else text

    def forcing(self, forcing: Forcing) -> Forcing:
        """Return the original's schedules and events as they act on this model."""
        return Forcing(forcing.schedules, [self._event(event) for event in forcing.events])

    def lifted(self, states: Floats, parameters: Floats) -> Floats:
        """Return full states with a constant past, and the held parameters at their values."""
        lifted = np.concatenate([states, parameters[..., self.held]], axis=-1)
        lifted[..., self.clocks] = 0
        return lifted[..., self.sources]

    def measuring(self, expressions: tuple[str, ...]) -> Model:
        """Return the model with each expression's total as a state, and its ± as outputs."""
        return _measuring(self.model, tuple(map(self.rewritten, expressions)), self._speed)

    @property
    def _speed(self) -> str:
        return f"{self._prefix}speed" if self.rescaled else ""

    def _kind(self, name: str, assignments: tuple[tuple[str, str], ...]) -> str:
        exprs = [self._compiled.expression(text) for key, text in assignments if key == name]
        scope = self._compiled.scope
        if any(expr == TIME or scope.is_constant(expr - TIME) for expr in exprs):
            return "clock"
        changing = {scope.parameters[key] for key, _ in assignments}
        constant = all(scope.is_constant(e) and not e.free_symbols & changing for e in exprs)
        return "switch" if constant else "memory"

    def _held_state(self, name: str) -> tuple[str, State]:
        """Return the state that holds a parameter. A clock never repeats, but its age does."""
        discrete = self._original.discrete
        if age := self._ages.get(name):
            return age, State(f"{age} + 1" if discrete else "1", 0.0, signed=True)
        return name, State(name if discrete else "0", 0.0, signed=True)

    def _event(self, event: Event) -> Event:
        changes = {
            self._ages.get(name, name): self.rewritten(
                f"t - ({text})" if name in self._ages else text
            )
            for name, text in event.set.items()
        }
        return replace(
            event, set=changes, record={}, when=event.when and self.rewritten(event.when)
        )

    def _lags(self) -> list[str]:
        """Return the text of each delay's lag."""
        model, lags = self._original, dict[object, str]()

        def note(call: str) -> str:
            lags[self._compiled.expression(call)] = call[call.index(",") + 1 : -1]
            return call

        texts = [state.equation for state in model.states.values()]
        for text in [
            *texts,
            *model.terms.values(),
            *(o.expression for o in model.outputs.values()),
        ]:
            self._compiled.scope.vocabulary.with_delays_as(text, note)
        return [f"({lags.get(delay.symbol, 0)})" for delay in self._compiled.delays]

    def _past_steps(self) -> list[tuple[str, State, tuple[int, int, float]]]:
        names, past = list(self._original.states), []
        for source in np.unique(self._compiled.delayed_states).tolist():
            chain = [names[source], *(f"{self._prefix}{source}_{k}" for k in range(self.order))]
            signed = not self._compiled.held_at_zero[source]
            past += [
                (chain[k], State(chain[k - 1], 0.0, signed=signed), (source, 0, float(k)))
                for k in range(1, len(chain))
            ]
            for place, lag in enumerate(self._lags()):
                if self._compiled.delayed_states[place] == source:
                    choices = (f"({lag} == {k})*{name}" for k, name in enumerate(chain))
                    self._delayed[place] = f"({' + '.join(choices)})"
        return past

    def _past_nodes(self) -> list[tuple[str, State, tuple[int, int, float]]]:
        names, past = list(self._original.states), []
        depths, derivative = _chebyshev()
        for place, lag in enumerate(self._lags()):
            source = int(self._compiled.delayed_states[place])
            last = names[source]
            for piece in range(self.order):
                chain = [
                    last,
                    *(f"{self._prefix}{place}_{piece}_{k}" for k in range(1, len(depths))),
                ]
                for name, weights, depth in zip(chain[1:], derivative[1:], depths[1:], strict=True):
                    slope = " + ".join(map("({!r})*{}".format, weights.tolist(), chain))
                    rate = f"({slope})*{self.order}/if({lag} > 0, {lag}, 1)"
                    where = source, place, (piece + depth) / self.order
                    past.append((name, State(rate, 0.0, signed=True), where))
                last = chain[-1]
            self._delayed[place] = f"if({lag} > 0, {last}, {names[source]})"
        return past

    def _assembled(self, states: dict[str, State], held: set[str]) -> Model:
        model = self._original
        parameters = {
            name: replace(parameter, default=model.defaults[name])
            for name, parameter in model.scalars.items()
            if name not in held
        }
        texts = {**model.terms, **{name: o.expression for name, o in model.outputs.items()}}
        terms = {name: self.rewritten(text) for name, text in texts.items()}
        terms |= {name: self.rewritten(f"t - {age}") for name, age in self._ages.items()}
        if self.rescaled:
            parameters[self._speed] = Parameter(1.0)
            states = {
                name: replace(state, equation=f"{self._speed}*({state.equation})")
                for name, state in states.items()
            }
        return Model(states=states, parameters=parameters, time=model.time, terms=terms)


@lru_cache(maxsize=24)
def orbit_system(
    model: Model, assignments: tuple[tuple[str, str], ...], order: int, autonomous: bool
) -> OrbitSystem:
    """Return the system, built once. `assignments` are what events set parameters to."""
    return OrbitSystem(model, assignments, order, autonomous)


@lru_cache(maxsize=16)
def _measuring(model: Model, expressions: tuple[str, ...], speed: str) -> Model:
    rates = tuple(f"{speed}*({text})" if speed else text for text in expressions)
    totalled = with_totals(model, rates)
    prefix = unused_prefix(totalled)
    texts = [*expressions, *(f"-({text})" for text in expressions)]
    outputs = {f"{prefix}{place}": Output(text) for place, text in enumerate(texts)}
    return replace(totalled, outputs=outputs)


def _chebyshev() -> tuple[Floats, Floats]:
    """Return nodes from 0 to 1 back in time, and the matrix of the time derivative on them."""
    places = np.arange(NODES_IN_A_PIECE + 1)
    depths = (1 - np.cos(np.pi * places / NODES_IN_A_PIECE)) / 2
    weights = (-1.0) ** places * np.where(places % NODES_IN_A_PIECE, 1, 0.5)
    matrix = weights / weights[:, None] / (depths - depths[:, None] + np.eye(len(places)))
    return depths, matrix - np.diag(matrix.sum(axis=1))
