"""The verdicts of `classify`, for many cases at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Complexes, Floats
from solvers.core.context import current_context
from solvers.equilibria.local.spectrum import spectra
from solvers.equilibria.local.verdict import classify
from solvers.equilibria.system import Linearisation, SteadyState

# A margin past this share of the fastest rate has a sign that no roundoff can change.
_CLEAR = 1e-5


@dataclass(frozen=True)
class Verdicts:
    # NaN where there is none.
    margins: Floats
    verdicts: NDArray[np.str_]
    # False where the equations kink, jump or are 0/0, so that there may be no spectrum.
    smooth: Bools
    # The leading root, or 0 where there is none.
    leading: Complexes


def classify_many(steady: SteadyState, states: Floats, parameters: Floats) -> Verdicts:
    """Each row of `states` has a row of `parameters`. Only close calls go to `classify` itself."""
    count = len(states)
    grades = Verdicts(
        np.full(count, np.nan),
        np.full(count, "marginal"),
        np.ones(count, bool),
        np.zeros(count, complex),
    )
    clear = np.zeros(count, bool)
    for rows in steady.batches(count):
        local = steady.linearise(states[rows], parameters[rows])
        plain = rows.start + np.flatnonzero(_plain(steady, states[rows], parameters[rows], local))
        found = spectra(steady, local.partials[plain - rows.start], parameters[plain])
        sizes = np.hstack([local.diagonal_magnitude[plain - rows.start], np.abs(found.roots)])
        scales = np.fmax.reduce(sizes, axis=1, initial=float(steady.compiled.model.discrete))
        margins = grades.margins[plain] = found.growth[:, 0]
        grades.leading[plain] = found.roots[:, 0]
        clear[plain] = (np.abs(margins) > _CLEAR * scales) & (found.resolved | (margins > 0))
    grades.verdicts[:] = np.where(grades.margins < 0, "stable", "unstable")
    for row in np.flatnonzero(~clear):
        current_context().check()
        stability = classify(steady, states[row], parameters[row])
        grades.margins[row] = np.nan if stability.margin is None else stability.margin
        grades.verdicts[row] = stability.verdict
        grades.smooth[row] = stability.type != "not_smooth"
    return grades


def _plain(steady: SteadyState, states: Floats, parameters: Floats, local: Linearisation) -> Bools:
    """Where the slopes are finite, and the same just to either side."""
    plain: Bools = np.asarray(np.isfinite(local.partials).all(axis=(1, 2)))
    if steady.compiled.has_state_switches:
        for side in (-1, 1):
            shifts = side * np.cos(np.arange(steady.size))
            beside_zero = 1e-60 * np.where(steady.compiled.signed, shifts, 1)
            points = np.where(states == 0, beside_zero, states * (1 + 1e-9 * shifts))
            beside = steady.linearise(points, parameters)
            with np.errstate(invalid="ignore"):
                allowed = (
                    1e-6 * (np.abs(local.partials) + local.diagonal_magnitude[:, :, None]) + 1e-30
                )
                plain &= (np.abs(beside.partials - local.partials) <= allowed).all(axis=(1, 2))
                plain &= (np.abs(beside.rhs) <= 1e-6 * local.term_magnitude + 1e-30).all(axis=1)
    return plain
