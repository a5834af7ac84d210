"""A figure as an analysis describes it, before it has a size."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from service.output.charts.drawing.marks import Mark
from service.output.charts.drawing.scale import Axis


@dataclass
class Panel:
    """One pair of axes, and what is drawn on them."""

    x: Axis
    y: Axis
    # From the back to the front.
    marks: list[Mark] = field(default_factory=list)
    title: str = ""
    # Its height, as a share of the usual one.
    height: float = 1.0
    square: bool = False


@dataclass
class Figure:
    """Panels in a grid. With no panels, its notes say why."""

    panels: Sequence[Panel]
    # Side by side, where the width allows.
    columns: int = 1
    # What a reader needs to know about this figure, such as what it leaves out.
    notes: Sequence[str] = ()
