"""The one JSON encoder and decoder."""

from codecs import BOM_UTF8
from typing import Any

import numpy as np
import orjson

from service.core.errors import MalformedJsonError
from solvers.core.errors import InputError


def _plain(value: Any) -> Any:
    # orjson hands over the arrays that it cannot read in place, such as strided views.
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} has no JSON form")


def encode(payload: Any) -> bytes:
    """Return strict JSON, in which NaN and infinity are null."""
    return orjson.dumps(payload, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)


def encode_request(request: Any) -> bytes:
    """Return a client's own JSON encoded, or refuse nesting that only the decoder allows."""
    try:
        return encode(request)
    except orjson.JSONEncodeError:
        raise InputError("The request is nested too deeply. Send a flatter one.") from None


def decode(body: bytes) -> Any:
    """Return the JSON value, or raise `MalformedJsonError` with the cause."""
    try:
        return orjson.loads(body.removeprefix(BOM_UTF8))
    except orjson.JSONDecodeError as error:
        raise MalformedJsonError(f"The request is not valid JSON: {_why(body, error)}.") from None


def _why(body: bytes, error: orjson.JSONDecodeError) -> str:
    if not body.strip():
        return 'it is empty. Send an object, such as {"model": "reserve"}'
    try:
        body.decode()
    except UnicodeDecodeError:
        return "it is not UTF-8 text. Send it in that encoding, and uncompressed"
    return str(error)
