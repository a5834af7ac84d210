"""The rule that classifies a long run, from samples of its middle and its last third."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Floats

# Each is "settles", "oscillates", "unbounded" or "unknown".
Behaviours = NDArray[np.str_]


@dataclass(frozen=True)
class _Tolerances:
    # A state is at rest if its range is below this share of its size: above the solver's error.
    rest: float = 1e-5
    # Below this share of its start or earlier size, a state is extinct unless it holds or recovers.
    extinct: float = 1e-12
    # The windows' amplitudes agree within this share. A few dozen samples can miss a peak by less.
    amplitude: float = 0.15
    # The least share of the moving states whose amplitudes agree. Samples miss a spiky one's peaks.
    agreeing_share: float = 0.5
    # Two rises and two falls, so that a single excursion is no oscillation.
    turns: int = 4
    # Near a heteroclinic cycle the amplitudes agree, but the troughs deepen in proportion to time:
    # in logarithms, by a half from one window to the next.
    deepening: float = 1.25
    # Growth that keeps this share of its pace from one window to the next is not levelling off.
    pace: float = 0.95
    # The slow half of a relaxation cycle also looks like growth, so it must come to this factor.
    growth: float = 100.0
    # A map's orbit repeats if it returns to within this share of its range.
    repeat: float = 1e-2


TOLERANCES = _Tolerances()


def classify_windows(windows: Floats, starts: Floats) -> tuple[Behaviours, Bools]:
    """Return each run's behaviour, and which of its states are extinct.

    `windows` is indexed [run, state, window, time], and `starts` [run, state].
    """
    lows, highs = windows.min(axis=3), windows.max(axis=3)
    amplitudes, sizes = highs - lows, np.maximum(highs, -lows)
    earlier_size, size = sizes[..., 0], sizes[..., 1]
    moving = amplitudes[..., 1] > TOLERANCES.rest * size
    vanishing = size <= TOLERANCES.extinct * np.maximum(earlier_size, np.abs(starts))
    recovering = np.abs(windows[:, :, 1, -1]) == size
    extinct = vanishing & (moving & ~recovering | (size <= earlier_size / 2))
    moving &= ~extinct

    rising = windows[:, :, 1, 1:] > windows[:, :, 1, :-1]
    turns = np.count_nonzero(rising[..., 1:] != rising[..., :-1], axis=2)
    gains = np.abs(windows[..., -1]) - np.abs(windows[..., 0])
    steady_growth = (
        (turns == 0) & (gains[..., 0] > 0) & (gains[..., 1] > TOLERANCES.pace * gains[..., 0])
    )
    fast_growth = size > TOLERANCES.growth * earlier_size
    growing = (steady_growth | fast_growth) & (size > TOLERANCES.growth * np.abs(starts))

    recurrent = (turns >= TOLERANCES.turns) & ~_drifts(lows, highs)
    allowed = TOLERANCES.amplitude * amplitudes[..., 0]
    agreeing = moving & (np.abs(amplitudes[..., 1] - amplitudes[..., 0]) <= allowed)
    lasting = agreeing.sum(axis=1) >= TOLERANCES.agreeing_share * moving.sum(axis=1)
    behaviours = np.select(
        [
            ~moving.any(axis=1),
            (moving & growing).any(axis=1),
            lasting & (recurrent | ~moving).all(axis=1),
        ],
        ["settles", "unbounded", "oscillates"],
        "unknown",
    )
    return behaviours, extinct


def _drifts(lows: Floats, highs: Floats) -> Bools:
    """Return which states are on their way up or out, or sink into ever deeper troughs."""
    allowed = TOLERANCES.amplitude * (highs - lows)[..., 0]
    rises = np.minimum(np.diff(lows), np.diff(highs))[..., 0] > allowed
    with np.errstate(all="ignore"):
        depths = np.log(highs / lows)
    # Below a depth of 1 the logarithm says no more than the amplitude does.
    deepens = (lows[..., 1] > 0) & (depths[..., 1] > TOLERANCES.deepening * depths[..., 0] + 1)
    halves = (highs[..., 1] < highs[..., 0] / 2) & (lows[..., 1] < lows[..., 0] / 2)
    drifts: Bools = rises | deepens | (halves & (lows[..., 1] > 0))
    return drifts


def repeats(series: Floats) -> Bools:
    """Return which rows of successive values have a period of at most half their length."""
    shifted = sliding_window_view(series, series.shape[1] // 2, axis=1)
    gaps = np.abs(shifted[:, 1:] - shifted[:, :1]).max(axis=2).min(axis=1)
    periodic: Bools = gaps <= TOLERANCES.repeat * np.ptp(series, axis=1)
    return periodic
