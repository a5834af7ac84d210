"""Axes, and the map that each makes between values and pixels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from schemas.base import Payload
from service.output.charts.drawing.text import text_width, wrapped
from service.output.charts.drawing.theme import FONT_SIZE, LABEL_SIZE
from solvers.core.arrays import Floats

# Past these, the span of an axis or its ticks would overflow.
_LARGEST, _SMALLEST = 1e300, 1e-300
# The share of the data's span that is left clear at each end.
_MARGIN = 0.04
# A span below this share of the values is rounding error, and is drawn as a constant.
_FLAT = 1e-9


@dataclass(frozen=True)
class Axis:
    """An axis as an analysis describes it, before it has ends or a length."""

    title: str = ""
    log: bool = False
    # Values that it reaches whatever the data.
    include: tuple[float, ...] = ()
    # Exact ends. Marks beyond them are cut off.
    limits: tuple[float, float] | None = None
    # No margin beyond the data.
    flush: bool = False
    # Ticks at whole numbers without commas, as for years.
    whole: bool = False
    # The names of rows 0, 1, …, from the top. Only for a vertical axis.
    rows: Sequence[str] = ()


def floats(values: Any) -> Floats:
    """Return an array in which null and infinity are NaN, which is drawn as a gap."""
    array = np.asarray(values, dtype=np.float64)
    if not (np.abs(array) > _LARGEST).any():
        return array
    return np.where(np.isfinite(array), np.clip(array, -_LARGEST, _LARGEST), np.nan)


def extent(*series: Any) -> tuple[float, float]:
    """Return the least and greatest known value, or zeros if there is none."""
    known = [values[~np.isnan(values)] for values in map(floats, series)]
    ends = [end for values in known if values.size for end in (values.min(), values.max())]
    return float(min(ends, default=0)), float(max(ends, default=0))


@dataclass(frozen=True)
class Scale:
    """An axis with its ends and its length."""

    axis: Axis
    # The values at pixel 0, which is at the left or the bottom, and at the far end.
    start: float
    end: float
    pixels: int

    @classmethod
    def fitted(cls, axis: Axis, series: Sequence[Floats], pixels: int) -> "Scale":
        """Return the scale on which the axis shows all of the series."""
        if axis.rows:
            return cls(axis, len(axis.rows) - 0.5, -0.5, pixels)
        shown = [floats(axis.limits)] if axis.limits else [*series, floats(axis.include)]
        if axis.log:
            shown = [np.log10(values[values > _SMALLEST]) for values in shown]
        low, high = extent(*shown)
        size = max(abs(low), abs(high))
        margin = 0.0 if axis.flush or axis.limits else _MARGIN * (high - low)
        if high - low <= max(_FLAT * size, _SMALLEST):
            margin = 1.0 if axis.whole or axis.log or size <= _SMALLEST else 0.1 * size
        low, high = low - margin, high + margin
        if axis.log:
            low, high = 10.0 ** max(low, -305), 10.0 ** min(high, 305)
        return cls(axis, low, high, pixels)

    def to_pixels(self, values: Floats) -> Floats:
        """Return the values' positions, with NaN where one cannot be shown."""
        start, end = self.start, self.end
        with np.errstate(all="ignore"):
            if self.axis.log:
                values = np.log(np.where(values > 0, values, np.nan))
                start, end = math.log(start), math.log(end)
            return np.clip((values - start) / (end - start), -1e3, 1e3) * self.pixels

    def within_reach(self, values: Floats) -> Floats:
        """Return the values clipped, since the PNG renderer drops a line that strays very far."""
        if self.axis.limits is None or self.axis.log:
            return values
        reach = 100 * (self.end - self.start)
        return np.clip(values, self.start - reach, self.end + reach)

    def value_at(self, pixel: float) -> float:
        """Return the value at a position, undoing `to_pixels`."""
        share = pixel / self.pixels
        if self.axis.log:
            return float(self.start ** (1 - share) * self.end**share)
        return self.start + share * (self.end - self.start)

    def encoding(self, field: str, pixels_per_tick: int) -> Payload:
        """Return Vega-Lite's encoding of a field on this scale."""
        scale = {"domain": [self.start, self.end], "nice": False}
        return {
            "field": field,
            "type": "quantitative",
            "scale": scale | ({"type": "log"} if self.axis.log else {"zero": False}),
            "axis": None if self.axis.rows else self._guide(max(self.pixels // pixels_per_tick, 4)),
        }

    def room(self) -> int:
        """Return the width that it takes as a vertical axis, with its labels and title."""
        if self.axis.rows:
            return int(max(text_width(name, LABEL_SIZE) for name in self.axis.rows)) + 10
        low, high = sorted((abs(self.start), abs(self.end)))
        step = low if self.axis.log else (self.end - self.start) / 8
        decimals = max(-math.floor(math.log10(step)), 0)
        ticks = [f"{end:,.{decimals}f}" for end in (self.start, self.end)]
        if self._guide(3)["format"] in ("~e", "~g"):
            ticks = [f"−{high:.{1 if self.axis.log else math.ceil(math.log10(high / step))}e}"]
        labels = max(text_width(tick, LABEL_SIZE) for tick in ticks)
        return int(labels) + 14 + (FONT_SIZE + 2) * len(self._title())

    def _title(self) -> list[str]:
        return wrapped(self.axis.title, self.pixels + 20, FONT_SIZE, most_lines=2)

    def _guide(self, ticks: int) -> Payload:
        guide = {"title": self._title() if self.axis.title else None, "tickCount": ticks}
        size = max(abs(self.start), abs(self.end))
        if self.axis.log:
            plain = self.start > 1e-5 and size < 1e6
            return guide | {"format": ",~r" if plain else "~e"} | self._round_values(ticks)
        if self.axis.whole and size < 1e7:
            return guide | {"format": "d", "tickMinStep": 1}
        return guide | {"format": ",~f" if 1e-3 < size < 1e9 else "~g"}

    def _round_values(self, ticks: int) -> Payload:
        """Return ticks at powers of ten, with round values between them where there is room."""
        first, last = math.floor(math.log10(self.start)), math.ceil(math.log10(self.end))
        decades = math.log10(self.end) - math.log10(self.start)
        leads = range(1, 10) if decades <= 1 else (1, 2, 5) if decades <= 3 else (1,)
        stride = next(n for n in (1, 2, 5, 10, 20, 50, 200) if n * (ticks + 2) >= last - first)
        powers = [power for power in range(first, last + 1) if power % stride == 0]
        values = [float(f"{lead}e{power}") for power in powers for lead in leads]
        values = [value for value in values if self.start <= value <= self.end]
        return {"values": values} if len(values) > 1 else {}


@dataclass(frozen=True)
class Frame:
    """A panel's plotting area."""

    x: Scale
    y: Scale
    # The most points that one mark may put into the spec.
    budget: int

    def layer(self, mark: Payload, rows: list[Payload], **channels: str) -> Payload:
        """Return a layer of rows with x and y. `channels` name the fields of any others."""
        encoding = {
            "x": {"field": "x", "type": "quantitative"},
            "y": {"field": "y", "type": "quantitative"},
            **{channel: {"field": field} for channel, field in channels.items()},
        }
        return {"data": {"values": rows}, "mark": mark, "encoding": encoding}
