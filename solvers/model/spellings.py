"""Reads the names and calls of papers, R and MATLAB as Shoal's own, given a model's names.

What a model declares always wins. An ambiguous form is refused, with both spellings.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from operator import indexOf

from solvers.core.errors import InputError, quoted
from solvers.model.declaration import Model
from solvers.model.parser import (
    CALLABLE,
    CLOSING,
    SYNONYMS,
    Call,
    Name,
    Node,
    Number,
    joined,
    names_in,
    parse,
)
from solvers.model.tokens import Token, tokenise

# A float has no more digits to round.
_MOST_DIGITS = 15
_HALF, _ONE, _TIME = Number(0.5), Number(1.0), Name("t")
_LAG_HINT = "Write a state's earlier value as delay(x, 1) or x(t - 1)."
_HINTS = {
    **dict.fromkeys(("lag", "lagvalue", "past"), _LAG_HINT),
    **dict.fromkeys(("H", "step"), "Write a step as heaviside(x), or as (x > 0)."),
    **dict.fromkeys(("rem", "fmod"), "Write mod(x, y), which takes the sign of y."),
    "sum": "Write a sum out in full, as a + b + c.",
}


@dataclass(frozen=True)
class Vocabulary:
    """What a model's text needs to know of the model."""

    names: frozenset[str]
    states: frozenset[str]
    discrete: bool

    @classmethod
    def of(cls, model: Model) -> "Vocabulary":
        names = frozenset([*model.states, *model.scalars, *model.terms, *model.outputs])
        return cls(names, frozenset(model.states), model.discrete)

    def parse(self, text: str) -> Node:
        """Return the expression's tree, in Shoal's own functions."""
        return _read(text, self)

    def with_delays_as(self, text: str, replacement: Callable[[str], str]) -> str:
        """Return a valid text with each delay replaced, given that delay as "delay(x, lag)"."""
        tokens, calls = tokenise(text, self.names), (self.states - CALLABLE) | {"delay"}
        for first in reversed(range(len(tokens) - 1)):
            name, rest = tokens[first], tokens[first + 1 :]
            if name.text in calls and rest[0].text in CLOSING:
                closing = indexOf(_depths(rest), 0)
                new = name.text
                if name.text == "delay":
                    inside = text[rest[0].position + 1 : rest[closing].position]
                    new = replacement(f"delay({inside})")
                elif lag := _lag_in(rest[1:closing]):
                    new = replacement(f"delay({name.text}, {lag})")
                text = text[: name.position] + new + text[rest[closing].position + 1 :]
        return text


def _depths(tokens: list[Token]) -> Iterator[int]:
    """Yield how many brackets are open after each token."""
    return accumulate((t.text in CLOSING) - (t.text in CLOSING.values()) for t in tokens)


def _lag_in(time: list[Token]) -> str:
    """Return the text of the lag in "t − a + b", which is "a - b", or "" if the time is t."""
    while time[0].text in CLOSING and indexOf(_depths(time), 0) == len(time) - 1:
        time = time[1:-1]
    words = []
    for (before, token), depth in zip(pairwise(time), _depths(time), strict=False):
        follows_operand = before.kind != "symbol" or before.text in CLOSING.values()
        is_term = token.text in ("+", "-") and follows_operand and not depth
        words.append({"+": "-", "-": "+"}[token.text] if is_term else token.written)
    # The first sign is the one after t.
    return " ".join(words).partition("+ ")[2]


@lru_cache(maxsize=256)
def _read(text: str, vocabulary: Vocabulary) -> Node:
    written = parse(text, vocabulary.names)
    # The states that it takes at t, and those that a map writes at t − 1.
    current, earlier = list(names_in(written) & vocabulary.states), []

    def standard(tree: Node) -> Node:
        if not isinstance(tree, Call):
            return Name("pi") if tree == Name("π") and "π" not in vocabulary.names else tree
        name, arguments = tree.function, tuple(map(standard, tree.arguments))
        if name == "^" and arguments[0] == Name("e") and "e" not in vocabulary.names:
            return Call("exp", arguments[1:])
        if (element := _element(name, arguments)) in vocabulary.names:
            raise InputError(f"Write that element of the list {quoted(name)} as {element}.")
        if name in CALLABLE or name not in vocabulary.names:
            return _function(name, arguments)
        if name not in vocabulary.states or len(arguments) > 1:
            raise InputError(_not_a_function(name, arguments[0], vocabulary))
        value = _at_time(name, arguments[0], vocabulary)
        if vocabulary.discrete and value == Call("delay", (Name(name), _ONE)):
            earlier.append(name)
        elif isinstance(value, Name):
            current.append(name)
        return value

    tree = standard(written)
    if earlier and not current:
        # A paper may write a map as x(t) = f(x(t − 1)).
        raise InputError(
            f"A map's equation gives the value at t + 1, so {earlier[0]}(t - 1) could mean two "
            f"things. Write {earlier[0]} for the latest value, or delay({earlier[0]}, 1) for the "
            "one before it."
        )
    return tree


def _element(name: str, arguments: tuple[Node, ...]) -> str:
    """Return the name of the list's element that w[1] or w(1) would be, or else ""."""
    match arguments:
        case (Number(place),) if name not in CALLABLE:
            return f"{name}_{place:g}"
    return ""


def _function(name: str, arguments: tuple[Node, ...]) -> Node:
    if name in _HINTS:
        raise InputError(f"Unknown function {quoted(name)}. {_HINTS[name]}")
    if name == "round":
        return _rounded(*arguments)
    if name in ("heaviside", "Heaviside"):
        if len(arguments) > 1:
            raise InputError(f"{name}() takes 1 argument, not {len(arguments)}.")
        return Call("*", (_HALF, Call("+", (_ONE, Call("sign", arguments)))))
    return Call(SYNONYMS.get(name, name), arguments)


def _rounded(value: Node, *digits: Node) -> Node:
    match digits:
        case ():
            return Call("floor", (Call("+", (value, _HALF)),))
        case (Number(count),) if count in range(_MOST_DIGITS + 1):
            scale = Number(10.0**count)
            return Call("*", (_rounded(Call("*", (scale, value))), Call("/", (scale,))))
    raise InputError(f"Write round(x), or round(x, 2) with 0 to {_MOST_DIGITS} decimal places.")


def _at_time(state: str, time: Node, vocabulary: Vocabulary) -> Node:
    """Return the state's value at t, or at t less a lag."""
    match time:
        case Name("t"):
            return Name(state)
        case Call("+", (Name("t"), Call("-", (lag,)), *others)):
            return Call("delay", (Name(state), joined("+", [lag, *map(_negated, others)])))
    raise InputError(_not_a_function(state, time, vocabulary))


def _negated(tree: Node) -> Node:
    if isinstance(tree, Call) and tree.function == "-":
        return tree.arguments[0]
    return Call("-", (tree,))


def _not_a_function(name: str, argument: Node, vocabulary: Vocabulary) -> str:
    message = f"{quoted(name)} is not a function. Write a product as {name}*(…)"
    if name in vocabulary.states:
        return f"{message}, and an earlier value as {name}(t - lag) or delay({name}, lag)."
    return f"{message}, and its value as {name} alone." if argument == _TIME else f"{message}."
