"""The largest sudden cut in one stock from which a fishery returns to its equilibrium."""

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.model.scenario import Scenario
from solvers.stability.search import survey_attractors
from solvers.stability.table import EquilibriumTable
from solvers.stability.trials import Role, Trials

# Even steps, then ever deeper cuts, down to a remnant of a billionth.
_SCAN = np.append(np.arange(1, 50) / 50, 1 - np.logspace(-2, -9, 8))
# Each refinement narrows the first fatal step tenfold, so five give it to 2e-7.
_REFINEMENTS, _POINTS_IN_A_REFINEMENT = 5, 9


def survivable_cuts(
    scenario: Scenario, table: EquilibriumTable, equilibrium: Floats
) -> tuple[dict[str, float], list[str]]:
    """Return the cut for each stock present, and those stocks for which it is only a lower bound.

    Cuts are scanned upwards, and the first that does not return is narrowed down. A delay equation
    has rested at the equilibrium until the cut.
    """
    stocks = np.flatnonzero((equilibrium > 0) & ~scenario.compiled.signed)

    def follow(cuts: Floats) -> tuple[Bools, Bools]:
        """Return which cuts, indexed [stock, cut], are survived, and which end elsewhere."""
        starts = np.tile(equilibrium, (*cuts.shape, 1))
        starts[np.arange(len(stocks)), :, stocks] *= 1 - cuts
        rows = np.vstack([equilibrium, starts.reshape(-1, len(equilibrium))])
        trials = Trials.of(rows, Role.PRIMARY, np.zeros(len(rows), np.int64))
        survey = survey_attractors(
            scenario, scenario.parameters[None], table, trials, history=equilibrium
        )
        home, reached = survey.reached[0], survey.reached[1:].reshape(cuts.shape)
        return (reached == home) & (home >= 0), (reached != home) & (reached >= 0)

    safe, fatal = np.zeros(len(stocks)), np.ones(len(stocks))
    shown, cuts = np.zeros(len(stocks), bool), np.tile(_SCAN, (len(stocks), 1))
    for _ in range(1 + _REFINEMENTS if len(stocks) else 0):
        survived, elsewhere = follow(cuts)
        returning = np.logical_and.accumulate(survived, axis=1)
        safe = np.maximum(safe, np.where(returning, cuts, 0).max(axis=1))
        fatal = np.minimum(fatal, np.where(returning, 1, cuts).min(axis=1))
        shown |= (elsewhere & (cuts <= safe[:, None] + _SCAN[0])).any(axis=1)
        if np.all(fatal == 1):
            break
        cuts = np.linspace(safe, fatal, _POINTS_IN_A_REFINEMENT + 2, axis=1)[:, 1:-1]
        cuts[fatal == 1] = _SCAN[0]
    names = [list(scenario.model.states)[stock] for stock in stocks]
    found = dict(zip(names, np.where(fatal == 1, 1, safe).tolist(), strict=True))
    return found, [
        name for name, known in zip(names, shown | (fatal == 1), strict=True) if not known
    ]
