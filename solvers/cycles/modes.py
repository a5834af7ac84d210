"""Small oscillations about an equilibrium, from which cycles grow."""

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Complexes, Floats
from solvers.cycles.flow import Flow, Shots
from solvers.cycles.shooting import Chart
from solvers.equilibria.system import steady_state_of
from solvers.model.scenario import Scenario

# A part of a unit eigenvector below this is roundoff.
_ON_THE_FACE = 1e-9


@dataclass(frozen=True)
class Linearised:
    """The linear part of an ODE, a delay equation or a map, at an equilibrium."""

    scenario: Scenario
    state: Floats
    # By the present states, then by each delayed value.
    partials: Floats
    lags: Floats

    @classmethod
    def at(cls, scenario: Scenario, state: Floats) -> "Linearised":
        compiled, parameters = scenario.compiled, scenario.parameters
        partials = steady_state_of(compiled).linearise(state, parameters).partials
        return cls(scenario, state, partials, compiled.lags(parameters))

    def fading(self, root: complex, lags: Floats) -> Complexes:
        """Return how much smaller a mode with this root was, each of these lags ago."""
        factors = complex(root) ** -lags if self.scenario.model.discrete else np.exp(-root * lags)
        return np.asarray(factors, complex)

    def spread(self, root: complex) -> Complexes:
        """Return the matrix that takes a mode's states to its present and delayed values."""
        identity, delayed = np.eye(len(self.state)), self.scenario.compiled.delayed_states
        return np.vstack([identity, identity[delayed] * self.fading(root, self.lags)[:, None]])

    def characteristic(self, root: complex) -> Complexes:
        """Return Δ(λ), which is singular at each characteristic root."""
        matrix: Complexes = root * np.eye(len(self.state)) - self.partials @ self.spread(root)
        return matrix

    def eigenvectors(self, root: complex) -> tuple[Complexes, Complexes]:
        """Return the right null vector of Δ(root), of unit length, and the left one as a row."""
        # In units of each state, so that a small stock's part is not lost in roundoff.
        units = np.where(self.state == 0, 1, np.abs(self.state))
        left, _, right = np.linalg.svd(self.characteristic(root) * units / units[:, None])
        vector = right[-1].conj() * units
        return vector / np.linalg.norm(vector), left[:, -1].conj() / units


def mode_of(flow: Flow, linear: Linearised, root: complex) -> tuple[Shots, Complexes] | None:
    """Return the equilibrium as a shot, and a root's mode in its chart, with a largest part of 1.

    A mode that would move an absent species has no cycle on this face, and gives None.
    """
    system, parameters = flow.system, linear.scenario.parameters[None]
    nodes = system.lifted(linear.state[None], parameters)[:, None]
    rest = Shots(parameters, nodes, np.ones(1))
    chart, vector = Chart(flow, rest), linear.eigenvectors(root)[0]
    if np.abs(vector[~chart.free[0, 0, : system.size]]).max(initial=0) > _ON_THE_FACE:
        return None
    mode: Complexes = np.pad(vector, (0, len(system.held)))[system.sources]
    lags = system.depths * (1 if flow.scenario.model.discrete else linear.lags[system.delays])
    mode[system.past] *= linear.fading(root, lags)
    mode = np.where(chart.free, mode / np.where(chart.free, chart.scales, 1), 0)[0, 0]
    return rest, mode / mode[np.abs(mode).argmax()]


def displaced(flow: Flow, rest: Shots, offsets: Floats) -> Shots:
    """Return shots at offsets in the chart of an equilibrium, indexed [row, segment, state]."""
    count, segments, size = offsets.shape
    copies = Shots(rest.parameters, rest.nodes.repeat(segments, axis=1), rest.periods)
    return Chart(flow, copies).moved(
        np.pad(offsets.reshape(count, segments * size), [(0, 0), (0, 2)])[:, None]
    )
