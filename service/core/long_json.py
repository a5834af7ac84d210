"""Long bodies and answers, decoded and encoded in bounded memory and without holding the GIL."""

import io
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from schemas.json_pieces import PieceReader
from schemas.json_text import PIECE_BYTES
from service.core.encoding import as_utf8, decode, encode
from service.core.errors import BodyTooLargeError
from solvers.core.context import current_context
from solvers.core.results import Result

# A list of numbers this long is kept as an array, in a quarter of the memory.
LONG_SERIES = 10_000
# Each takes about 100 bytes once decoded. These leave room for the most stocks in a batch, and for
# the most values that events may set, each of which has a key and an expression.
MOST_CONTAINERS, MOST_STRINGS = 400_000, 1_200_000
# These take the encoder a few milliseconds.
_PIECE_ITEMS = 20_000
# An answer's long lists lie within this many objects.
_DEEPEST_SERIES = 4
_PART = re.compile(rb'(?P<string>")(?:[^"\\]++|\\.)*+"?|[\[{]')

_long_body_turn = threading.Lock()


def turn_for(body: bytes) -> AbstractContextManager[None]:
    """Return a block in which to decode and validate a body. Long ones take it in turn."""
    is_long = len(body) > PIECE_BYTES
    return current_context().holding(_long_body_turn) if is_long else nullcontext()


def decode_body(body: bytes) -> Any:
    """Return a request's JSON value as `decode` does, or refuse one that would fill the memory."""
    if len(body) > PIECE_BYTES:
        refuse_countless_parts(as_utf8(body))
    return decode(body)


def refuse_countless_parts(text: bytes) -> None:
    """Raise if the JSON has so many small parts that it would fill the memory once decoded."""
    # Counting is far quicker than matching, but takes in the brackets within strings too.
    containers, strings = text.count(b"[") + text.count(b"{"), text.count(b'"') // 2
    if containers <= MOST_CONTAINERS and strings <= MOST_STRINGS:
        return
    containers = strings = 0
    for part in _PART.finditer(text):
        if part["string"]:
            strings += 1
        else:
            containers += 1
        if containers > MOST_CONTAINERS or strings > MOST_STRINGS:
            raise BodyTooLargeError(
                f"The JSON has more than {MOST_CONTAINERS:,} lists and objects, or more than "
                f"{MOST_STRINGS:,} keys and strings. Send less, and send a series as one list "
                "of numbers."
            )


def decode_answer(pieces: Iterable[bytes]) -> Any:
    """Return a stored answer, with its long series as arrays."""
    return PieceReader(pieces, _as_series).read()


def encode_long(value: Any, encode: Callable[[Any], bytes] = encode) -> bytes:
    """Return what `encode` does, with other threads free to run meanwhile."""
    if current_context().tier == "inline":
        return encode(value)
    written = io.BytesIO()
    written.writelines(_encoded(value, encode, _DEEPEST_SERIES))
    return written.getvalue()


def _encoded(value: Any, encode: Callable[[Any], bytes], depth: int) -> Iterator[bytes]:
    fields = vars(value) if isinstance(value, Result) else value
    is_list = isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1)
    if isinstance(fields, dict) and fields and depth:
        for place, (key, part) in enumerate(fields.items()):
            yield (b"," if place else b"{") + encode(key) + b":"
            yield from _encoded(part, encode, depth - 1)
        yield b"}"
    elif is_list and len(value) > _PIECE_ITEMS:
        for start in range(0, len(value), _PIECE_ITEMS):
            yield (b"," if start else b"[") + encode(value[start : start + _PIECE_ITEMS])[1:-1]
        yield b"]"
    else:
        yield encode(value)


def _as_series(items: list[Any]) -> Any:
    is_series = len(items) >= LONG_SERIES and set(map(type, items)) <= {float, type(None)}
    return np.array(items, np.float64) if is_series else items
