"""Numbers and lists as they read in a sentence."""

from collections.abc import Iterable


def figure(value: float, digits: int = 4) -> str:
    """Return it to some significant digits, written out where a reader would expect it."""
    rounded = float(f"{value:.{digits}g}") + 0.0  # Adding zero turns -0 into 0.
    return f"{rounded:,.12g}" if 1e3 <= abs(rounded) < 1e12 else f"{rounded:g}"


def listed(words: Iterable[str]) -> str:
    """Return the words as "a, b and c"."""
    *rest, last = words
    return f"{', '.join(rest)} and {last}" if rest else last
