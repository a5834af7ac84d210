"""What a built-in model declares beyond its equations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from solvers.model.declaration import Model, Parameter

OptionValue = bool | int | str


@dataclass(frozen=True)
class Option:
    """A choice that changes the equations themselves. Its type is that of its default."""

    default: OptionValue
    meaning: str
    choices: tuple[str, ...] = ()
    min: int | None = None
    max: int | None = None


@dataclass(frozen=True)
class Preset:
    """A named set of request fields."""

    description: str
    # Fields of a request. Each analysis takes those that it has, unless the client gives its own.
    request: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Shape:
    """Everything in a request that decides the equations."""

    options: Mapping[str, Any]
    # The length of each parameter that was given as a list.
    lengths: Mapping[str, int]


@dataclass(frozen=True)
class Entry:
    """A built-in model: how to build it, and what the catalogue says of it."""

    id: str
    title: str
    description: str
    source: str
    build: Callable[[Shape], Model]
    options: Mapping[str, Option] = field(default_factory=dict)
    # By parameter, the option that must be true for it to exist. Giving it turns that on.
    implies: Mapping[str, str] = field(default_factory=dict)
    presets: Mapping[str, Preset] = field(default_factory=dict)
    # Where the source's conclusions do not follow from its equations.
    corrections: tuple[str, ...] = ()


def non_negative(default: float, unit: str, meaning: str, *, constant: str = "") -> Parameter:
    """Return a parameter that is at least zero."""
    return Parameter(default, min=0, unit=unit, meaning=meaning, constant=constant)


def positive(default: float, unit: str, meaning: str) -> Parameter:
    """Return a parameter that is above zero."""
    return Parameter(default, min=0, exclusive_min=True, unit=unit, meaning=meaning)
