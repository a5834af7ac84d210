"""Long JSON, read and written a piece at a time.

In one call, the codec would hold the GIL for the whole document and take many times its size.
"""

import io
import re
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import orjson

from service.core.encoding import as_utf8, decode, decode_stored, encode
from service.core.errors import BodyTooLargeError, MalformedJsonError
from solvers.core.context import current_context
from solvers.core.results import Result

# A list of numbers this long is kept as an array, in a quarter of the memory.
LONG_SERIES = 10_000
# Each takes about 100 bytes once decoded. These leave room for the most stocks in a batch, and for
# the most values that events may set, each of which has a key and an expression.
MOST_CONTAINERS, MOST_STRINGS = 400_000, 1_200_000
# Either takes the codec a few milliseconds.
_PIECE_BYTES, _PIECE_ITEMS = 256 * 1024, 20_000
# An answer's long lists lie within this many objects.
_DEEPEST_SERIES = 4
_SHORTEST_CUT = 32
_NUMBERS = re.compile(rb"[-+.,0-9eEnul\s]*+")
_LIST_START = re.compile(rb"\[(?=[-+.,0-9eEnul\s]{%d})" % _SHORTEST_CUT)
_PART = re.compile(rb'(?P<string>")(?:[^"\\]++|\\.)*+"?|[\[{]')

_long_body_turn = threading.Lock()


def turn_for(body: bytes) -> AbstractContextManager[None]:
    """Return a block in which to decode and validate a body. Long ones take it in turn."""
    is_long = len(body) > _PIECE_BYTES
    return current_context().holding(_long_body_turn) if is_long else nullcontext()


def decode_body(body: bytes) -> Any:
    """Return a request's JSON value as `decode` does, or refuse one that would fill the memory."""
    if len(body) <= _PIECE_BYTES:
        return decode(body)
    text = as_utf8(body)
    refuse_countless_parts(text)
    starts = range(0, len(text), _PIECE_BYTES)
    return _decoded(lambda: (text[at : at + _PIECE_BYTES] for at in starts), decode, list)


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


def decode_answer(read: Callable[[], Iterable[bytes]]) -> Any:
    """Return a stored answer, with its long series as arrays. `read` gives its pieces."""
    return _decoded(read, decode_stored, _as_series)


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


def _as_series(numbers: list[Any]) -> Any:
    is_series = len(numbers) >= LONG_SERIES and int not in set(map(type, numbers))
    return np.array(numbers, np.float64) if is_series else numbers


def _decoded(
    read: Callable[[], Iterable[bytes]],
    decode: Callable[[bytes], Any],
    keep: Callable[[list[Any]], Any],
) -> Any:
    """Return the value of the pieces. Each list of numbers is read apart, and passed to `keep`."""
    cutter = _Cutter(keep)
    try:
        for piece in read():
            current_context().check()
            cutter.feed(piece)
        return cutter.restored(decode(cutter.outline()))
    except (ValueError, MalformedJsonError):
        # It is malformed, or a seeming list of numbers was something else. The whole says which.
        del cutter
    return decode(b"".join(read()))


class _Cutter:
    """Takes the lists of numbers out of JSON text, and leaves a unique string in place of each."""

    def __init__(self, keep: Callable[[list[Any]], Any]) -> None:
        self._keep = keep
        self._stem = uuid.uuid4().hex
        self._lists: dict[str, Any] = {}
        self._outline = bytearray()
        self._unread = b""
        # Of the list that is being read, if one is.
        self._numbers: list[Any] | None = None

    def feed(self, piece: bytes) -> None:
        """Read on, or raise `ValueError`."""
        text, place = self._unread + piece, 0
        while True:
            if self._numbers is None:
                found = _LIST_START.search(text, place)
                # The last few bytes may yet turn out to start a list.
                end = found.start() if found else max(place, len(text) - _SHORTEST_CUT)
                self._outline += text[place:end]
                if not found:
                    self._unread = text[end:]
                    return
                self._numbers, place = [], found.end()
            run = _NUMBERS.match(text, place)
            assert run
            if run.end() == len(text):
                whole, comma, self._unread = text[place:].rpartition(b",")
                if comma or len(self._unread) > _PIECE_BYTES:
                    self._numbers += _some_numbers(whole)
                return
            place = self._close(self._numbers, run[0], text[run.end() : run.end() + 1]) + run.end()

    def _close(self, numbers: list[Any], rest: bytes, following: bytes) -> int:
        """End the list at hand, and return how many bytes of `following` that took."""
        self._numbers = None
        if following == b"]" and (numbers or rest.strip()):
            name = f"{self._stem}{len(self._lists)}"
            numbers += _some_numbers(rest)
            self._lists[name] = self._keep(numbers)
            # Within a string, these quotes make the outline malformed, so no text is changed.
            self._outline += encode(name)
            return 1
        if numbers:
            raise ValueError("more than numbers in the list")
        self._outline += b"[" + rest
        return 0

    def outline(self) -> bytes:
        """Return the text without its lists of numbers."""
        if self._numbers is not None:
            raise ValueError("a list that does not end")
        return bytes(self._outline) + self._unread

    def restored(self, outline: Any) -> Any:
        """Return the decoded outline, with the lists back in their places."""
        top = [outline]
        unvisited: list[Any] = [top]
        while unvisited:
            part = unvisited.pop()
            for key, value in part.items() if isinstance(part, dict) else enumerate(part):
                if isinstance(value, dict | list):
                    unvisited.append(value)
                elif isinstance(value, str) and value in self._lists:
                    part[key] = self._lists.pop(value)
        if self._lists:
            raise ValueError("a list where no value may stand")
        return top[0]


def _some_numbers(text: bytes) -> list[Any]:
    numbers: list[Any] = orjson.loads(b"[" + text + b"]")
    if not numbers:
        raise ValueError("no number beside a comma")
    return numbers
