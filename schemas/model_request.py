"""The part of a request that names a model and its values, and how it becomes a `Scenario`."""

from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from schemas.base import VERSION, AnalysisRequest, InvalidFieldsError, Payload
from schemas.definition import OBJECT, TEXT, Definition, ParameterValue, by_json_type
from solvers.catalog import built_in, entries, with_known_theory
from solvers.catalog.entry import Option
from solvers.core.errors import InputError, located, unknown_name
from solvers.core.lazy import cached_property
from solvers.model.compiled import compile_model
from solvers.model.declaration import Model
from solvers.model.limits import MAX_PARAMETERS
from solvers.model.scenario import Scenario

CUSTOM = "custom"
# A client that gives one field of a group replaces a preset's whole group.
_FIELD_GROUPS = ({"t_end", "points", "times"}, {"method", "step", "rtol"})


class ModelRequest(AnalysisRequest):
    model: Annotated[
        Annotated[str, TEXT] | Annotated[Definition, OBJECT],
        by_json_type("a model's id, or an object that defines one"),
    ]
    """An id from `GET /v1/models`, or a definition."""
    preset: str | None = None
    """A built-in model's preset. The request's own fields take precedence."""
    options: dict[str, Any] = Field(default_factory=dict, max_length=100)
    """A built-in model's options."""
    parameters: dict[str, ParameterValue] = Field(default_factory=dict, max_length=MAX_PARAMETERS)
    """Values that replace the defaults."""

    @classmethod
    def conditional_defaults(cls) -> dict[str, str]:
        presets = [preset for entry in entries().values() for preset in entry.presets.values()]
        # An object is merged with the preset's, so sending an empty one changes nothing.
        fields = {n for p in presets for n, part in p.request.items() if not isinstance(part, dict)}
        fields = fields.union(*(group for group in _FIELD_GROUPS if group & fields))
        return dict.fromkeys(fields, "the preset says otherwise")

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("preset"), str):
            return given
        entry = entries().get(given["model"]) if isinstance(given.get("model"), str) else None
        if entry is None or given["preset"] not in entry.presets:
            return given  # `scenario` says what is wrong
        replaced = set().union(*(group for group in _FIELD_GROUPS if group & given.keys()))
        if "points" in given and "times" not in given:
            replaced.discard("t_end")
        merged = dict(given)
        for name, value in entry.presets[given["preset"]].request.items():
            if isinstance(value, dict) and isinstance(given.get(name), dict):
                merged[name] = value | given[name]
            elif name in cls.model_fields and name not in replaced:
                merged.setdefault(name, value)
        return merged

    @abstractmethod
    def solve(self, scenario: Scenario) -> Any:
        """Return the analysis's own fields of the answer, with any `warnings` among them."""

    def answer(self) -> Payload:
        scenario = self.scenario
        warnings = scenario.check()
        result = self.solve(scenario)
        fields = dict(result if isinstance(result, dict) else vars(result))
        return {
            "model": self.model if isinstance(self.model, str) else CUSTOM,
            "parameters": scenario.model.grouped(scenario.values),
            "version": VERSION,
            "warnings": list(dict.fromkeys([*warnings, *fields.pop("warnings", ())])),
            **fields,
        }

    @cached_property
    def scenario(self) -> Scenario:
        """The model that is named or posted, with its checked values."""
        return self._resolve()

    def _resolve(self) -> Scenario:
        model = (
            self._built_in(self.model) if isinstance(self.model, str) else self._posted(self.model)
        )
        values: dict[str, float] = {}
        faults: list[InputError] = []
        # Whole lists first, so that a single element can then replace its part of one.
        for name in sorted(self.parameters, key=lambda name: name not in model.elements):
            try:
                values |= _parameter_values(model, name, self.parameters[name])
            except InputError as fault:
                faults.append(fault)
        if faults:
            raise InvalidFieldsError(faults)
        return Scenario.of(model, values)

    def _posted(self, definition: Definition) -> Model:
        for field in ("preset", "options"):
            if getattr(self, field):
                raise InputError(f"Only a built-in model takes {field!r}. Leave it out.", field)
        model = with_known_theory(definition.declared())
        with located("model"):
            compile_model(model)
        return model

    def _built_in(self, model_id: str) -> Model:
        entry = entries().get(model_id)
        if entry is None:
            raise InputError(unknown_name("model", model_id, entries()), "model")
        if self.preset is not None and self.preset not in entry.presets:
            raise InputError(unknown_name("preset", self.preset, entry.presets), "preset")
        options: dict[str, Any] = {
            option: True for name, option in entry.implies.items() if name in self.parameters
        }
        for name, value in self.options.items():
            if name not in entry.options:
                raise InputError(unknown_name("option", name, entry.options), "options", name)
            whole = isinstance(value, float) and value.is_integer()
            kind = _option_type(entry.options[name])
            options[name] = _validated(kind, int(value) if whole else value, "options", name)
        lengths = {name: len(v) for name, v in self.parameters.items() if isinstance(v, list)}
        return built_in(model_id, options, lengths)


def _parameter_values(model: Model, name: str, given: float | list[float]) -> dict[str, float]:
    """Return the checked value of each scalar that one entry of `parameters` sets."""
    path = ("parameters", name)
    parameter = model.parameters.get(name) or model.scalars.get(name)
    if parameter is None:
        raise InputError(unknown_name("parameter", name, model.parameters), *path)
    number = _number_type(parameter.min, parameter.max, parameter.exclusive_min)
    elements = model.elements.get(name)
    if not isinstance(given, list):
        return dict.fromkeys(elements or [name], _validated(number, given, *path))
    if elements is None:
        raise InputError(f"{name!r} takes one number, not a list.", *path)
    if len(given) != len(elements):
        raise InputError(f"{name!r} takes {len(elements)} values; this has {len(given)}.", *path)
    return {e: _validated(number, given[i], *path, i) for i, e in enumerate(elements)}


def _validated(kind: TypeAdapter[Any], value: Any, *path: str | int) -> Any:
    try:
        return kind.validate_python(value, strict=True)
    except ValidationError as error:
        raise InvalidFieldsError.of(error, value, *path) from None


@lru_cache(maxsize=256)
def _number_type(low: float | None, high: float | None, exclusive: bool) -> TypeAdapter[Any]:
    bounds = Field(gt=low, le=high) if exclusive else Field(ge=low, le=high)
    return TypeAdapter(Annotated[float, bounds])


@lru_cache(maxsize=256)
def _option_type(option: Option) -> TypeAdapter[Any]:
    kind: Any = Annotated[type(option.default), Field(ge=option.min, le=option.max)]
    if option.choices:
        kind = Literal[option.choices]
    return TypeAdapter(kind)
