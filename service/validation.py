"""From decoded JSON to a schema, or to the fields at fault."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from schemas.base import InvalidFieldsError
from solvers.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], given: Any) -> Model:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise InvalidFieldsError.of(error, given) from None


def faults_of(error: InputError) -> Sequence[InputError]:
    return error.faults if isinstance(error, InvalidFieldsError) else [error]


@contextmanager
def placed_under(prefix: Sequence[str]) -> Iterator[None]:
    """Point every fault found inside into the body where its request stood at `prefix`."""
    try:
        yield
    except InputError as error:
        for fault in faults_of(error):
            fault.path = (*prefix, *fault.path)
        raise
