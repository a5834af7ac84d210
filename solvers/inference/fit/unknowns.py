"""What a fit estimates, and the coordinates in which it searches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, unknown_name

SearchBounds = Mapping[str, Sequence[float | None]]

# As factors of a value's size: where the scale turns linear, and how far searches and profiles go.
_LINEAR_BELOW, _SEARCH_REACH, _PROFILE_REACH = 1e-3, 1e15, 1e5
# Its square, and that of its inverse, are still floats.
_LARGEST_GUESS = 1e150
# A value below this share of its linear scale is taken as zero, which no finer scale would help.
_AS_ZERO = 1e-9


class Unknown(NamedTuple):
    guess: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Unknowns:
    """A coordinate is asinh(value / linear_scale): like a logarithm, but able to cross zero."""

    names: list[str]
    guess: Floats
    low: Floats
    high: Floats
    linear_scale: Floats
    # A typical observation.
    data_size: float

    @classmethod
    def of(
        cls, unknowns: Mapping[str, Unknown], bounds: SearchBounds, data_size: float
    ) -> "Unknowns":
        """Return the unknowns, with their ranges narrowed to the request's `bounds`."""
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
            names=list(narrowed),
            guess=guesses,
            low=lows,
            high=highs,
            linear_scale=_LINEAR_BELOW * sizes,
            data_size=max(data_size, 1 / _LARGEST_GUESS),
        )

    @property
    def size(self) -> Floats:
        return self.linear_scale / _LINEAR_BELOW

    def point(self, values: Floats) -> Floats:
        """Return the coordinates of values."""
        return np.arcsinh(values / self.linear_scale)

    def values(self, points: Floats) -> Floats:
        """Return the values at coordinates."""
        return np.clip(self.linear_scale * np.sinh(points), self.low, self.high)

    def search_ends(self) -> Floats:
        """Return the lowest and the highest coordinates of a search."""
        return self._ends(_SEARCH_REACH * self.size)

    def profile_ends(self, point: Floats) -> Floats:
        """Return a profile's ends: well inside the search's, so that others can follow a ridge."""
        reach = _PROFILE_REACH * np.maximum(self.size, abs(self.values(point)))
        return self._ends(np.minimum(reach, _SEARCH_REACH * self.size))

    def refined(self, values: Floats) -> "Unknowns":
        """Return the unknowns with finer scales for values that are far below their guesses."""
        small = (abs(values) < self.linear_scale) & (abs(values) > self.linear_scale * _AS_ZERO)
        return replace(
            self, linear_scale=np.where(small, _LINEAR_BELOW * abs(values), self.linear_scale)
        )

    def _ends(self, reach: Floats) -> Floats:
        return self.point(np.clip([-reach, reach], self.low, self.high))


def check_names(names: Sequence[str], known: Sequence[str]) -> None:
    """Refuse names to estimate that are unknown or repeated."""
    for place, name in enumerate(names):
        if name not in known:
            detail = unknown_name("parameter or state", name, dict.fromkeys(known))
            raise InputError(detail, "estimate", place)
        if name in names[:place]:
            raise InputError(f"{name!r} is listed twice.", "estimate", place)
