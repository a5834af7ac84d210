"""Where branches of periodic orbits begin: at special points, or at orbits found by a search."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solvers.bifurcation.branches import Diagram
from solvers.bifurcation.cycle_tracing import LIMITS, CycleEnd
from solvers.core.arrays import Bools, Floats
from solvers.cycles.floquet import alternating_mode
from solvers.cycles.flow import Flow, Shots
from solvers.cycles.forced import forced_orbits
from solvers.cycles.free import free_orbits, segments_for
from solvers.cycles.modes import Linearised, displaced, mode_of
from solvers.cycles.orbits import Orbits
from solvers.cycles.shooting import ROUGH, Chart
from solvers.cycles.surrounding import surrounding_orbits
from solvers.longrun.runs import perturbed_starts, typical_states
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep

# An invader's branch starts with it at this share of a typical stock, too rare to move the rest.
_RARE = 1e-7
# Periods in which a trace of an invader takes on its own shape over the cycle and its stages.
_SHAPING_PERIODS = 6


@dataclass(frozen=True, kw_only=True)
class Departure:
    """A simpler orbit or an equilibrium, with the first guess on a branch that leaves it."""

    flow: Flow
    end: CycleEnd
    # With the new branch's period and segments.
    origin: Shots
    guess: Shots
    # Of the plane on which the guess is corrected, pointing away from the origin.
    normal: Floats


def _leaving(flow: Flow, end: CycleEnd, origin: Shots, mode: Floats) -> Departure:
    """Return the departure along a mode, indexed [segment, state], that reverses at half time."""
    step = np.append(mode / np.abs(mode).max() * LIMITS.smallest_gap / 2, [0, 0])
    guess = Chart(flow, origin).moved(step[None])
    return Departure(flow=flow, end=end, origin=origin, guess=guess, normal=step)


def from_equilibrium(flow: Flow, linear: Linearised, root: complex) -> Departure | None:
    """Return the departure from a Hopf point, or from a map's flip."""
    if not np.isfinite(linear.partials).all() or (found := mode_of(flow, linear, root)) is None:
        return None
    rest, mode = found
    segments = segments_for(flow) if flow.free_period else 2
    if segments == 1:
        return None
    period = 2 * np.pi / abs(root.imag) if flow.free_period else 2.0
    shape = (np.exp(2j * np.pi * np.arange(segments) / segments)[:, None] * mode).real
    origin = displaced(flow, replace(rest, periods=np.array([period])), 0 * shape[None])
    return _leaving(flow, "equilibrium", origin, shape)


def from_doubling(flow: Flow, orbit: Shots) -> Departure:
    """Return the departure of the orbits of twice the period, where a multiplier is −1."""
    mode = alternating_mode(flow, orbit)
    twice = Shots(orbit.parameters, np.hstack([orbit.nodes] * 2), 2 * orbit.periods)
    return _leaving(flow, "period_doubling", twice, np.vstack([mode, -mode]))


def from_invasion(flow: Flow, orbit: Shots) -> Departure | None:
    """Return the departure of the orbits with the species whose growth when rare is just zero."""
    sources = flow.system.sources
    absent = np.flatnonzero(~Chart(flow, orbit).free[0].any(axis=0)[: flow.system.size])
    traces = (sources == absent[:, None]) * flow.typical * _RARE**3
    runs = orbit[np.zeros(len(absent), int)]
    runs.nodes[:] += traces[:, None]
    lacking, sizes = (orbit.nodes == 0) & np.isin(sources, absent), []
    # Each pass carries the traces one segment on, and leaves the residents on their orbit.
    for _ in range(_SHAPING_PERIODS):
        for _ in range(orbit.nodes.shape[1]):
            ends = np.roll(flow.ends(runs, ROUGH.rtol), 1, axis=1)
            runs.nodes[:] = np.where(lacking, ends, runs.nodes)
        sizes.append((runs.nodes * lacking / flow.typical).max(axis=(1, 2)))
    with np.errstate(all="ignore"):
        drifts = np.nan_to_num(np.abs(np.log(sizes[-1] / sizes[-2])), nan=np.inf)
        row = int(drifts.argmin())
        nodes = np.where(lacking, runs.nodes[row] * _RARE / sizes[-1][row], orbit.nodes)
    if not drifts[row] < 1:
        return None
    normal = np.append(lacking & (nodes != 0), [0, 0]).astype(float)
    guess = replace(orbit, nodes=nodes)
    return Departure(flow=flow, end="boundary", origin=orbit, guess=guess, normal=normal)


def orbits_at(
    scenario: Scenario, sweep: Sweep, diagram: Diagram, known: Callable[[Shots], Bools]
) -> Orbits:
    """Return what a search finds at each of a sweep's few values, without a run from the start."""
    parameters = sweep.applied(scenario.parameters, sweep.values)
    if Flow.coarsest(scenario, parameters).forced:
        return forced_orbits(scenario, parameters)
    cases, states = [np.empty(0, np.int64)], [np.empty((0, len(scenario.model.states)))]
    for branch in diagram.branches:
        places = np.flatnonzero(np.isin(branch.values, sweep.values))
        cases.append(np.searchsorted(sweep.values, branch.values[places]))
        states.append(branch.states[places])
    return surrounding_orbits(scenario, parameters, np.concatenate(cases), np.vstack(states), known)


def orbits_reached(scenario: Scenario, sweep: Sweep) -> Orbits:
    """Return the stable orbits that runs from the model's start reach, at a sweep's values."""
    parameters = sweep.applied(scenario.parameters, sweep.values)
    starts = perturbed_starts(typical_states(scenario, parameters))
    orbits = free_orbits(scenario, parameters, starts, np.zeros(len(starts)))
    # Chaos passes near endless unstable orbits, and which one a run meets is chance.
    return orbits[orbits.verdicts == "stable"]
