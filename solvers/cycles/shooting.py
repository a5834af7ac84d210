"""Newton's method for periodic orbits, by multiple shooting.

Each segment must end where the next starts. Stocks are taken in logarithms, so units do not matter
and a deep trough is as exact as a peak. Derivatives are differences of the flow itself, which holds
the effect of every threshold and event that it meets.

The unknowns are each segment's start, then ln(period), then the varied parameter in its unit.
"""

from dataclasses import dataclass
from functools import lru_cache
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
# Along a branch, where ranges and periods are good to about six digits.
SAMPLING = Precision(rtol=1e-8, difference=2e-5, last_step=1e-3, iterations=8)
FINE = Precision(rtol=1e-10, difference=1e-6, last_step=1e-5, iterations=8)
# No unknown moves further in one step: a stock by a factor of 4.5, the period by one of 1.3.
_LONGEST_STEP, _LONGEST_PERIOD_STEP = 1.5, 0.25
# A step is halved if the mismatch grows by more than this factor, which noise does not explain.
_WORSE = 1.01
# Unless the mismatch is within this many last steps.
_NEARLY_SOLVED = 10
# A guess whose step has been halved this often in all is going nowhere.
_MOST_HALVINGS = 5
# A signed state may be near zero at every node, so its scale is at least this share of typical.
_LEAST_SIGNED_SCALE = 0.03
# Likewise a parameter's, as a share of its unit.
_LEAST_PARAMETER_SCALE = 0.1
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

    def natural(self, shots: Shots) -> Floats:
        """Return the change, in units, that is to the parameter as a factor of e is to a stock."""
        if self.logarithmic:
            return np.full(len(shots), 1 / self.unit)
        return np.abs(shots.parameters[:, self.index]) / self.unit + _LEAST_PARAMETER_SCALE

    def placed(self, flow: Flow, shots: Shots, values: Floats) -> Shots:
        """Return the shots at these values, with their periods following the forcing's."""
        parameters, periods = shots.parameters.copy(), shots.periods
        parameters[:, self.index] = values
        if flow.forced and self.index in flow.system.timing_parameters:
            loops = np.round(periods / flow.base_periods(shots.parameters))
            periods = loops * flow.base_periods(parameters)
        return Shots(parameters, shots.nodes, periods)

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
        self._plain = system.all_logarithmic
        if not self._plain:
            alike = system.sources[:, None] == system.sources
            sizes = (np.abs(shots.nodes).max(axis=1)[:, None] * alike).max(axis=2)
            signed = ~self.logarithmic[system.sources]
            sizes = np.maximum(sizes, signed * _LEAST_SIGNED_SCALE * flow.typical)[:, None]
            self.scales = np.where(self.logarithmic, shots.nodes, sizes)
            self.free = (self.scales != 0) & ~system.fixed
        self._whole = bool(self.free.all())
        self._next = np.arange(1 - shots.nodes.shape[1], 1)

    def moved(self, steps: Floats) -> Shots:
        """Return the shots after steps indexed [row, unknown], or a stack of those end to end."""
        shots = self.shots
        steps = steps if steps.ndim == 3 else steps[None]
        moves = steps[..., :-2].reshape(len(steps), *shots.nodes.shape) * self.free
        if self._plain:
            nodes = shots.nodes * np.exp(moves)
        else:
            nodes = shots.nodes + self.scales * np.where(self.logarithmic, np.expm1(moves), moves)
        parameters = shots.parameters[np.arange(len(steps) * len(shots)) % len(shots)]
        periods = (
            shots.periods * np.exp(np.where(self.flow.free_period, steps[..., -2], 0))
        ).ravel()
        moved = Shots(parameters, nodes.reshape(-1, *nodes.shape[2:]), periods)
        if self.varied is None:
            return moved
        values = self.varied.moved(parameters[:, self.varied.index], steps[..., -1].ravel())
        return self.varied.placed(self.flow, moved, values)

    def offsets(self, nodes: Floats, ahead: bool = False) -> Floats:
        """Return the coordinates of states beside each node, or if `ahead` beside the next one."""
        segments = self._next if ahead else slice(None)
        own, free = self.shots.nodes[:, segments], self.free[:, segments]
        with np.errstate(all="ignore"):
            offsets: Floats = np.log(nodes / own)
            if not self._plain:
                offsets = np.where(
                    self.logarithmic, offsets, (nodes - own) / self.scales[:, segments]
                )
        return (
            offsets if self._whole else np.where(free, offsets, np.where(nodes == own, 0, np.inf))
        )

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
        moving = self.free.any(axis=1)
        used = (*moving.any(axis=0).tolist(), self.flow.free_period, self.varied is not None)
        steps = _disturbances(segments, used, tuple(sizes.tolist()))
        natural = self.varied.natural(self.shots) if self.varied else np.ones(count)
        steps = steps.repeat(count, axis=1)
        steps[..., -1] *= natural
        runs, columns = self.moved(steps), np.flatnonzero(used)
        if self._whole:
            ends = self.flow.ends(runs, rtol).reshape(len(steps), count, segments, size)
        else:
            # An absent state needs no run of its own.
            moving = np.hstack([moving, np.ones((count, 2), bool)]).T[columns]
            needed = np.vstack([np.ones(count, bool), *[moving] * len(sizes)])
            ends = np.empty((len(steps), count, segments, size))
            ends[needed] = self.flow.ends(runs[needed.ravel()], rtol)
            ends = np.where(needed[..., None, None], ends, ends[0])
        offsets = self.offsets(ends, ahead=True)
        with np.errstate(invalid="ignore"):
            changes = np.where(self.free[:, self._next], offsets[1:] - offsets[0], 0)
        changes = changes.reshape(len(sizes), len(columns), count, segments, size)
        differences = np.zeros((len(sizes), count, segments, size, size + 2))
        differences[..., columns] = changes.transpose(0, 2, 3, 4, 1)
        differences /= sizes[:, None, None, None, None]
        differences[..., -1] /= natural[:, None, None]
        return offsets[0], differences


@lru_cache(maxsize=64)
def _disturbances(segments: int, used: tuple[bool, ...], sizes: tuple[float, ...]) -> Floats:
    """Return no step, and then each size of step in each unknown that is used, in every segment."""
    unit = np.eye(len(used))[list(used)]
    directions = np.hstack([unit[:, :-2]] * segments + [unit[:, -2:]])
    return np.vstack([np.zeros(directions.shape[1]), *(size * directions for size in sizes)])[
        :, None
    ]


def newton_matrices(flow: Flow, derivatives: Floats, normals: Floats | None) -> Floats:
    """Return the Jacobians of the mismatches, the phase condition and the step's constraint."""
    count, segments, size = derivatives.shape[:3]
    total = segments * size
    matrices = np.zeros((count, total + 2, total + 2))
    places = np.arange(total).reshape(segments, size, 1)
    matrices[:, places, places.swapaxes(1, 2)] = derivatives[..., :size]
    matrices[:, places, (places + size) % total] -= 1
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
    return derivatives[..., -2][:, np.arange(-1, derivatives.shape[1] - 1)]


def shoot(
    flow: Flow,
    guesses: Shots,
    precision: Precision,
    varied: Varied | None = None,
    normals: Floats | None = None,
    tangents: Floats | None = None,
) -> tuple[Shots, Bools]:
    """Return where Newton's method leads from each guess, and which of those are orbits.

    With `varied`, the parameter moves too, and each step is orthogonal to its row of `normals`.
    The direction of the branch, on the normal's side, is then written to `tangents`.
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
            sides = np.zeros((*steps.shape, 2))
            sides[:, :-2, 0] = -mismatch.reshape(len(rows), -1)
            sides[:, -1, 1] = 1
            matrices = newton_matrices(
                flow, derivatives, None if normals is None else normals[rows]
            )
            proposed, directions = solve_each(matrices, sides).transpose(2, 0, 1)
            sizes, lengths = np.sqrt((mismatch**2).sum(axis=(1, 2))), np.abs(proposed).max(axis=1)
            done = np.maximum(lengths, sizes) < precision.last_step
            better = done | ((sizes < _WORSE * worst) & (lengths < np.inf))
            # Near a multiplier of 1 a good step can raise the mismatch, yet shorten the next step.
            taken = np.abs(steps).max(axis=1)
            better |= (lengths < taken / 2) & (sizes < _NEARLY_SOLVED * precision.last_step)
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
        if tangents is not None:
            tangents[rows] = directions
        going = alive & ~done
        rows, trial, steps = rows[going], trial[going], steps[going]
        worst, halvings = worst[going], halvings[going]
    return found, converged
