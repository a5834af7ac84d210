"""Text for a chart: what can be drawn, how wide it is, and how to fit it."""

import re
import unicodedata

_NARROW, _WIDE = frozenset(" .,:;'!|()[]/-fijlrtI"), frozenset("mwMW@%…")
_TRIPS_VEGA = re.compile(
    r"if|constructor|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|to(Locale)?String|valueOf"
    r"|__\w+__"
)


def printable(text: str) -> str:
    """Return the text without the control characters that XML forbids and a terminal obeys."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def drawable(text: str) -> str:
    """Return text safe for Vega, which fails on "if" and on a member of every JavaScript object."""
    return f"{text} " if _TRIPS_VEGA.fullmatch(text) else printable(text)


def text_width(text: str, size: float) -> float:
    """Return the width in pixels, a little on the generous side."""
    return size * sum(map(_ems, text))


def _ems(letter: str) -> float:
    if letter in _WIDE or unicodedata.east_asian_width(letter) in "WF":
        return 1.0 if ord(letter) > 127 else 0.9
    return 0.3 if letter in _NARROW else 0.7 if letter.isupper() else 0.56


def shortened(text: str, pixels: float, size: float) -> str:
    """Return the text cut to fit, in the middle, since long names tend to differ at their ends."""
    text = drawable(text)
    if text_width(text, size) <= pixels:
        return text
    for kept in range(min(len(text) // 2, int(pixels / size * 2)), 0, -1):
        if text_width(short := f"{text[:kept]}…{text[-kept:]}", size) <= pixels:
            return short
    return "…"


def wrapped(text: str, pixels: float, size: float, most_lines: int) -> list[str]:
    """Return the text as lines that fit, the last shortened if need be."""
    lines = [""]
    for word in printable(text).split():
        longer = f"{lines[-1]} {word}".lstrip()
        if text_width(longer, size) <= pixels or not lines[-1] or len(lines) == most_lines:
            lines[-1] = longer
        else:
            lines.append(word)
    return [shortened(line, pixels, size) for line in lines]


def in_words(code: str) -> str:
    """Return a code such as not_converged as "Not converged"."""
    return code.replace("_", " ").capitalize()
