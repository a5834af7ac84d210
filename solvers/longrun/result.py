"""What a long run settles into at values where no equilibrium is stable."""

from dataclasses import dataclass
from typing import Literal

from solvers.core.arrays import Floats
from solvers.model.declaration import Model

AttractorType = Literal[
    "cycle", "quasi_periodic", "chaos", "irregular", "rest", "unbounded", "unknown"
]
SWINGING: tuple[AttractorType, ...] = ("cycle", "quasi_periodic", "chaos", "irregular")


@dataclass(frozen=True)
class Attractor:
    value: float
    type: AttractorType
    range: dict[str, dict[str, float]] | None = None
    period: float | None = None
    orbit: dict[str, Floats] | None = None
    lyapunov_exponent: float | None = None


def ranges(model: Model, lows: Floats, highs: Floats) -> dict[str, dict[str, float]]:
    """By state and output."""
    return {
        name: {"min": low, "max": high}
        for name, low, high in zip(
            (*model.states, *model.outputs), lows.tolist(), highs.tolist(), strict=True
        )
    }
