"""LaTeX as MathML Core, which a browser typesets with no script."""

import re
from functools import lru_cache

_UPRIGHT = '<mi mathvariant="normal">'
_UPRIGHT_LETTERS = re.compile(f"({_UPRIGHT}[^<]*</mi>)+")
_FUNCTION_NAME = re.compile(r"<mo>([a-z]\w+)</mo>")


@lru_cache(maxsize=256)
def mathml(latex: str) -> str:
    """Return the MathML of one displayed equation."""
    from latex2mathml.converter import convert

    markup = convert(latex, display="block")
    # A name comes a letter at a time, which a screen reader would spell out.
    markup = _UPRIGHT_LETTERS.sub(lambda run: run[0].replace(f"</mi>{_UPRIGHT}", ""), markup)
    # As an operator, a function's name would stand apart from its bracket.
    return _FUNCTION_NAME.sub(r"<mi>\1</mi>", markup)
