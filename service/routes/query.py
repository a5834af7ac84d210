"""Query strings, held to the same strictness as bodies."""

from collections.abc import Collection, Mapping
from typing import Any

import orjson
from starlette.requests import Request

from service.analyses import Analysis
from service.formats import Format, check_view, negotiate
from solvers.errors import InputError, unknown_name


def query_of(request: Request, *known: str, lists: Collection[str] = ()) -> dict[str, Any]:
    """The fields given. One of `lists` may be repeated or hold commas, and comes as a list."""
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


def format_for(analysis: Analysis, query: Mapping[str, str], accept: str | None) -> Format:
    form = negotiate(query.get("format"), accept, query.get("view"), query.get("width"))
    check_view(form, analysis)
    return form


def json_value(name: str, text: str) -> Any:
    """A field's text as JSON, where a bare word such as fox is a string."""
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        if text.lstrip().startswith(("{", "[")):
            raise InputError(f"`{name}` is not valid JSON: {error}.", name) from None
        return text
