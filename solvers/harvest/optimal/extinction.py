"""Whether it is shown that the stock dies out, where no steady optimum was found."""

import numpy as np

from solvers.equilibria.find import solve_equilibria
from solvers.harvest.optimal.bounds import HIGH
from solvers.harvest.optimal.pontryagin import Conditions
from solvers.harvest.sampling import SteadyStateSample
from solvers.longrun.classify import classify_runs
from solvers.longrun.runs import LongRuns


def cannot_last(conditions: Conditions) -> bool:
    """Return whether the stock is lost even at the least effort allowed.

    It has no equilibrium there, cannot grow when rare, and dies out in a run from its full size.
    """
    fishery, (least, _) = conditions.fishery, conditions.bounds.effort
    scenario, start = fishery.at(least), fishery.with_efforts(fishery.sizes, least)
    found, populations = solve_equilibria(scenario), ~fishery.compiled.signed
    if found.states[:, populations].any() or fishery.invadable(start * ~populations, least):
        return False
    runs = LongRuns(scenario, scenario.parameters[None], start[None])
    behaviour = classify_runs(runs, np.array([fishery.model.t_end]))
    return bool((behaviour.high[0, : len(start)][populations] == 0).all())


def always_wants_more(conditions: Conditions, sample: SteadyStateSample) -> bool:
    """Return whether at each of these steady states more effort pays, or cannot be taxed away."""
    break_even = conditions.fishery.accounts(sample.states, sample.efforts).break_even_tax
    always_enters = (break_even > conditions.bounds.tax[HIGH]).all(axis=0)
    guesses, _ = conditions.guess(sample.states, sample.efforts)
    return bool(((conditions.switching_function(guesses) > 0) | always_enters).any(axis=1).all())
