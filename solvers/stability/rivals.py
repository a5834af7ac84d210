"""Looks for another end than the one stable equilibrium, since its stability is only local."""

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.equilibria.system import steady_state_of
from solvers.longrun.classify import LongRunBehaviour, classify_runs, sample_tail
from solvers.longrun.measure import measure_oscillation
from solvers.longrun.runs import LongRuns, default_starts, perturbed_starts, typical_states
from solvers.model.scenario import Scenario
from solvers.stability.outcome import is_near, rests_at
from solvers.stability.table import EquilibriumTable

# After so many return times, a run that is bound for the equilibrium has arrived.
_RETURN_TIMES = 40
# A run that only crawls also looks like rest. At a true rest the equations balance this well.
_RESIDUAL_AT_REST = 1e-4


@dataclass(frozen=True)
class RunEnd:
    """How one run ends."""

    behaviour: LongRunBehaviour
    # Its late states, indexed [state, time], if it oscillates.
    oscillation: Floats | None = None
    # False if a longer run showed the oscillation to be a transient.
    lasting: bool = True


def run_end(run: LongRuns, behaviour: LongRunBehaviour) -> RunEnd:
    """Return the end of one classified run, with any oscillation measured."""
    if behaviour.kinds[0] != "oscillates":
        return RunEnd(behaviour)
    return RunEnd(behaviour, *measure_oscillation(run, float(behaviour.horizons[0])))


def end_from_start(
    scenario: Scenario, table: EquilibriumTable, return_time: float
) -> RunEnd | None:
    """Return where the model's own start leads, if that is not the stable equilibrium."""
    model, parameters = scenario.model, scenario.parameters[None]
    run = LongRuns(scenario, parameters, default_starts(scenario, parameters))
    stable = table[table.verdicts == "stable"]
    horizon = max(_RETURN_TIMES * return_time, model.t_end)
    if is_near(stable, *sample_tail(run, horizon), run.starts)[0]:
        return None
    time_scales = np.maximum(stable.time_scales(1, model), model.t_end / _RETURN_TIMES)
    behaviour = classify_runs(run, time_scales)
    if is_near(stable, behaviour.low, behaviour.high, run.starts)[0]:
        return None
    end = run_end(run, behaviour)
    stranded = rests_at(table[table.verdicts == "unstable"], behaviour, run.starts)[0]
    return end if is_an_end(scenario, end, stranded) else None


def cycle_about_focus(scenario: Scenario, table: EquilibriumTable, focus: int) -> RunEnd | None:
    """Return the lasting oscillation to which a start beside an unstable focus leads, if any."""
    parameters, own = scenario.parameters[None], table[np.array([focus])]
    starts = perturbed_starts(typical_states(scenario, parameters), own.states)
    run, time_scales = LongRuns(scenario, parameters, starts), own.time_scales(1, scenario.model)
    end = run_end(run, classify_runs(run, time_scales))
    return end if end.oscillation is not None and end.lasting else None


def is_an_end(scenario: Scenario, end: RunEnd, stranded: bool) -> bool:
    """Return whether a run has truly ended: in no fading oscillation, underflow or crawl."""
    behaviour = end.behaviour
    if behaviour.kinds[0] != "settles":
        return behaviour.kinds[0] != "unknown" and end.lasting
    if stranded:
        return bool(behaviour.depleted[0]) and scenario.model.discrete
    steady = steady_state_of(scenario.compiled)
    residual = steady.newton(behaviour.levels, scenario.parameters, iterations=0).residuals[0]
    return bool(behaviour.depleted[0] or behaviour.sliding[0] or residual < _RESIDUAL_AT_REST)
