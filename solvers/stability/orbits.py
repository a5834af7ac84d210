"""Periodic orbits as the search for attractors needs them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats
from solvers.cycles.free import free_orbits
from solvers.cycles.orbits import Orbits
from solvers.longrun.runs import LongRuns
from solvers.stability.attractors import TOLERANCES
from solvers.stability.table import EquilibriumTable


class SolvedCycles(NamedTuple):
    """A row for each run. Its verdict is "" if no cycle was found where the run is."""

    verdicts: NDArray[np.str_]
    low: Floats
    high: Floats


def forced_table(orbits: Orbits) -> EquilibriumTable:
    """Return forced orbits as the fixed points that they are when seen once in each period."""
    # An emptied stock is no solution of the equations. A run that gets there is a collapse.
    orbits = orbits[~orbits.depleted]
    return EquilibriumTable(
        cases=orbits.cases,
        states=orbits.states,
        verdicts=orbits.verdicts,
        margins=orbits.margins,
        smooth=~np.isnan(orbits.margins),
        leading=np.zeros(len(orbits), complex),
    )


def orbits_of_runs(runs: LongRuns, ends: Floats, low: Floats, high: Floats) -> Orbits:
    """Return the periodic orbit on which each run is, given its last state and its late range."""
    orbits = free_orbits(runs.scenario, runs.parameters, ends, np.zeros(len(runs)))
    low, high = low[orbits.cases], high[orbits.cases]
    allowed = TOLERANCES.sampled * (orbits.high - orbits.low) + TOLERANCES.present * np.abs(high)
    inside = (low >= orbits.low - allowed) & (high <= orbits.high + allowed)
    # Samples fill less than an orbit if they miss its spikes, or are a whole season apart.
    fills = (low <= orbits.low + allowed) & (high >= orbits.high - allowed)
    fills |= ((runs.periods[orbits.cases] > 0) | (orbits.verdicts == "stable"))[:, None]
    return orbits[np.asarray((inside & fills).all(axis=1))]


def solve_cycles(runs: LongRuns, ends: Floats, low: Floats, high: Floats) -> SolvedCycles:
    """Return the verdict on each run's cycle, and its range as a run would show it at best."""
    # Shooting on a delay equation costs hundreds of runs, and a longer run serves as well.
    delayed = runs.scenario.compiled.delays and not runs.scenario.model.discrete
    orbits = Orbits.none(low.shape[1]) if delayed else orbits_of_runs(runs, ends, low, high)
    solved = SolvedCycles(np.full(len(runs), "", "U8"), low.copy(), high.copy())
    solved.verdicts[orbits.cases] = orbits.verdicts
    free = orbits[runs.periods[orbits.cases] == 0]
    solved.low[free.cases], solved.high[free.cases] = free.low, free.high
    return solved
