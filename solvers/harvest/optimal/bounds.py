"""The limits within which a manager may set each fleet's effort and tax."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, located, unknown_name
from solvers.harvest.fishery import UNBOUNDED, Fishery

LOW, HIGH = 0, 1  # the rows of a bound
_KINDS = ("effort", "tax")


@dataclass(frozen=True)
class RequestedBound:
    """A range as the request gives it. None is an open end."""

    # The keys that lead to it: a kind, a fleet or a parameter, or a kind and a fleet.
    keys: tuple[str, ...]
    low: float | None
    high: float | None


@dataclass(frozen=True)
class PolicyBounds:
    """Each has a row of lows and a row of highs, with a column for each fleet."""

    effort: Floats
    tax: Floats
    # Whether the request, and not only the model, bounds a tax.
    tax_given: bool = False

    @classmethod
    def of(cls, fishery: Fishery, limits: Iterable[RequestedBound]) -> "PolicyBounds":
        """Return the bounds that keep to all of these limits, and to the model's own."""
        scalars = fishery.model.scalars
        taxes = np.array(
            [scalars[f.tax].limits if f.tax else (-np.inf, np.inf) for f in fishery.fleets.values()]
        ).T
        ranges = {
            "effort": np.array([fishery.min_effort, fishery.max_effort]),
            "tax": np.where(np.abs(taxes) < UNBOUNDED, taxes, np.array([[-np.inf], [np.inf]])),
        }
        kinds = set()
        for limit in limits:
            with located("bounds", *limit.keys):
                kind, fleets = _meaning(fishery, limit.keys)
                kinds.add(kind)
                lows, highs = ranges[kind]
                if kind == "effort" and limit.low is not None and limit.low < 0:
                    raise InputError("Effort cannot be negative. Start its range at 0 or above.")
                if limit.low is not None:
                    lows[fleets] = np.maximum(lows[fleets], limit.low)
                if limit.high is not None:
                    highs[fleets] = np.minimum(highs[fleets], limit.high)
                if (lows > highs).any():
                    raise InputError(f"With the other bounds on it, this leaves no {kind} at all.")
        return cls(ranges["effort"], ranges["tax"], "tax" in kinds)


def _meaning(fishery: Fishery, keys: tuple[str, ...]) -> tuple[str, list[int]]:
    """Return the kind of bound, and the places of the fleets that it binds."""
    kind, named = None, None
    fleets = list(fishery.fleets.items())
    for key in keys:
        places = [place for place, (name, _) in enumerate(fleets) if name == key]
        if key in _KINDS and kind is None:
            kind = key
            continue
        for each in _KINDS if kind is None else (kind,):
            owners = [i for i, (_, fleet) in enumerate(fleets) if getattr(fleet, each) == key]
            if owners and not places:
                kind, places = each, owners
        if named is not None:
            raise InputError(unknown_name("kind of bound", key, _KINDS))
        if not places:
            own = [getattr(f, each) for _, f in fleets for each in _KINDS if each == (kind or each)]
            known = [*(() if kind else _KINDS), *fishery.fleets, *filter(None, own)]
            raise InputError(unknown_name("fleet or bound", key, dict.fromkeys(known)))
        named = places
    return kind or "effort", list(range(len(fleets))) if named is None else named
