"""A model together with values for its parameters: what every analysis starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.errors import AnswerWarning, InputError, unknown_name
from solvers.core.lazy import cached_property
from solvers.model.compiled import CompiledModel, compile_model
from solvers.model.declaration import Assumption, Model, Values
from solvers.model.forcing import Forcing
from solvers.model.parser import names_in


@dataclass(frozen=True, eq=False)
class Scenario:
    """It pickles, so it can travel to another process, which compiles the model again."""

    model: Model
    # In the order of `model.scalars`.
    parameters: Floats
    # For the analyses of the long run. A single run has its own, in its `RunSpec`.
    forcing: Forcing = field(default_factory=Forcing)

    @classmethod
    def of(cls, model: Model, values: Values | None = None) -> "Scenario":
        """Return the model at its defaults, apart from the values given."""
        merged = {**model.defaults, **(values or {})}
        return cls(model, np.array(list(merged.values()), dtype=np.float64))

    def changed(self, values: Values) -> "Scenario":
        """Return a copy with these values replaced."""
        return self.with_parameters(self.rows(values)[0])

    def with_parameters(self, parameters: Floats) -> "Scenario":
        """Return a copy with this row of parameters."""
        return Scenario(self.model, parameters, self.forcing)

    @property
    def compiled(self) -> CompiledModel:
        return compile_model(self.model)

    @cached_property
    def values(self) -> dict[str, float]:
        """The parameters' values, by name."""
        return dict(zip(self.model.scalars, self.parameters.tolist(), strict=True))

    def index_of(self, parameter: str, *path: str | int) -> int:
        """Return a parameter's place in `parameters`. `path` leads to the field that named it."""
        if parameter in self.model.elements:
            elements = self.model.elements[parameter]
            first, last = elements[0], elements[-1]
            detail = f"{parameter!r} has several values here. Name one, from {first} to {last}."
            raise InputError(detail, *path)
        if parameter not in self.model.scalars:
            raise InputError(unknown_name("parameter", parameter, self.model.scalars), *path)
        return self.compiled.parameter_index[parameter]

    def rows(self, values: Mapping[str, Floats | float], count: int = 1) -> Floats:
        """Return rows of parameters, one for each of the named ones' values, or else `count`."""
        batch = np.broadcast_shapes((count,), *map(np.shape, values.values()))
        rows = np.empty((*batch, len(self.parameters)))
        rows[:] = self.parameters
        for name, column in values.items():
            rows[..., self.compiled.parameter_index[name]] = column
        return rows

    def invalid_rows(self, parameters: Floats) -> Bools:
        """Return which rows of parameters `check` would refuse."""
        compiled = self.compiled
        invalid = np.asarray(self._invalid_lags(compiled.lags(parameters)).any(axis=1))
        binding = [
            place
            for place, assumption in enumerate(self.model.assumptions)
            if assumption.refuse and compiled.constant_assumptions[place]
        ]
        if binding:
            invalid |= ~compiled.assumptions_held(parameters)[:, binding].all(axis=1)
        return invalid

    def _invalid_lags(self, lags: Floats) -> Bools:
        whole = (lags == np.round(lags)) | (not self.model.discrete)
        invalid: Bools = ~((lags >= 0) & (lags < np.inf) & whole)
        return invalid

    def check(self) -> list[AnswerWarning]:
        """Return warnings of doubtful values, and refuse those where the model has no meaning."""
        compiled = self.compiled
        for delay, lag in zip(compiled.delays, compiled.lags(self.parameters), strict=True):
            if self._invalid_lags(lag):
                kind = "a whole number of steps" if self.model.discrete else "finite"
                symbols = compiled.scope.parameters
                used = [n for n in compiled.lag_parameters if symbols[n] in delay.lag.free_symbols]
                path = ("parameters", used[0]) if used else ("model",)
                raise InputError(f"A lag comes to {lag:g}; it must be {kind}, from 0 up.", *path)
        return self.check_assumptions(self.parameters, "parameters")

    def check_assumptions(self, parameters: Floats, field: str) -> list[AnswerWarning]:
        """Return a warning for each assumption on parameters that these break, or refuse it."""
        compiled = self.compiled
        if not any(compiled.constant_assumptions):
            return []
        holds = compiled.assumptions_held(parameters).tolist()
        return [
            self.broken(assumption, field)
            for assumption, constant, held in zip(
                self.model.assumptions, compiled.constant_assumptions, holds, strict=True
            )
            if constant and not held
        ]

    def broken(self, assumption: Assumption, field: str) -> AnswerWarning:
        """Return the warning for an assumption that fails, or raise its refusal under `field`."""
        if not assumption.refuse:
            return AnswerWarning(assumption.code, assumption.message)
        named = names_in(self.compiled.scope.vocabulary.parse(assumption.holds))
        involved = [name for name in reversed(self.model.scalars) if name in named]
        changed = [name for name in involved if self.values[name] != self.model.defaults[name]]
        at_fault = (changed or involved)[:1] if field == "parameters" else []
        raise InputError(assumption.message, field, *at_fault)
