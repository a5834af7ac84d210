"""What a fit estimates, and the coordinates in which it searches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, unknown_name

Bounds = Mapping[str, Sequence[float | None]]

# As factors of a value's size: where the scale turns linear, and how far searches and profiles go.
_LINEAR_BELOW, _SEARCH_REACH, _PROFILE_REACH = 1e-3, 1e15, 1e5
_LARGEST_GUESS = 1e150


class Unknown(NamedTuple):
    guess: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A coordinate is asinh(value / knee): like a logarithm, but able to reach and cross zero."""

    names: list[str]
    guess: Floats
    low: Floats
    high: Floats
    knee: Floats
    # A typical observation.
    data_size: float

    @classmethod
    def of(cls, unknowns: Mapping[str, Unknown], bounds: Bounds, data_size: float) -> "Unknowns":
        narrowed = dict(unknowns)
        for name, (least, most) in bounds.items():
            if name not in unknowns:
                raise InputError(unknown_name("estimated name", name, unknowns), "bounds", name)
            guess, low, high = unknowns[name]
            low = low if least is None else max(low, least)
            high = high if most is None else min(high, most)
            if not low < high:
                detail = f"This leaves {name!r} no room: from {low:g} up to {high:g}."
                raise InputError(detail, "bounds", name)
            narrowed[name] = Unknown(min(max(guess, low), high), low, high)
        for name, unknown in narrowed.items():
            if abs(unknown.guess) > _LARGEST_GUESS:
                detail = f"A search for {name!r} cannot start from {unknown.guess:g}. Change units."
                raise InputError(detail, "estimate", list(narrowed).index(name))
        guesses, lows, highs = np.array(list(narrowed.values())).T
        room = np.clip(highs / 2 - lows / 2, 1 / _LARGEST_GUESS, 1)
        sizes = np.where(abs(guesses) > 1 / _LARGEST_GUESS, abs(guesses), room)
        return cls(
            list(narrowed),
            guesses,
            lows,
            highs,
            _LINEAR_BELOW * sizes,
            max(data_size, 1 / _LARGEST_GUESS),
        )

    @property
    def size(self) -> Floats:
        return self.knee / _LINEAR_BELOW

    def point(self, values: Floats) -> Floats:
        return np.arcsinh(values / self.knee)

    def values(self, points: Floats) -> Floats:
        return np.clip(self.knee * np.sinh(points), self.low, self.high)

    def search_ends(self) -> Floats:
        return self._ends(_SEARCH_REACH * self.size)

    def profile_ends(self, point: Floats) -> Floats:
        """Well inside the search, so that the other unknowns have room to follow a ridge."""
        reach = _PROFILE_REACH * np.maximum(self.size, abs(self.values(point)))
        return self._ends(np.minimum(reach, _SEARCH_REACH * self.size))

    def refined(self, values: Floats) -> "Unknowns":
        """With knees below any of these values that turned out far smaller than its guess."""
        small = (abs(values) < self.knee) & (abs(values) > self.knee * 1e-9)
        return replace(self, knee=np.where(small, _LINEAR_BELOW * abs(values), self.knee))

    def _ends(self, reach: Floats) -> Floats:
        return self.point(np.clip([-reach, reach], self.low, self.high))


def check_names(names: Sequence[str], known: Sequence[str]) -> None:
    for place, name in enumerate(names):
        if name not in known:
            detail = unknown_name("parameter or state", name, dict.fromkeys(known))
            raise InputError(detail, "estimate", place)
        if name in names[:place]:
            raise InputError(f"{name!r} is listed twice.", "estimate", place)
