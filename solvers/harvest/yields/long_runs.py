"""Means over long runs, for events that a state triggers and for delays, where shooting is dear.

Totals are read at firings of the first triggered event, or else a whole number of periods apart, so
that a regular cycle is whole. A run is lengthened until two successive windows agree. This is
evidence from a few starts, and no proof.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.equilibria.result import Verdict
from solvers.harvest.fishery import RARE
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.sustained import Levels
from solvers.harvest.yields.tally import YIELD, Quantity
from solvers.longrun.runs import LongRuns, typical_states
from solvers.model.declaration import State
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix, with_totals
from solvers.simulate.period import forcing_periods


@dataclass(frozen=True)
class _Tolerances:
    rtol: float = 1e-9
    # Two windows agree to the first share on a regular cycle, and to the second on any other.
    regular: float = 1e-7
    irregular: float = 3e-3
    extinct: float = 1e-10  # a stock below this share of its earlier levels is as good as gone
    # So is one below the first share that falls to the second in a window: it decays exponentially.
    rare: float = 1e-5
    fall: float = 0.1
    most_steps: int = 100_000


_TOL = _Tolerances()
# Each window's length, in the model's own lengths of run. Two go unread before the first.
_WINDOWS, _WINDOW_ENDS = 0.25 * 4.0 ** np.arange(5), np.array([2.0, 3, 4])
# As multiples of the model's start. A trigger fires only if the stock comes to it from one side.
_STARTS = (1.0, 1e-2, 30.0)


class LongRunMeans:
    """Runs the fishery from the model's start, and from others where that ends with no catch."""

    unknown_reason = "runs did not settle to a steady mean"
    exhaustive = False
    noise = _TOL.regular

    def __init__(self, control: YieldControl) -> None:
        self._control, model = control, control.scenario.model
        self._size, self._outputs = len(model.states), len(model.outputs)
        # Each value's means of the states, outputs and tally, and whether its cycle is regular.
        self._known: dict[float, tuple[Floats, bool]] = {}

    def levels(self, values: Floats) -> Levels:
        """Return the long-run means at each value."""
        self._solve(np.array([value for value in np.unique(values) if value not in self._known]))
        means, regular = zip(*(self._known[value] for value in values.tolist()), strict=True)
        ends = [self._size, self._size + self._outputs]
        states, outputs, measured = np.hsplit(np.array(means), ends)
        verdicts: list[Verdict | None] = ["stable" if each else None for each in regular]
        return Levels(states=states, outputs=outputs, measured=measured, verdicts=verdicts)

    def unknown(self, values: Floats) -> Bools:
        """Return where no run settled."""
        return np.isnan(self.levels(values).measured[:, YIELD])

    def extinction(self, kept: float, gone: float) -> float | None:
        """Return where, between these values, the stocks can no longer grow when all are rare."""
        from scipy.optimize import brentq

        if not self._growth_when_rare(kept) > 0 >= self._growth_when_rare(gone):
            return None
        tolerance = _TOL.regular * abs(gone - kept)
        value = float(brentq(self._growth_when_rare, kept, gone, xtol=tolerance, disp=False))
        # A run from any other start would never end here.
        self._known[value] = self._means(np.array([value]), 0.0, with_outputs=False)[0][0], False
        return value

    def _growth_when_rare(self, value: float) -> float:
        """Return the logarithm of the stocks' growth late in a run, within ±1."""
        scenario = self._control.scenario
        parameters, stocks = (
            scenario.rows({self._control.parameter: value}),
            ~scenario.compiled.signed,
        )
        typical = typical_states(scenario, parameters)
        runs = LongRuns(scenario, parameters, np.where(stocks, RARE, 1) * typical)
        times = self._whole(scenario.model.t_end / 2, parameters) * np.array([1.0, 2])
        samples = runs.sample(times, _TOL.rtol, _TOL.most_steps).samples[0, : self._size]
        first, last = (samples / typical.T)[stocks].sum(axis=0)
        if not 0 < last < _TOL.extinct:
            return 1.0 if last else -1.0
        return float(np.clip(np.log(last / first), -1, 1))

    def _whole(self, length: float, parameters: Floats) -> float:
        """Return the length rounded up to whole periods, or to whole steps of a map."""
        scenario = self._control.scenario
        period = float(forcing_periods(scenario, parameters).max()) or scenario.model.discrete
        return period * math.ceil(length / period) if period else length

    def _solve(self, values: Floats) -> None:
        catch = self._size + self._outputs + YIELD
        for multiple in _STARTS:
            if not len(values):
                return
            means, regular = self._means(values, multiple, with_outputs=True)
            if self._outputs and (failed := np.isnan(means[:, catch])).any():
                # An output that has no value ends a run.
                again = self._means(values[failed], multiple, with_outputs=False)
                means[failed], regular[failed] = again
            for value, row, settled in zip(values.tolist(), means, regular.tolist(), strict=True):
                if value not in self._known or row[catch] > 0:
                    self._known[value] = row, settled
            values = values[~(means[:, catch] > 0)]

    def _means(
        self, values: Floats, multiple: float, *, with_outputs: bool
    ) -> tuple[Floats, Bools]:
        """Return the means from one start, NaN where they did not settle, and which are regular."""
        control, size, model = self._control, self._size, self._control.scenario.model
        names = [*model.states, *(name if with_outputs else "0" for name in model.outputs)]
        scenario = _with_marks(control.scenario, [*map(Quantity, names), *control.tally.quantities])
        parameters = control.scenario.rows({control.parameter: values})
        starts = np.zeros((len(values), len(scenario.model.states)))
        typical = typical_states(control.scenario, parameters)
        starts[:, :size] = np.where(control.scenario.compiled.signed, 1, multiple) * typical
        runs, count = LongRuns(scenario, parameters, starts), (starts.shape[1] - size) // 2
        means, errors = np.full((len(values), count - 1), np.nan), np.full(len(values), np.inf)
        rows, judged = np.arange(len(values)), [*range(size), len(names) + YIELD]
        for window in _WINDOWS * model.t_end:
            current_context().check()
            times = _WINDOW_ENDS * self._whole(window, parameters)
            samples = runs[rows].sample(times, _TOL.rtol, _TOL.most_steps).samples
            ran = np.isfinite(samples[:, : starts.shape[1]]).all(axis=(1, 2))
            rows, (totals, marks) = rows[ran], np.hsplit(samples[ran, size : size + 2 * count], 2)
            before, last = _window_means(totals, marks)
            usual = np.abs(totals[:, :-1, -1]) / times[-1]
            dying = (np.abs(last) < _TOL.rare * usual) & (np.abs(last) < _TOL.fall * np.abs(before))
            faded = dying | (np.abs(last) <= _TOL.extinct * usual)
            last[faded] = before[faded] = 0
            changes = np.abs(last - before) / np.where(faded, 1, np.abs(last))
            means[rows], errors[rows] = last, changes[:, judged].max(axis=1, initial=0.0)
            if not len(rows := rows[errors[rows] > _TOL.regular]):
                break
        means[errors > _TOL.irregular] = np.nan
        if not with_outputs:
            means[:, size : len(names)] = np.nan
        return means, errors <= _TOL.regular


def _window_means(totals: Floats, marks: Floats) -> tuple[Floats, Floats]:
    """Return the means in two windows, from totals indexed [run, quantity, time] with t last.

    Each window runs from firing to firing, if both have one.
    """
    fired = (np.diff(marks[:, -1:]) > 0).all(axis=2, keepdims=True)
    gains = np.diff(np.where(fired, marks, totals))
    means = gains[:, :-1] / gains[:, -1:]
    return means[..., 0], means[..., 1]


def _with_marks(scenario: Scenario, quantities: list[Quantity]) -> Scenario:
    """Return the scenario with states for each quantity's total and the time, then for their marks.

    A mark is a total as it stood when the first triggered event last fired.
    """
    model, events = scenario.model, list(scenario.forcing.events)
    totalled = replace(scenario, model=with_totals(model, (*(q.rate for q in quantities), "1")))
    totals, prefix = list(totalled.model.states)[len(model.states) :], unused_prefix(totalled.model)
    for total, quantity in zip(totals, quantities, strict=False):
        for place, amount in quantity.pulses.items():
            changes = {**events[place].set, total: f"{total} + ({amount})"}
            events[place] = replace(events[place], set=changes)
    marks = {f"{prefix}mark{place}": total for place, total in enumerate(totals)}
    for place in [place for place, event in enumerate(events) if event.when][:1]:
        events[place] = replace(events[place], set={**events[place].set, **marks})
    held = {name: State(name if model.discrete else "0", 0.0, signed=True) for name in marks}
    return replace(
        extended(totalled, states=held), forcing=replace(scenario.forcing, events=events)
    )
