"""The check that no JSON object has a key twice, for requests and files alike."""

import re
from contextlib import suppress
from typing import Any

import orjson

from solvers.core.errors import InputError, quoted

_STRUCTURE = re.compile(rb'(?P<string>"(?:[^"\\]++|\\.)*+")(?P<colon>\s*:)?|[\[\]{},]')


def refuse_repeated_keys(text: bytes, value: Any) -> None:
    """Raise if an object has a key twice, as parsing drops the first. `value` is `text` parsed."""
    # Each key has a colon, so none was dropped if no colon was. An escaped one could hide a loss.
    with suppress(orjson.JSONEncodeError):
        if orjson.dumps(value).count(b":") == text.count(b":") and text.find(b"\\u003") < 0:
            return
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
        elif token[0] == b"," and isinstance(path[-1], int):
            path[-1] += 1
