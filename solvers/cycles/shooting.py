"""Newton's method for periodic orbits, by multiple shooting.

Each segment must end where the next starts. Stocks are taken in logarithms, so units do not matter
and a deep trough is as exact as a peak. Derivatives are differences of the flow itself, which holds
the effect of every threshold and event that it meets.

The unknowns are each segment's start, then ln(period), then the varied parameter in its unit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.core.linalg import solve_each
from solvers.cycles.flow import Flow, Shots


class Precision(NamedTuple):
    # Of the stepper.
    rtol: float
    # Of a forward difference: near the square root of the stepper's true error.
    difference: float
    # Newton's method ends after a step this short, which leaves an error far below it.
    last_step: float
    iterations: int


ROUGH = Precision(rtol=1e-6, difference=1e-4, last_step=2e-3, iterations=18)
FINE = Precision(rtol=1e-10, difference=1e-6, last_step=1e-5, iterations=8)
# No unknown moves further in one step: a stock by a factor of 4.5, the period by one of 1.3.
_LONGEST_STEP, _LONGEST_PERIOD_STEP = 1.5, 0.25
# A step is halved if the mismatch grows by more than this factor, which noise does not explain.
_WORSE = 1.01
# A guess whose step has been halved this often in all is going nowhere.
_MOST_HALVINGS = 5
# A signed state may be near zero at every node, so its scale is at least this share of typical.
_LEAST_SIGNED_SCALE = 0.03
# A cycle along which no state moves by this share in a segment has shrunk to an equilibrium.
_LEAST_MOTION = 2e-5


@dataclass(frozen=True)
class Varied:
    """A parameter that is an unknown too."""

    index: int
    # The change that counts as 1: a factor of exp(unit) if it is logarithmic.
    unit: float
    logarithmic: bool

    def moved(self, values: Floats, steps: Floats) -> Floats:
        return (
            values * np.exp(self.unit * steps) if self.logarithmic else values + self.unit * steps
        )

    def between(self, first: Floats, second: Floats) -> Floats:
        gap: Floats = np.log(second / first) if self.logarithmic else second - first
        return gap / self.unit


class Chart:
    """Local coordinates around some shots: logarithms of stocks, and signed states over a scale."""

    def __init__(self, flow: Flow, shots: Shots, varied: Varied | None = None) -> None:
        self.flow, self.shots, self.varied = flow, shots, varied
        system = flow.system
        self.logarithmic = system.logarithmic
        # Which states may move, and by how much in one unit: [row, segment, state].
        self.free, self.scales = shots.nodes != 0, shots.nodes
        if not self.logarithmic.all():
            alike = system.sources[:, None] == system.sources
            sizes = (np.abs(shots.nodes).max(axis=1)[:, None] * alike).max(axis=2)
            signed = ~self.logarithmic[system.sources]
            sizes = np.maximum(sizes, signed * _LEAST_SIGNED_SCALE * flow.typical)[:, None]
            self.scales = np.where(self.logarithmic, shots.nodes, sizes)
            self.free = (self.scales != 0) & ~system.fixed
        self._next = (np.arange(shots.nodes.shape[1]) + 1) % shots.nodes.shape[1]

    def moved(self, steps: Floats) -> Shots:
        """Return the shots after steps indexed [..., row, unknown], with those axes as one."""
        shots = self.shots
        steps = steps.reshape(-1, len(shots), steps.shape[-1])
        moves = steps[..., :-2].reshape(len(steps), *shots.nodes.shape) * self.free
        nodes = shots.nodes + self.scales * np.where(self.logarithmic, np.expm1(moves), moves)
        parameters = np.tile(shots.parameters, (len(steps), 1))
        periods = (shots.periods * np.exp(steps[..., -2])).ravel()
        if self.varied is not None:
            before, index = parameters.copy(), self.varied.index
            parameters[:, index] = self.varied.moved(before[:, index], steps[..., -1].ravel())
            if self.flow.forced:
                base = self.flow.base_periods
                periods = np.round(periods / base(before)) * base(parameters)
        return Shots(parameters, nodes.reshape(-1, *nodes.shape[2:]), periods)

    def offsets(self, nodes: Floats, ahead: bool = False) -> Floats:
        """Return the coordinates of states beside each node, or if `ahead` beside the next one."""
        segments = self._next if ahead else slice(None)
        own, free = self.shots.nodes[:, segments], self.free[:, segments]
        with np.errstate(all="ignore"):
            shares = (nodes - own) / self.scales[:, segments]
            offsets = np.where(self.logarithmic, np.log(nodes / own), shares)
        return np.where(free, offsets, np.where(nodes == own, 0, np.inf))

    def steps_to(self, other: Shots) -> Floats:
        """Return the steps that `moved` would need to reach the other shots."""
        shots, steps = self.shots, np.zeros((len(other), other.nodes[0].size + 2))
        steps[:, :-2] = np.where(self.free, self.offsets(other.nodes), 0).reshape(len(other), -1)
        if self.flow.free_period:
            steps[:, -2] = np.log(other.periods / shots.periods)
        if self.varied is not None:
            index = self.varied.index
            steps[:, -1] = self.varied.between(
                shots.parameters[:, index], other.parameters[:, index]
            )
        return steps

    def mismatches(self, sizes: Floats, rtol: float) -> tuple[Floats, Floats]:
        """Return each segment's mismatch, and its differences by each unknown at each step size.

        They are indexed [row, segment, state], and [size, row, segment, state, unknown], where
        the unknowns are one segment's. All segments are disturbed at once, being independent.
        """
        count, segments, size = self.shots.nodes.shape
        used = np.append(self.free.any(axis=(0, 1)), [self.flow.free_period, bool(self.varied)])
        unit = np.eye(size + 2)[used]
        directions = np.hstack([unit[:, :size]] * segments + [unit[:, size:]])
        steps = np.zeros((1 + len(sizes) * len(unit), count, directions.shape[1]))
        steps[1:] = (sizes[:, None, None] * directions).reshape(-1, 1, directions.shape[1])
        # An absent state needs no run of its own.
        needed = np.ones((len(steps), count), bool)
        moves = np.column_stack([self.free.any(axis=1), np.ones((count, 2), bool)])
        needed[1:] = np.tile(moves[:, used].T, (len(sizes), 1))
        ends = np.empty((len(steps), count, segments, size))
        ends[needed] = self.flow.ends(self.moved(steps)[needed.ravel()], rtol)
        ends = np.where(needed[..., None, None], ends, ends[0])
        offsets = self.offsets(ends, ahead=True)
        differences = np.zeros((len(sizes), count, segments, size, size + 2))
        with np.errstate(invalid="ignore"):
            changes = np.where(self.free[:, self._next], offsets[1:] - offsets[0], 0)
        changes = changes.reshape(len(sizes), len(unit), count, segments, size)
        differences[..., used] = np.moveaxis(changes, 1, -1) / sizes[:, None, None, None, None]
        return offsets[0], differences


def newton_matrices(flow: Flow, derivatives: Floats, normals: Floats | None) -> Floats:
    """Return the Jacobians of the mismatches, the phase condition and the step's constraint."""
    count, segments, size = derivatives.shape[:3]
    total = segments * size
    matrices = np.zeros((count, total + 2, total + 2))
    for segment in range(segments):
        block = slice(segment * size, (segment + 1) * size)
        matrices[:, block, block] = derivatives[:, segment, :, :size]
    matrices[:, np.arange(total), (np.arange(total) + size) % total] -= 1
    matrices[:, :total, total:] = derivatives[..., size:].reshape(count, total, 2)
    if flow.free_period:
        # A step goes across the orbit, not along it.
        matrices[:, -2, :total] = velocities(derivatives).reshape(count, total)
    else:
        matrices[:, -2, -2] = 1
    if normals is None:
        matrices[:, -1, -1] = 1
    else:
        matrices[:, -1] = normals
    return matrices


def velocities(derivatives: Floats) -> Floats:
    """Return the direction of motion at each node: how the segment before it ends if lengthened."""
    return np.roll(derivatives[..., -2], 1, axis=1)


def shoot(
    flow: Flow,
    guesses: Shots,
    precision: Precision,
    varied: Varied | None = None,
    normals: Floats | None = None,
) -> tuple[Shots, Bools]:
    """Return where Newton's method leads from each guess, and which of those are orbits.

    With `varied`, the parameter moves too, and each step is orthogonal to its row of `normals`.
    """
    found, converged = guesses.copy(), np.zeros(len(guesses), bool)
    rows, trial = np.arange(len(guesses)), guesses
    worst, halvings = np.full(len(rows), np.inf), np.zeros(len(rows), int)
    steps = np.zeros((len(rows), int(np.prod(guesses.nodes.shape[1:])) + 2))
    for _ in range(precision.iterations):
        if not len(rows):
            break
        current_context().check()
        chart = Chart(flow, trial, varied)
        mismatch, (derivatives,) = chart.mismatches(
            np.array([precision.difference]), precision.rtol
        )
        with np.errstate(all="ignore"):
            sides = np.zeros((*steps.shape, 1))
            sides[:, :-2, 0] = -mismatch.reshape(len(rows), -1)
            matrices = newton_matrices(
                flow, derivatives, None if normals is None else normals[rows]
            )
            proposed = solve_each(matrices, sides)[..., 0]
            sizes, lengths = np.sqrt((sides**2).sum(axis=(1, 2))), np.abs(proposed).max(axis=1)
            done = np.maximum(lengths, sizes) < precision.last_step
            better = done | ((sizes < _WORSE * worst) & (lengths < np.inf))
            excess = np.maximum(
                lengths / _LONGEST_STEP, np.abs(proposed[:, -2]) / _LONGEST_PERIOD_STEP
            )
            steps = np.where(better[:, None], proposed / np.maximum(excess, 1)[:, None], steps / 2)
        found[rows[better]] = trial[better]
        worst, halvings = np.where(better, sizes, worst), halvings + ~better
        alive = (worst < np.inf) & (halvings <= _MOST_HALVINGS)
        if flow.free_period:
            alive &= ~(np.abs(derivatives[..., -2]).max(axis=(1, 2)) < _LEAST_MOTION)
        trial = (chart if better.all() else Chart(flow, found[rows], varied)).moved(steps)
        found[rows[done]] = trial[done]
        converged[rows[done & alive]] = True
        going = alive & ~done
        rows, trial, steps = rows[going], trial[going], steps[going]
        worst, halvings = worst[going], halvings[going]
    return found, converged
