"""Turns an expression's text into a tree. No part of the text is ever evaluated as code."""

import math
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NoReturn

from solvers.core.errors import InputError, quoted
from solvers.model.functions import FUNCTIONS
from solvers.model.limits import MAX_EXPRESSION_LENGTH, MAX_NESTING
from solvers.model.tokens import tokenise

KEYWORDS = frozenset({"if", "else", "and", "or", "not"})
COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")
# The operators that give a condition.
CONDITIONS = (*COMPARISONS, "and", "or", "not")
SYNONYMS = {"pmin": "min", "pmax": "max", "ceiling": "ceil", "power": "pow"}
# Before a bracket these are functions, even if the model has a quantity of the same name.
CALLABLE = frozenset({"delay", "round", "heaviside", "Heaviside", *SYNONYMS, *FUNCTIONS})

CLOSING = {"(": ")", "[": "]", "{": "}"}
_ARITHMETIC = ("+", "-", "*", "/", "^", "%%", "%/%")
# The right spelling, by the symbol at which reading stops.
_HINTS = {
    "=": "Give only an equation's right side, and compare with '=='.",
    "|": "Write an absolute value as abs(x), and join conditions with 'or'.",
    "%": "Write a remainder as mod(x, y), and 5% as 0.05.",
    "!": "Write a negated condition as (not x).",
    "√": "Write a square root as sqrt(x).",
    ",": "Write a number with a decimal point and no separators, as 1250.5.",
    ".": "A name has only letters, digits and underscores, and a function has no prefix.",
    "\\": "Write LaTeX as plain text, with (a)/(b) for a fraction.",
    ";": "Give one expression, with no semicolon.",
    "?": "Write a conditional as if(condition, a, b).",
}
# Older journals print 0.5 as 0·5. In 2·10³ the dot is a product.
_RAISED_POINT = re.compile(r"(?<![\w.])([0-9]+)·(?!10(?:[⁰¹²³⁴-⁹⁺⁻^]|\*\*))([0-9]+)")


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


class _Parser:
    """Recursive descent, with one method for each level of precedence, loosest first."""

    def __init__(self, text: str, names: Container[str] | None) -> None:
        self._tokens = tokenise(text, names)
        self._next = 0
        self._nesting = 0

    def whole(self) -> Node:
        tree = self._conditional()
        if self._tokens[self._next].kind != "end":
            is_r_conditional = any(token.text == "else" for token in self._tokens[self._next :])
            hint = _HINTS["?"] if is_r_conditional else ""
            self._refuse("an operator (a product needs its '*')", hint)
        return tree

    def _refuse(self, expected: str, hint: str = "") -> NoReturn:
        token = self._tokens[self._next]
        found = "the end" if token.kind == "end" else quoted(token.written)
        message = f"Expected {expected} at character {token.position + 1}, found {found}."
        raise InputError(f"{message} {hint or _HINTS.get(token.text, '')}".rstrip())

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
        while operator := self._take("or", "|"):
            operands.append(self._conjunction())
            # Between numbers, bars are more likely those of an absolute value.
            if operator == "|" and not all(map(_is_condition, operands[-2:])):
                raise InputError(f"'|' can only join conditions. {_HINTS['|']}")
        return joined("or", operands)

    def _conjunction(self) -> Node:
        operands = [self._comparison()]
        while self._take("and"):
            operands.append(self._comparison())
        return joined("and", operands)

    def _comparison(self) -> Node:
        if self._take("!"):
            return self._negation()
        negated = self._take("not")
        left = self._sum()
        links: list[Node] = []
        while operator := self._take(*COMPARISONS):
            right = self._sum()
            links.append(Call(operator, (left, right)))
            left = right
        tree = joined("and", links) if links else left
        return Call("not", (tree,)) if negated else tree

    def _negation(self) -> Node:
        operand = self._atom()
        # R negates all that follows, and MATLAB only the nearest operand.
        if self._tokens[self._next].text in (*_ARITHMETIC, *COMPARISONS):
            self._refuse("the end of a negation", "Write not (x > y), or (not x)*y.")
        return Call("not", (operand,))

    def _sum(self) -> Node:
        operands = [self._product()]
        while operator := self._take("+", "-"):
            operand = self._product()
            operands.append(Call("-", (operand,)) if operator == "-" else operand)
        return joined("+", operands)

    def _product(self) -> Node:
        operands = [self._remainder()]
        while operator := self._take("*", "/"):
            operand = self._remainder()
            operands.append(Call("/", (operand,)) if operator == "/" else operand)
        return joined("*", operands)

    def _remainder(self) -> Node:
        """Read R's %% and %/%, which bind more tightly than a product."""
        tree, nesting = self._power(), self._nesting
        while operator := self._take("%%", "%/%"):
            self._descend()
            divisor = self._power()
            quotient = Call("floor", (Call("*", (tree, Call("/", (divisor,)))),))
            tree = Call("mod", (tree, divisor)) if operator == "%%" else quotient
        self._nesting = nesting
        return tree

    def _power(self, chained: str = "") -> Node:
        """Read a signed power. `chained` is the operator of the power whose exponent this is."""
        self._descend()
        if sign := self._take("+", "-"):
            tree = Call("-", (self._power(chained),)) if sign == "-" else self._power(chained)
        else:
            tree = self._atom()
            token = self._tokens[self._next]
            if token.kind == "superscript":
                tree = Call("^", (tree, self._superscript()))
            elif token.text == "^":
                # MATLAB takes a chain of powers from the left, and Shoal from the right.
                if chained and ".^" in (chained, token.written):
                    self._refuse("one power", "Write (a^b)^c or a^(b^c).")
                self._next += 1
                tree = Call("^", (tree, self._power(token.written)))
        self._nesting -= 1
        return tree

    def _superscript(self) -> Node:
        text = self._tokens[self._next].text
        if not re.fullmatch(r"[-+]?[0-9]{1,9}", text):
            self._refuse("a whole power", "Write other powers with '^', as x^(a + 1).")
        self._next += 1
        following = self._tokens[self._next]
        if following.text in (*CLOSING, "^"):
            self._refuse("an operator", "Write sin(x)^2, x^2*(y) or (x^2)^3.")
        size = Number(abs(float(text)))
        return Call("-", (size,)) if text.startswith("-") else size

    def _atom(self) -> Node:
        token = self._tokens[self._next]
        if opening := self._take(*CLOSING):
            tree = self._conditional()
            self._expect(CLOSING[opening])
            return tree
        if token.text == "√" and self._tokens[self._next + 1].text in CLOSING:
            self._next += 1
            return Call("sqrt", (self._atom(),))
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                self._refuse("a number below 1e308")
            self._next += 1
            return Number(float(token.text))
        if token.kind != "name" or token.text in KEYWORDS - {"if"}:
            self._refuse("a number, a name or '('")
        self._next += 1
        if not (opening := self._take(*CLOSING)):
            return Name(token.text)
        arguments = [self._conditional()]
        while self._take(","):
            arguments.append(self._conditional())
        self._expect(CLOSING[opening])
        return Call(token.text, tuple(arguments))


def _is_condition(tree: Node) -> bool:
    return isinstance(tree, Call) and tree.function in CONDITIONS


def joined(operator: str, operands: list[Node]) -> Node:
    """Return the operator applied to the operands, or a lone operand as it is."""
    return operands[0] if len(operands) == 1 else Call(operator, tuple(operands))


@lru_cache(maxsize=256)
def parse(text: str, names: frozenset[str] | None = None) -> Node:
    """Return the syntax tree, with names as written. A model's text goes through `Vocabulary`."""
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(
            f"The expression has {len(text):,} characters; the limit is "
            f"{MAX_EXPRESSION_LENGTH:,}. Name its parts under 'terms'."
        )
    if dotted := _RAISED_POINT.search(text):
        raise InputError(
            f"{quoted(dotted[0])} at character {dotted.start() + 1} could be a decimal or a "
            "product. Write its dot as '.' or as '*'."
        )
    return _Parser(text, names).whole()


def renamed(text: str, names: Mapping[str, str]) -> str:
    """Return the expression with these names replaced. A function of the same name is left."""
    parts, copied = [], 0
    for token, following in pairwise(tokenise(text, names)):
        is_call = following.text in CLOSING and token.text in CALLABLE
        if token.kind == "name" and token.text in names and not is_call:
            parts += [text[copied : token.position], names[token.text]]
            copied = token.position + len(token.text)
    return "".join([*parts, text[copied:]])


def names_in(tree: Node) -> set[str]:
    """Return the names that it uses, apart from those of functions."""
    if isinstance(tree, Call):
        return set().union(*map(names_in, tree.arguments))
    return {tree.name} if isinstance(tree, Name) else set()
