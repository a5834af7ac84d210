"""Finds the attractors of many cases at once, by following trial runs to their ends."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.rows import matching_pairs
from solvers.equilibria.local.verdict import classify_many
from solvers.equilibria.system import steady_state_of
from solvers.longrun.classify import (
    FIRST_HORIZON,
    FULL_EFFORT,
    Effort,
    LongRunBehaviour,
    classify_runs,
)
from solvers.longrun.runs import LongRuns, typical_states
from solvers.model.scenario import Scenario
from solvers.stability.attractors import TOLERANCES, Attractors
from solvers.stability.orbits import solve_cycles
from solvers.stability.table import EquilibriumTable
from solvers.stability.trials import Role, Trials

# Most trials end soon, so the few that do not are not worth a full effort each.
_TRIAL_EFFORT = FULL_EFFORT._replace(steps=8000)
# Beside a weakly damped focus they could never arrive, but a rival cycle shows within some
# dozens of periods. So their time scale is at most this many periods.
_LONGEST_TIME_SCALE = 2
# A run that is drawn to a marginal equilibrium never arrives, so it is given up sooner.
MARGINAL_EFFORT = Effort(rounds=3, steps=20_000)
# A run that may still be in a transient is followed this many times as long.
_SECOND_LOOK = 25
# A species below this share of its scale may be on its way out, too slowly for a brief run.
_FADING = 1e-3
# New ends in one case and one pass. More than this means a continuum of them.
_MOST_NEW_ENDS = 8
# A run is drawn to a marginal equilibrium if it has come closer, and within this share of scale.
_DRAWN_WITHIN = 0.05


@dataclass(frozen=True, kw_only=True)
class Survey:
    """What the trials of several cases found."""

    attractors: Attractors
    trials: Trials
    # For each trial: the attractor that it reaches or else −1, and how its run ends.
    reached: Ints
    behaviour: LongRunBehaviour
    # Whether it rests at an unstable equilibrium: on a face, or after an underflow.
    stranded: Bools
    # Whether it is drawn to a marginal equilibrium, which may or may not hold it.
    drawn: Bools


def survey_attractors(
    scenario: Scenario,
    parameters: Floats,
    table: EquilibriumTable,
    trials: Trials,
    *,
    conserved: bool = False,
    history: Floats | None = None,
    known: Attractors | None = None,
) -> Survey:
    """Return the stable equilibria of each case, and every other end that its trials reach.

    `history` is a delay equation's constant past, if that is not each start. `known` has any
    stable cycles that were solved for already.
    """
    search = _Search(scenario, parameters, table, trials, conserved, history)
    if known is not None:
        search.found = Attractors.joined([search.found, known])
    periods = table.leading_periods(len(parameters), scenario.model.discrete)[trials.cases]
    brief = np.minimum(search.time_scales, np.where(periods, _LONGEST_TIME_SCALE * periods, np.inf))
    hurried = search.undecidable[trials.cases]
    search.follow(np.flatnonzero(hurried), brief, MARGINAL_EFFORT)
    search.follow(np.flatnonzero(~hurried), brief, _TRIAL_EFFORT)
    doubted = search.identify(np.arange(len(trials)), last_pass=False)

    insisted = (trials.roles == Role.PRIMARY) & ~hurried & ~search.drawn
    again = np.union1d(doubted, np.flatnonzero(insisted & (search.reached < 0)))
    again = np.union1d(again, search.losing_a_species())
    if len(again):
        ended = search.behaviour.kinds != "unknown"
        longer = ended * _SECOND_LOOK * search.behaviour.horizons / FIRST_HORIZON
        search.follow(again, np.maximum(longer, search.time_scales), FULL_EFFORT)
        search.identify(again, last_pass=True)
    return Survey(
        attractors=search.found,
        trials=trials,
        reached=search.reached,
        behaviour=search.behaviour,
        stranded=search.stranded,
        drawn=search.drawn,
    )


class _Search:
    def __init__(
        self,
        scenario: Scenario,
        parameters: Floats,
        table: EquilibriumTable,
        trials: Trials,
        conserved: bool,
        history: Floats | None,
    ) -> None:
        self._scenario, self._table, self._trials = scenario, table, trials
        self._count, self._conserved = len(parameters), conserved
        self._scales = table.scales(typical_states(scenario, parameters))
        self._runs = LongRuns(scenario, parameters[trials.cases], trials.starts, history=history)
        self.time_scales = table.time_scales(self._count, scenario.model)[trials.cases]
        self._may_go_negative = np.array(
            [bool(s.if_negative) for s in scenario.model.states.values()]
        )
        self.found = Attractors.at(table[table.verdicts == "stable"])
        # Under a conserved total every equilibrium is marginal, which says nothing.
        self._marginal = table[table.marginal & (not conserved)]
        self.undecidable = (self._marginal.counts(self._count) > 0) & (
            self.found.counts(self._count) == 0
        )
        self.reached = np.full(len(trials), -1)
        self.behaviour = LongRunBehaviour.unknown(self._runs)
        self.stranded, self.drawn = np.zeros((2, len(trials)), bool)

    def follow(self, rows: Ints, time_scales: Floats, effort: Effort) -> None:
        """Classify these trials, each until it ends or arrives at a stable equilibrium."""

        def arrived(places: Ints, behaviour: LongRunBehaviour) -> Bools:
            spread = self._trials.roles[rows[places]] == Role.SPREAD
            useless = spread & self._went_negative(behaviour)
            return np.asarray(useless | (self._holder(self.found, rows[places], behaviour) >= 0))

        if len(rows):
            read = classify_runs(self._runs[rows], time_scales[rows], effort, arrived)
            self.behaviour[rows], self.reached[rows] = read, self._holder(self.found, rows, read)

    def identify(self, rows: Ints, last_pass: bool) -> Ints:
        """Match these trials' ends to attractors, and add those that are new and real.

        Returns the trials that stand for oscillations which a longer run may confirm.
        """
        rows = rows[self.reached[rows] < 0]
        if not len(rows):
            return rows
        self.drawn[rows] = self._is_drawn(rows)
        rows = rows[(self.behaviour.kinds[rows] != "unknown") & ~self.drawn[rows]]
        ends, credible = self._ends(rows)
        rows, ends = rows[credible], ends[credible]
        roles = self._trials.roles[rows]
        founding = np.where(ends.spurious, roles == Role.PRIMARY, roles != Role.FOLLOWER)
        unknown = np.flatnonzero(founding & (self.found.matching(ends, self._scales) < 0))
        firsts = unknown[ends[unknown].distinct(self._scales, _MOST_NEW_ENDS)]
        confirmed, real = self._confirm(ends[firsts], rows[firsts], last_pass)

        # Solved cycles come first, so that they stand for the oscillations that overlap them.
        new = confirmed[real]
        new = new[np.argsort(new.kinds != "cycle", kind="stable")]
        new = new[self.found.matching(new, self._scales, loosely=True) < 0]
        new = new[new.distinct(self._scales, _MOST_NEW_ENDS, loosely=True)]
        self.found = Attractors.joined([self.found, new])
        # A sampled range can miss its cycle's peaks, so an end also goes where its like went.
        through = self.found.matching(confirmed, self._scales, loosely=True)
        through = np.append(np.where(real, through, -1), -1)
        direct = self.found.matching(ends, self._scales)
        alike = ends[firsts].matching(ends, self._scales)
        self.reached[rows] = np.where(direct >= 0, direct, through[alike])
        doubted: Ints = rows[firsts[~real]]
        return doubted

    def losing_a_species(self) -> Ints:
        """Return a trial for each face on which one was left swinging, while the rest faded."""
        rows = np.flatnonzero((self.reached < 0) & (self.behaviour.kinds == "unknown"))
        rows = rows[~(self.drawn[rows] | self.undecidable[self._trials.cases[rows]])]
        cases, size = self._trials.cases[rows], self._scales.shape[1]
        low, high = self.behaviour.low[rows, :size], self.behaviour.high[rows, :size]
        rare = (low >= 0) & (high < _FADING * self._scales[cases])
        chosen = (rare & (high > 0)).any(axis=1) & (~rare & (low < high / 2)).any(axis=1)
        faces = np.column_stack([cases, rare])[chosen]
        firsts: Ints = rows[chosen][np.unique(faces, axis=0, return_index=True)[1]]
        return firsts

    def _went_negative(self, behaviour: LongRunBehaviour) -> Bools:
        """Return which runs end with negative fish. In such a model, that is how they blow up."""
        below = behaviour.low[:, : len(self._may_go_negative)] < 0
        blown_up = (behaviour.kinds == "unbounded")[:, None]
        return np.asarray((below | blown_up)[:, self._may_go_negative].any(axis=1))

    def _holder(self, points: Attractors, rows: Ints, behaviour: LongRunBehaviour) -> Ints:
        size = self._scales.shape[1]
        low, high = behaviour.low[:, :size], behaviour.high[:, :size]
        passing = (self._trials.roles[rows] == Role.SPREAD) & (behaviour.kinds == "unknown")
        shares = np.where(passing, TOLERANCES.approaching, TOLERANCES.present)
        return points.holding(self._trials.cases[rows], low, high, self._scales, shares)

    def _is_drawn(self, rows: Ints) -> Bools:
        runs, own = matching_pairs(self._trials.cases[rows], self._marginal.cases)
        behaviour, points = self.behaviour[rows[runs]], self._marginal.states[own]
        size, scales = points.shape[1], self._scales[self._marginal.cases[own]]
        gaps = np.maximum(behaviour.high[:, :size] - points, points - behaviour.low[:, :size])
        before = np.abs(self._trials.starts[rows[runs]] - points)
        closer = (gaps <= np.minimum(before, _DRAWN_WITHIN * scales)).all(axis=1)
        moving = (behaviour.low < behaviour.high)[:, :size] & (behaviour.kinds != "settles")[
            :, None
        ]
        leaving = (moving & (np.abs(behaviour.ends - points) == gaps)).any(axis=1)
        return np.isin(np.arange(len(rows)), runs[closer & ~leaving])

    def _ends(self, rows: Ints) -> tuple[Attractors, Bools]:
        """Return where these trials end, and which of those ends can be believed."""
        model, behaviour, size = self._scenario.model, self.behaviour[rows], self._scales.shape[1]
        settles, unbounded = behaviour.kinds == "settles", behaviour.kinds == "unbounded"
        unstable = Attractors.at(self._table[self._table.verdicts == "unstable"])
        stranded = settles & (self._holder(unstable, rows, behaviour) >= 0)
        drained = behaviour.depleted & self._is_drained(rows)
        overshot = behaviour.depleted & ~drained & model.discrete & (stranded | ~settles)
        emptied = drained | overshot
        credible = ~settles | emptied
        resting = np.flatnonzero(settles & ~stranded & ~emptied)
        credible[resting], stranded[resting] = self._judge_rests(rows[resting])
        self.stranded[rows] = stranded & ~emptied

        low, high = behaviour.low[:, :size], behaviour.high[:, :size]
        ends = Attractors(
            cases=self._trials.cases[rows],
            kinds=np.select(
                [unbounded, ~settles, emptied],
                ["unbounded", "irregular", "collapse"],
                "equilibrium",
            ),
            low=low,
            high=high,
            starts=self._trials.starts[rows],
            horizons=behaviour.horizons,
            spurious=self._went_negative(behaviour) | overshot,
        )
        return ends, credible

    def _is_drained(self, rows: Ints) -> Bools:
        """Return which runs end with an empty stock whose equation would take still more."""
        if not len(rows) or self._runs.periods.any():
            return np.ones(len(rows), bool)
        ends = np.nan_to_num(self.behaviour.ends[rows])
        rates, _ = steady_state_of(self._scenario.compiled).rhs(ends, self._runs.parameters[rows])
        return np.asarray(((ends == 0) & (rates < 0)).any(axis=1))

    def _judge_rests(self, rows: Ints) -> tuple[Bools, Bools]:
        """Return which runs that rest at no listed equilibrium are held there, and which stranded.

        Such a point may be an equilibrium that a search missed, a singular one at which a species
        is lost, or no equilibrium at all: a crawl that only looks like rest.
        """
        behaviour, compiled = self.behaviour[rows], self._scenario.compiled
        if not len(rows) or self._runs.periods[rows].any():
            return np.ones(len(rows), bool), np.zeros(len(rows), bool)
        steady, levels = steady_state_of(compiled), behaviour.levels
        roots = steady.newton(levels, self._runs.parameters[rows])
        near = np.abs(roots.states - levels) <= TOLERANCES.present * np.abs(levels)
        found = np.flatnonzero(roots.found & near.all(axis=1))
        judged = classify_many(steady, roots.states[found], self._runs.parameters[rows[found]])
        held = ((levels == 0) & ~compiled.signed).any(axis=1) | behaviour.sliding
        marginal = judged.verdicts == "marginal"
        neutral = np.where(judged.smooth, self._conserved, held[found])
        held[found] = (judged.verdicts == "stable") | (marginal & neutral)
        self.drawn[rows[found]] = marginal & judged.smooth & (not self._conserved)
        return held, np.isin(np.arange(len(rows)), found[judged.verdicts == "unstable"])

    def _confirm(self, ends: Attractors, rows: Ints, last_pass: bool) -> tuple[Attractors, Bools]:
        """Return the ends with their cycles solved for, and which of them are real.

        An oscillation that has a rival may be a slow transient. It is real if it is a stable cycle,
        or if it outlasts a much longer run and circles no centre.
        """
        rivals = Attractors.joined([self.found, ends])
        rivals = rivals[~rivals.spurious]
        apart = rivals[rivals.distinct(self._scales, 2, loosely=True)].counts(self._count) > 1
        contested, oscillating = apart | self.undecidable, ends.oscillating & ~ends.spurious
        # Oscillations that overlap are two only if both are cycles, which a map's samples show.
        cyclic = oscillating & (self.behaviour.periodic[rows] | (not self._scenario.model.discrete))
        several = rivals.counts(self._count) - ends[oscillating & ~cyclic].counts(self._count) > 1
        doubtful = np.flatnonzero(
            (oscillating & contested[ends.cases]) | (cyclic & several[ends.cases])
        )
        real = np.ones(len(ends), bool)
        if not len(doubtful):
            return ends, real
        runs, last = self._runs[rows[doubtful]], self.behaviour.ends[rows[doubtful]]
        cycles = solve_cycles(runs, last, ends.low[doubtful], ends.high[doubtful])
        solved = replace(
            ends[doubtful],
            kinds=np.full(len(doubtful), "cycle"),
            low=cycles.low,
            high=cycles.high,
        )
        stable = cycles.verdicts == "stable"
        ends = ends[np.arange(len(ends))]
        ends[doubtful[stable]] = solved[stable]
        centres = self._marginal.slowest_oscillations(self._count, self._scenario.model.discrete)[0]
        # A species that has underflowed leaves the others on a cycle that it could invade.
        invadable = (cycles.verdicts == "unstable") & (cycles.high == 0).any(axis=1)
        neutral = (cycles.verdicts == "marginal") | (centres[solved.cases] > 0)
        uncontested = ~contested[solved.cases]
        # A run cut short by its budget may have been fading all along.
        outlasted = last_pass & (
            solved.horizons > FIRST_HORIZON / 2 * self.time_scales[rows[doubtful]]
        )
        real[doubtful] = stable | ((outlasted | uncontested) & ~invadable & ~neutral)
        return ends, real
