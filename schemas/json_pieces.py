"""JSON read a piece at a time.

In one call, the parser would hold the GIL for the whole document and take many times its size.
Here it gets runs of whole members, and a member that is too long for a run is entered instead.
"""

import re
from collections.abc import Callable, Iterable
from typing import Any

import orjson

from solvers.core.context import current_context

# The parser takes well under a millisecond over this much.
RUN_BYTES = 32 * 1024
# A member that is nested deeper than this is entered too, since a pattern cannot count brackets.
_DEEPEST_IN_RUN = 6
# Far past any request or answer, and well within Python's limit on recursion.
_DEEPEST = 200
_STRING = rb'"(?:[^"\\]++|\\.)*+"'


def _bracketed(depth: int) -> bytes:
    """Return the pattern of a list or object. It only finds the end, and checks nothing."""
    inner = b"|" + _bracketed(depth - 1) if depth > 1 else b""
    return rb'[\[{](?:[^"\[\]{}]++|%s%s)*+[\]}]' % (_STRING, inner)


# Members, each with its comma.
_RUN = re.compile(
    rb'(?:(?:[^"\[\]{},]*+(?:%s|%s))*+[^"\[\]{}]*,)*+' % (_STRING, _bracketed(_DEEPEST_IN_RUN))
)
_SCALAR = re.compile(rb'"(?:[^"\\]++|\\.?)*+"?|[-+.\w]*+', re.DOTALL)
_SPACE = re.compile(rb"[ \t\r\n]*+")


class JsonFaultError(ValueError):
    """Malformed JSON, with the number of bytes that come before the fault."""

    def __init__(self, cause: str, offset: int) -> None:
        super().__init__(cause)
        self.offset = offset


class PieceReader:
    """Reads one document from its pieces. A list too long for a run passes through `keep`."""

    def __init__(
        self, pieces: Iterable[bytes], keep: Callable[[list[Any]], Any] | None = None
    ) -> None:
        # Known once the document is read. If False, no object has a key twice.
        self.may_repeat_keys = False
        self._pieces = iter(pieces)
        self._keep = keep
        self._text = b""
        self._place = self._bytes_dropped = 0

    def read(self) -> Any:
        """Return the document's value, or raise `JsonFaultError`."""
        value = self._value(0)
        if self._next():
            raise self._fault("unexpected content after document")
        return value

    def _value(self, depth: int) -> Any:
        opener = self._next()
        if opener not in (b"[", b"{"):
            return self._scalar()
        if depth >= _DEEPEST:
            raise self._fault("it is nested too deeply")
        self._place += 1
        if opener == b"{":
            return self._filled({}, b"{", b"}", depth)
        items = self._filled([], b"[", b"]", depth)
        return self._keep(items) if self._keep else items

    def _filled(self, found: Any, opener: bytes, closer: bytes, depth: int) -> Any:
        """Return the list or object `found`, with the members up to its closing bracket."""
        if self._took(closer):
            return found
        while True:
            if run := self._run():
                members = self._parsed(opener + run[:-1] + closer, self._place - 1)
                if not members:
                    raise self._fault("a comma follows no value")
                self._place += len(run)
                self._add(found, members)
                continue
            if opener == b"[":
                found.append(self._value(depth + 1))
            else:
                key = self._key()
                self._add(found, {key: self._value(depth + 1)})
            if self._took(closer):
                return found
            if not self._took(b","):
                raise self._fault(f"expected ',' or '{closer.decode()}'")

    def _run(self) -> bytes:
        """Return the whole members that lie just ahead, each with its comma."""
        self._have(RUN_BYTES)
        start, end = self._place, self._place + RUN_BYTES
        if any(self._text.find(mark, start, end) >= 0 for mark in b'"[]{}'):
            return self._match(_RUN, end)
        # Only numbers, which are the bulk of any long text. Searching is far quicker than matching.
        return self._text[start : max(start, self._text.rfind(b",", start, end) + 1)]

    def _add(self, found: Any, members: Any) -> None:
        if isinstance(found, list):
            found += members
        else:
            self.may_repeat_keys |= not found.keys().isdisjoint(members)
            found.update(members)

    def _key(self) -> Any:
        if self._next() != b'"':
            raise self._fault("expected a key in double quotes")
        key = self._scalar()
        if not self._took(b":"):
            raise self._fault("expected ':' after a key")
        return key

    def _scalar(self) -> Any:
        token = self._match(_SCALAR)
        while self._place + len(token) == len(self._text) and self._have(2 * len(token) + 1):
            token = self._match(_SCALAR)
        if not token:
            raise self._fault("expected a value")
        value = self._parsed(token, self._place)
        self._place += len(token)
        return value

    def _parsed(self, text: bytes, place: int) -> Any:
        try:
            value = orjson.loads(text)
        except orjson.JSONDecodeError as error:
            within = len(error.doc[: error.pos].encode())
            raise JsonFaultError(error.msg, self._bytes_dropped + place + within) from None
        self.may_repeat_keys = self.may_repeat_keys or may_repeat_keys(text, value)
        return value

    def _took(self, mark: bytes) -> bool:
        is_next = self._next() == mark
        self._place += is_next
        return is_next

    def _next(self) -> bytes:
        """Return the next byte that is not white space, and stop before it. b"" at the end."""
        while True:
            self._place += len(self._match(_SPACE))
            if self._place < len(self._text) or not self._have(1):
                return self._text[self._place : self._place + 1]

    def _match(self, pattern: re.Pattern[bytes], end: int | None = None) -> bytes:
        found = pattern.match(self._text, self._place, end or len(self._text))
        return found[0] if found else b""

    def _have(self, count: int) -> bool:
        """Read on until that many bytes lie ahead, or none are left. Says whether it read any."""
        lacking = count - (len(self._text) - self._place)
        more = []
        while lacking > 0 and (piece := next(self._pieces, None)) is not None:
            current_context().check()
            more.append(piece)
            lacking -= len(piece)
        if more:
            self._text = b"".join([self._text[self._place :], *more])
            self._bytes_dropped, self._place = self._bytes_dropped + self._place, 0
        return bool(more)

    def _fault(self, cause: str) -> JsonFaultError:
        cause = cause if self._next() else "unexpected end of data"
        return JsonFaultError(cause, self._bytes_dropped + self._place)


def may_repeat_keys(text: bytes, value: Any) -> bool:
    """Return False if it is plain that parsing `text` into `value` dropped no repeated key."""
    if b":" not in text:
        return False
    try:
        # Each key has a colon, so none was dropped if no colon was. An escaped one could hide that.
        return orjson.dumps(value).count(b":") != text.count(b":") or b"\\u003" in text
    except orjson.JSONEncodeError:
        return True
