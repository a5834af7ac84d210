"""What can be drawn in a panel. Coordinates are data values, with null or NaN for a gap."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from schemas.base import Payload
from service.output.charts.drawing import thinning
from service.output.charts.drawing.labels import Label
from service.output.charts.drawing.scale import Frame, floats
from service.output.charts.drawing.text import drawable
from service.output.charts.drawing.theme import INK, LABEL_SIZE, WHITE, Style, tint
from solvers.core.arrays import Floats

_MOST_INK = 3000
_LONG_PATH = 2000
_DOT_SIZE = 4.0


class Mark(ABC):
    """`key` names it in the legend, and `name` only in its data and tooltip."""

    def __init__(self, x: Any, y: Any, style: Style, key: str = "", name: str = "") -> None:
        self.x, self.y = floats(x), floats(y)
        self.style, self.key, self.name = style, key, drawable(name or key)

    @abstractmethod
    def layer(self, frame: Frame) -> Payload: ...

    def symbol(self) -> Payload:
        """How it looks in the legend; by default, a patch of colour."""
        colour = tint(self.style.colour, self.style.opacity)
        return {"shape": "square", "size": 130, "fill": colour, "stroke": colour, "strokeDash": []}

    def ink(self, frame: Frame) -> Floats:
        """The pixels that a label should keep off."""
        return np.empty((0, 2))

    def labels(self, frame: Frame) -> list[Label]:
        return []

    def readings(self) -> Floats:
        """The rows x and y of the values that hovering shows."""
        return np.array(np.broadcast_arrays(self.x, self.y)).reshape(2, -1)

    def name_at(self, place: int) -> str:
        """What hovering calls one of its readings."""
        return self.name

    def _pixels(self, frame: Frame) -> Floats:
        return np.column_stack([frame.x.to_pixels(self.x), frame.y.to_pixels(self.y)])

    def _layer(self, frame: Frame, mark: Payload, **columns: Any) -> Payload:
        """x2, y2 and text go to channels of those names. `part` separates a line's pieces."""
        for field in columns.keys() & {"x", "x2", "y", "y2"}:
            columns[field] = (frame.x if "x" in field else frame.y).within_reach(columns[field])
        values = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
        rows = [dict(zip(columns, row, strict=True)) for row in values]
        known = {"x2": "x2", "y2": "y2", "text": "text", "part": "detail"}
        channels = {known[field]: field for field in columns if field in known}
        mark = mark | {"opacity": self.style.opacity}
        if frame.x.axis.limits or frame.y.axis.limits:
            mark["clip"] = True
        if self.name:
            mark["tooltip"] = self.name
        return frame.layer(mark, rows, **channels)


class Line(Mark):
    def layer(self, frame: Frame) -> Payload:
        pixels = self._pixels(frame)
        gaps = np.isnan(pixels).any(axis=1)
        known = np.flatnonzero(~gaps)
        x, y = pixels[known].T
        if (np.diff(x) >= 0).all():
            kept = known[thinning.extremes(x, y, min(frame.budget, 3 * frame.x.pixels))]
        elif len(known) <= min(frame.budget, _LONG_PATH):
            kept = known
        else:
            kept = known[thinning.moves(x, y, 2.0)]
        # A path that winds round too often to follow is shown as the region that it covers.
        if len(kept) > frame.budget or len(kept) == 1:
            size = _DOT_SIZE if len(kept) > 1 else self.style.size / 2
            return Dots(self.x, self.y, replace(self.style, size=size), name=self.name).layer(frame)
        mark = {"type": "line", "order": False, "strokeJoin": "round", **self._stroke()}
        # A round end also shows a lone value between two gaps.
        mark |= {} if self.style.dash else {"strokeCap": "round"}
        parts = {"part": np.cumsum(gaps)[kept]} if gaps.any() else {}
        return self._layer(frame, mark, x=self.x[kept], y=self.y[kept], **parts)

    def symbol(self) -> Payload:
        line = {"shape": "stroke", "size": 500, "strokeDash": list(self.style.dash)}
        return super().symbol() | line

    def ink(self, frame: Frame) -> Floats:
        pixels = self._pixels(frame)[:: len(self.x) // _MOST_INK + 1]
        if len(pixels) < 2:
            return pixels
        places = np.linspace(0, len(pixels) - 1, min(100 * len(pixels), _MOST_INK))
        return np.column_stack([np.interp(places, range(len(pixels)), c) for c in pixels.T])

    def _stroke(self) -> Payload:
        dash = {"strokeDash": list(self.style.dash)} if self.style.dash else {}
        return {"color": self.style.colour, "strokeWidth": self.style.width, **dash}


class Segments(Line):
    """Separate straight lines, such as error bars. `x` and `y` each give starts and ends."""

    def __init__(self, x: Any, y: Any, style: Style, key: str = "") -> None:
        ends = np.broadcast_arrays(*map(floats, (*x, *y)))
        whole = np.array(ends).reshape(4, -1)
        whole = whole[:, ~np.isnan(whole).any(axis=0)]
        super().__init__(whole[:2].T.ravel(), whole[2:].T.ravel(), style, key)

    def layer(self, frame: Frame) -> Payload:
        ends = self._pixels(frame).reshape(-1, 4)
        known = np.flatnonzero(~np.isnan(ends).any(axis=1))
        kept = 2 * known[thinning.spread(ends[known, 2], ends[known, 3], frame.budget)]
        return self._layer(
            frame,
            {"type": "rule", **self._stroke()},
            x=self.x[kept],
            x2=self.x[kept + 1],
            y=self.y[kept],
            y2=self.y[kept + 1],
        )

    def ink(self, frame: Frame) -> Floats:
        ends = self._pixels(frame).reshape(-1, 4)[:_MOST_INK]
        return np.linspace(ends[:, :2], ends[:, 2:], _MOST_INK // (len(ends) + 10) + 2).reshape(
            -1, 2
        )


class Rule(Line):
    """A line right across the panel, at one value of an axis."""

    def __init__(
        self, axis: Literal["x", "y"], value: float, style: Style, key: str = "", label: str = ""
    ) -> None:
        along, across = [np.nan] * 2, [value] * 2
        super().__init__(*((across, along) if axis == "x" else (along, across)), style, key, label)
        self.label = label

    def layer(self, frame: Frame) -> Payload:
        return self._spanning(frame).layer(frame)

    def ink(self, frame: Frame) -> Floats:
        return self._spanning(frame).ink(frame)

    def labels(self, frame: Frame) -> list[Label]:
        start, end = self._spanning(frame)._pixels(frame)
        x, y = start + 0.97 * (end - start)
        return [Label(self.label, x, y)] if self.label and not np.isnan(x + y) else []

    def _spanning(self, frame: Frame) -> Line:
        x = [frame.x.start, frame.x.end] if np.isnan(self.x[0]) else self.x
        y = [frame.y.start, frame.y.end] if np.isnan(self.y[0]) else self.y
        return Line(x, y, self.style, name=self.name)


class Points(Mark):
    """`labels` are written beside the points, and `names` show only on hovering."""

    def __init__(
        self,
        x: Any,
        y: Any,
        style: Style,
        key: str = "",
        labels: Sequence[str] = (),
        names: Sequence[object] = (),
    ) -> None:
        super().__init__(x, y, style, key)
        self.texts, self._names = labels, names or labels

    def name_at(self, place: int) -> str:
        own = str(self._names[place]) if place < len(self._names) else ""
        return own or self.name

    def layer(self, frame: Frame) -> Payload:
        kept = _visible(self._pixels(frame), frame)
        mark = {"type": "point", "strokeWidth": 1.5, **self.symbol(), "size": self.style.size}
        return self._layer(frame, mark, x=self.x[kept], y=self.y[kept])

    def symbol(self) -> Payload:
        style = self.style
        colours = {"fill": WHITE if style.hollow else style.colour, "stroke": style.colour}
        return {"shape": style.shape, "size": min(style.size, 60), "strokeDash": [], **colours}

    def ink(self, frame: Frame) -> Floats:
        return self._pixels(frame)[:_MOST_INK]

    def labels(self, frame: Frame) -> list[Label]:
        places = zip(self.texts, self._pixels(frame).tolist(), strict=False)
        return [Label(text, x, y) for text, (x, y) in places if text and not np.isnan(x + y)]


class Dots(Mark):
    """A cloud of specks, such as an orbit diagram."""

    def layer(self, frame: Frame) -> Payload:
        kept = _visible(self._pixels(frame), frame)
        mark = {"type": "circle", "color": self.style.colour, "size": self.style.size}
        return self._layer(frame, mark, x=self.x[kept], y=self.y[kept])

    def symbol(self) -> Payload:
        return super().symbol() | {"shape": "circle", "size": 10}

    def ink(self, frame: Frame) -> Floats:
        pixels = self._pixels(frame)
        return pixels[_visible(pixels, replace(frame, budget=_MOST_INK))]


class Band(Mark):
    """The area between two series."""

    def __init__(self, x: Any, low: Any, high: Any, style: Style, key: str = "") -> None:
        super().__init__(x, [low, high], style, key)

    def layer(self, frame: Frame) -> Payload:
        x, (low, high) = frame.x.to_pixels(self.x), frame.y.to_pixels(self.y)
        gaps = np.isnan(x + low + high)
        known = np.flatnonzero(~gaps)
        edges = [thinning.extremes(x[known], y[known], frame.budget // 2) for y in (low, high)]
        kept = known[np.union1d(*edges)]
        return self._layer(
            frame,
            {"type": "area", "color": self.style.colour, "orient": "vertical"},
            x=self.x[kept],
            y=self.y[0, kept],
            y2=self.y[1, kept],
            part=np.cumsum(gaps)[kept],
        )


class Boxes(Mark):
    """Rectangles: bars, cells or shading. `x` and `y` each give the near edges and the far ones."""

    def __init__(self, x: Sequence[Any], y: Sequence[Any], style: Style, key: str = "") -> None:
        edges = np.array(np.broadcast_arrays(*map(floats, (*x, *y)))).reshape(4, -1)
        edges = edges[:, ~np.isnan(edges).any(axis=0)]
        super().__init__(edges[:2], edges[2:], style, key)

    def layer(self, frame: Frame) -> Payload:
        # An outline of their own colour closes the hairlines between neighbours.
        outline = {"stroke": self.style.colour, "strokeWidth": 0.6 * (self.style.opacity == 1)}
        mark = {"type": "rect", "fill": self.style.colour, **outline}
        return self._layer(frame, mark, x=self.x[0], x2=self.x[1], y=self.y[0], y2=self.y[1])

    def readings(self) -> Floats:
        return np.empty((2, 0))


class Bars(Boxes):
    """Bars from zero, which stand at each place on the x axis or else lie `across` rows."""

    def __init__(
        self,
        places: Any,
        values: Any,
        style: Style,
        key: str = "",
        *,
        thickness: float = 0.72,
        across: bool = False,
    ) -> None:
        places, values = floats(places), floats(values)
        sides, ends = (places - thickness / 2, places + thickness / 2), (0, values)
        super().__init__(ends if across else sides, sides if across else ends, style, key)
        self._tips = np.array([values, places] if across else [places, values]).reshape(2, -1)

    def readings(self) -> Floats:
        return self._tips


class Captions(Mark):
    """Text just to the right of each point, where the caller knows that there is room."""

    def __init__(self, x: Any, y: Any, texts: Sequence[str]) -> None:
        super().__init__(x, y, Style(INK))
        self.texts = [drawable(text) for text in texts]

    def layer(self, frame: Frame) -> Payload:
        mark = {"type": "text", "align": "left", "dx": 4, "fontSize": LABEL_SIZE, "color": INK}
        return self._layer(frame, mark, x=self.x, y=self.y, text=self.texts)

    def readings(self) -> Floats:
        return np.empty((2, 0))


def _visible(pixels: Floats, frame: Frame) -> thinning.Indices:
    known = np.flatnonzero(~np.isnan(pixels).any(axis=1))
    return known[thinning.spread(pixels[known, 0], pixels[known, 1], frame.budget)]
