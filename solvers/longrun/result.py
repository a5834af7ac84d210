"""What a long run settles into, as `bifurcation` reports it."""

from typing import Literal

from solvers.core.arrays import Floats
from solvers.core.results import Result, Vector
from solvers.model.declaration import Model

AttractorType = Literal[
    "cycle", "quasi_periodic", "chaos", "irregular", "rest", "unbounded", "unknown"
]


class Range(Result):
    min: float
    max: float


class Attractor(Result):
    """What a long run does at a value where no equilibrium is stable."""

    value: float
    type: AttractorType
    """Only a map is classed as "quasi_periodic" or "chaos"; other lasting oscillations that do not
    repeat are "irregular". A run comes to "rest" when, for example, a quota empties the stock.
    """
    range: dict[str, Range] | None
    """Of each state and output."""
    period: float | None
    orbit: dict[str, Vector] | None
    """For a map, the successive values of each state: one period, or 128 steps."""
    lyapunov_exponent: float | None
    """For a map, the largest, per step. Positive in chaos. There it is a mean over 1,024 to 4,096
    steps, and good to a few hundredths.
    """


def attractor(
    value: float,
    kind: AttractorType,
    extent: dict[str, Range] | None = None,
    period: float | None = None,
) -> Attractor:
    """Return an attractor without a map's orbit and exponent."""
    return Attractor(
        value=value, type=kind, range=extent, period=period, orbit=None, lyapunov_exponent=None
    )


def ranges(model: Model, lows: Floats, highs: Floats) -> dict[str, Range]:
    """Return the range of each state and output, by name."""
    names = (*model.states, *model.outputs)
    return {
        name: Range(min=low, max=high)
        for name, low, high in zip(names, lows.tolist(), highs.tolist(), strict=True)
    }
