"""Solves Pontryagin's stationary conditions from many starts at once."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.harvest.fishery import VANISHING
from solvers.harvest.optimal.dogleg import dogleg
from solvers.harvest.optimal.pontryagin import Conditions, StationaryPoint, Units


@dataclass(frozen=True)
class _Tolerances:
    """All are in the scaled conditions, whose terms are of order 1."""

    solved: float = 1e-10  # a residual a little above the roundoff of those terms
    hopeless: float = 1e-2  # a residual that new scales will not mend
    rescalings: int = 3  # scales taken far from the root can make a false one
    on_bound: float = 1e-9  # just above `solved`, which is how well a bound is met
    undefined: float = 1e6  # stands for a residual of NaN or ∞, so that the step is refused


_TOL = _Tolerances()


def solve_conditions(conditions: Conditions, starts: StationaryPoint) -> list[StationaryPoint]:
    """Return the solutions reached from these rows of starts, each with the same states absent."""
    fishery, count = conditions.fishery, len(starts.state)
    unknowns = sum(part.shape[1] for part in vars(starts).values())
    solutions = []
    for rows in fishery.steady.batches(count, copies=unknowns) if count else ():
        points = starts[np.arange(count)[rows]]
        units = conditions.units(points)
        for _ in range(_TOL.rescalings):
            present = (points.state != 0) & ~fishery.compiled.signed
            points = _searched(conditions, points, units)
            faded = (present & (points.state < VANISHING * fishery.sizes)).any(axis=1)
            units = conditions.units(points)
            errors = np.where(
                faded, np.inf, np.abs(conditions.residuals(points, units)).max(axis=1)
            )
            solved = np.flatnonzero(errors < _TOL.solved).tolist()
            solutions += [_snapped_to_bounds(conditions, points[row], units[row]) for row in solved]
            if not (hopeful := (errors >= _TOL.solved) & (errors < _TOL.hopeless)).any():
                break
            points, units = points[hopeful], units[hopeful]
    return solutions


def _searched(conditions: Conditions, starts: StationaryPoint, units: Units) -> StationaryPoint:
    """Return where the search from each start ends, which need not be a root."""
    fishery, size = conditions.fishery, starts.state.shape[1]
    first = np.hstack(list(vars(starts).values()))
    scales = np.hstack(
        [
            units.state,
            units.money / units.flow,
            np.broadcast_to(fishery.effort_scales, starts.effort.shape),
            units.money / units.constraint,
            np.ones(starts.weights.shape),
        ]
    )
    moving = np.ones(first.shape, bool)
    moving[:, : 2 * size] = np.tile(~fishery.absent(starts.state), 2)
    ends = np.cumsum([part.shape[1] for part in vars(starts).values()]).tolist()
    columns = dict(zip(vars(starts), map(slice, [0, *ends], ends), strict=False))

    def points_at(rows: Ints, steps: Floats) -> StationaryPoint:
        values = first[rows] + steps * scales[rows]
        # Populations move by factors, so that they stay positive.
        scaled = first[rows, :size] * np.exp(steps[..., :size])
        values[..., :size] = np.where(fishery.compiled.signed, values[..., :size], scaled)
        return StationaryPoint(**{name: values[..., part] for name, part in columns.items()})

    def residuals(rows: Ints, steps: Floats) -> Floats:
        values = conditions.residuals(points_at(rows, steps), units[rows], starts.state[rows])
        return np.where(np.isfinite(values), values, _TOL.undefined)

    return points_at(np.arange(len(first)), dogleg(residuals, moving) * moving)


def _snapped_to_bounds(
    conditions: Conditions, point: StationaryPoint, units: Units
) -> StationaryPoint:
    """Return the point without the roundoff in whatever is at a bound."""
    effort, near = point.effort, _TOL.on_bound * conditions.fishery.effort_scales
    for bound in conditions.bounds.effort:
        effort = np.where(np.abs(effort - bound) < near, bound, effort)
    state = conditions.fishery.with_efforts(point.state, effort)
    binding = np.abs(point.multipliers * units.constraint) > _TOL.on_bound * units.money
    return replace(point, state=state, effort=effort, multipliers=point.multipliers * binding)
