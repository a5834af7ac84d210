"""What the fishery does in each stretch of the parameter, between the places where it changes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solvers.bifurcation.branches import Diagram
from solvers.bifurcation.curve import parameter_unit
from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning
from solvers.equilibria.find import find_equilibria
from solvers.longrun.measure_flow import measure_cycles
from solvers.longrun.measure_map import measure_orbits
from solvers.longrun.result import SWINGING, Attractor
from solvers.longrun.runs import LongRuns, periods_of, richest
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep
from solvers.simulate.trajectory import negative_states
from solvers.stability.outcome import OUTCOME_OF_KIND, conclude
from solvers.stability.result import Outcome

MOST_ATTRACTORS = 1001
_RUNS_IN_A_CHUNK = {"continuous": 32, "discrete": 256}
_SAME_VALUE = 1e-7


@dataclass(frozen=True)
class Regime:
    min: float
    max: float
    outcome: Outcome
    stable_branches: list[int]


@dataclass(frozen=True)
class _Stretch:
    """A part of a branch along which its verdict stays the same."""

    branch: int
    low: float
    high: float
    verdict: str


@dataclass(frozen=True)
class _Chunk:
    scenario: Scenario
    parameters: Floats
    values: Floats
    # The period and the growth rate of small swings about an equilibrium. 0 if there are none.
    periods: Floats
    growths: Floats
    # The richest equilibrium at each value, or zeros.
    homes: Floats


def survey(
    scenario: Scenario, sweep: Sweep, diagram: Diagram
) -> tuple[list[Regime], list[Attractor], list[AnswerWarning]]:
    stretches, grid = _stretches(diagram), sweep.values
    regimes: list[Regime] = []
    restless: list[tuple[float, float]] = []
    for low, high in pairwise(_edges(scenario, sweep, stretches)):
        middle = (low + high) / 2
        here = [s for s in stretches if s.low < middle < s.high]
        stable = [s.branch for s in here if s.verdict == "stable"]
        outcome: Outcome = "undetermined"
        if scenario.model.theory.unbounded(scenario.changed({sweep.parameter: middle}).values):
            outcome = "unbounded"
        elif stable:
            kind = diagram.branches[stable[0]].kind
            outcome = "multistable" if len(stable) > 1 else OUTCOME_OF_KIND[kind]
        elif not any(s.verdict == "marginal" for s in here):
            joins = restless and restless[-1][1] == low
            restless.append((restless.pop()[0] if joins else low, high))
            continue
        regimes.append(Regime(low, high, outcome, sorted(set(stable))))

    chosen = [_values_to_run(diagram, grid, low, high) for low, high in restless]
    stride = sum(map(len, chosen)) // (MOST_ATTRACTORS + 1) + 1
    values = np.concatenate([np.empty(0), *(part[::stride] for part in chosen)])
    attractors, warnings = _attractors(scenario, sweep, diagram, values)
    for low, high in restless:
        own = [a for a in attractors if low <= a.value <= high]
        regimes += _restless_regimes(scenario, sweep, low, high, own)
    # A run can come to rest by underflow alone, as in the trough of a very deep cycle.
    doubtful = [r for r in regimes if r.outcome == "undetermined"]
    attractors = [
        Attractor(a.value, "unknown") if any(r.min <= a.value <= r.max for r in doubtful) else a
        for a in attractors
    ]
    if stride > 1:
        message = (
            f"Where nothing is stable, only one value in {stride} has an entry in 'attractors'."
        )
        warnings.append(AnswerWarning("attractors_thinned", message))
    return _merged(regimes), attractors, warnings


def _values_to_run(diagram: Diagram, grid: Floats, low: float, high: float) -> Floats:
    """The grid's values in this stretch, but none at which an equilibrium is marginal."""
    slack = 1e-9 * (high - low)
    inside = ((grid > low + slack) | (low == grid[0])) & (
        (grid < high - slack) | (high == grid[-1])
    )
    for branch in diagram.branches:
        marginal = (branch.verdicts == "marginal") & ~np.isnan(branch.margins)
        inside &= ~np.isin(grid, branch.values[marginal])
    return grid[inside] if inside.any() else np.array([(low + high) / 2])


def _stretches(diagram: Diagram) -> list[_Stretch]:
    stretches = []
    for place, branch in enumerate(diagram.branches):
        for first, last in pairwise(branch.breaks):
            inside = np.arange(first + 1, last)
            # An equilibrium at a kink has no margin, and no say unless it plainly repels.
            repels = branch.verdicts[inside] == "unstable"
            judged = inside[repels | ~np.isnan(branch.margins[inside])]
            clear = judged[branch.verdicts[judged] != "marginal"]
            # Where slopes are not finite, a verdict can change with no special point to mark it.
            changes = np.flatnonzero(branch.verdicts[clear[1:]] != branch.verdicts[clear[:-1]])
            cuts = (branch.values[clear[changes]] + branch.values[clear[changes + 1]]) / 2
            edges = [float(branch.values[first]), *cuts.tolist(), float(branch.values[last])]
            verdicts = ["marginal" if len(judged) else "unstable"]
            if len(clear):
                verdicts = branch.verdicts[clear[np.append(0, changes + 1)]].tolist()
            stretches += [
                _Stretch(place, min(ends), max(ends), verdict)
                for ends, verdict in zip(pairwise(edges), verdicts, strict=True)
                if len(inside)
            ]
    return stretches


def _edges(scenario: Scenario, sweep: Sweep, stretches: list[_Stretch]) -> list[float]:
    unit, (low, high) = parameter_unit(scenario, sweep), sweep.values[[0, -1]].tolist()
    edges = [low]
    for value in sorted(end for s in stretches for end in (s.low, s.high)):
        apart = _SAME_VALUE * min(abs(value) + unit, high - low)
        if edges[-1] + apart < value < high - apart:
            edges.append(value if abs(value) > apart / 10 else 0.0)
    return [*edges, high]


def _attractors(
    scenario: Scenario, sweep: Sweep, diagram: Diagram, values: Floats
) -> tuple[list[Attractor], list[AnswerWarning]]:
    if not len(values):
        return [], []
    periods, growths = np.zeros((2, len(values)))
    owners, states = [np.empty(0, np.int64)], [np.empty((0, scenario.compiled.state_count))]
    for branch in diagram.branches:
        places = np.searchsorted(values, branch.values).clip(max=len(values) - 1)
        own = periods_of(branch.leading, scenario.model.discrete)
        passes = values[places] == branch.values
        owners.append(places[passes])
        states.append(branch.states[passes])
        longer = passes & (own > periods[places])
        periods[places[longer]], growths[places[longer]] = own[longer], branch.margins[longer]
    homes = richest(len(values), np.concatenate(owners), np.vstack(states))
    columns = sweep.applied(scenario.parameters, values), values, periods, growths, homes
    size = _RUNS_IN_A_CHUNK[scenario.model.time]
    chunks = [
        _Chunk(scenario, *(column[first : first + size] for column in columns))
        for first in range(0, len(values), size)
    ]
    parts, lowest = zip(*current_context().map_chunks(_measure, chunks), strict=True)
    warnings = negative_states(scenario.model, np.min(lowest, axis=0))
    return [found for part in parts for found in part], warnings


def _measure(chunk: _Chunk) -> tuple[list[Attractor], Floats]:
    """Also gives the least value of each state."""

    def measured(runs: LongRuns, rows: Ints) -> list[Attractor]:
        if chunk.scenario.model.discrete:
            return measure_orbits(runs, chunk.values[rows])
        return measure_cycles(runs, chunk.values[rows], chunk.periods[rows], chunk.growths[rows])

    runs = LongRuns(chunk.scenario, chunk.parameters)
    found = measured(runs, np.arange(len(chunk.values)))
    still = np.array([attractor.type not in SWINGING for attractor in found])
    again = np.flatnonzero(still & chunk.homes.any(axis=1))
    if len(again):
        from_home = LongRuns(chunk.scenario, chunk.parameters[again], chunk.homes[again])
        for row, second in zip(again.tolist(), measured(from_home, again), strict=True):
            found[row] = second if second.type in SWINGING else found[row]
    return found, runs.lowest


def _restless_regimes(
    scenario: Scenario, sweep: Sweep, low: float, high: float, attractors: list[Attractor]
) -> list[Regime]:
    """Runs are known only at their own values, so a change is put halfway between two."""
    outcomes: list[Outcome] = []
    for place, attractor in enumerate(attractors):
        # The first value may be a tipping point itself, and so tell nothing of the next.
        follows = place > 0 and outcomes != ["undetermined"]
        if attractor.type == "rest" and follows and _rests_alike(attractors[place - 1], attractor):
            outcomes.append(outcomes[-1])
        elif attractor.type in ("rest", "unknown"):
            own = scenario.changed({sweep.parameter: attractor.value})
            outcomes.append(conclude(own, find_equilibria(own).equilibria).outcome)
        else:
            outcomes.append("unbounded" if attractor.type == "unbounded" else "oscillation")
    edges = [low, *((a.value + b.value) / 2 for a, b in pairwise(attractors)), high]
    return [
        Regime(*span, outcome, []) for span, outcome in zip(pairwise(edges), outcomes, strict=True)
    ]


def _rests_alike(first: Attractor, second: Attractor) -> bool:
    absent = [[not span["max"] for span in (a.range or {}).values()] for a in (first, second)]
    return first.type == second.type and absent[0] == absent[1]


def _merged(regimes: list[Regime]) -> list[Regime]:
    merged: list[Regime] = []
    for regime in sorted(regimes, key=lambda regime: regime.min):
        story = regime.outcome, regime.stable_branches
        same = merged and (merged[-1].outcome, merged[-1].stable_branches) == story
        merged.append(Regime(merged.pop().min if same else regime.min, regime.max, *story))
    return merged
