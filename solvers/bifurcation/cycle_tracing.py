"""Follows one branch of periodic orbits over a sweep, by pseudo-arclength continuation."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.core.arrays import Floats
from solvers.cycles.flow import Flow, Shots
from solvers.cycles.free import with_nodes
from solvers.cycles.past import defects_of, usable_defect, with_more_past
from solvers.cycles.profile import FEW_SAMPLES, sampled
from solvers.cycles.shooting import Chart, Precision, Varied, shoot
from solvers.model.sweep import Sweep

CycleEnd = Literal[
    "range",
    "equilibrium",
    "period_doubling",
    "boundary",
    "infinity",
    "infinite_period",
    "closed",
    "lost",
]

# Enough to steer by. Every orbit is solved again before it is reported.
_STEERING = Precision(rtol=1e-7, difference=1e-4, last_step=4e-3, iterations=6)
# For short steps, as around a sharp fold, and for a map, whose runs are exact.
_CLOSE_STEERING = Precision(rtol=1e-10, difference=1e-6, last_step=1e-4, iterations=6)


@dataclass(frozen=True)
class _Steps:
    """Lengths are in the norm of `weights`."""

    # The parameter's unit is at least this share of it, or a narrow range would make folds sharp.
    least_unit: float = 0.1
    first: float = 0.06
    short: float = 1e-2
    shortest: float = 2e-5
    # A step is at most this share of the range, and this much of ln(period) and of ln(stock).
    parameter: float = 0.125
    period: float = 0.3
    stock: float = 4.0
    # The correction that a step aims at, and the most that it may need, as shares of its length.
    aimed_bend: float = 0.13
    greatest_bend: float = 0.3
    # A corner in the branch is crossed by a step of this share of the range.
    past_a_corner: float = 2.5e-3
    most: int = 160
    most_segments: int = 32
    # A delay's past gets more nodes above this defect, which leaves ranges good to four digits.
    defect: float = 1e-4
    most_past_nodes: int = 40


@dataclass(frozen=True)
class _Limits:
    """When a branch has as good as reached a limit that it can only approach."""

    # The two halves of a cycle differ by this much, in ln x, as it leaves or joins a simpler orbit.
    smallest_gap: float = 0.03
    # A stock has gone, or run off, when it has changed by this factor while the parameter stalls.
    stock_factor: float = 1e4
    period_factor: float = 4
    # The stall is judged over the last growth of the period by this factor.
    period_stretch: float = 1.25
    # Orbits that linger by a saddle give the parameter less exactly, by this factor.
    noisier: float = 5
    # The parameter stalls if it moves by less than this for each factor of e in what runs off.
    stalled: float = 2e-4
    nearly_stalled: float = 2e-2
    # A branch is closed when it comes back this near its start, in its period and its ranges.
    closed: float = 0.01


_STEPS, LIMITS = _Steps(), _Limits()


def varied_over(sweep: Sweep) -> Varied:
    """Return the sweep's parameter as an unknown, whose unit is half its range."""
    ends = np.log(sweep.values[[0, -1]]) if sweep.logarithmic else sweep.values[[0, -1]]
    least = _STEPS.least_unit * (1 if sweep.logarithmic else np.abs(ends).max())
    return Varied(sweep.index, float(max((ends[1] - ends[0]) / 2, least)), sweep.logarithmic)


def weights(flow: Flow, shots: Shots) -> Floats:
    """Return each unknown's weight in a length. A stock with deep troughs counts for less."""
    chart, (count, segments, _) = Chart(flow, shots), shots.nodes.shape
    with np.errstate(all="ignore"):
        levels = np.where(chart.logarithmic, np.log(shots.nodes), shots.nodes / chart.scales)
    spans = np.ptp(np.where(chart.free, levels, 0), axis=1)
    shares = 1 / np.bincount(flow.system.sources)[flow.system.sources]
    each = shares / (segments * (1 + spans / 2) ** 2)
    return np.hstack([np.tile(each, segments), np.ones((count, 2))])


def half_gap(flow: Flow, shots: Shots) -> Floats:
    """Return how one shot differs from itself half a period on. With one segment, nothing."""
    half = shots.nodes.shape[1] // 2
    chart = Chart(flow, shots)
    gaps = chart.offsets(shots.nodes[:, np.arange(-half, shots.nodes.shape[1] - half)])
    return np.where(chart.free & np.isfinite(gaps), gaps, 0).ravel()


class CycleTracer:
    """Holds the orbits of one branch, in order along it, and extends it at its last one."""

    def __init__(self, flow: Flow, sweep: Sweep, first: Shots, most_work: float) -> None:
        self._most_work = most_work
        self.flow, self.path, self.varied = flow, first, varied_over(sweep)
        self._low, self._high = sweep.values[[0, -1]].tolist()
        self._range = float(self.varied.between(sweep.values[0], sweep.values[-1]))
        self._tangent, self._precision = np.zeros(0), _STEERING

    def follow(self, direction: Floats | float) -> CycleEnd:
        """Extend the branch from its last orbit until it ends, and return why it does.

        It sets off across a plane with this normal, or else towards this sign of the parameter.
        """
        if not (self._steer_for(_STEPS.first, direction) or self._steer_for(0, direction)):
            return "lost"
        first, length, failures = len(self.path) - 1, _STEPS.first, 0
        for _ in range(_STEPS.most):
            if end := self._limit_reached(LIMITS.stalled) or self._closed(first):
                return end
            if self.flow.meter.work > self._most_work:
                break
            length = min(length, self._longest_step())
            self._steer_for(length)
            bend = self._step(length)
            if bend < np.inf:
                length *= np.clip(_STEPS.aimed_bend / (bend + 1e-9), 0.5, 2.5)
                failures = 0
                if not self._past_is_resolved():
                    break
                continue
            length, failures = length / 3, failures + 1
            if failures == 2:
                self._remesh()
            if length < _STEPS.shortest:
                if end := self._limit_reached(LIMITS.nearly_stalled):
                    return end
                if not self._turn_corner():
                    break
                length = _STEPS.first
        return "lost"

    def reverse(self) -> None:
        self.path = self.path[::-1]

    @property
    def _last(self) -> Shots:
        return self.path[-1:]

    def _value(self, shots: Shots) -> float:
        return float(shots.parameters[-1, self.varied.index])

    def _only_parameter(self, sign: float) -> Floats:
        return np.append(np.zeros(self.path.nodes[0].size + 1), sign)

    def _solved(self, guess: Shots, normal: Floats) -> tuple[Shots, Floats] | None:
        """Return the orbit on the plane through the guess, and the branch's unit tangent there."""
        tangents = np.zeros((1, len(normal)))
        found, converged = shoot(
            self.flow, guess, self._precision, self.varied, normal[None], tangents
        )
        if not (converged[0] and np.isfinite(tangents).all()):
            return None
        return found, tangents[0] / np.sqrt(weights(self.flow, found)[0] @ tangents[0] ** 2)

    def _steer_for(self, length: float, direction: Floats | float | None = None) -> bool:
        """Choose the precision for a step. Return False if a new tangent was needed, and failed."""
        before, close = self._precision, length < _STEPS.short or self.flow.scenario.model.discrete
        self._precision = _CLOSE_STEERING if close else _STEERING
        if direction is None and close and before is _STEERING and self._inside(self._last, False):
            direction = weights(self.flow, self._last)[0] * self._tangent
        return direction is None or self._aim(direction)

    def _aim(self, direction: Floats | float) -> bool:
        """Solve the last orbit again, for the tangent there. Return whether that worked."""
        normal = direction if isinstance(direction, np.ndarray) else self._only_parameter(direction)
        if solved := self._solved(self._last, normal):
            self.path[np.array([-1])], self._tangent = solved
        return solved is not None

    def _longest_step(self) -> float:
        tangent = np.abs(self._tangent) + 1e-12
        longest = min(
            _STEPS.parameter * self._range / tangent[-1],
            _STEPS.period / tangent[-2],
            _STEPS.stock / tangent.max(),
        )
        if closing := self._closing():
            # Stop short of the simpler orbit, beyond which the branch would only retrace itself.
            longest = min(longest, 0.7 / closing)
        return float(longest)

    def _closing(self) -> float:
        """Return the share by which the gap between the orbit's halves shrinks in a unit step."""
        if self.path.nodes.shape[1] == 1:
            return 0.0
        gap, moves = half_gap(self.flow, self._last), self._tangent[:-2]
        if not gap.any():
            return 0.0
        return max(float(gap @ (moves - np.roll(moves, len(moves) // 2)) / (gap @ gap)), 0.0)

    def _step(self, length: float) -> float:
        """Add an orbit this far on. Return its correction as a share of that, or ∞ on failure."""
        chart, weight = Chart(self.flow, self._last, self.varied), weights(self.flow, self._last)[0]
        guess, normal = chart.moved(length * self._tangent[None]), weight * self._tangent
        solved = self._solved(guess, normal) if self._inside(guess) else (guess, self._tangent)
        if solved and not self._inside(solved[0]):
            # Land on the end of the range, beyond which the model may have no meaning.
            chord, end = (
                chart.steps_to(solved[0]),
                np.clip(self._value(solved[0]), self._low, self._high),
            )
            share = self.varied.between(np.array(self._value(self._last)), end) / chord[0, -1]
            guess = chart.moved(share * chord)
            guess = self.varied.placed(self.flow, guess, np.array([end]))
            solved = self._solved(guess, self._only_parameter(np.sign(chord[0, -1])))
        if not solved:
            return np.inf
        correction = Chart(self.flow, guess, self.varied).steps_to(solved[0])[0]
        bend = float(np.sqrt(weight @ correction**2)) / length
        if not bend < _STEPS.greatest_bend:
            return np.inf
        self.path, self._tangent = Shots.joined([self.path, solved[0]]), solved[1]
        return bend

    def _inside(self, shots: Shots, ends: bool = True) -> bool:
        value = self._value(shots)
        return bool(self._low < value < self._high) or (ends and value in (self._low, self._high))

    def _turn_corner(self) -> bool:
        """Step past a corner, as a kink in the equations makes. Return whether there was one."""
        normal = self._only_parameter(np.sign(self._tangent[-1]))
        guess = Chart(self.flow, self._last, self.varied).moved(
            _STEPS.past_a_corner * self._range * normal[None]
        )
        solved = self._solved(guess, normal) if self._inside(guess) else None
        if not solved or np.abs(Chart(self.flow, guess).steps_to(solved[0])).max() > _STEPS.first:
            return False
        self.path, self._tangent = Shots.joined([self.path, solved[0]]), solved[1]
        return True

    def _remesh(self) -> None:
        """Give the branch more segments, or move an only node away from an event that it nears."""
        flow, (count, segments, size) = self.flow, self.path.nodes.shape
        if flow.free_period and segments == 1:
            moved = replace(self._last, nodes=with_nodes(flow, self._last, 5).nodes[:, 2:3])
            if solved := self._solved(moved, self._only_parameter(np.sign(self._tangent[-1]))):
                self.path, self._tangent = Shots.joined([self.path, solved[0]]), solved[1]
        elif flow.free_period and 2 * segments * size <= _STEPS.most_segments * min(size, 8):
            middles = flow.run(self.path, _STEERING.rtol, np.array([0.5, 1])).samples[..., 0]
            nodes = np.stack([self.path.nodes, middles], axis=2).reshape(count, -1, size)
            moves = self._tangent[:-2].reshape(segments, size)
            moves = np.stack([moves, (moves + np.roll(moves, -1, axis=0)) / 2], axis=1)
            self.path = replace(self.path, nodes=nodes)
            self._tangent = np.append(moves, self._tangent[-2:])
            self._aim(weights(flow, self._last)[0] * self._tangent)

    def _past_is_resolved(self) -> bool:
        """Give a delay's past more nodes if the last orbit needs them, and drop it if none do."""
        defect, system = defects_of(self.flow, self._last, _STEERING.rtol)[0], self.flow.system
        if not defect > _STEPS.defect:
            return True
        if 2 * len(system.depths) > _STEPS.most_past_nodes:
            self.path = self.path if defect < usable_defect(self.flow) else self.path[:-1]
            return bool(defect < usable_defect(self.flow))
        normal = weights(self.flow, self._last)[0] * self._tangent
        self.flow, self.path = with_more_past(self.flow, self.path, _STEERING.rtol)
        moves = normal[:-2].reshape(self.path.nodes.shape[1], -1)[:, : system.past.start]
        moves = np.pad(moves, [(0, 0), (0, len(self.flow.system.depths))])
        return self._aim(np.append(moves, normal[-2:])) and self._past_is_resolved()

    def _limit_reached(self, stalled: float) -> CycleEnd | None:
        """Return the end that the last orbit has reached, if any."""
        flow, path, tangent = self.flow, self.path, self._tangent
        value, speed = self._value(path), abs(tangent[-1])
        if (value <= self._low and tangent[-1] < 0) or (value >= self._high and tangent[-1] > 0):
            return "range"
        if np.abs(half_gap(flow, self._last)).max() < LIMITS.smallest_gap and self._closing():
            return "equilibrium" if self._is_nearly_constant() else "period_doubling"
        if flow.free_period and path.periods[-1] > LIMITS.period_factor * path.periods.min():
            # The tangent is mostly noise by now, so the last stretch of the path is read instead.
            since = np.flatnonzero(path.periods < path.periods[-1] / LIMITS.period_stretch)[-1]
            moved = self.varied.between(path.parameters[since:, self.varied.index], np.array(value))
            stretch = np.log(path.periods[-1] / path.periods[since])
            if not self.varied.logarithmic:
                # In a wide range, a small value that keeps doubling has not stalled.
                stretch *= min(abs(value) / self.varied.unit + stalled, 1)
            if np.abs(moved).max() < LIMITS.noisier * stalled * stretch:
                return "infinite_period"
        stocks = np.flatnonzero(flow.system.logarithmic[: flow.system.size])
        peaks = path.nodes[..., stocks].max(axis=1)
        moves = tangent[:-2].reshape(path.nodes.shape[1:])[:, stocks]
        gone = LIMITS.stock_factor * peaks[-1] < peaks.max(axis=0)
        if (gone & (speed < -stalled * moves.max(axis=0))).any():
            return "boundary"
        soaring = peaks[-1] > LIMITS.stock_factor * peaks.min(axis=0)
        if (soaring & (peaks[-1] > LIMITS.stock_factor * flow.typical[stocks])).any() and (
            speed < stalled * moves.min(axis=0).max() and self._stalling()
        ):
            return "infinity"
        return None

    def _stalling(self) -> bool:
        """Return whether the parameter's steps are shrinking, unlike those away from a boundary."""
        steps = np.abs(np.diff(self.path.parameters[-3:, self.varied.index]))
        return len(steps) == 2 and bool(steps[1] < steps[0])

    def _is_nearly_constant(self) -> bool:
        flow, last = self.flow, self._last
        spread = Chart(flow, last).offsets(last.nodes[:, :1])
        return not flow.forced and bool(np.abs(spread).max() < 2 * LIMITS.smallest_gap)

    def _closed(self, first: int) -> CycleEnd | None:
        """Return "closed" if the last step passed the first orbit again, and end the path there."""
        path = self.path
        if len(path) - first < 6:
            return None
        values = path.parameters[[first, first + 1, -2, -1], self.varied.index]
        start, second, before, after = values.tolist()
        if (before - start) * (second - start) >= 0 or (after - start) * (second - start) < 0:
            return None
        chart = Chart(self.flow, path[-2:-1], self.varied)
        guess = chart.moved(chart.steps_to(self._last) * (start - before) / (after - before))
        solved = self._solved(guess, self._only_parameter(1))
        if not solved:
            return None
        # It may come back shifted in time, so ranges are compared and not nodes.
        both = Shots.joined([solved[0], path[first : first + 1]])
        series = sampled(self.flow, both, FEW_SAMPLES, _STEERING.rtol)[:, : self.flow.system.size]
        marks = np.column_stack([series.min(axis=2), series.max(axis=2), both.periods])
        if not np.allclose(marks[0], marks[1], rtol=LIMITS.closed, atol=0):
            return None
        path[np.array([-1])] = solved[0]
        return "closed"
