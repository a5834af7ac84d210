"""Names as people write them: compared without case, accents or punctuation."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

from schemas.series import LONGEST_NAME
from service.readers.table import Cell

_MOST_LISTED = 60
_WORD = re.compile(r"[^\W_]+")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)")
_ACCENT = re.compile("[\u0300-\u036f]")


def label(cell: Cell) -> str:
    """A cell as a name: on one line, and of bounded length."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return unicodedata.normalize("NFC", " ".join(cell[:LONGEST_NAME].split()))[:LONGEST_NAME]


def words(text: str) -> list[str]:
    if not text.isascii():
        text = _ACCENT.sub("", unicodedata.normalize("NFKD", text))
    return _WORD.findall(text.casefold())


def word_parts(text: str) -> set[str]:
    """The words, and also their parts: "CatchSWO" and "cpue2" have two each."""
    return {*words(text), *words(_WORD_BREAK.sub(" ", text))}


def key(cell: Cell) -> str:
    return "".join(words(label(cell)))


def listing(names: Iterable[str]) -> str:
    """Names for a message, quoted in full so that they can be copied into a request."""
    remaining = iter(names)
    shown = ", ".join(f"'{name}'" for name in islice(remaining, _MOST_LISTED))
    left_out = sum(1 for _ in remaining)
    return f"{shown} and {left_out:,} more" if left_out else shown
