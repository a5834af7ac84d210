"""The request that `shoal run` builds from its flags, over that of any file."""

from collections.abc import Collection, Sequence
from typing import Any

from schemas.base import Payload
from service.core.analyses import Analysis
from service.core.encoding import decode
from service.core.errors import MalformedJsonError
from solvers.catalog import built_in, entries
from solvers.core.errors import InputError, quoted


def with_flags(
    analysis: Analysis, request: Any, model: str | None, preset: str | None, sets: Sequence[str]
) -> Any:
    """Return the request with the model, the preset and each NAME=VALUE put in."""
    named = {name: v for name, v in (("model", model), ("preset", preset)) if v is not None}
    if not named and not sets:
        return request
    if not isinstance(request, dict):
        raise InputError("The request must be a JSON object.")
    body: Payload = request | named
    given: dict[tuple[str, ...], str] = {}
    for assignment in sets:
        name, equals, text = _as_utf8(assignment).partition("=")
        if not (equals and name.strip() and text.strip()):
            detail = f"--set takes NAME=VALUE, such as alpha2=60, not {quoted(name + equals)}."
            raise InputError(detail)
        path = _path(analysis, name.strip(), body)
        if given.setdefault(path, text) != text:
            raise InputError(f"{quoted(name)} is set more than once. Give one value.", *path)
        _put(body, path, _value(text.strip(), path))
    return body


def _as_utf8(text: str) -> str:
    return text.encode(errors="replace").decode()


def _path(analysis: Analysis, name: str, body: Payload) -> tuple[str, ...]:
    """Return where a name goes. A bare one is the request's field if it has one, or a parameter."""
    fields = {field.alias or key for key, field in analysis.request.model_fields.items()}
    if "." in name or "parameters" not in fields:
        return tuple(name.split("."))
    if name not in fields:
        return ("parameters", name)
    if name in _parameters_of(body.get("model")):
        raise InputError(
            f"{quoted(name)} is both a parameter and a field of the request. "
            f"Set parameters.{name}, or put the field in the file.",
            name,
        )
    return (name,)


def _parameters_of(model: Any) -> Collection[str]:
    if isinstance(model, str):
        return built_in(model).parameters if model in entries() else ()
    own = model.get("parameters") if isinstance(model, dict) else None
    return own if isinstance(own, dict) else ()


def _value(text: str, path: tuple[str, ...]) -> Any:
    """Return the text as JSON, or as a number such as .5, or else as the word that it is."""
    try:
        return decode(text.encode())
    except MalformedJsonError:
        if text.startswith(("{", "[")):
            raise InputError(f"{quoted(text)} is not valid JSON.", *path) from None
    try:
        return float(text)
    except ValueError:
        return text


def _put(body: Payload, path: tuple[str, ...], value: Any) -> None:
    for depth, step in enumerate(path[:-1], start=1):
        body = body.setdefault(step, {})
        if not isinstance(body, dict):
            raise InputError(f"{quoted(step)} has no fields to set.", *path[:depth])
    body[path[-1]] = value
