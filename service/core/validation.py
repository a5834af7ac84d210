"""From decoded JSON to a schema, or to the fields at fault."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from schemas.base import InvalidFieldsError
from solvers.core.errors import InputError

Model = TypeVar("Model", bound=BaseModel)
_LARGEST_EXACT = 2**53
# pydantic gives its findings all or none, at about a kilobyte each.
_MOST_FAULTS_READ = 20_000


def validated(model: type[Model], given: Any) -> Model:
    """Return the model for decoded JSON, or raise with each field at fault."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        if (count := error.error_count()) > _MOST_FAULTS_READ:
            detail = f"{count:,} values are at fault. Send a small part to see what is wrong."
            raise InputError(detail) from None
        # To JSON Schema, and so to our OpenAPI document, 1e4 and 201.0 are integers.
        if any(f["type"] == "int_type" for f in error.errors()) and _made_integers(given):
            return validated(model, given)
        raise InvalidFieldsError.of(error, given) from None


def _is_whole(value: Any) -> bool:
    return isinstance(value, float) and value.is_integer() and abs(value) <= _LARGEST_EXACT


def _made_integers(given: Any) -> bool:
    """Turn whole floats into integers, in place and at any depth. Says whether there were any."""
    found, unvisited = False, [given]
    while unvisited:
        part = unvisited.pop()
        for key, value in part.items() if isinstance(part, dict) else enumerate(part):
            if isinstance(value, dict | list):
                unvisited.append(value)
            elif _is_whole(value):
                part[key], found = int(value), True
    return found
