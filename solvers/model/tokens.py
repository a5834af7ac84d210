"""Cuts an expression into tokens, and gives symbols from print, R and MATLAB their plain forms."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass

NAME = re.compile(r"[^\W\d]\w*")

_DASHES = "−–—‐‑‒"
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LOWERED = str.maketrans(_RAISED + _DASHES, "0123456789+-" + "-" * len(_DASHES))
_PLAIN = {
    **dict.fromkeys(_DASHES, "-"),
    **dict.fromkeys([*"×·⋅∙∗\N{INVISIBLE TIMES}", ".*"], "*"),
    **dict.fromkeys([*"÷∕⁄", "./"], "/"),
    **dict.fromkeys(["**", ".^"], "^"),
    **dict.fromkeys("≤⩽", "<="),
    **dict.fromkeys("≥⩾", ">="),
    **dict.fromkeys(["≠", "~="], "!="),
    **dict.fromkeys(["&&", "&"], "and"),
    "||": "or",
    "~": "!",
}
# Pasted text may hold these, which cannot be seen.
_INVISIBLE = "\N{ZERO WIDTH SPACE}\N{FUNCTION APPLICATION}\N{ZERO WIDTH NO-BREAK SPACE}"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+{_DASHES}]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})"
    rf"|(?P<symbol>\*\*|[<>=!~]=|&&|\|\||%/?%|\.[*/^]|[^\s{_INVISIBLE}])"
)
_SUPERSCRIPT = re.compile(f"[{_RAISED}]+")


@dataclass(frozen=True, slots=True)
class Token:
    # "number", "name", "symbol", "superscript" or "end".
    kind: str
    # Its plain form, and its form in the text.
    text: str
    written: str
    position: int


def tokenise(text: str, names: Container[str] | None) -> list[Token]:
    """Return the tokens. A raised digit is a power, unless it is part of one of the `names`.

    With no names given, it is always part of its name.
    """
    return [*_tokens(text, names), Token("end", "", "", len(text))]


def _tokens(text: str, names: Container[str] | None) -> Iterator[Token]:
    position = 0
    while match := _TOKEN.search(text, position):
        kind, written, start = match.lastgroup or "", match.group(), match.start()
        is_declared = kind == "name" and (names is None or written in names)
        if not is_declared and (raised := _SUPERSCRIPT.search(written)):
            written = written[: raised.start()]
            if not written and (whole := _SUPERSCRIPT.match(text, start)):
                kind, written = "superscript", whole.group()
        is_number = kind in ("number", "superscript")
        plain = written.translate(_LOWERED) if is_number else _PLAIN.get(written, written)
        yield Token(kind, plain, written, start)
        position = start + len(written)
