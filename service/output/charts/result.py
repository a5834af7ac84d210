"""An answer, with the words and units that its request gives to its names."""

from dataclasses import dataclass, is_dataclass
from typing import Any

import numpy as np

from schemas.base import AnalysisRequest, Payload
from schemas.model_request import ModelRequest
from service.core.analyses import Analysis
from service.core.encoding import decode_stored, encode
from service.core.long_json import LONG_SERIES
from solvers.catalog import entries
from solvers.model.declaration import Model, Output, Parameter, State
from solvers.model.scenario import Scenario

_LONGEST_MEANING = 36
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
    def time_title(self) -> str:
        unit = self.model.time_unit or ("step" if self.model.discrete else "")
        return with_unit("Time", f"{unit}s" if unit in _COUNTED else unit)

    def unit(self, name: str) -> str:
        """Return the unit of a state, output or parameter, or "" if it has none."""
        return self._declared(name).unit

    def described(self, name: str) -> str:
        """Return the name, with its meaning where that is short."""
        meaning = self._declared(name).meaning
        adds = meaning.lower() not in ("", name.lower()) and len(meaning) <= _LONGEST_MEANING
        return f"{name}: {meaning}" if adds else name

    def title(self, name: str) -> str:
        """Return an axis's title for the name."""
        return with_unit(self.described(name), self.unit(name))

    def _declared(self, name: str) -> State | Output | Parameter:
        model = self.model
        found = model.states.get(name) or model.outputs.get(name) or model.scalars.get(name)
        return found or Output("")


def with_unit(words: str, unit: str | None) -> str:
    """Return the words, with any unit after them in brackets."""
    return f"{words} ({unit})" if unit and unit != words else words


def _decoded(value: Any) -> Any:
    if is_dataclass(value) and hasattr(value, "__dict__"):
        # As the encoder reads it: a field declared as `yield_` is stored as "yield".
        value = vars(value)
    if isinstance(value, dict):
        return {key: _decoded(item) for key, item in value.items()}
    is_series = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == np.float64
    return value if is_series and len(value) >= LONG_SERIES else decode_stored(encode(value))
