"""Turns rough solutions of the shooting equations into checked orbits, or drops them."""

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.cycles.floquet import floquet, invading_multipliers
from solvers.cycles.flow import MOST_PAST_NODES, Flow, Shots
from solvers.cycles.orbits import FURTHER_MULTIPLIERS, Orbits
from solvers.cycles.past import USABLE_DEFECT, defects_of, usable_defect, with_more_past
from solvers.cycles.profile import state_ranges
from solvers.cycles.shooting import FINE, ROUGH, SAMPLING, Precision, shoot

# A delay's past gets more nodes until its defect is below this, which leaves about seven digits.
_GOOD_DEFECT = 1e-5
# The error of a multiplier, in defects.
_ERROR_PER_DEFECT = 10
# Multipliers beyond the model's own count are listed only above this: the nodes add tiny ones.
_LEAST_FURTHER = 1e-4
# Stands in for a multiplier of zero, whose logarithm is not finite.
_TINY = 1e-300
_ROWS_AT_ONCE = 512
_FOR_A_VERDICT = ROUGH._replace(iterations=8)
# For a verdict, an absent species' multiplier this far from 1 needs no check on other nodes.
_CLEAR_OF_ONE = 0.1


def confirmed(
    flow: Flow, guesses: Shots, cases: Ints, precision: Precision = FINE, rough: bool = False
) -> Orbits:
    """Return the orbits to which close guesses converge, with their multipliers.

    If `rough`, a delay equation's get the three digits that a verdict needs, several times as fast.
    """
    parts = [Orbits.none(flow.system.size)]
    rough = rough and flow.order > 0 and not flow.scenario.model.discrete
    precision = _FOR_A_VERDICT if rough else precision
    at_once = _ROWS_AT_ONCE // (1 + flow.order) + 1
    for first in range(0, len(guesses), at_once):
        rows = slice(first, first + at_once)
        shots, converged = shoot(flow, guesses[rows], precision)
        if converged.any():
            parts += _resolved(flow, shots[converged], cases[rows][converged], precision)
    return Orbits.joined(parts)


def _resolved(flow: Flow, shots: Shots, cases: Ints, precision: Precision) -> list[Orbits]:
    """Return converged orbits, solved again on more nodes where their past needs them."""
    defects = defects_of(flow, shots, precision.rtol)
    refinable = 2 * len(flow.system.depths) <= MOST_PAST_NODES
    rough = precision is _FOR_A_VERDICT
    good, parts = defects < (_GOOD_DEFECT if refinable and not rough else usable_defect(flow)), []
    if good.any():
        parts.append(_judged(flow, shots[good], cases[good], defects[good], precision))
    if refinable and not good.all():
        finer, guesses = with_more_past(flow, shots[~good], precision.rtol)
        # Where a season leaves kinks in the past, the nodes limit the digits, not the stepper.
        limited = flow.forced or flow.order > 1
        precision = SAMPLING if limited else precision
        parts.append(confirmed(finer, guesses, cases[~good], precision, rough))
    return parts


def _invasion_errors(flow: Flow, shots: Shots, moduli: Floats) -> Floats:
    """Return how far half the nodes, or twice, move the absent species' largest multiplier."""
    errors, rows = np.zeros(len(shots)), np.flatnonzero(moduli > 0)
    if flow.order and not flow.scenario.model.discrete and len(rows):
        finer = 2 * len(flow.system.depths) <= MOST_PAST_NODES or flow.order == 1
        order = 2 * flow.order if finer else flow.order // 2
        other = with_more_past(flow, shots[rows], SAMPLING.rtol, order)
        again = np.abs(invading_multipliers(*other, SAMPLING.rtol)[0][:, 0])
        errors[rows] = np.abs(again - moduli[rows])
    return errors


def _judged(flow: Flow, shots: Shots, cases: Ints, defects: Floats, precision: Precision) -> Orbits:
    size, rough = flow.system.size, precision is _FOR_A_VERDICT
    spectrum = floquet(flow, shots, precision.rtol, quick=rough)
    multipliers = np.full((len(shots), size + FURTHER_MULTIPLIERS), np.nan, complex)
    largest = spectrum.multipliers[:, : multipliers.shape[1]]
    multipliers[:, : largest.shape[1]] = largest
    further = multipliers[:, size - flow.free_period :]
    further[~(np.abs(further) > _LEAST_FURTHER)] = np.nan
    moduli = np.abs(largest[:, 0])
    invading = np.abs(spectrum.invading[:, 0])
    clear = rough & (np.abs(invading - 1) > _CLEAR_OF_ONE)
    doubts = _invasion_errors(flow, shots, np.where(clear, 0, invading))
    failed = np.isnan(spectrum.within[:, 0] + spectrum.invading[:, 0])
    failed |= doubts > _ERROR_PER_DEFECT * USABLE_DEFECT * np.maximum(moduli, 1)
    multipliers[failed], moduli[failed] = np.nan, np.nan
    (low, high), nodes = state_ranges(flow, shots, precision.rtol), np.empty(len(shots), object)
    nodes[:] = list(shots.nodes)
    with np.errstate(divide="ignore"):
        invasion = np.log(invading)
    orbits = Orbits(
        cases=cases,
        states=shots.nodes[:, 0, :size],
        periods=shots.periods,
        multipliers=multipliers,
        margins=np.log(moduli + _TINY) / shots.periods,
        verdicts=spectrum.verdicts(_ERROR_PER_DEFECT * defects + doubts),
        invasion_margins=invasion / shots.periods,
        low=low,
        high=high,
        depleted=spectrum.depleted,
        nodes=nodes,
        orders=np.full(len(shots), flow.order),
    )
    return orbits[np.flatnonzero(np.isfinite(low + high).all(axis=1))]
