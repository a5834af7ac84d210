"""What every request and answer has in common."""

import json
import math
from abc import abstractmethod
from importlib.metadata import version
from typing import Annotated, Any, ClassVar, cast, get_type_hints

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from solvers.core.errors import InputError, quoted, unknown_name
from solvers.core.lazy import cached_property
from solvers.core.results import Result

VERSION = version("shoal")
_MOST_ERRORS_LISTED = 20
# What a value must do, by pydantic's name for its fault. The braces take the limit.
_RULES = {
    "greater_than": "be greater than {gt}",
    "greater_than_equal": "be at least {ge}",
    "less_than": "be less than {lt}",
    "less_than_equal": "be at most {le}",
    "too_short": "have {min_length} or more entries",
    "too_long": "have at most {max_length} entries",
    "string_too_short": "have {min_length} or more characters",
    "string_too_long": "have at most {max_length} characters",
    "finite_number": "be a finite number",
    "float_type": "be a number",
    "int_type": "be a whole number",
    "bool_type": "be true or false",
    "string_type": "be text",
    "literal_error": "be {expected}",
    **dict.fromkeys(("list_type", "tuple_type"), "be a list"),
    **dict.fromkeys(("dict_type", "model_type", "dataclass_type"), "be a JSON object"),
    "model_attributes_type": "be a JSON object",
}
# A list that may be longer reports only its first fault, since a million faults take a gigabyte.
_LONG_LIST = 1000

# An answer on its way to the encoder: JSON values, NumPy arrays and dataclasses.
# The encoder writes NaN and infinity as null.
Payload = dict[str, Any]
# pydantic holds the GIL until it calls Python. This ends each of many long lists with such a call.
LET_OTHERS_RUN = AfterValidator(lambda values: values)
Seed = Annotated[int, Field(ge=0, lt=2**63, description="One seed always gives one answer.")]


def _stop_long_lists_at_first_fault(core_schema: Any) -> None:
    if isinstance(core_schema, dict):
        if core_schema.get("type") == "list":
            core_schema["fail_fast"] = core_schema.get("max_length", math.inf) > _LONG_LIST
        core_schema = [part for key, part in core_schema.items() if key != "default"]
    if isinstance(core_schema, list | tuple):
        for part in core_schema:
            _stop_long_lists_at_first_fault(part)


def _publish_true_defaults(schema: Payload, model: type["Schema"]) -> None:
    """Keep only the defaults that a client may send to no effect. Generated clients send all."""
    for name, exception in model.conditional_defaults().items():
        field = schema["properties"].get(name, {})
        if (default := field.pop("default", None)) is not None:
            usual = f"By default {json.dumps(default)}, unless {exception}."
            field["description"] = f"{field.get('description', '')} {usual}".strip()


class Schema(BaseModel):
    """Strict about types and unknown fields, so that nothing is silently ignored or coerced."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        protected_namespaces=(),
        defer_build=True,
        ignored_types=(cached_property,),
        json_schema_extra=_publish_true_defaults,
    )

    @classmethod
    def conditional_defaults(cls) -> dict[str, str]:
        """Return each field whose default does not always apply, with the case where it fails."""
        return {}

    def was_sent(self, field: str) -> bool:
        """Return whether the request has the field, which must then publish no default."""
        assert field in self.conditional_defaults(), f"{field} is not in conditional_defaults"
        return field in self.model_fields_set

    def as_sent(self) -> Payload:
        """Return the fields that were given, for a reader who wants to send them again."""
        # pydantic warns needlessly of a union that is told apart by its JSON type.
        return self.model_dump(by_alias=True, exclude_unset=True, warnings=False)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        schema = handler(source)
        _stop_long_lists_at_first_fault(schema)
        return schema

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_field(cls, given: Any) -> Any:
        is_closed = cls.model_config.get("extra") == "forbid" and isinstance(given, dict)
        if is_closed and not given.keys() <= cls.__pydantic_fields__.keys():
            known = [field.alias or name for name, field in cls.__pydantic_fields__.items()]
            for key in given:
                if key not in known:
                    context = {"field": key, "detail": unknown_name("field", str(key), known)}
                    raise PydanticCustomError("unknown_field", "{detail}", context)
        return given


class AnalysisRequest(Schema):
    """A request for an analysis. A subclass's docstring describes it in OpenAPI and OGC."""

    # Named requests that run. They are shown in OpenAPI and OGC.
    examples: ClassVar[dict[str, Payload]]

    @classmethod
    def result_type(cls) -> type[Result]:
        """Return the class that `solve` gives, which is the one declaration of the answer."""
        result: type[Result] = get_type_hints(cast(Any, cls).solve)["return"]
        return result

    @abstractmethod
    def answer(self) -> Payload:
        """Return the answer, computed under `current_context()`."""


class InvalidFieldsError(InputError):
    """Several fields are at fault. The first also stands as the error itself."""

    def __init__(self, faults: list[InputError]) -> None:
        super().__init__(faults[0].detail, *faults[0].path)
        self._faults = faults

    @property
    def faults(self) -> list[InputError]:
        return self._faults

    @classmethod
    def of(cls, error: ValidationError, given: Any, *prefix: str | int) -> "InvalidFieldsError":
        """Return pydantic's findings about `given`, the value at `prefix`, as one error."""
        found = error.errors(include_url=False, include_input=False)[:_MOST_ERRORS_LISTED]
        return cls([_fault(details, given, prefix) for details in found])


def _fault(details: ErrorDetails, given: Any, prefix: tuple[str | int, ...]) -> InputError:
    """Return one of pydantic's findings in plain words, at its path in the request."""
    path = list(prefix)
    for step in details["loc"]:
        # Pydantic also lists the names of union members, which are no part of the request.
        in_list = isinstance(given, list) and isinstance(step, int)
        if in_list or (isinstance(given, dict) and step in given):
            given = given[step]
            path.append(step)
    if details["type"] == "missing":
        return InputError(
            f"The field {details['loc'][-1]!r} is required.", *path, details["loc"][-1]
        )
    if details["type"] == "unknown_field":
        return InputError(details["msg"], *path, details["ctx"]["field"])
    if details["type"] == "unexpected_keyword_argument":
        return InputError(f"Unknown field {quoted(str(path[-1]))}.", *path)
    if details["type"] == "literal_error" and isinstance(given, str):
        choices = details["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return InputError(unknown_name("value", given, choices), *path)
    if details["type"] in ("union_tag_invalid", "union_tag_not_found"):
        context = details["ctx"]
        field = context["discriminator"].strip("'")
        if "tag" not in context:
            return InputError(f"The field {field!r} is required.", *path, field)
        choices = context["expected_tags"].replace("'", "").split(", ")
        return InputError(unknown_name(field, context["tag"], choices), *path, field)
    if rule := _rule(details):
        is_key = details["loc"][-1:] == ("[key]",)
        subject = "A name here" if is_key else _subject(path)
        found = "" if is_key else _found(details["type"], given)
        return InputError(f"{subject} must {rule}{found}.", *path)
    message = details["msg"].removeprefix("Value error, ").rstrip(".")
    return InputError(f"{message}.", *path)


def _rule(details: ErrorDetails) -> str:
    """Return what the value must do, or "" for a fault that Shoal has worded itself."""
    if details["type"] == "wrong_type":
        return f"be {details['msg']}"
    limits = {
        name: _number(limit) if isinstance(limit, int | float) else limit
        for name, limit in details.get("ctx", {}).items()
    }
    return _RULES.get(details["type"], "").format_map(limits)


def _subject(path: list[str | int]) -> str:
    match path:
        case [*_, str(field)]:
            return quoted(field)
        case [*_, str(field), int(place)]:
            return f"Entry {place + 1} of {quoted(field)}"
    return "This entry" if path else "The request"


def _found(fault: str, given: Any) -> str:
    """Return a clause that says what was given."""
    if "too_" in fault:
        return f", not {len(given):,}" if isinstance(given, str | list | dict) else ""
    if given is None or isinstance(given, bool):
        return f", not {json.dumps(given)}"
    if isinstance(given, int | float):
        return f", not {_number(given)}"
    if isinstance(given, str):
        return f", not the text {quoted(given)}"
    return ", not a list" if isinstance(given, list) else ""


def _number(value: float) -> str:
    """Return it in full, since rounding could hide which side of a limit it is on."""
    # A year reads better with no separator.
    return f"{value:{',' if abs(value) >= 10_000 else ''}}".removesuffix(".0")
