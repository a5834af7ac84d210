"""The one JSON encoder and decoder."""

from codecs import BOM_UTF8
from contextlib import suppress
from json import detect_encoding
from typing import Any

import numpy as np
import orjson

from schemas.json_text import parse_json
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
    """Return a client's JSON value, or refuse it if it is malformed or repeats a key."""
    return _parsed(as_utf8(body), unique_keys=True)


def decode_stored(document: bytes) -> Any:
    """Return JSON that Shoal wrote or has accepted. A stored request may repeat a key."""
    return _parsed(as_utf8(document), unique_keys=False)


def as_utf8(body: bytes) -> bytes:
    """Return it with no byte-order mark, and recoded if it is UTF-16 or UTF-32."""
    # JSON starts with an ASCII character, which has a zero byte in those encodings only.
    if 0 in body[:4]:
        with suppress(UnicodeError):
            return body.decode(detect_encoding(body)).encode()
    return body.removeprefix(BOM_UTF8)


def _parsed(text: bytes, *, unique_keys: bool) -> Any:
    try:
        return parse_json(text, unique_keys=unique_keys)
    except orjson.JSONDecodeError as error:
        raise MalformedJsonError(f"The request is not valid JSON: {_why(text, error)}.") from None


def _why(body: bytes, error: orjson.JSONDecodeError) -> str:
    if not body.strip():
        return 'it is empty. Send an object, such as {"model": "reserve"}'
    try:
        body.decode()
    except UnicodeDecodeError:
        return "it is not UTF-8 or UTF-16 text. Send it as UTF-8, and uncompressed"
    return str(error)
