"""An answer, with the words and units that its request gives to its names."""

import re
from collections import Counter
from dataclasses import dataclass, is_dataclass
from typing import Any

import numpy as np

from schemas.base import AnalysisRequest, Payload
from schemas.model_request import ModelRequest
from service.core.analyses import Analysis
from service.core.encoding import decode_stored, encode
from service.core.long_json import LONG_SERIES
from solvers.catalog import entries
from solvers.core.lazy import cached_property
from solvers.model.declaration import Model, Output, Parameter, State
from solvers.model.phrases import spawning_biomass
from solvers.model.scenario import Scenario

# Of a meaning and its name together, in characters.
_LONGEST_LABEL = 54
# A name this short is a symbol, which a reader may want beside its meaning.
_LONGEST_SYMBOL = 3
# Units that only name the kind of quantity.
_NOUNS = ("biomass", "effort", "fish", "index")
_COUNTED = ("step", "hour", "day", "week", "month", "year")


@dataclass(frozen=True)
class Result:
    """A whole answer as JSON values, with its request. Charts read it by key, as a client does."""

    analysis: str
    request: AnalysisRequest
    # As a client would decode it, except that a very long list of numbers may be an array.
    answer: Payload

    @classmethod
    def of(cls, analysis: Analysis, request: AnalysisRequest, payload: Payload) -> "Result":
        return cls(analysis.name, request, _decoded(payload))

    def __getitem__(self, field: str) -> Any:
        return self.answer[field]

    @property
    def scenario(self) -> Scenario:
        """Only for an analysis of a model."""
        assert isinstance(self.request, ModelRequest)
        return self.request.scenario

    @property
    def model(self) -> Model:
        return self.scenario.model if isinstance(self.request, ModelRequest) else Model({})

    @property
    def subject(self) -> str:
        """What was analysed, for a title."""
        if not isinstance(self.request, ModelRequest):
            return getattr(getattr(self.request, "data", None), "stock", None) or ""
        entry = entries().get(self["model"])
        return entry.title if entry else ""

    @property
    def time_unit(self) -> str:
        """In the plural, as it stands after a length of time."""
        unit = self.model.time_unit or ("step" if self.model.discrete else "")
        return f"{unit}s" if unit in _COUNTED else unit

    @property
    def time_title(self) -> str:
        return with_unit("Time", self.time_unit)

    def unit(self, name: str) -> str:
        """Return the unit of a state, output or parameter, or "" if it has none."""
        return self._declared(name).unit

    def catch_unit(self, fleet: str) -> str:
        """Return the unit of a fleet's catch, or for an expression that of the model's catch."""
        catch = self.model.fleets[fleet].catch
        return self.unit(catch if catch in self.model.outputs else self.model.catch_output or "")

    @property
    def stocks(self) -> list[str]:
        """The states, after any spawning biomass, since that is what a summary speaks of."""
        return [*filter(None, [spawning_biomass(self.model)]), *self.model.states]

    def described(self, name: str) -> str:
        """Return the label for a name: its meaning up to the first comma, or else the name."""
        words = _first_clause(self._declared(name).meaning)
        if not words or len(words) + len(name) > _LONGEST_LABEL:
            return name
        is_symbol = name in self.model.scalars or len(name) <= _LONGEST_SYMBOL
        needs_name = (is_symbol and words.lower() != name.lower()) or self._labels[words] > 1
        return f"{words}, {name}" if needs_name else words

    @cached_property
    def _labels(self) -> Counter[str]:
        """How many states and outputs have each label."""
        named: list[State | Output] = [*self.model.states.values(), *self.model.outputs.values()]
        return Counter(_first_clause(each.meaning) for each in named)

    def title(self, name: str) -> str:
        """Return an axis's title for the name."""
        return with_unit(self.described(name), self.unit(name))

    def _declared(self, name: str) -> State | Output | Parameter:
        model = self.model
        found = model.states.get(name) or model.outputs.get(name) or model.scalars.get(name)
        return found or Output("")


def _first_clause(meaning: str) -> str:
    return re.split("[,;:] ", meaning, maxsplit=1)[0].strip()


def with_unit(words: str, unit: str | None) -> str:
    """Return the words, with any unit after them in brackets, unless they say it already."""
    if not unit or (unit in _NOUNS and unit in words.lower().replace(",", "").split()):
        return words
    return f"{words} ({re.sub('^1/(?=[a-z]+$)', 'per ', unit)})"


def _decoded(value: Any) -> Any:
    if is_dataclass(value) and hasattr(value, "__dict__"):
        # As the encoder reads it: a field declared as `yield_` is stored as "yield".
        value = vars(value)
    if isinstance(value, dict):
        return {key: _decoded(item) for key, item in value.items()}
    is_series = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == np.float64
    return value if is_series and len(value) >= LONG_SERIES else decode_stored(encode(value))
