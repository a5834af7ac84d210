"""Turns an expression's text into a tree. No part of the text is ever evaluated as code."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NoReturn

from solvers.core.errors import InputError, quoted
from solvers.model.limits import MAX_EXPRESSION_LENGTH, MAX_NESTING

NAME = re.compile(r"[^\W\d]\w*")
KEYWORDS = frozenset({"if", "else", "and", "or", "not"})
COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})"
    r"|(?P<symbol>\*\*|<=|>=|==|!=|[-+*/^(),<>])"
    r"|(?P<stray>\S)"
)


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Call:
    """A function or operator. Sums and products hold all their operands, so long ones stay flat.

    Subtraction is a sum with a "-" operand, and division a product with a "/" operand.
    """

    function: str
    arguments: tuple["Node", ...]


Node = Number | Name | Call


@dataclass(frozen=True, slots=True)
class _Token:
    kind: str
    text: str
    position: int


def _tokenise(text: str) -> list[_Token]:
    found = (_Token(m.lastgroup or "", m.group(), m.start()) for m in _TOKEN.finditer(text))
    return [*found, _Token("end", "", len(text))]


class _Parser:
    """Recursive descent, with one method for each level of precedence, loosest first."""

    def __init__(self, text: str) -> None:
        self._tokens = _tokenise(text)
        self._next = 0
        self._nesting = 0

    def whole(self) -> Node:
        tree = self._conditional()
        if self._tokens[self._next].kind != "end":
            self._refuse("an operator (a product needs its '*')")
        return tree

    def _refuse(self, expected: str) -> NoReturn:
        token = self._tokens[self._next]
        found = "the end" if token.kind == "end" else quoted(token.text)
        raise InputError(f"Expected {expected} at character {token.position + 1}, found {found}.")

    def _take(self, *choices: str) -> str:
        """Return the next token and pass it if it is one of the choices, or else ""."""
        text = self._tokens[self._next].text
        if text not in choices:
            return ""
        self._next += 1
        return text

    def _expect(self, text: str) -> None:
        if not self._take(text):
            self._refuse(repr(text))

    def _descend(self) -> None:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise InputError(
                f"The expression is nested more than {MAX_NESTING} deep. "
                "Name its inner parts under 'terms'."
            )

    def _conditional(self) -> Node:
        tree = self._disjunction()
        if self._take("if"):
            condition = self._disjunction()
            self._expect("else")
            self._descend()
            tree = Call("if", (condition, tree, self._conditional()))
            self._nesting -= 1
        return tree

    def _disjunction(self) -> Node:
        operands = [self._conjunction()]
        while self._take("or"):
            operands.append(self._conjunction())
        return _joined("or", operands)

    def _conjunction(self) -> Node:
        operands = [self._comparison()]
        while self._take("and"):
            operands.append(self._comparison())
        return _joined("and", operands)

    def _comparison(self) -> Node:
        negated = self._take("not")
        left = self._sum()
        links: list[Node] = []
        while operator := self._take(*COMPARISONS):
            right = self._sum()
            links.append(Call(operator, (left, right)))
            left = right
        tree = _joined("and", links) if links else left
        return Call("not", (tree,)) if negated else tree

    def _sum(self) -> Node:
        operands = [self._product()]
        while operator := self._take("+", "-"):
            operand = self._product()
            operands.append(Call("-", (operand,)) if operator == "-" else operand)
        return _joined("+", operands)

    def _product(self) -> Node:
        operands = [self._power()]
        while operator := self._take("*", "/"):
            operand = self._power()
            operands.append(Call("/", (operand,)) if operator == "/" else operand)
        return _joined("*", operands)

    def _power(self) -> Node:
        self._descend()
        if sign := self._take("+", "-"):
            tree = Call("-", (self._power(),)) if sign == "-" else self._power()
        else:
            tree = self._atom()
            if self._take("^", "**"):
                tree = Call("^", (tree, self._power()))
        self._nesting -= 1
        return tree

    def _atom(self) -> Node:
        token = self._tokens[self._next]
        if self._take("("):
            tree = self._conditional()
            self._expect(")")
            return tree
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                self._refuse("a number below 1e308")
            self._next += 1
            return Number(float(token.text))
        if token.kind != "name" or token.text in KEYWORDS - {"if"}:
            self._refuse("a number, a name or '('")
        self._next += 1
        if not self._take("("):
            return Name(token.text)
        arguments = [self._conditional()]
        while self._take(","):
            arguments.append(self._conditional())
        self._expect(")")
        return Call(token.text, tuple(arguments))


def _joined(operator: str, operands: list[Node]) -> Node:
    return operands[0] if len(operands) == 1 else Call(operator, tuple(operands))


@lru_cache(maxsize=256)
def parse(text: str) -> Node:
    """Return the expression's syntax tree."""
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(
            f"The expression has {len(text):,} characters; the limit is "
            f"{MAX_EXPRESSION_LENGTH:,}. Name its parts under 'terms'."
        )
    return _Parser(text).whole()


def renamed(text: str, names: Mapping[str, str]) -> str:
    """Return the expression with these names replaced. A function of the same name is left."""
    parts, copied = [], 0
    for token, following in pairwise(_tokenise(text)):
        if token.kind == "name" and token.text in names and following.text != "(":
            parts += [text[copied : token.position], names[token.text]]
            copied = token.position + len(token.text)
    return "".join([*parts, text[copied:]])


def names_in(tree: Node) -> set[str]:
    """Return the names that it uses, apart from those of functions."""
    if isinstance(tree, Call):
        return set().union(*map(names_in, tree.arguments))
    return {tree.name} if isinstance(tree, Name) else set()
