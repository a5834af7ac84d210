"""The axes and intervals that an assessment's figures share."""

from typing import Any

import numpy as np

from schemas.base import Payload
from service.output.charts.drawing.scale import Axis, extent, floats
from service.output.charts.result import Result, with_unit
from solvers.core.text import figure

# An interval may run off the panel rather than flatten the estimate by more than this.
_MOST_HEADROOM = 2.5


def year_axis() -> Axis:
    return Axis("Year", whole=True)


def in_catch_units(result: Result, words: str) -> str:
    return with_unit(words, result["units"]["catch"])


def interval_key(result: Result) -> str:
    return f"{figure(100 * result['confidence'])}% interval"


def reach_of(values: Any, upper: Any) -> float:
    """Return how high an axis goes: over all the values, and over their bounds within reason."""
    highest = extent(values)[1]
    return max(highest, min(extent(upper)[1], _MOST_HEADROOM * highest))


def closed(band: Payload) -> Payload:
    """Return the band with each missing upper bound put off the panel, so that it shows as open."""
    beyond = 10 * _MOST_HEADROOM * extent(band["value"])[1]
    ends = zip(band["lower"], band["upper"], strict=True)
    return band | {"upper": [beyond if up is None and low is not None else up for low, up in ends]}


def band_axis(title: str, band: Payload, *others: Any) -> Axis:
    band = closed(band)
    reach = reach_of(np.concatenate([floats(v) for v in (band["value"], *others)]), band["upper"])
    if extent(band["upper"])[1] > reach:
        return Axis(title, limits=(0, 1.05 * reach))
    return Axis(title, include=(0,))
