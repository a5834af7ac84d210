"""Observed series, and the scale on which their errors are Gaussian."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.errors import AnswerWarning, InputError, quoted
from solvers.core.lazy import cached_property
from solvers.inference.fit.result import ErrorKind


@dataclass(frozen=True, eq=False)
class Observed:
    """Series that share their times."""

    # In the order given, with any repeats.
    time: Floats
    # NaN marks what is missing.
    values: Mapping[str, Floats]

    @classmethod
    def of(cls, time: Sequence[float], values: Mapping[str, Sequence[float | None]]) -> "Observed":
        columns = {name: np.array(column, float) for name, column in values.items()}
        for name, column in columns.items():
            if np.isnan(column).all():
                detail = f"{quoted(name)} has only nulls. Give it a value, or leave it out."
                raise InputError(detail, "observations", "values", name)
        return cls(np.array(time, float), columns)

    @cached_property
    def places(self) -> dict[str, Ints]:
        """Where each series has a value, in order of time."""
        order = np.argsort(self.time, kind="stable")
        return {name: order[~np.isnan(column[order])] for name, column in self.values.items()}

    @property
    def counts(self) -> Ints:
        return np.array([len(places) for places in self.places.values()])

    @property
    def typical(self) -> float:
        """The size of a typical observation."""
        return float(np.median([np.nanmean(abs(column)) for column in self.values.values()]))

    def first(self, share: float) -> "Observed":
        """Return only this share of each series, from its beginning."""
        values = {name: column.copy() for name, column in self.values.items()}
        for name, places in self.places.items():
            values[name][places[math.ceil(share * len(places)) :]] = np.nan
        return Observed(self.time, values)

    def flat(self, series: Mapping[str, Floats]) -> Floats:
        """Return series that have a value for each time, cut to the observations and end to end."""
        return np.concatenate([series[n][..., p] for n, p in self.places.items()], axis=-1)

    def error_kind(self, asked: ErrorKind | None) -> tuple[ErrorKind, list[AnswerWarning]]:
        """Return the error asked for, or else lognormal unless a value rules it out."""
        if asked == "normal":
            return asked, []
        for name, column in self.values.items():
            if len(low := np.flatnonzero(column <= 0)):
                cause = f"{quoted(name)} has the value {column[low[0]]:g}"
                if asked is None:
                    return "normal", [
                        AnswerWarning("normal_error", f"{cause}, so error is taken as normal.")
                    ]
                raise InputError(
                    f'{cause}, which lognormal error cannot give. Use "error": "normal", '
                    "or null if it is missing.",
                    *("observations", "values", name, int(low[0])),
                )
        return "lognormal", []


@dataclass(frozen=True, eq=False)
class ErrorScale:
    """Makes residuals relative, so that no tolerance depends on the units."""

    kind: ErrorKind
    # For each observation, what a residual of 1 stands for.
    units: Floats

    @classmethod
    def of(cls, observed: Observed, kind: ErrorKind) -> "ErrorScale":
        sizes = [
            1.0 if kind == "lognormal" else float(np.nanmean(abs(column))) or 1.0
            for column in observed.values.values()
        ]
        return cls(kind, np.repeat(sizes, observed.counts))

    def link(self, values: Floats) -> Floats:
        """Return the values on the scale where their errors are Gaussian."""
        with np.errstate(all="ignore"):
            return np.log(values) if self.kind == "lognormal" else values
