"""The roots at each point of a path, where they exist."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.bifurcation.curve import EquilibriumCurve
from solvers.core.arrays import Bools, Complexes, Floats
from solvers.core.linalg import pad_rows
from solvers.equilibria.evaluation import NEARLY_ZERO
from solvers.equilibria.local.sides import SMOOTHNESS, limits_from_above
from solvers.equilibria.local.spectrum import spectra
from solvers.equilibria.system import Linearisation, SteadyState

# Growth below this share of the fastest rate has no sign that can be trusted.
_NOISE = 1e-13


@dataclass(frozen=True)
class PathSpectra:
    # Indexed [point, rank]. NaN where the partials are not finite, and as padding.
    roots: Complexes
    noise: Floats
    resolved: bool


def spectra_at(curve: EquilibriumCurve, present: Bools, points: Floats) -> PathSpectra:
    """Return the roots at each point, and the growth that roundoff could explain there."""
    steady, parameters = curve.steady, curve.parameters(curve.values(points))
    states, parts, resolved = curve.states(present, points), [], True
    rates = np.empty(len(points))
    for rows in steady.batches(len(points)):
        local = _linearised(steady, present, states[rows], parameters[rows])
        finite = np.asarray(np.isfinite(local.partials).all(axis=(1, 2)))
        if steady.thresholds and (held := steady.sliding(states[rows], parameters[rows])):
            motion = steady.thresholds.linearise(held, states[rows], parameters[rows])
            finite[held.rows] &= motion.decides
        found = spectra(
            steady, local.partials[finite], parameters[rows][finite], every_unstable=True
        )
        parts.append((rows.start + np.flatnonzero(finite), found.roots))
        rates[rows] = np.fmax.reduce(local.diagonal_magnitude, axis=1)
        resolved &= bool(found.resolved.all())
    roots = pad_rows(len(points), parts)
    rates = np.fmax(rates, np.fmax.reduce(np.abs(roots), axis=1))
    return PathSpectra(roots, _NOISE * (rates + curve.scenario.model.discrete), resolved)


def _linearised(
    steady: SteadyState, present: Bools, states: Floats, parameters: Floats
) -> Linearisation:
    """Return the linearisation, or where zeros make it 0/0, any limit from just above."""
    local = steady.linearise(states, parameters)
    keep = present | np.isfinite(local.partials).all(axis=(1, 2)).reshape(-1, 1)
    if steady.compiled.has_state_switches and not present.all():
        # A floor under a logarithm gives a finite derivative at zero, where there is no limit.
        above = steady.linearise_as_written(np.where(present, states, NEARLY_ZERO), parameters)
        with np.errstate(invalid="ignore"):
            moved = np.abs(np.diagonal(above.partials - local.partials, axis1=1, axis2=2))
        if (moved > SMOOTHNESS.kink * local.diagonal_magnitude + SMOOTHNESS.kink_floor).any():
            _, trends = limits_from_above(steady, states, parameters, ~present)
            keep = keep & (present | ~trends.any(axis=1, keepdims=True))
    if keep.all():
        return local
    # A derivative with no limit would cross zero wherever the approach happened to put it.
    partials, _ = limits_from_above(steady, states, parameters, ~keep)
    terms = steady.linearise(np.where(keep, states, NEARLY_ZERO), parameters).diagonal_magnitude
    return replace(local, partials=partials, diagonal_magnitude=terms)
