"""Where runs start: their initial states, and the history before them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning, InputError, unknown_name
from solvers.model.compiled import CompiledModel
from solvers.model.declaration import HistoryIntegral
from solvers.model.native import CompiledFunction
from solvers.model.parser import names_in
from solvers.model.scenario import Scenario

# Ten points are exact to degree 19, which is ample on panels without a kink.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# Panels shrink towards the present, where survival weights an integral most.
_PANEL_EDGES = np.array([-1, -1 / 2, -1 / 4, -1 / 8, -1 / 32, -1 / 128, -1 / 1024, 0])
# A start copied to five digits still agrees with the integral that it stands for.
_AGREEMENT = 1e-4
# A history may fall short by this share of the lag, which is the rounding of its times.
_COVERAGE_SLACK = 1e-9


@dataclass(frozen=True)
class HistoryTable:
    """Values joined by straight lines."""

    times: Sequence[float]
    values: Sequence[float]


@dataclass(frozen=True)
class _DefaultStarts:
    numbers: Floats
    # Evaluations of the default starts that it takes for each to reach the states that use it.
    passes: int
    # For each state that starts at an integral, its integrand and lag.
    integrals: dict[int, CompiledFunction]


@lru_cache(maxsize=48)
def _default_starts(compiled: CompiledModel) -> _DefaultStarts:
    starts = [state.initial for state in compiled.model.states.values()]
    texts = [start for start in starts if isinstance(start, str)]
    trees = map(compiled.scope.vocabulary.parse, texts)
    chained = any(names_in(tree) - compiled.model.scalars.keys() for tree in trees)
    return _DefaultStarts(
        np.array([start if isinstance(start, float | int) else 0 for start in starts], float),
        len(texts) if chained else min(len(texts), 1),
        {
            index: compiled.compile(map(compiled.expression, (start.integrand, start.lag)))
            for index, start in enumerate(starts)
            if isinstance(start, HistoryIntegral)
        },
    )


class Start:
    """A state starts at its `initial`, or else where its history ends, or else at its default."""

    def __init__(
        self,
        scenario: Scenario,
        initial: Mapping[str, float],
        history: Mapping[str, float | HistoryTable],
        t_start: float,
    ) -> None:
        self._compiled = scenario.compiled
        self._t_start = t_start
        self._index = {name: place for place, name in enumerate(scenario.model.states)}
        self._constants: dict[int, float] = {}
        self.tables: dict[int, Floats] = {}
        self._given: dict[int, float] = {}
        if history and not self._compiled.delays:
            raise InputError("This model has no delay, so it has no use for a history.", "history")
        for name, past in history.items():
            if isinstance(past, HistoryTable):
                index = self._checked(name, min(past.values), "history")
                self._check_coverage(scenario, name, past)
                self.tables[index] = np.array([past.times, past.values], float)
                self._given[index] = float(np.interp(t_start, past.times, past.values))
            else:
                index = self._checked(name, past, "history")
                self._given[index] = self._constants[index] = past
        for name, value in initial.items():
            self._given[self._checked(name, value, "initial")] = value

    def states(
        self, parameters: Floats, overrides: Mapping[str, Floats] | None = None
    ) -> tuple[Floats, Floats]:
        """Return the starts and the constant histories, with a row for each row of parameters."""
        compiled, defaults = self._compiled, _default_starts(self._compiled)
        starts = np.empty((len(parameters), compiled.state_count))
        starts[:] = defaults.numbers
        if defaults.passes:
            inputs = compiled.inputs(starts, parameters)
            for _ in range(defaults.passes):
                inputs[:, : compiled.state_count] = starts = compiled.default_starts(inputs)
        given: dict[int, float | Floats] = dict(self._given)
        given |= {self._index[name]: values for name, values in (overrides or {}).items()}
        for index, level in given.items():
            starts[:, index] = level
        history = starts.copy()
        for index, value in self._constants.items():
            history[:, index] = value
        for index in defaults.integrals.keys() - given.keys():
            starts[:, index] = history[:, index] = self._integral(index, parameters, history)
        return starts, history

    def review(self, parameters: Floats, starts: Floats, history: Floats) -> list[AnswerWarning]:
        """Return warnings about a single run's start, and refuse one that is not feasible."""
        names, warnings = list(self._index), []
        for name, value, signed in zip(
            names, starts[0].tolist(), self._compiled.signed, strict=True
        ):
            if not (-np.inf < value < np.inf and (signed or value >= 0)):
                detail = f"The default start of {name!r} comes to {value:g} here. Give it a value."
                raise InputError(detail, "initial", name)
        for index in _default_starts(self._compiled).integrals.keys() & self._given.keys():
            implied = self._integral(index, parameters, history)[0]
            if abs(self._given[index] - implied) > _AGREEMENT * abs(implied):
                message = (
                    f"{names[index]} starts at {self._given[index]:g}, but the history implies "
                    f"{implied:.8g}. The given value is used; leave it out to use the implied one."
                )
                warnings.append(AnswerWarning("inconsistent_initial", message))
        return warnings

    def _checked(self, name: str, lowest: float, field: str) -> int:
        """Return a state's index, and refuse an unknown name or a forbidden negative value."""
        if name not in self._index:
            raise InputError(unknown_name("state", name, self._index), field, name)
        if lowest < 0 and not self._compiled.signed[self._index[name]]:
            detail = f"{name!r} cannot be negative, since the model does not declare it signed."
            raise InputError(detail, field, name)
        return self._index[name]

    def _check_coverage(self, scenario: Scenario, name: str, table: HistoryTable) -> None:
        lags = self._compiled.lags(scenario.parameters)
        reach = max(lags[self._compiled.delayed_states == self._index[name]], default=0.0)
        slack = _COVERAGE_SLACK * reach
        if (
            table.times[0] > self._t_start - reach + slack
            or table.times[-1] < self._t_start - slack
        ):
            raise InputError(
                f"The history must cover the times from {self._t_start - reach:g} to "
                f"{self._t_start:g}; it covers {table.times[0]:g} to {table.times[-1]:g}.",
                "history",
                name,
                "times",
            )

    def _integral(self, index: int, parameters: Floats, history: Floats) -> Floats:
        """Return a start's integral over the history, by Gauss-Legendre panels between kinks."""
        compiled = self._compiled
        integrand_and_lag = _default_starts(compiled).integrals[index]
        lags = integrand_and_lag(compiled.inputs(history, parameters))[:, 1:]
        edges = lags * _PANEL_EDGES
        for times, _ in self.tables.values():
            edges = np.sort(np.hstack([edges, np.clip(times - self._t_start, -lags, 0)]))
        halves = (edges[:, 1:, None] - edges[:, :-1, None]) / 2
        offsets = (edges[:, :-1, None] + halves * (1 + _NODES)).reshape(
            len(lags), halves.shape[1] * len(_NODES)
        )
        states = np.repeat(history[:, None], offsets.shape[1], axis=1)
        for state, table in self.tables.items():
            states[..., state] = np.interp(offsets + self._t_start, *table)
        values = integrand_and_lag(compiled.inputs(states, parameters[:, None], offsets))[..., 0]
        integrals: Floats = (values * (halves * _WEIGHTS).reshape(offsets.shape)).sum(axis=1)
        return integrals
