"""The surfaces on which a curve of equilibria can bend or break, and each point's side of them."""

from functools import lru_cache

import numpy as np

from solvers.core.arrays import Floats
from solvers.equilibria.evaluation import TINY
from solvers.equilibria.system import SteadyState
from solvers.equilibria.thresholds import ON_THRESHOLD
from solvers.equilibria.weighting import written_distances
from solvers.model.calculus import term_magnitude
from solvers.model.switching import Switching


class Surfaces:
    """Those that the states or one parameter can cross. `Thresholds`' come last, by position."""

    def __init__(self, steady: SteadyState, parameter: str) -> None:
        compiled, thresholds = steady.compiled, steady.thresholds
        self._steady, symbol = steady, compiled.scope.parameters[parameter]
        switching = Switching(compiled.equations, compiled.symbols[: compiled.time_slot], [symbol])
        weighted = thresholds.weighting.written_distances if thresholds else []
        others = [
            (surface, distance)
            for surface, distance in zip(
                switching.surfaces, written_distances(switching), strict=True
            )
            if distance not in weighted
        ]
        exprs = [g for _, g in others] + [term_magnitude(g) for _, g in others]
        self._function = (thresholds or compiled).compile(exprs)
        self._stairs = np.array([surface.stairs for surface, _ in others], bool)
        # Across these the rates jump, and no state slides, so a branch ends there.
        self.breaks = np.array([s.jumps for s, _ in others] + [False] * len(weighted), bool)
        self.on_state = np.array([s.on_state for s, _ in others] + [True] * len(weighted), bool)

    def levels(self, states: Floats, positions: Floats, parameters: Floats) -> Floats:
        """Return a number for each surface, with no units, that is whole exactly at its corners."""
        steady, count = self._steady, len(self._stairs)
        values = self._function(np.hstack([steady.inputs(states, parameters), positions]))
        distances, terms = values[:, :count], values[:, count:]
        with np.errstate(invalid="ignore"):
            # Bounded, so that only 0 is whole.
            shares = np.clip(distances / (terms + TINY), -1 / 4, 1 / 4)
        if steady.thresholds:
            single = np.clip(positions, -1 / 4, 5 / 4)
            positions = np.where(steady.thresholds.stairs, positions, single)
        levels: Floats = np.hstack([np.where(self._stairs, distances, shares), positions])
        return np.where(np.isfinite(levels), levels, 0)

    @staticmethod
    def pieces(levels: Floats) -> Floats:
        """Return a label for each level's smooth piece. To run along a surface is a piece too."""
        pieces: Floats = np.floor(levels - ON_THRESHOLD) + np.floor(levels + ON_THRESHOLD)
        return pieces


@lru_cache(maxsize=48)
def surfaces_of(steady: SteadyState, parameter: str) -> Surfaces:
    """Return the model's surfaces, which are found once for each parameter."""
    return Surfaces(steady, parameter)
