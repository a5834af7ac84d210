"""How an answer is declared: once, as dataclasses from which its published schema is derived.

The hooks below are those that pydantic looks for, so nothing here has to import it.
"""

import ast
import inspect
import textwrap
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, ClassVar, dataclass_transform

from solvers.core.arrays import Floats


@dataclass(frozen=True)
class AsJson:
    """In `Annotated`: the type that a client sees, where it differs from the one in Python."""

    json_type: Any

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return handler.generate_schema(self.json_type)


# The encoder writes NaN and infinity as null, so the "nullable" types are those that may hold them.
NullableFloat = Annotated[float, AsJson(float | None)]
Vector = Annotated[Floats, AsJson(list[float])]
NullableVector = Annotated[Floats, AsJson(list[float | None])]
NullableMatrix = Annotated[Floats, AsJson(list[list[float | None]])]


def _json_name(field: str) -> str:
    """Return the key of a field. A keyword such as `yield` is declared as `yield_`."""
    return field.removesuffix("_")


def _describe_fields(schema: dict[str, Any], result: type) -> None:
    """Copy each field's docstring into the schema. Pydantic's own option skips inherited fields."""
    for declared in reversed(result.__mro__):
        if declared is Result or not inspect.get_annotations(declared):
            continue
        source = ast.parse(textwrap.dedent(inspect.getsource(declared))).body[0]
        for pair in pairwise(ast.iter_child_nodes(source)):
            match pair:
                case ast.AnnAssign(ast.Name(field)), ast.Expr(ast.Constant(str(text))):
                    schema["properties"][_json_name(field)]["description"] = inspect.cleandoc(text)


def _stored_as(key: str) -> property:
    return property(lambda self: vars(self)[key], lambda self, new: vars(self).update({key: new}))


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Result:
    """An answer, or a part of one. Each subclass is a frozen dataclass, built by keyword.

    Its name, its fields and their docstrings are public: they become the OpenAPI document. The
    encoder writes all that an instance stores, so a subclass takes no `cached_property`.
    """

    __pydantic_config__: ClassVar[dict[str, Any]] = {
        "extra": "forbid",
        "allow_inf_nan": False,
        "alias_generator": _json_name,
        "json_schema_extra": _describe_fields,
    }

    def __init_subclass__(cls, kw_only: bool = True) -> None:
        dataclass(frozen=True, kw_only=kw_only)(cls)
        for field in inspect.get_annotations(cls):
            if field != _json_name(field):
                setattr(cls, field, _stored_as(_json_name(field)))
