"""A model's checked, symbolic form, and its compiled functions, each built on first use."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import InputError, WorkLimitError, located, unknown_name
from solvers.core.lazy import cached_property
from solvers.model import limits
from solvers.model.calculus import distinct_parts, nonzero_derivatives
from solvers.model.declaration import Fleet, HistoryIntegral, Model
from solvers.model.functions import Expr
from solvers.model.native import CompiledFunction, compile_function
from solvers.model.rewriting import without_cancellation
from solvers.model.scope import TIME, Formula, Scope
from solvers.model.switching import Switching

# The t at which equations are read at rest: past any transient, yet whole numbers are still exact.
FAR_FUTURE = 1e12


@dataclass(frozen=True)
class SparseJacobian:
    """Exact derivatives. Maps inputs to a dense array of shape (..., rows, columns)."""

    entries: CompiledFunction
    rows: Ints
    columns: Ints
    shape: tuple[int, int]

    def __call__(self, inputs: Floats) -> Floats:
        dense = np.zeros((*inputs.shape[:-1], *self.shape))
        dense[..., self.rows, self.columns] = self.entries(inputs)
        return dense


class CompiledModel:
    """Every compiled function takes the same inputs: states, delayed states, t, parameters."""

    def __init__(self, model: Model) -> None:
        current_context().leave_event_loop()
        self.model = model
        self.scope = Scope(model)
        self._equations = [
            self._read(state.equation, "states", name, "equation")
            for name, state in model.states.items()
        ]
        self.equations = [formula.expr for formula in self._equations]
        outputs = [self.scope.read(name) for name in model.outputs]
        assumptions = [
            self._read(assumption.holds, "assumptions", place, "holds")
            for place, assumption in enumerate(model.assumptions)
        ]
        # The outputs, then the assumptions.
        self.observed = [formula.expr for formula in outputs + assumptions]
        fleets = [f for name, fleet in model.fleets.items() for f in self._fleet(name, fleet)]
        self.scope.seal()
        self._defaults = [self._default_start(name) for name in model.states]
        self._check_order_of_starts()
        check_total_size(self._equations + outputs + assumptions + fleets + self._defaults)

        self.delays = self.scope.delays
        self.delayed_states = np.array([delay.state for delay in self.delays], dtype=np.int64)
        self.state_count = len(model.states)
        self.time_slot = self.state_count + len(self.delays)
        self.first_parameter_slot = self.time_slot + 1
        self.symbols = (
            *self.scope.states.values(),
            *(delay.symbol for delay in self.delays),
            TIME,
            *self.scope.parameters.values(),
        )
        self.parameter_index = {name: place for place, name in enumerate(model.scalars)}
        self.signed = np.array([state.signed for state in model.states.values()])
        self.held_at_zero = np.array(
            [not (state.signed or state.if_negative) for state in model.states.values()]
        )
        self.depends_on_time = any(TIME in expr.free_symbols for expr in self.equations)
        # Which assumptions can be checked from the parameters alone.
        self.constant_assumptions = [self.scope.is_constant(f.expr) for f in assumptions]

    def inputs(self, states: Floats, parameters: Floats, t: float | Floats = 0.0) -> Floats:
        """Return the inputs at constant states, where each delayed value is the present one.

        Leading dimensions broadcast.
        """
        batch = states.shape[:-1]
        if parameters.ndim > 1:
            batch = np.broadcast_shapes(batch, parameters.shape[:-1])
        inputs = np.empty((*batch, len(self.symbols)))
        inputs[..., : self.state_count] = states
        if self.delays:
            inputs[..., self.state_count : self.time_slot] = states[..., self.delayed_states]
        inputs[..., self.time_slot] = t
        inputs[..., self.first_parameter_slot :] = parameters
        return inputs

    def expression(self, text: str) -> Expr:
        """Return the symbolic form of a text in the model's names."""
        return self.scope.read(text).expr

    def compile(self, exprs: Iterable[Expr]) -> CompiledFunction:
        """Return one function of the usual inputs that gives all the expressions."""
        return compile_function(self.symbols, tuple(exprs))

    def jacobian(self, exprs: Sequence[Expr], symbols: Sequence[Expr]) -> SparseJacobian:
        """Return the exact derivatives of the expressions by the symbols, compiled."""
        return sparse_jacobian(self.symbols, tuple(exprs), tuple(symbols))

    @cached_property
    def accurate_equations(self) -> list[Expr]:
        """The equations in forms that avoid cancellation. `equations` have simpler derivatives."""
        return without_cancellation(self.equations, set(self.symbols[: self.time_slot]))

    @cached_property
    def switching(self) -> Switching:
        """Where the equations jump or kink. Its `modes` are inputs beyond the usual ones."""
        return Switching(self.equations, self.symbols[: self.time_slot], [TIME])

    @cached_property
    def has_state_switches(self) -> bool:
        return any(surface.on_state for surface in self.switching.surfaces)

    @cached_property
    def observe(self) -> CompiledFunction:
        """The outputs, then 1 or 0 for whether each assumption holds."""
        return self.compile(self.observed)

    def assumptions_held(self, parameters: Floats) -> Floats:
        """Return 1 or 0 for each assumption. Only the `constant_assumptions` mean anything here."""
        observed = self.observe(self.inputs(np.ones(self.state_count), parameters))
        return observed[..., len(self.model.outputs) :]

    @cached_property
    def lag_parameters(self) -> list[str]:
        """The parameters that set a lag. Those of a map move in whole steps."""
        used = {symbol for delay in self.delays for symbol in delay.lag.free_symbols}
        return [name for name, symbol in self.scope.parameters.items() if symbol in used]

    @cached_property
    def _lags(self) -> CompiledFunction:
        return self.compile(delay.lag for delay in self.delays)

    def lags(self, parameters: Floats) -> Floats:
        """Return each delay's lag, for each row of parameters."""
        if not self.delays:
            return np.empty((*parameters.shape[:-1], 0))
        return self._lags(self.inputs(np.zeros(self.state_count), parameters))

    @cached_property
    def default_starts(self) -> CompiledFunction:
        """The starts given as expressions, from the parameters and the other states' starts."""
        return self.compile(formula.expr for formula in self._defaults)

    @cached_property
    def literals(self) -> Floats:
        """The numbers written in the equations."""
        return np.array([float(part) for part in distinct_parts(self.equations) if part.is_Number])

    def _read(self, text: str, *path: str | int) -> Formula:
        with located(*path):
            return self.scope.read(text)

    def _default_start(self, name: str) -> Formula:
        initial, path = self.model.states[name].initial, ("states", name, "initial")
        if isinstance(initial, HistoryIntegral):
            self._read(initial.integrand, *path, "integrand")
            if not self.scope.is_constant(self._read(initial.lag, *path, "lag").expr):
                raise InputError("A lag may use numbers and parameters only.", *path, "lag")
        if not isinstance(initial, str):
            return Formula(self.scope.states[name])
        formula = self._read(initial, *path)
        known = [
            symbol
            for other, symbol in self.scope.states.items()
            if not isinstance(self.model.states[other].initial, HistoryIntegral)
        ]
        if not formula.expr.free_symbols <= {*known, *self.scope.parameters.values()}:
            detail = "A start may use only parameters, and states that do not start at an integral."
            raise InputError(detail, *path)
        return formula

    def _check_order_of_starts(self) -> None:
        """Refuse starts that define each other. Order is no guide, as clients may sort keys."""
        names = {symbol: name for name, symbol in self.scope.states.items()}
        needs = {
            name: sorted(names[symbol] for symbol in formula.expr.free_symbols & names.keys())
            for (name, state), formula in zip(
                self.model.states.items(), self._defaults, strict=True
            )
            if isinstance(state.initial, str)
        }
        try:
            TopologicalSorter(needs).prepare()
        except CycleError as error:
            cycle = error.args[1]
            detail = f"These starts are defined by each other: {' → '.join(cycle)}."
            raise InputError(detail, "states", cycle[0], "initial") from None

    def _fleet(self, name: str, fleet: Fleet) -> list[Formula]:
        controls = [*self.model.scalars, *self.model.states]
        if fleet.effort not in controls:
            detail = unknown_name("parameter or state", fleet.effort, controls)
            raise InputError(detail, "fleets", name, "effort")
        if fleet.tax is not None and fleet.tax not in self.model.scalars:
            detail = unknown_name("parameter", fleet.tax, self.model.scalars)
            raise InputError(detail, "fleets", name, "tax")
        return [
            self._read(text, "fleets", name, field)
            for field in ("catch", "price", "cost", "applied_effort")
            if (text := getattr(fleet, field)) is not None
        ]


def check_total_size(formulas: Iterable[Formula]) -> None:
    """Refuse formulas that together are too large to compile."""
    size = sum(formula.size for formula in formulas)
    if size > limits.MAX_EXPANDED_SIZE:
        raise WorkLimitError(
            f"Written out in full, the expressions have {size:,} operations; the limit is "
            f"{limits.MAX_EXPANDED_SIZE:,}. Simplify them."
        )


@lru_cache(maxsize=32)
def sparse_jacobian(
    inputs: tuple[Expr, ...], exprs: tuple[Expr, ...], symbols: tuple[Expr, ...]
) -> SparseJacobian:
    """Return the compiled derivatives, as a function of any `inputs`."""
    current_context().leave_event_loop()
    entries = nonzero_derivatives(exprs, symbols)
    rows, columns = np.array(list(entries), dtype=np.int64).reshape(-1, 2).T
    function = compile_function(inputs, tuple(entries.values()))
    return SparseJacobian(function, rows, columns, (len(exprs), len(symbols)))


@lru_cache(maxsize=48)
def compile_model(model: Model) -> CompiledModel:
    """Return the compiled model, whose own `model` may be an equal one without the theory.

    Errors point into the model's definition.
    """
    return CompiledModel(model)
