"""Whether equations that use t have equilibria: only if they tend to a limit as t → ∞."""

import numpy as np

from solvers.core.errors import AnswerWarning, InputError
from solvers.equilibria.system import steady_state_of
from solvers.longrun.runs import typical_state
from solvers.model.compiled import FAR_FUTURE
from solvers.model.scenario import Scenario
from solvers.simulate.period import is_forced

# Late times at which to compare the equations. They are whole, for the sake of maps.
_LATE_TIMES = np.floor(FAR_FUTURE * np.array([1, 1.236068, 1.618034, 1.854102]))
# Multiples of the typical state at which to compare them, as a trend may act on large stocks alone.
# They are not round, since the terms in t may vanish at the typical state itself.
_MULTIPLES = np.array([0.7, 0.07, 7, 700, 7e5])
# An equation still depends on t if it varies by this share of its terms, or, where they have all
# died away, of a slow rate times the state.
_UNSETTLED, _SLOW_RATE = 1e-9, 1e-3


def check_limit_in_time(scenario: Scenario) -> list[AnswerWarning]:
    """Return a warning if t appears in the equations, and refuse them if it matters for ever."""
    compiled = scenario.compiled
    if not compiled.depends_on_time:
        return []
    if is_forced(Scenario(scenario.model, scenario.parameters)):
        raise InputError(
            "The equations keep changing with t, as with seasons, so they have no equilibria. Use "
            "'stability', which finds their cycles, or replace the terms in t by their mean.",
            "model",
        )
    if _drifts(scenario):
        raise InputError(
            "The equations keep changing with t, so they have no equilibria. Use 'trajectory', "
            "or replace the terms in t by their mean.",
            "model",
        )
    message = "The equations depend on t. These results are those of the limit t → ∞."
    return [AnswerWarning("long_run_limit", message)]


def _drifts(scenario: Scenario) -> bool:
    """Return whether equations that do not repeat still differ between late times."""
    compiled, size = scenario.compiled, scenario.compiled.state_count
    states = _MULTIPLES[:, None] * typical_state(scenario)
    inputs = compiled.inputs(
        np.tile(states, (len(_LATE_TIMES), 1, 1)), scenario.parameters, _LATE_TIMES[:, None]
    )
    values = steady_state_of(compiled).equations.function(inputs)
    rates, terms = values[..., :size], values[0, :, size : 2 * size]
    with np.errstate(invalid="ignore"):
        changes = np.abs(rates - rates[0])
        allowed = _UNSETTLED * np.maximum(terms, _SLOW_RATE * np.abs(states))
    # Far from the typical state the equations may have no value, which says nothing of t.
    return bool((changes > allowed).any() or not np.isfinite(rates[:, 0]).all())
