"""Query strings, held to the same strictness as bodies."""

from collections.abc import Collection
from typing import Any, Literal, Self, get_origin

import orjson
from pydantic import BaseModel, ConfigDict
from starlette.requests import Request

from schemas.base import Payload
from schemas.json_text import parse_json
from service.core.long_json import refuse_countless_parts
from service.core.validation import validated
from service.output.formats import QUERY_FIELDS
from solvers.core.errors import InputError, located, unknown_name


class Query(BaseModel):
    """The query of a JSON route. A list may be given by repeating its name, or with commas."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True)

    f: Literal["json"] = "json"

    @classmethod
    def of(cls, request: Request) -> Self:
        """Return the request's query, validated."""
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        lists = [name for name, field in fields.items() if get_origin(field.annotation) is list]
        given = query_of(request, *(name for name in fields if name not in lists), lists=lists)
        return validated(cls, given)


def parameters_of(query: type[BaseModel]) -> list[Payload]:
    """Return the fields of a query, as OpenAPI describes them."""
    parameters = []
    for name, schema in query.model_json_schema()["properties"].items():
        described = {"description": schema["description"]} if "description" in schema else {}
        kind = schema.get("anyOf", [schema])[0]
        parameters.append({"name": name, "in": "query", "schema": kind, **described})
    return parameters


def query_of(request: Request, *known: str, lists: Collection[str] = ()) -> dict[str, Any]:
    """Return the fields given, as text. One of `lists` comes as a list of texts."""
    fields: dict[str, Any] = {}
    if not request.scope["query_string"]:
        return fields
    for name, text in request.query_params.multi_items():
        if name in lists:
            fields.setdefault(name, []).extend(text.split(","))
        elif name not in known:
            raise InputError(unknown_name("query field", name, [*known, *lists]), name)
        elif fields.setdefault(name, text) != text:
            raise InputError(f"`{name}` is given more than once. Give one value.", name)
    return fields


def format_query(request: Request) -> dict[str, str]:
    """Return the fields that choose an answer's format. OGC clients also send `f`."""
    query = query_of(request, "f", *QUERY_FIELDS)
    if query.pop("f", "json") != "json":
        raise InputError("`f` can only be json. Use `format` for a table or a chart.", "f")
    return query


def json_value(name: str, text: str) -> Any:
    """Return a field's text read as JSON, where a bare word such as fox is a string."""
    refuse_countless_parts(text.encode())
    try:
        with located(name):
            return parse_json(text.encode())
    except orjson.JSONDecodeError as error:
        if text.lstrip().startswith(("{", "[")):
            raise InputError(f"`{name}` is not valid JSON: {error}.", name) from None
        return text
