"""Whether a steady state that meets Pontryagin's conditions is a maximum.

Swing the free efforts by exp((δ/2 + iω)t), which discounting just offsets. To second order the
present value then changes by Π(ω) = V* H'' V, where V is the response of the states, their delayed
values and the efforts. At a maximum Π is nowhere positive. This is the Π test of periodic control,
and it serves where Legendre's does not: for effort that enters linearly, for delays and for maps.
"""

import math

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.harvest.optimal.pontryagin import Conditions, Point

_FREQUENCIES = 160
_STEP = 1e-5
# Π counts as positive above this share of the terms that cancel in it.
_POSITIVE = 1e-6


def better_swing(conditions: Conditions, point: Point) -> float | None:
    """The period of the swing in effort that gains most on this state, or None at a maximum.

    An infinite period means that a lasting shift gains too, and zero that faster is always better.
    """
    fishery, size = conditions.fishery, len(point.state)
    free, present = np.flatnonzero(conditions.free(point)), ~fishery.absent(point.state)
    # A binding tax restricts the swings that are allowed, so a gain would prove nothing.
    if not len(free) or point.multipliers.any():
        return None
    units = np.r_[
        np.where(fishery.compiled.signed, fishery.sizes, point.state), fishery.effort_scales
    ]
    units[fishery.followers] = fishery.effort_scales[fishery.dynamic]
    curvature, term_magnitude = _curvatures(conditions, point, units[conditions.sources])
    rows = np.flatnonzero(present)
    slopes = np.nan_to_num(conditions.slopes(conditions.inputs(point))[rows], posinf=0, neginf=0)
    slopes *= units[conditions.sources] / units[rows, None]
    placement = np.eye(len(units))[conditions.sources]

    frequencies = _frequencies(slopes, conditions.discount.discrete)
    gains = []
    for frequency in frequencies:
        current_context().check()
        # The small shift keeps an undiscounted fold from being exactly singular.
        exponent = conditions.discount.force / 2 + 1j * frequency + 1e-9 * frequencies[1]
        lagged = placement * np.exp(-exponent * conditions.lags)[:, None]
        system = slopes @ lagged
        own = np.exp(exponent) if conditions.discount.discrete else exponent
        response = np.linalg.solve(
            own * np.eye(len(rows)) - system[:, rows], system[:, size + free]
        )
        swing = lagged[:, rows] @ response + lagged[:, size + free]
        scale = np.sqrt(np.diag(np.abs(swing).T @ term_magnitude @ np.abs(swing))) + 1e-150
        gains.append(np.linalg.eigvalsh((swing / scale).conj().T @ curvature @ (swing / scale))[-1])
    if max(gains) <= _POSITIVE:
        return None
    if gains[0] > _POSITIVE:
        return math.inf
    if not conditions.discount.discrete and gains[-1] > 0.9 * max(gains):
        return 0.0
    return 2 * math.pi / float(frequencies[np.argmax(gains)])


def _curvatures(conditions: Conditions, point: Point, units: Floats) -> tuple[Floats, Floats]:
    """H'' in these units, by differences of exact slopes, and the same with nothing cancelling."""
    inputs, weights = conditions.inputs(point), conditions.weights(point)
    net, term_magnitude = np.zeros((2, len(units), len(units)))
    for place, slot in enumerate(conditions.slots):
        pair = np.array([inputs, inputs])
        pair[:, slot] += _STEP * units[place] * np.array([1, -1])
        above, below = conditions.slopes(pair)
        bends = np.nan_to_num((above - below) / (2 * _STEP), posinf=0, neginf=0) * units
        net[place], term_magnitude[place] = weights @ bends, np.abs(weights) @ np.abs(bends)
    return (net + net.T) / 2, (term_magnitude + term_magnitude.T) / 2


def _frequencies(slopes: Floats, discrete: bool) -> Floats:
    if discrete:
        return np.linspace(0, np.pi, _FREQUENCIES)
    rates = np.abs(slopes).sum(axis=1)
    rates = rates[rates > 0] if rates.any() else np.ones(1)
    return np.append(0, np.geomspace(1e-3 * rates.min(), 30 * rates.max(), _FREQUENCIES))
