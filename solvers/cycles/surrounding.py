"""Looks for the cycles around equilibria, above all the unstable ones that no run reaches.

Runs start ever further out in the plane of a focus, and go round it once. Between one that spirals
in and one that spirals out there is a cycle. A map is tried for orbits of two steps instead.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.cycles.flow import Flow, Shots
from solvers.cycles.free import cycles_from, least_periods, segments_for, with_nodes
from solvers.cycles.modes import Linearised, displaced, mode_of
from solvers.cycles.orbits import Orbits
from solvers.cycles.shooting import ROUGH, Chart
from solvers.equilibria.local.spectrum import is_complex, spectrum
from solvers.equilibria.system import steady_state_of
from solvers.model.scenario import Scenario

# How far out the runs start, in ln x. A signed state's unit is small, so it gets further rungs.
_AMPLITUDES, _SIGNED_AMPLITUDES = np.geomspace(0.02, 8, 18), np.geomspace(0.02, 3000, 35)
# A large cycle is slower than a small oscillation, so each run lasts this many of those.
_LOOPS, _SAMPLES = 4, 256
# Two cycles may hide between two runs where a loop changes the distance by less than this share.
_NEARLY_CLOSED = 0.1
# Runs barely turn about a focus with more decay than this for each radian.
_MOST_DAMPING = 1.0


def surrounding_orbits(
    scenario: Scenario,
    parameters: Floats,
    cases: Ints,
    states: Floats,
    known: Callable[[Shots], Bools] | None = None,
) -> Orbits:
    """Return the cycles, stable or not, around equilibria of an unforced model.

    Each row of `states` is an equilibrium, and `cases` gives its row of `parameters`. Guesses that
    are `known` already are not solved for.
    """
    flow, discrete = Flow.affordable(scenario, parameters), scenario.model.discrete
    if flow is None:
        return Orbits.none(states.shape[1])
    guesses, owners = [], []
    for case, state in zip(cases.tolist(), states, strict=True):
        linear = Linearised.at(scenario.with_parameters(parameters[case]), state)
        root = _oscillating_root(linear)
        if root is None or (found := mode_of(flow, linear, root)) is None:
            continue
        rest, mode = found
        amplitudes = _SIGNED_AMPLITUDES if scenario.compiled.signed.any() else _AMPLITUDES
        if flow.order and not discrete:
            amplitudes = amplitudes[1:-2:2]
        starts = displaced(flow, rest, -amplitudes[:, None, None] * mode.real)
        if discrete:
            guesses.append(replace(starts, periods=2 * starts.periods))
        else:
            starts = replace(starts, periods=starts.periods * _LOOPS * 2 * np.pi / root.imag)
            guesses.append(_closing(flow, rest, mode, starts, amplitudes))
        owners += [case] * len(guesses[-1])
    if not owners:
        return Orbits.none(flow.system.size)
    shots, rows = Shots.joined(guesses), np.array(owners)
    if discrete:
        return least_periods(flow, shots, rows).distinct()
    shots = with_nodes(flow, shots, segments_for(flow))
    fresh = np.ones(len(rows), bool) if known is None else ~known(shots)
    return cycles_from(flow, shots[fresh], rows[fresh]).distinct()


def _oscillating_root(linear: Linearised) -> complex | None:
    """Return the leading root that rotates, or for a map the leading one that alternates."""
    if not np.isfinite(linear.partials).all():
        return None
    scenario = linear.scenario
    roots = spectrum(steady_state_of(scenario.compiled), linear.partials, scenario.parameters).roots
    if scenario.model.discrete:
        roots = roots[~is_complex(roots) & (roots.real < 0)]
    else:
        if scenario.compiled.delays:
            # Every equilibrium of a delay equation has complex roots, far from the leading one.
            roots = roots[roots.real >= min(roots[0].real, 0)]
        roots = roots[
            is_complex(roots) & (roots.imag > 0) & (-roots.real < _MOST_DAMPING * roots.imag)
        ]
    return complex(roots[0]) if len(roots) else None


def _closing(flow: Flow, rest: Shots, mode: Complexes, starts: Shots, amplitudes: Floats) -> Shots:
    """Return guesses where a loop around the focus comes closest to ending where it began."""
    series = flow.run(starts, ROUGH.rtol, np.arange(_SAMPLES + 1) / _SAMPLES).samples
    offsets = Chart(flow, rest).offsets(series.transpose(0, 3, 1, 2))[:, :, 0]
    plane = np.linalg.pinv(np.column_stack([-mode.real, mode.imag]))
    growths, periods = np.full(len(starts), np.nan), np.zeros(len(starts))
    with np.errstate(all="ignore"):
        places = offsets @ (plane[0] + 1j * plane[1])
        turns, radii = np.unwrap(np.angle(places)) / (2 * np.pi), np.log(np.abs(places))
    for row in np.flatnonzero((turns >= 1).any(axis=1)):
        after = int((turns[row] >= 1).argmax())
        around = slice(after - 1, after + 1)
        growths[row] = np.interp(1, turns[row, around], radii[row, around]) - radii[row, 0]
        periods[row] = np.interp(1, turns[row, around], [after - 1, after]) / _SAMPLES
    # A run that never comes round has left, as one beyond an unstable cycle may.
    looped, sizes = periods > 0, np.nan_to_num(np.abs(growths), nan=np.inf)
    turning = np.diff(~(growths < 0))
    chosen = np.append(turning, False) | np.append(False, turning)
    chosen[1:-1] |= sizes[1:-1] < np.minimum(np.minimum(sizes[2:], sizes[:-2]), _NEARLY_CLOSED)
    # Inwards of the last run that came round, the cycle may lie anywhere up to the next.
    edges = np.flatnonzero(turning & looped[:-1] & ~looped[1:]).repeat(3)
    further = (amplitudes[1] / amplitudes[0]) ** np.tile([0.25, 0.5, 0.75], len(edges) // 3)
    rows = np.append(np.flatnonzero(chosen & looped), edges)
    reach = amplitudes[rows] * np.append(np.ones(len(rows) - len(edges)), further)
    guesses = displaced(flow, rest, -reach[:, None, None] * mode.real)
    return replace(guesses, periods=(periods * starts.periods)[rows])
