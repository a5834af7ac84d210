"""Every branch of periodic orbits that can be found over a sweep, with its special points."""

from collections import defaultdict, deque
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from solvers.bifurcation.branches import Diagram
from solvers.bifurcation.cycle_detection import Survey
from solvers.bifurcation.cycle_starts import (
    Departure,
    from_doubling,
    from_equilibrium,
    from_invasion,
    orbits_at,
    orbits_reached,
)
from solvers.bifurcation.cycle_tracing import CycleEnd, CycleTracer, varied_over
from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.errors import AnswerWarning
from solvers.core.text import figure, listed
from solvers.cycles.flow import Flow, Shots
from solvers.cycles.free import with_nodes
from solvers.cycles.modes import Linearised
from solvers.cycles.orbits import Orbits
from solvers.cycles.profile import measure_shots
from solvers.cycles.shooting import SAMPLING
from solvers.longrun.result import Attractor, attractor, ranges
from solvers.model.declaration import Model
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep


@dataclass(frozen=True)
class _Effort:
    most_branches: int = 24
    # In the units of `Meter`: after some two seconds no branch is begun or extended.
    most_work: float = 7e7
    # A cascade of doublings is followed up to this many times the first period. A map's orbits,
    # and subharmonics, are followed up to so many steps or periods of the forcing.
    most_doubled: int = 4
    most_loops: int = 8
    # Values at which orbits are searched for, beside those where nothing stable is known.
    probes: int = 5
    forced_probes: int = 9
    most_runs: int = 24
    # A branch holds the sweep's values up to this many over the square of the states, with their
    # past, and never fewer than the second number.
    values_by_size: int = 10_000
    fewest_values: int = 12
    samples: int = 512
    # Two readings of one orbit agree within this share of its ranges, and of its period.
    same_orbit: float = 2e-2
    same_level: float = 1e-4
    # A fold that falls on one of the sweep's values is located to this share of it.
    same_value: float = 1e-7
    # A guess this near a known orbit would only lead to it again.
    near_orbit: float = 0.3
    # An end of a branch is at a special point within this many units of the parameter, and with a
    # period within this share. It stops a little short.
    same_end: float = 1e-2
    same_period: float = 3e-2


_EFFORT = _Effort()


@dataclass(frozen=True, kw_only=True)
class OrbitBranch:
    """Orbits in order along a branch."""

    values: Floats
    periods: Floats
    # Of each state and output: [orbit, quantity].
    low: Floats
    high: Floats
    verdicts: NDArray[np.str_]
    # As in `Stations`.
    kinds: NDArray[np.str_]
    ends: tuple[CycleEnd, CycleEnd]

    def rows_like(self, value: float, low: Floats, high: Floats, share: float) -> Ints:
        """Return its orbits at a value whose states' ranges are within a share of these."""
        rows = np.flatnonzero(np.abs(self.values - value) <= _EFFORT.same_value * abs(value))
        allowed, size = share * (high - low) + _EFFORT.same_level * np.abs(high), len(low)
        gaps = np.maximum(abs(self.low[rows, :size] - low), abs(self.high[rows, :size] - high))
        return rows[np.flatnonzero((gaps <= allowed).all(axis=1))]

    def holds(
        self,
        value: float,
        period: float,
        low: Floats,
        high: Floats,
        share: float = _EFFORT.same_orbit,
    ) -> bool:
        """Return whether it has this orbit, given the ranges of its states."""
        periods = self.periods[self.rows_like(value, low, high, share)]
        return bool((np.abs(periods - period) <= share / 2 * period).any())


@dataclass(frozen=True)
class CycleDiagram:
    branches: list[OrbitBranch] = field(default_factory=list)
    warnings: list[AnswerWarning] = field(default_factory=list)

    @property
    def cuts(self) -> list[float]:
        """The values at which a stable orbit begins or ends, other than at an equilibrium."""
        cuts: list[float] = []
        for branch in self.branches:
            marked = (branch.kinds != "") & (branch.kinds != "origin")
            marked[[0, -1]] |= [end == "infinite_period" for end in branch.ends]
            cuts += branch.values[marked & (branch.verdicts != "unstable")].tolist()
        return cuts

    def stable_cycles(self, model: Model, values: Floats) -> dict[int, Attractor]:
        """Return the stable cycle at each of the values that has just one, by the value's place."""
        found = defaultdict(list)
        for branch in self.branches:
            usable = (branch.verdicts == "stable") & np.isfinite(branch.high - branch.low).all(
                axis=1
            )
            for row in np.flatnonzero(usable & np.isin(branch.values, values)):
                value, period = float(branch.values[row]), float(branch.periods[row])
                extent = ranges(model, branch.low[row], branch.high[row])
                found[int(np.searchsorted(values, value))].append(
                    attractor(value, "cycle", extent, period)
                )
        return {place: cycles[0] for place, cycles in found.items() if len(cycles) == 1}


def follow_cycles(scenario: Scenario, sweep: Sweep, diagram: Diagram) -> CycleDiagram:
    """Return the branches of cycles beside a diagram of equilibria, or of forced orbits."""
    flow = Flow.affordable(scenario, sweep.applied(scenario.parameters, sweep.values[[0, -1]]))
    if flow is None:
        message = "The model is too large for its cycles to be followed, so none is listed."
        begins = any(point.type in ("hopf", "flip") for point in diagram.points)
        return CycleDiagram([], [AnswerWarning("cycle_branches_cut_short", message)] * begins)
    search = _BranchSearch(flow, sweep)
    for point in sorted(diagram.points, key=lambda point: not point.changes_outcome):
        # A delay gives endless Hopf points, whose cycles are unstable from birth.
        if scenario.compiled.delays and not point.changes_outcome:
            continue
        if point.type in ("hopf", "flip") and (root := point.eigenvalue) is not None:
            at_point = scenario.with_parameters(sweep.applied(scenario.parameters, point.value))
            linear, root = Linearised.at(at_point, point.state), complex(root.real, abs(root.imag))
            if departure := from_equilibrium(search.flow, linear, root):
                search.departures.append((departure, 1))
    search.follow_departures()
    forced = search.flow.forced
    probes = _evenly(search.values, _EFFORT.forced_probes if forced else _EFFORT.probes)
    if search.has_room():
        search.follow_orbits(
            probes, orbits_at(scenario, replace(sweep, values=probes), diagram, search.near_known)
        )
    stable = [branch.values[branch.verdicts != "unstable"] for branch in diagram.branches]
    stable += [branch.values[branch.verdicts != "unstable"] for branch in search.branches]
    unexplained = np.setdiff1d(search.values, np.concatenate([np.empty(0), *stable]))
    # Beside a stable equilibrium, only an event or a map's step makes a cycle with no focus in it.
    if not forced and (scenario.forcing or scenario.model.discrete):
        unexplained = np.union1d(unexplained, probes)
    if len(unexplained) and search.has_room():
        values = _evenly(
            unexplained, _EFFORT.most_runs if scenario.model.discrete else _EFFORT.probes
        )
        search.follow_orbits(values, orbits_reached(scenario, replace(sweep, values=values)))
    search.follow_invasions()
    return CycleDiagram(search.branches, search.warnings())


def _evenly(values: Floats, count: int) -> Floats:
    """Return at most so many of the values, with the first and the last."""
    return np.unique(values[np.linspace(0, len(values) - 1, count).round().astype(int)])


class _BranchSearch:
    """Follows each branch once, and then those that leave it."""

    def __init__(self, flow: Flow, sweep: Sweep) -> None:
        self.flow, self.scenario = flow, flow.scenario
        self.sweep, self.varied = sweep, varied_over(sweep)
        most = _EFFORT.values_by_size // len(self.flow.system.sources) ** 2
        self.values = _evenly(
            sweep.values, max(min(most, len(sweep.values)), _EFFORT.fewest_values)
        )
        self.branches: list[OrbitBranch] = []
        # With how many times the period of its first ancestor each has.
        self.departures: deque[tuple[Departure, int]] = deque()
        self._invasions: deque[tuple[Flow, Shots, int]] = deque()
        self._lost: list[float] = []
        self._cut_short, self._most_work = False, flow.meter.work + _EFFORT.most_work

    def follow_departures(self) -> None:
        while self.departures:
            departure, doubled = self.departures.popleft()
            if self._arrived(departure.origin, departure.end) or not self.has_room():
                continue
            # An invader's absence is no point of its branch, since that is taken in logarithms.
            origin = [] if departure.end == "boundary" else [departure.origin]
            tracer = CycleTracer(
                departure.flow,
                self.sweep,
                Shots.joined([*origin, departure.guess]),
                self._most_work,
            )
            end = tracer.follow(departure.normal)
            if len(tracer.path) > len(origin) + 1:
                self._add(tracer, (departure.end, end), doubled, bool(origin))
            elif origin and end == "lost":
                self._lost.append(float(departure.origin.parameters[0, self.sweep.index]))

    def follow_orbits(self, values: Floats, orbits: Orbits) -> None:
        """Follow both ways each of these orbits that is on no branch yet."""
        parameters = self.sweep.applied(self.scenario.parameters, values)
        for row in np.lexsort((orbits.periods, orbits.present.sum(axis=1))).tolist():
            marks = (
                values[orbits.cases[row]],
                orbits.periods[row],
                orbits.low[row],
                orbits.high[row],
            )
            known = any(branch.holds(*marks) for branch in self.branches)
            if known or orbits.verdicts[row] == "marginal":
                continue
            ((_, flow, orbit),) = orbits[row : row + 1].as_shots(self.scenario, parameters)
            loops = self._loops(orbit)
            if loops > _EFFORT.most_loops or not self.has_room():
                continue
            if loops % 2 == 0 and orbit.nodes.shape[1] == 1:
                orbit = with_nodes(flow, orbit, 2)
            tracer = CycleTracer(flow, self.sweep, orbit, self._most_work)
            ends = [tracer.follow(-1.0)]
            tracer.reverse()
            ends.append("closed" if ends[0] == "closed" else tracer.follow(1.0))
            self._add(tracer, (ends[0], ends[1]), 1)
            self.follow_departures()

    def follow_invasions(self) -> None:
        """Follow the branches that an invader starts, where no search has come upon them."""
        while self._invasions:
            flow, orbit, doubled = self._invasions.popleft()
            if not self._arrived(orbit, "boundary") and (departure := from_invasion(flow, orbit)):
                self.departures.append((departure, doubled))
                self.follow_departures()

    def near_known(self, guesses: Shots) -> Bools:
        """Return which guesses are close to an orbit of some branch."""
        states = guesses.nodes[..., : self.flow.system.size]
        values = guesses.parameters[:, self.sweep.index]
        marks = zip(values, guesses.periods, states.min(axis=1), states.max(axis=1), strict=True)
        near = [any(b.holds(*each, _EFFORT.near_orbit) for b in self.branches) for each in marks]
        return np.array(near, bool)

    def warnings(self) -> list[AnswerWarning]:
        warnings = []
        if self._lost:
            places = listed(list(dict.fromkeys(figure(value) for value in sorted(self._lost))))
            message = (
                f"A branch of cycles could not be followed near {self.sweep.parameter} = {places}. "
                "Cycles and their special points may be missing there."
            )
            warnings.append(AnswerWarning("cycle_branch_lost", message))
        if self._cut_short:
            message = "Not every branch of cycles was followed. Narrow the range to see more."
            warnings.append(AnswerWarning("cycle_branches_cut_short", message))
        return warnings

    def has_room(self) -> bool:
        """Return whether the budgets allow another branch, and note it if they do not."""
        spent = self.flow.meter.work > self._most_work
        self._cut_short = spent or len(self.branches) >= _EFFORT.most_branches
        return not self._cut_short

    def _loops(self, orbit: Shots) -> int:
        """Return the map's steps, or periods of the forcing, that it lasts. A free cycle has 1."""
        if self.flow.free_period:
            return 1
        return round(float(orbit.periods[0] / self.flow.base_periods(orbit.parameters)[0]))

    def _arrived(self, origin: Shots, end: CycleEnd) -> bool:
        """Return whether a branch already ends at this simpler orbit."""
        value, period = origin.parameters[0, self.sweep.index], origin.periods[0]
        return any(
            branch.ends[side] == end
            and branch.kinds[side] != "origin"
            and abs(self.varied.between(branch.values[side], value)) < _EFFORT.same_end
            and abs(branch.periods[side] / period - 1) < _EFFORT.same_period
            for branch in self.branches
            for side in (0, -1)
        )

    def _add(
        self,
        tracer: CycleTracer,
        ends: tuple[CycleEnd, CycleEnd],
        doubled: int,
        has_origin: bool = False,
    ) -> None:
        """Survey a traced branch and keep it, unless it is one that is known already."""
        flow, path = tracer.flow, tracer.path
        survey = Survey(flow, self.varied, path, has_origin & (np.arange(len(path)) == 0))
        if not (survey.stations.kinds != "origin").any():
            return
        survey.locate()
        survey.sample(self.values)
        survey.locate()
        branch = self._measured(survey, ends)
        if self._is_known(branch):
            return
        self.branches.append(branch)
        self._lost += [float(branch.values[side]) for side in (0, -1) if ends[side] == "lost"]
        self._lost += survey.unlocated
        for row in np.flatnonzero(survey.stations.kinds != "").tolist():
            kind, orbit = survey.stations.kinds[row], survey.stations.shots[row : row + 1]
            if kind == "invasion":
                self._invasions.append((flow, orbit, doubled))
            elif kind == "period_doubling" and self._may_double(orbit, doubled):
                self.departures.append((from_doubling(flow, orbit), 2 * doubled))

    def _may_double(self, orbit: Shots, doubled: int) -> bool:
        if self.flow.free_period:
            # An event would fall on the second node sooner or later.
            return doubled < _EFFORT.most_doubled and orbit.nodes.shape[1] > 1
        return 2 * self._loops(orbit) <= _EFFORT.most_loops

    def _measured(self, survey: Survey, ends: tuple[CycleEnd, CycleEnd]) -> OrbitBranch:
        model, stations, values = self.scenario.model, survey.stations, survey.values
        names = (*model.states, *model.outputs)
        measures = measure_shots(survey.flow, stations.shots, names, _EFFORT.samples, SAMPLING.rtol)
        kept: Bools = np.append(True, np.diff(values) != 0) | (stations.kinds != "")
        kept &= (values >= self.sweep.values[0]) & (values <= self.sweep.values[-1])
        return OrbitBranch(
            values=values[kept],
            periods=stations.shots.periods[kept],
            low=measures.low[kept],
            high=measures.high[kept],
            verdicts=stations.verdicts[kept],
            kinds=stations.kinds[kept],
            ends=ends,
        )

    def _is_known(self, branch: OrbitBranch) -> bool:
        """Return whether other branches have all of its orbits at the sweep's values."""
        size, rows = (
            len(self.scenario.model.states),
            np.flatnonzero(np.isin(branch.values, self.values)),
        )
        known = (
            any(
                other.holds(
                    branch.values[row],
                    branch.periods[row],
                    branch.low[row, :size],
                    branch.high[row, :size],
                )
                for other in self.branches
            )
            for row in rows
        )
        return not len(branch.values) or (len(rows) > 0 and all(known))
