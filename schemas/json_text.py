"""From JSON text of any length to its value, for requests and files alike."""

import re
from typing import Any

import orjson

from schemas.json_pieces import JsonFaultError, PieceReader, may_repeat_keys
from solvers.core.errors import InputError, quoted

# The parser takes a few milliseconds over this much. A longer text is read in pieces.
PIECE_BYTES = 256 * 1024
_STRUCTURE = re.compile(
    rb'(?P<string>"(?:[^"\\]++|\\.)*+")(?P<colon>\s*:)?|[\[\]{}]|(?P<commas>,[^"\[\]{}]{0,65536})'
)


def parse_json(text: bytes, *, unique_keys: bool = True) -> Any:
    """Return the value. Raises `orjson.JSONDecodeError`, or `InputError` for a repeated key."""
    if len(text) <= PIECE_BYTES:
        value = orjson.loads(text)
        is_doubtful = unique_keys and may_repeat_keys(text, value)
    else:
        reader = PieceReader(text[at : at + PIECE_BYTES] for at in range(0, len(text), PIECE_BYTES))
        try:
            value = reader.read()
        except JsonFaultError as fault:
            before = text[: fault.offset].decode(errors="replace")
            raise orjson.JSONDecodeError(str(fault), before, len(before)) from None
        is_doubtful = unique_keys and reader.may_repeat_keys
    if is_doubtful:
        _refuse_repeated_keys(text)
    return value


def _refuse_repeated_keys(text: bytes) -> None:
    """Raise if an object in the well-formed text has a key twice, as parsing drops the first."""
    # For each open object or list, the key or index now being read, and the keys so far.
    path: list[Any] = []
    seen: list[set[str]] = []
    for token in _STRUCTURE.finditer(text):
        if token["colon"]:
            path[-1] = key = orjson.loads(token["string"])
            if key in seen[-1]:
                place = quoted("/".join(map(str, path[:-1]))) if path[:-1] else "the outer object"
                detail = f"The key {quoted(key)} is given twice in {place}. Give it once."
                raise InputError(detail, *path)
            seen[-1].add(key)
        elif token[0] in (b"{", b"["):
            path.append(0 if token[0] == b"[" else "")
            seen.append(set())
        elif token[0] in (b"}", b"]"):
            del path[-1], seen[-1]
        elif token["commas"] and isinstance(path[-1], int):
            path[-1] += token["commas"].count(b",")
