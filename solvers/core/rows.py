"""Records of arrays that share their first axis, as a table's columns do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.core.arrays import Bools, Ints


class Rows:
    """The base of a dataclass whose every field is an array with a row for each item."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(**{name: part[rows] for name, part in vars(self).items()})

    def __setitem__(self, rows: Ints | Bools, other: Self) -> None:
        for name, part in vars(self).items():
            part[rows] = getattr(other, name)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the rows of all the parts, in order."""
        names = vars(parts[0])
        return cls(**{name: np.concatenate([vars(p)[name] for p in parts]) for name in names})


@dataclass(frozen=True, kw_only=True)
class CaseRows(Rows):
    """Rows that each belong to one of several cases, such as rows of parameters."""

    cases: Ints

    def for_cases(self, cases: Ints) -> Self:
        """Return the rows of these cases alone, which are given in rising order, numbered anew."""
        part = self[np.isin(self.cases, cases)]
        return replace(part, cases=np.searchsorted(cases, part.cases))

    def counts(self, count: int) -> Ints:
        """Return the number of rows in each of `count` cases."""
        return np.bincount(self.cases, minlength=count)


def matching_pairs(keys: Ints, others: Ints) -> tuple[Ints, Ints]:
    """Return the places of every pair of equal keys, in the order of `keys` and then `others`."""
    order = np.argsort(others, kind="stable")
    firsts, ends = (np.searchsorted(others[order], keys, side) for side in ("left", "right"))
    left = np.repeat(np.arange(len(keys)), ends - firsts)
    within = np.arange(len(left)) - np.searchsorted(left, left)
    return left, order[firsts[left] + within]


def first_matches(count: int, left: Ints, right: Ints, match: Bools) -> Ints:
    """Return the first partner in a matching pair of each of `count` items, or −1."""
    partners = np.full(count, -1)
    partners[left[match][::-1]] = right[match][::-1]
    return partners
