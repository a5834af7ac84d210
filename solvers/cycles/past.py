"""Whether the nodes of a delay equation's past are enough for an orbit, and adding more.

On a periodic orbit the true past is the orbit itself, so each node can be checked against it.
"""

from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning
from solvers.core.text import listed
from solvers.cycles.flow import Flow, Shots, flow_of
from solvers.cycles.profile import sampled
from solvers.cycles.system import NODES_IN_A_PIECE
from solvers.model.scenario import Scenario

# A pulse leaves a jump in the past, so its defect falls slowly. This leaves two or three digits.
USABLE_DEFECT = 1e-2
# A free cycle's defect grows with its peaks, and enters its troughs as a factor.
_USABLE_DEFECT_IF_FREE = 3e-4
# Linear interpolation between so many samples is good to about 1e-6.
_SAMPLES = 2048


def usable_defect(flow: Flow) -> float:
    """Return the defect past which an orbit is not reported."""
    return USABLE_DEFECT if flow.forced else _USABLE_DEFECT_IF_FREE


def past_warnings(scenario: Scenario) -> list[AnswerWarning]:
    """Return a warning if an event makes a delayed state jump, which the nodes can only blur."""
    model, lagged = scenario.model, scenario.compiled.delayed_states.tolist()
    changed = {name for event in scenario.forcing.events for name in event.set}
    jumping = [n for place, n in enumerate(model.states) if place in lagged and n in changed]
    if model.discrete or not jumping:
        return []
    message = (
        f"An event leaves a jump in the past of {listed(jumping)}, so cycles are good to only "
        "about three digits, and under a large jump and a long delay some may be missing. "
        "A trajectory has its full accuracy."
    )
    return [AnswerWarning("cycles_approximate", message)]


def defects_of(flow: Flow, shots: Shots, rtol: float) -> Floats:
    """Return how far each delay's last node is from the orbit's value a lag ago, over its mean.

    It is the error's running mean that counts, since the equations integrate it.
    """
    compiled = flow.scenario.compiled
    if not flow.order or compiled.model.discrete:
        return np.zeros(len(shots))
    series, lags = sampled(flow, shots, _SAMPLES, rtol), compiled.lags(shots.parameters)
    own, count = series[:, compiled.delayed_states], series.shape[-1]
    shares = np.arange(1, count + 1) / count - (lags / shots.periods[:, None])[..., None]
    nodes = flow.order * NODES_IN_A_PIECE
    errors = series[:, flow.system.past][:, nodes - 1 :: nodes] - _read(own, shares)
    means = np.abs(own).mean(axis=2) + np.finfo(float).tiny
    defects: Floats = ((lags > 0) * np.ptp(errors.cumsum(axis=2), axis=2) / count / means).max(
        axis=1
    )
    return defects


def with_more_past(flow: Flow, shots: Shots, rtol: float, order: int = 0) -> tuple[Flow, Shots]:
    """Return the flow of another order [twice this], and the shots with its nodes filled in."""
    finer, series = (
        flow_of(flow.scenario, order or 2 * flow.order),
        sampled(flow, shots, _SAMPLES, rtol),
    )
    system, segments = finer.system, shots.nodes.shape[1]
    lags = flow.scenario.compiled.lags(shots.parameters)[:, system.delays] * system.depths
    shares = np.arange(segments) / segments - (lags / shots.periods[:, None])[..., None]
    past = _read(series[:, system.sources[system.past]], shares).swapaxes(1, 2)
    return finer, replace(shots, nodes=np.dstack([shots.nodes[..., : system.past.start], past]))


def _read(series: Floats, shares: Floats) -> Floats:
    """Return periodic series at these shares of the period, by linear interpolation."""
    count = series.shape[-1]
    below, fractions = np.divmod(shares * count - 1, 1)
    first, second = (
        np.take_along_axis(series, (below.astype(int) + step) % count, axis=-1) for step in (0, 1)
    )
    values: Floats = first + fractions * (second - first)
    return values
