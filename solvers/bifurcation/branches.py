"""Every feasible branch of equilibria over a sweep, with its stability and its special points."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from solvers.bifurcation.curve import EquilibriumCurve
from solvers.bifurcation.detection import Scan, scan
from solvers.bifurcation.junctions import BranchEnd, End, Junctions, LocatedPoint, Stopover
from solvers.bifurcation.tracing import Tracer
from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.text import figure, listed
from solvers.equilibria.evaluation import TINY
from solvers.equilibria.find import kind_of
from solvers.equilibria.local.verdict import classify_many
from solvers.equilibria.result import EquilibriumKind
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep

# In a range narrower than this share of its values, the steps would be lost in the tolerances.
_NARROWEST = 1e-6
# Budgets for searching again beside the places at which a branch seems to be missing.
_SEARCH_ROUNDS, _MOST_LOOSE_ENDS = 3, 6
# Where to search, as coordinates: near, for a short branch, and further, where it is distinct.
_BESIDE = np.array([-2e-3, -2e-6, 2e-6, 2e-3])
# A value of the sweep within this share of a special point is that point.
_SAME_VALUE = 1e-12
# A step of the parameter's coordinate below this is the corrector's error, and has no direction.
_LEAST_STEP = 1e-9
# A branch ends in a cliff if, within this share of the last step of the sweep, a state changes by
# this share of its size. It then gets a value at every so many decades of the distance to its end,
# down to a share of that value at which Newton's method can still find the state.
_CLIFF_WIDTH, _CLIFF_HEIGHT, _RUNG, _DISTINCT = 1e-2, 0.25, 0.5, 1e-9
_MOST_VALUES = {"request": 2_000_000, "job": 20_000_000}


@dataclass(frozen=True, kw_only=True)
class SampledBranch:
    """A branch at each value of the sweep that it passes, at its special points and at its ends.

    These are in order along the curve, with at least one value between any two breaks.
    """

    kind: EquilibriumKind
    values: Floats
    states: Floats
    margins: Floats
    verdicts: NDArray[np.str_]
    # The leading root, or 0 where it was not needed.
    leading: Complexes
    ends: tuple[End, End]
    # The places of its special points, corners and ends. Between them it is smooth, and its
    # stability does not change.
    breaks: list[int]

    def segments(self) -> list[Ints]:
        """Return the places along each part that runs one way and keeps its stability.

        Neighbouring parts share their end.
        """
        turns = np.flatnonzero(np.diff(np.sign(np.diff(self.values)))) + 1
        ends = sorted({*self.breaks, *turns.tolist()})
        return [np.arange(first, last + 1) for first, last in pairwise(ends)]


@dataclass(frozen=True)
class Diagram:
    """A bifurcation diagram. Its points refer to its branches by place."""

    branches: list[SampledBranch]
    points: list[LocatedPoint]
    warnings: list[AnswerWarning]


def follow_branches(scenario: Scenario, sweep: Sweep) -> Diagram:
    """Return every branch over the sweep, with its special points."""
    context = current_context()
    context.leave_event_loop()
    check_range(scenario, sweep)
    tracer = Tracer(scenario, sweep)
    curve, scans = tracer.curve, list[Scan]()
    for rounds_left in reversed(range(_SEARCH_ROUNDS)):
        scans += [scan(curve, path) for path in tracer.paths[len(scans) :]]
        junctions = Junctions(curve, sorted(scans, key=_simplest_first))
        if rounds_left and junctions.loose_ends:
            places = curve.place_of(np.array(junctions.loose_ends[:_MOST_LOOSE_ENDS]))
            tracer.search_at(curve.values((places[:, None] + _BESIDE).reshape(-1, 1)))
        if len(tracer.paths) == len(scans):
            break
    values = len(sweep.values) * len(scans) * (curve.steady.size + len(scenario.model.outputs))
    context.require(values, "values", "vary", "points", **_MOST_VALUES)
    branches = [
        _sampled(curve, found, special, ends)
        for found, special, ends in zip(
            junctions.scans, junctions.points_along, junctions.ends, strict=True
        )
    ]
    warnings = tracer.warnings + _warnings(sweep, branches, scans)
    return Diagram(branches, junctions.points, list(dict.fromkeys(warnings)))


def check_range(scenario: Scenario, sweep: Sweep) -> None:
    """Raise if no branch can be followed over this range."""
    low, high = sweep.values[[0, -1]]
    if high - low < _NARROWEST * max(abs(low), abs(high)):
        raise InputError(
            f"The range must span at least {_NARROWEST:g} of its values. Widen it: special points "
            "are located as exactly on a wide one.",
            "vary",
            "to",
        )
    if scenario.model.discrete and sweep.parameter in scenario.compiled.lag_parameters:
        raise InputError(
            f"{sweep.parameter!r} sets a map's lag, which moves in whole steps, so no branch runs "
            "between its values. Use 'stability-map' with whole values, or vary another parameter.",
            "vary",
            "parameter",
        )
    parameters = sweep.applied(scenario.parameters, sweep.values)
    refused = np.flatnonzero(scenario.invalid_rows(parameters))
    if len(refused):
        try:
            scenario.with_parameters(parameters[refused[0]]).check()
        except InputError as error:
            value = sweep.values[refused[0]]
            raise InputError(f"At {sweep.parameter} = {value:g}: {error}", "vary") from None


def _simplest_first(found: Scan) -> tuple[int, list[bool], float]:
    path = found.path
    return int(path.present.sum()), (~path.present).tolist(), float(path.points[:, :-1].mean())


def _interpolated(
    curve: EquilibriumCurve,
    found: Scan,
    special: list[Stopover],
    ends: tuple[BranchEnd, BranchEnd],
) -> tuple[Floats, Floats, list[int], Bools]:
    """Return the values, guesses of their states, the breaks, and which breaks are critical."""
    path, grid = found.path, curve.sweep.values
    fixed: list[tuple[float, BranchEnd | LocatedPoint]] = [
        (0.0, ends[0]),
        *((stopover.position, stopover.place) for stopover in special),
        (len(path.points) - 1.0, ends[1]),
    ]
    corners = [path.points[0], *(stopover.point for stopover in special), path.points[-1]]
    values, guesses, breaks = [np.array([ends[0].value])], [ends[0].state[None]], [0]
    critical = [ends[0].critical]
    for ((start, first), (stop, last)), bounds in zip(
        pairwise(fixed), pairwise(corners), strict=True
    ):
        points = np.vstack([bounds[0], path.points[int(start) + 1 : int(np.ceil(stop))], bounds[1]])
        begin: float = first.value
        for part, end in _one_way_parts(curve, path.present, points, last):
            low, high = sorted((begin, end.value))
            slack = _SAME_VALUE * max(abs(low), abs(high), min(curve.units[-1], high - low))
            inside = grid[(grid > low + slack) & (grid < high - slack)]
            inside = inside[:: 1 if begin < end.value else -1]
            along, between = _samples(curve, path.present, part, inside, (begin, end.value))
            values += [along, np.array([end.value])]
            guesses += [between, end.state[None]]
            breaks.append(sum(map(len, values)) - 1)
            critical.append(end.critical)
            begin = end.value
    return np.concatenate(values), np.vstack(guesses), breaks, np.array(critical)


def _samples(
    curve: EquilibriumCurve, present: Bools, part: Floats, grid: Floats, ends: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Return the values strictly inside a part that runs one way, and guesses of their states.

    They are those of the `grid`, or else the middle, and more where the part falls steeply.
    """
    if abs(ends[1] - ends[0]) <= _SAME_VALUE * abs(ends[0]):
        # A vertical segment. No value tells its states apart, so one state stands for them.
        return np.array(ends[:1]), curve.states(present, part[[0, -1]]).mean(axis=0, keepdims=True)
    order = 1 if ends[0] < ends[1] else -1
    values = grid if len(grid) else np.array([sum(ends) / 2])
    steep = _on_cliffs(curve, present, part[::order], np.sort(np.r_[ends, values]))
    values = np.union1d(values, steep)[::order]
    places, known = curve.place_of(values), part[::order]
    between = np.column_stack([np.interp(places, known[:, -1], c) for c in known.T])
    return values, curve.states(present, between)


def _on_cliffs(curve: EquilibriumCurve, present: Bools, part: Floats, nodes: Floats) -> Floats:
    """Return values of the path's own points, where a line between `nodes` would miss a cliff."""
    values, states = curve.values(part), curve.states(present, part)
    sizes = np.abs(states).max(axis=0) + TINY
    chosen = []
    for end, beside in ((0, 1), (-1, -2)):
        # Only a part's end can be vertical, and values too near it cannot be told apart.
        shares = (values - nodes[end]) / (nodes[beside] - nodes[end])
        near = (shares < 1) & (np.abs(values - nodes[end]) > _DISTINCT * abs(nodes[end]))
        steep = near & (shares > 0) & (shares < _CLIFF_WIDTH)
        if (np.abs(states[steep] - states[end]) > _CLIFF_HEIGHT * sizes).any():
            rungs = np.log10(shares[near & (shares > 0)]) // _RUNG
            chosen.append(values[near & (shares > 0)][np.unique(rungs, return_index=True)[1]])
    return np.concatenate([np.empty(0), *chosen])


def _sampled(
    curve: EquilibriumCurve,
    found: Scan,
    special: list[Stopover],
    ends: tuple[BranchEnd, BranchEnd],
) -> SampledBranch:
    """Return the branch solved at the sweep's values, with its stability at each."""
    value, state, breaks, critical = _interpolated(curve, found, special, ends)
    parameters, free = curve.parameters(value), np.ones(len(value), bool)
    free[breaks] = False
    roots = curve.steady.newton(state[free], parameters[free])
    state[free], kept = roots.states, ~free
    kept[free] = roots.found
    margins, verdicts = np.zeros(len(value)), np.full(len(value), "marginal")
    # At a point where stability changes, the margin is zero by construction.
    classified = kept.copy()
    classified[breaks] = ~critical
    local = classify_many(curve.steady, state[classified], parameters[classified])
    margins[classified], verdicts[classified] = local.margins, local.verdicts
    leading = np.zeros(len(value), complex)
    leading[classified] = local.leading
    return SampledBranch(
        kind=kind_of(found.path.present.astype(float), curve.steady.compiled.signed),
        values=value[kept],
        states=state[kept],
        margins=margins[kept],
        verdicts=verdicts[kept],
        leading=leading[kept],
        ends=(ends[0].end, ends[1].end),
        breaks=(np.cumsum(kept)[breaks] - 1).tolist(),
    )


def _one_way_parts(
    curve: EquilibriumCurve, present: Bools, points: Floats, last: BranchEnd | LocatedPoint
) -> list[tuple[Floats, BranchEnd | LocatedPoint]]:
    """Return the points and the end of each part in which the parameter runs one way.

    It can turn back with no eigenvalue crossing, as at a pitchfork's tip.
    """
    steps = np.diff(points[:, -1])
    moving = np.flatnonzero(np.abs(steps) > _LEAST_STEP)
    parts: list[tuple[Floats, BranchEnd | LocatedPoint]] = []
    first = 0
    for change in np.flatnonzero(np.diff(np.sign(steps[moving]))).tolist():
        before, after = moving[change : change + 2].tolist()
        turn = before + int((np.sign(steps[before]) * points[before : after + 1, -1]).argmax())
        value, state = float(curve.values(points[turn])), curve.states(present, points[turn])
        parts.append((points[first : turn + 1], BranchEnd("boundary", value, state)))
        first = turn
    return [*parts, (points[first:], last)]


def lost_values(branches: list[SampledBranch]) -> list[str]:
    """Return the first few values at which a branch was lost, as text."""
    lost = [
        figure(branch.values[place], 6)
        for branch in branches
        for place, end in zip((0, -1), branch.ends, strict=True)
        if end == "lost"
    ]
    return list(dict.fromkeys(lost))[:5]


def _warnings(
    sweep: Sweep, branches: list[SampledBranch], scans: list[Scan]
) -> list[AnswerWarning]:
    warnings = []
    if lost := lost_values(branches):
        message = (
            f"A branch could not be followed past {sweep.parameter} = "
            f"{listed(lost)}. A state may grow too small there, or the equations switch too "
            "often. Equilibria beyond it may be missing."
        )
        warnings.append(AnswerWarning("branch_lost", message))
    if not all(found.resolved for found in scans):
        message = (
            "In part of the range the delay is too long, beside the model's rates, to find every "
            "root. Hopf points may be missing there."
        )
        warnings.append(AnswerWarning("unresolved", message))
    return warnings
