"""Finds every branch of equilibria over a sweep, with no starting point given.

Full searches at a few values give the branches that span them. A branch that lies between those
values, such as a closed one, is found by correcting random seed points to the nearest curve.
"""

from collections import Counter

import numpy as np

from solvers.bifurcation.arclength import Stop
from solvers.bifurcation.curve import FAINTEST, CurvePath, EquilibriumCurve, parameter_unit
from solvers.core.arrays import Bools, Floats
from solvers.core.errors import AnswerWarning
from solvers.equilibria.evaluation import TINY
from solvers.equilibria.find import solve_equilibria
from solvers.equilibria.multistart import find_faces, step_cost
from solvers.longrun.runs import typical_state
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep

MOST_BRANCHES = 200
# On one face, so many paths may run out of corners before the rest are given up.
_MOST_UNFINISHED = 2
# Shares of the range. A round value, or an end, is too often a degenerate one.
_SEARCHED = np.array([1.37e-5, 0.3713, 0.7157, 1 - 1.37e-5])
# The share of the range at which faces are found, which is likewise not round.
_FACES_AT = 0.618
# Seed points. These are empirical, and trade time against the chance of missing a small isola.
_SEED_OPERATIONS, _FEWEST_SEEDS, _MOST_SEEDS = 2e6, 4, 240
_BASE_SEEDS, _SEEDS_PER_FACE = 48, 24
# A seed's first plane is tilted this much, since one of constant parameter may miss an isola.
_TILT = 0.1
# A state below this share of its median is only passing through zero, and sets no scale.
_NEGLIGIBLE = 1e-2
# A point is on a tail if its tangent has less along the parameter than both of these: a number,
# and a share of the range.
_TAIL, _TAIL_IN_RANGE = 1e-4, 1e-3
# As a coordinate: the corrector's error at its worst, near a branch point.
_SAME_POINT = 1e-6


class Tracer:
    """Collects every branch in `paths`, once each."""

    def __init__(self, scenario: Scenario, sweep: Sweep) -> None:
        self._scenario, self._sweep = scenario, sweep
        self.paths: list[CurvePath] = []
        self.warnings: list[AnswerWarning] = []
        self._unfinished = Counter[bytes]()
        unit = parameter_unit(scenario, sweep)
        first, last = np.arcsinh(sweep.values[[0, -1]] / unit)
        places = first + (last - first) * _SEARCHED
        states, values = self._searched(unit * np.sinh(places))
        self._typical = typical_state(scenario)
        # Low among the sizes seen, since steps grow with a state anyway.
        seen = np.abs(states)
        floor = _NEGLIGIBLE * np.median(seen, axis=0) if len(seen) else 0.0
        sizes = seen.min(axis=0, where=seen > floor, initial=np.inf)
        self.curve = EquilibriumCurve(
            scenario, sweep, np.where(np.isfinite(sizes), sizes, self._typical)
        )
        self._follow_roots(states, values)
        self._follow_random_seeds(states)

    def search_at(self, values: Floats) -> None:
        """Add any branch that passes these values."""
        inside = (values > self.curve.low) & (values < self.curve.high)
        self._follow_roots(*self._searched(values[inside]))

    def _searched(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the equilibria at these values, and the value of each."""
        states, at = [np.empty((0, self._scenario.compiled.state_count))], [np.empty(0)]
        for value in values.tolist():
            parameters = self._sweep.applied(self._scenario.parameters, value)
            found = solve_equilibria(self._scenario.with_parameters(parameters))
            self.warnings += found.warnings
            states.append(found.states)
            at.append(np.full(len(found.states), value))
        return np.vstack(states), np.concatenate(at)

    def _follow_roots(self, states: Floats, values: Floats) -> None:
        present, points = self.curve.encode(states, values)
        self._follow(present, *self.curve.correct(present, points, np.eye(points.shape[1])[-1]))

    def _follow_random_seeds(self, known: Floats) -> None:
        """Add the branches reached from points scattered around the typical and `known` states."""
        curve, size = self.curve, self.curve.steady.size
        middle = curve.values(np.array([curve.first + _FACES_AT * (curve.last - curve.first)]))
        faces = find_faces(curve.steady, curve.parameters(middle), self._typical).present
        faces = faces[faces.any(axis=1)]
        if not len(faces):
            return
        affordable = int(_SEED_OPERATIONS / step_cost(size)) + _FEWEST_SEEDS
        count = min(affordable, _MOST_SEEDS, _BASE_SEEDS + _SEEDS_PER_FACE * len(faces))
        random = np.random.default_rng(0)
        bases = np.vstack([self._typical, np.where(known == 0, self._typical, known)])
        bases = np.vstack([bases, np.tile(self._typical, (len(bases) // 2, 1))])
        states = bases[random.integers(len(bases), size=count)]
        states *= np.exp(random.normal(size=(count, size)) + random.normal(size=(count, 1)))
        states *= np.where(curve.steady.compiled.signed, random.choice([-1, 1], (count, size)), 1)
        shares = (np.arange(count) + 0.5) / count
        values = np.where(
            random.random(count) < 0.5,
            curve.low + (curve.high - curve.low) * shares,
            curve.values(curve.first + (curve.last - curve.first) * shares[:, None]),
        )
        present, points = curve.encode(states * faces[np.arange(count) % len(faces)], values)
        tilts = _TILT * np.cos(np.arange(size)) * present
        normals = np.zeros(points.shape)
        normals[:, :size], normals[:, -1] = tilts, 1
        self._follow(present, *curve.correct(present, points, normals, moore_penrose=True))

    def _follow(self, present: Bools, points: Floats, tangents: Floats, found: Bools) -> None:
        """Add the branch through each point that lies on no known one."""
        # Far out on a branch's tail, a point says nothing new.
        vertical = min(_TAIL, _TAIL_IN_RANGE * (self.curve.last - self.curve.first))
        gaps = np.minimum(points[:, -1] - self.curve.first, self.curve.last - points[:, -1])
        found = found & (points.min(axis=1) > FAINTEST)
        left = np.flatnonzero(found & (np.abs(tangents[:, -1]) > vertical) & (gaps > 0))
        checked = 0
        while len(left):
            if checked == len(self.paths):
                if checked == MOST_BRANCHES:
                    message = (
                        f"The model has over {MOST_BRANCHES} branches. These are some of them."
                    )
                    self.warnings.append(AnswerWarning("search_incomplete", message))
                    return
                seed, left = left[0], left[1:]
                face = present[seed].tobytes()
                if self._unfinished[face] == _MOST_UNFINISHED:
                    message = "A branch has too many corners to follow. These are parts of it."
                    self.warnings.append(AnswerWarning("search_incomplete", message))
                    continue
                path = self.curve.path_through(present[seed], points[seed], tangents[seed])
                self._unfinished[face] += self.curve.has_corners and Stop.NO_ROOM in path.stops
                if len(path.points) > 1:
                    self.paths.append(path)
                continue
            path, checked = self.paths[checked], checked + 1
            known = (present[left] == path.present).all(axis=1)
            if known.any():
                known[known] = lie_on(self.curve, path, points[left[known]])
                left = left[~known]


def lie_on(
    curve: EquilibriumCurve, path: CurvePath, points: Floats, tolerance: float = _SAME_POINT
) -> Bools:
    """Return whether the path passes through each point, and not merely close by."""
    starts, chords = path.points[:-1], np.diff(path.points, axis=0)
    # Measured from the path's middle, since the expanded squares below lose digits.
    centre = starts[len(starts) // 2]
    shifted, bases = points - centre, starts - centre
    lengths = (chords**2).sum(axis=1) + TINY
    along = shifted @ chords.T - (bases * chords).sum(axis=1)
    shares = np.clip(along / lengths, 0, 1)
    squares = (
        (bases**2).sum(axis=1) - 2 * shifted @ bases.T - shares * (2 * along - shares * lengths)
    )
    nearest = squares.argmin(axis=1)
    feet = starts[nearest] + shares[np.arange(len(points)), nearest, None] * chords[nearest]
    slide = ((points - feet) * chords[nearest]).sum(axis=1) / lengths[nearest]
    guesses = feet + np.clip(slide, -0.5, 0.5)[:, None] * chords[nearest]
    met, _, found = curve.correct(path.present, guesses, chords[nearest])
    gaps = np.minimum(
        np.where(found, np.abs(met - points).max(axis=1), np.inf), np.abs(feet - points).max(axis=1)
    )
    near: Bools = gaps < tolerance
    return near
