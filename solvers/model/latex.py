"""Typesets a model's equations from their parsed form, which keeps the author's order."""

import re

from solvers.model.declaration import Model
from solvers.model.parser import COMPARISONS, Call, Name, Node, Number
from solvers.model.spellings import Vocabulary

_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|chi"
    "|psi|omega"
)
_SUBSCRIPTED = re.compile(r"([^\W\d_]+)_?([0-9]+)")
_INFIX = {
    "<": "<",
    ">": ">",
    "<=": r"\le",
    ">=": r"\ge",
    "==": "=",
    "!=": r"\ne",
    "and": r"\land",
    "or": r"\lor",
}
_ENCLOSED = {
    "sqrt": (r"\sqrt{", "}"),
    "abs": (r"\left|", r"\right|"),
    "floor": (r"\left\lfloor ", r"\right\rfloor"),
    "ceil": (r"\left\lceil ", r"\right\rceil"),
}
# Loosest first. Anything else binds tighter than all of these.
_BINDING = {"or": 0, "and": 1, "not": 1, **dict.fromkeys(COMPARISONS, 2), "+": 3, "-": 3, "*": 4}
_TIGHTEST = 5


def symbol(name: str) -> str:
    """Return a name in LaTeX, with its Greek letter, hat or subscript."""
    if _GREEK.fullmatch(name):
        return f"\\{name}"
    if len(name) == 1 and name != "_":
        return name
    if name.endswith("_hat") and name != "_hat":
        return rf"\hat{{{symbol(name.removesuffix('_hat'))}}}"
    if parts := _SUBSCRIPTED.fullmatch(name):
        return f"{symbol(parts[1])}_{{{parts[2]}}}"
    escaped = name.replace("_", r"\_")
    return rf"\mathrm{{{escaped}}}"


def equations(model: Model) -> dict[str, str]:
    """Return a line of LaTeX for each state, term and output, by name."""
    left_side = "{}(t+1)" if model.discrete else r"\frac{{d\,{}}}{{dt}}"
    sides = {name: (left_side.format(symbol(name)), s.equation) for name, s in model.states.items()}
    sides |= {name: (symbol(name), text) for name, text in model.terms.items()}
    sides |= {name: (symbol(name), output.expression) for name, output in model.outputs.items()}
    parse = Vocabulary.of(model).parse
    return {name: f"{left} = {_typeset(parse(text))}" for name, (left, text) in sides.items()}


def _typeset(tree: Node, tightness: int = 0) -> str:
    """Return its LaTeX, in brackets if it binds more loosely than `tightness`."""
    if isinstance(tree, Name):
        return symbol(tree.name)
    if isinstance(tree, Number):
        digits, _, exponent = f"{tree.value:.15g}".partition("e")
        text = rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits
        binding = _BINDING["*"] if exponent else _TIGHTEST
    else:
        text = _call(tree)
        binding = _BINDING.get(tree.function, _BINDING["*"] if tree.function == "^" else _TIGHTEST)
    return rf"\left({text}\right)" if binding < tightness else text


def _call(call: Call) -> str:
    function, first, rest = call.function, call.arguments[0], call.arguments[1:]
    if function == "+":
        summands = [_typeset(part, _BINDING["+"]) for part in call.arguments]
        return " ".join(
            [summands[0], *(s if s.startswith("-") else f"+ {s}" for s in summands[1:])]
        )
    if function in ("-", "not"):
        return ("- " if function == "-" else r"\lnot ") + _typeset(first, _BINDING["*"])
    if function == "*":
        return _product(call.arguments)
    if function == "^":
        return f"{{{_typeset(first, _TIGHTEST)}}}^{{{_typeset(rest[0])}}}"
    if function == "delay":
        return rf"{_typeset(first)}\left(t - {_typeset(rest[0], _BINDING['*'])}\right)"
    if function in ("if", "ifelse", "where"):
        return (
            rf"\begin{{cases}} {_typeset(rest[0])} & \text{{if }} {_typeset(first)} \\ "
            rf"{_typeset(rest[1])} & \text{{otherwise}} \end{{cases}}"
        )
    if function in _INFIX:
        operands = (_typeset(part, _BINDING[function] + 1) for part in call.arguments)
        return f" {_INFIX[function]} ".join(operands)
    opening, closing = _ENCLOSED.get(function, (rf"\operatorname{{{function}}}\left(", r"\right)"))
    return opening + ", ".join(map(_typeset, call.arguments)) + closing


def _product(factors: tuple[Node, ...]) -> str:
    above: list[Node] = []
    below: list[Node] = []
    for factor in factors:
        if isinstance(factor, Call) and factor.function == "/":
            below.append(factor.arguments[0])
        else:
            above.append(factor)
    if not below:
        return _juxtaposed(above)
    return rf"\frac{{{_juxtaposed(above)}}}{{{_juxtaposed(below)}}}"


def _juxtaposed(factors: list[Node]) -> str:
    if len(factors) == 1:
        return _typeset(factors[0])
    first, *rest = factors
    leading_minus = isinstance(first, Call) and first.function == "-"
    text = _typeset(first, _BINDING["-"] if leading_minus else _BINDING["*"])
    for factor in rest:
        following = _typeset(factor, _BINDING["*"])
        text += (r" \cdot " if following.lstrip("{")[0].isdigit() else r"\,") + following
    return text
