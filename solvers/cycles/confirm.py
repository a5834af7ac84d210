"""Turns rough solutions of the shooting equations into checked orbits, or drops them."""

from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.cycles.floquet import floquet
from solvers.cycles.flow import Flow, Shots
from solvers.cycles.orbits import FURTHER_MULTIPLIERS, Orbits
from solvers.cycles.profile import FEW_SAMPLES, lowest_of, sampled
from solvers.cycles.shooting import FINE, Precision, shoot
from solvers.cycles.system import NODES_IN_A_PIECE

# The past that the nodes give differs from the orbit's own by a defect. Pieces are doubled until it
# is below the first share of the state. A pulse keeps it above that; past the second it is unfit.
_GOOD_DEFECT, _USABLE_DEFECT = 1e-5, 3e-3
# A Jacobian's cost grows with the cube of the nodes, and takes some 50 ms at this many.
_MOST_PAST_NODES = 80
_DEFECT_SAMPLES = 2048
# The error of a multiplier, in defects.
_ERROR_PER_DEFECT = 10
# Multipliers beyond the model's own count are listed only above this: the nodes add tiny ones.
_LEAST_FURTHER = 1e-4
# Stands in for a multiplier of zero, whose logarithm is not finite.
_TINY = 1e-300
_ROWS_AT_ONCE = 512


def confirmed(flow: Flow, guesses: Shots, cases: Ints, precision: Precision = FINE) -> Orbits:
    """Return the orbits to which close guesses converge, with their multipliers."""
    parts = [Orbits.none(flow.system.size)]
    at_once = _ROWS_AT_ONCE // (1 + flow.order) + 1
    for first in range(0, len(guesses), at_once):
        rows = slice(first, first + at_once)
        shots, converged = shoot(flow, guesses[rows], precision)
        if converged.any():
            parts += _resolved(flow, shots[converged], cases[rows][converged], precision)
    return Orbits.joined(parts)


def _resolved(flow: Flow, shots: Shots, cases: Ints, precision: Precision) -> list[Orbits]:
    """Return converged orbits, solved again on more nodes where their past needs them."""
    if not flow.order or flow.scenario.model.discrete:
        series = sampled(flow, shots, FEW_SAMPLES, precision.rtol)
        return [_judged(flow, shots, cases, series, np.zeros(len(shots)), precision)]
    series = sampled(flow, shots, _DEFECT_SAMPLES, precision.rtol)
    defects = _defects(flow, shots, series)
    refinable = 2 * len(flow.system.depths) <= _MOST_PAST_NODES
    good = defects < (_GOOD_DEFECT if refinable else _USABLE_DEFECT)
    parts = []
    if good.any():
        parts.append(
            _judged(flow, shots[good], cases[good], series[good], defects[good], precision)
        )
    if refinable and not good.all():
        finer = Flow(flow.scenario, 2 * flow.order)
        guesses = with_own_past(finer, shots[~good], series[~good])
        parts.append(confirmed(finer, guesses, cases[~good], precision))
    return parts


def with_own_past(flow: Flow, shots: Shots, series: Floats) -> Shots:
    """Return the shots as this flow's, with each node's past read from the orbit's samples."""
    system, segments = flow.system, shots.nodes.shape[1]
    lags = flow.scenario.compiled.lags(shots.parameters)[:, system.delays] * system.depths
    shares = np.arange(segments)[:, None] / segments - (lags / shots.periods[:, None])[:, None]
    past = _read(series[:, system.sources[system.past]], shares.swapaxes(1, 2)).swapaxes(1, 2)
    return replace(shots, nodes=np.dstack([shots.nodes[..., : system.past.start], past]))


def _read(series: Floats, shares: Floats) -> Floats:
    """Return periodic series at these shares of the period, by linear interpolation."""
    count = series.shape[-1]
    below, fractions = np.divmod(shares * count - 1, 1)
    first, second = (
        np.take_along_axis(series, (below.astype(int) + step) % count, axis=-1) for step in (0, 1)
    )
    values: Floats = first + fractions * (second - first)
    return values


def _defects(flow: Flow, shots: Shots, series: Floats) -> Floats:
    """Return how far each delay's last node is from the orbit's value a lag ago.

    It is the error's running integral that counts, since the equations integrate it.
    """
    system, count = flow.system, series.shape[-1]
    lags = flow.scenario.compiled.lags(shots.parameters)
    own = series[:, flow.scenario.compiled.delayed_states]
    shares = np.arange(1, count + 1) / count - (lags / shots.periods[:, None])[..., None]
    nodes = flow.order * NODES_IN_A_PIECE
    errors = series[:, system.past][:, nodes - 1 :: nodes] - _read(own, shares)
    drift = np.ptp(errors.cumsum(axis=2), axis=2) / count / (np.abs(own).max(axis=2) + _TINY)
    defects: Floats = np.where(lags > 0, drift, 0).max(axis=1)
    return defects


def _judged(
    flow: Flow, shots: Shots, cases: Ints, series: Floats, defects: Floats, precision: Precision
) -> Orbits:
    size, spectrum = flow.system.size, floquet(flow, shots, precision.rtol)
    multipliers = np.full((len(shots), size + FURTHER_MULTIPLIERS), np.nan, complex)
    largest = spectrum.multipliers[:, : multipliers.shape[1]]
    multipliers[:, : largest.shape[1]] = largest
    further = multipliers[:, size - flow.free_period :]
    further[~(np.abs(further) > _LEAST_FURTHER)] = np.nan
    moduli = np.abs(largest[:, 0])
    failed = np.isnan(spectrum.within[:, 0] + spectrum.invading[:, 0])
    multipliers[failed], moduli[failed] = np.nan, np.nan
    nodes = np.empty(len(shots), object)
    nodes[:] = list(shots.nodes)
    smooth = not flow.scenario.model.discrete
    with np.errstate(divide="ignore"):
        invasion = np.log(np.abs(spectrum.invading[:, 0]))
    orbits = Orbits(
        cases=cases,
        states=shots.nodes[:, 0, :size],
        periods=shots.periods,
        multipliers=multipliers,
        margins=np.log(moduli + _TINY) / shots.periods,
        verdicts=spectrum.verdicts(_ERROR_PER_DEFECT * defects),
        invasion_margins=invasion / shots.periods,
        low=lowest_of(series[:, :size], smooth),
        high=0.0 - lowest_of(-series[:, :size], smooth),
        depleted=spectrum.depleted,
        nodes=nodes,
        orders=np.full(len(shots), flow.order),
    )
    return orbits[np.flatnonzero(np.isfinite(series).all(axis=(1, 2)))]
