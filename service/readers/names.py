"""Names as people write them: compared without case, accents or punctuation."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import islice

from schemas.series import LONGEST_NAME
from service.readers.table import Cell

_MOST_LISTED = 60
_FEW = 12
_WORD = re.compile(r"[^\W_]+")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)")
_ACCENT = re.compile("[\u0300-\u036f]")


def label(cell: Cell) -> str:
    """Return a cell as a name: on one line, and of bounded length."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return unicodedata.normalize("NFC", " ".join(cell[:LONGEST_NAME].split()))[:LONGEST_NAME]


def words(text: str) -> list[str]:
    """Return the words of a text, in lower case and without accents."""
    if not text.isascii():
        text = _ACCENT.sub("", unicodedata.normalize("NFKD", text))
    return _WORD.findall(text.casefold())


def split_words(text: str) -> list[str]:
    """Return the words, parted also at capitals and digits: "catch", "swo" for "CatchSWO"."""
    return words(_WORD_BREAK.sub(" ", text))


@lru_cache(maxsize=4096)
def word_parts(text: str) -> frozenset[str]:
    """Return the words, and also their parts: "CatchSWO" and "cpue2" have two each."""
    return frozenset({*words(text), *split_words(text)})


def key(cell: Cell) -> str:
    """Return what is left of a name for comparing it."""
    return "".join(words(label(cell)))


def column_named(headings: Sequence[str], name: str | None) -> int | None:
    """Return the column with a heading, preferring one that is spelled exactly so."""
    if name is None:
        return None
    if name in headings:
        return headings.index(name)
    wanted = key(name)
    return next(
        (c for c, heading in enumerate(headings) if wanted and key(heading) == wanted), None
    )


def some(items: Iterable[str], most: int = _FEW) -> str:
    """Return the first items for a message, and how many more there are."""
    remaining = iter(items)
    shown = ", ".join(islice(remaining, most))
    left_out = sum(1 for _ in remaining)
    return f"{shown} and {left_out:,} more" if left_out else shown


def listing(names: Iterable[str]) -> str:
    """Return names for a message, quoted in full so that they can be copied into a request."""
    return some((f"'{name}'" for name in names), _MOST_LISTED)


def offers(field: str, values: Iterable[str], most: int = _FEW) -> str:
    """Return choices to paste, each as `field=value`. The explorer makes a button of each."""
    return some((f"`{field}={value}`" for value in values), most)
