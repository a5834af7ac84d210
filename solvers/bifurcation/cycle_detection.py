"""Solves a traced branch of orbits at the sweep's values, and locates where a multiplier crosses 1.

Multipliers are ranked by modulus, so each crossing is a change of sign in one rank's logarithm.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from solvers.bifurcation.cycle_tracing import weights
from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.cycles.floquet import floquet
from solvers.cycles.flow import Flow, Shots
from solvers.cycles.shooting import FINE, SAMPLING, Chart, Varied, shoot
from solvers.equilibria.local.spectrum import is_complex

CyclePointType = Literal["fold_of_cycles", "period_doubling", "torus", "invasion"]

# A modulus further from 1 than this has a side, whatever the errors of sampling.
_CLEAR = 2e-5
# At a located point the modulus is within this of 1. Otherwise it jumped across, at a kink.
_CRITICAL = 1e-3
# Of the way between two orbits, which gives the parameter about nine digits.
_LOCATED_WITHIN = 1e-8
_RANKS, _MOST_POINTS, _MOST_ITERATIONS = 4, 40, 40


@dataclass(frozen=True)
class Stations:
    """Orbits in order along a branch."""

    shots: Shots
    # A traced orbit's number, plus the share of the way to the next.
    positions: Floats
    # The largest few multipliers within the face, and then as many of the absent species.
    multipliers: Complexes
    verdicts: NDArray[np.str_]
    # A `CyclePointType`; "origin" for a simpler orbit that the branch leaves; "crossing" where
    # stability changes in some other way; or "".
    kinds: NDArray[np.str_]

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(*(part[rows] for part in vars(self).values()))

    def merged(self, other: Self) -> Self:
        arrays = zip(list(vars(self).values())[1:], list(vars(other).values())[1:], strict=True)
        both = type(self)(Shots.joined([self.shots, other.shots]), *map(np.concatenate, arrays))
        return both[np.argsort(both.positions, kind="stable")]

    @property
    def growths(self) -> Floats:
        """The logarithm of each multiplier's modulus."""
        return np.log(np.abs(self.multipliers) + np.finfo(float).tiny)


class _UnsolvedError(Exception):
    """An orbit between two others could not be solved for."""


class Survey:
    """The stations of one branch."""

    def __init__(self, flow: Flow, varied: Varied, path: Shots, origins: Bools) -> None:
        """`origins` marks the path's ends that are simpler orbits, and are taken as they are."""
        self.flow, self.varied = flow, varied
        # The values near which a multiplier changes sides, but no point could be located.
        self.unlocated: list[float] = []
        # With many nodes for a delay's past, it is they that limit the digits.
        self._locating = SAMPLING if flow.order > 1 and not flow.scenario.model.discrete else FINE
        places = np.arange(len(path))
        chart = Chart(flow, path, varied)
        chords = chart.steps_to(path[np.minimum(places + 1, len(path) - 1)])
        chords -= chart.steps_to(path[np.maximum(places - 1, 0)])
        normals = chords * weights(flow, path)
        # The last orbit keeps its value, which may be an end of the range. So do all with one node.
        held = np.asarray(~np.isfinite(normals).all(axis=1))
        held |= flow.free_period and path.nodes.shape[1] == 1
        held[[0, -1]] |= np.abs(chords[[0, -1], -1]) > _CLEAR
        normals[held] = np.eye(normals.shape[1])[-1]
        solved, converged = shoot(flow, path[~origins], SAMPLING, varied, normals[~origins])
        count = int(origins.sum())
        given = Stations(
            path[origins],
            places[origins].astype(float),
            np.full((count, 2 * _RANKS), np.nan, complex),
            np.full(count, "marginal"),
            np.full(count, "origin"),
        )
        self.stations = given.merged(
            self._judged(solved[converged], places[~origins][converged].astype(float))
        )

    @property
    def values(self) -> Floats:
        return self.stations.shots.parameters[:, self.varied.index]

    def sample(self, values: Floats) -> None:
        """Add the orbits at these values of the parameter, wherever the branch passes them."""
        own, stations = self.values, self.stations
        rows, columns = np.nonzero((own[:-1, None] - values) * (own[1:, None] - values) < 0)
        if not len(rows):
            return
        between = self.varied.between
        shares = between(own[rows], values[columns]) / between(own[rows], own[rows + 1])
        # Beside a fold or an origin, the orbit moves as the square root of the parameter.
        turning = np.isin(stations.kinds, ["fold_of_cycles", "origin"])
        shares = np.where(turning[rows], np.sqrt(shares), shares)
        shares = np.where(turning[rows + 1] & ~turning[rows], 1 - np.sqrt(1 - shares), shares)
        guesses, chords = self._between(rows, rows + 1, shares)
        guesses = self.varied.placed(self.flow, guesses, values[columns])
        found, converged = shoot(self.flow, guesses, SAMPLING)
        corrections = np.abs(Chart(self.flow, guesses).steps_to(found)).max(axis=1)
        kept = converged & (corrections <= np.abs(chords).max(axis=1))
        positions = stations.positions[rows] + shares * np.diff(stations.positions)[rows]
        self.stations = stations.merged(self._judged(found[kept], positions[kept]))

    def locate(self) -> None:
        """Add a station wherever a multiplier changes sides between two others."""
        self.unlocated = []
        for rank in range(2 * _RANKS):
            found, growths = list[Stations](), self.stations.growths[:, rank]
            clear = np.flatnonzero((np.abs(growths) > _CLEAR) & (self.stations.kinds == ""))
            for first, last in pairwise(clear.tolist()):
                if growths[first] * growths[last] > 0 or self._is_located(first, last, rank):
                    continue
                try:
                    if np.count_nonzero(self.stations.kinds) + len(found) > _MOST_POINTS:
                        raise _UnsolvedError
                    found.append(self._crossing(first, last, rank))
                except _UnsolvedError:
                    self.unlocated.append(float(self.values[first]))
            for station in found:
                self.stations = self.stations.merged(station)

    def _is_located(self, first: int, last: int, rank: int) -> bool:
        """Return whether a point between two stations is this rank's crossing, or a jump of all."""
        inside = self.stations[first:last]
        critical = np.abs(inside.growths) < _CRITICAL
        return bool(((inside.kinds != "") & (critical[:, rank] | ~critical.any(axis=1))).any())

    def _between(self, firsts: Ints, lasts: Ints, shares: Floats) -> tuple[Shots, Floats]:
        """Return guesses at these shares of the chords between stations, and the chords."""
        chart = Chart(self.flow, self.stations.shots[firsts], self.varied)
        chords = chart.steps_to(self.stations.shots[lasts])
        return chart.moved(shares[:, None] * chords), chords

    def _crossing(self, first: int, last: int, rank: int) -> Stations:
        """Return the station between two others at which this rank's multiplier has modulus 1."""
        ends, tried = self.stations[np.array([first, last])], dict[float, Stations]()

        def growth(share: float) -> float:
            if share in (0, 1):
                return float(ends.growths[int(share), rank])
            guess, chord = self._between(np.array([first]), np.array([last]), np.array([share]))
            normal = chord * weights(self.flow, guess)
            found, converged = shoot(self.flow, guess, self._locating, self.varied, normal)
            if not converged[0]:
                raise _UnsolvedError
            position = np.interp([share], [0, 1], ends.positions)
            tried[share] = self._judged(found, position, quick=False)
            value = float(tried[share].growths[0, rank])
            # Where no multiplier can be read there is a kink, which is the point.
            return value if abs(value) > 10 * self._locating.rtol else 0.0

        from scipy.optimize import brentq

        share = brentq(growth, 0, 1, xtol=_LOCATED_WITHIN, maxiter=_MOST_ITERATIONS, disp=False)
        if not tried:
            raise _UnsolvedError
        point = tried[min(tried, key=lambda each: abs(each - share))]
        value, multiplier = point.shots.parameters[0, self.varied.index], point.multipliers[:, rank]
        turns = np.prod(ends.shots.parameters[:, self.varied.index] - value) > 0
        kind = "fold_of_cycles" if turns and rank < _RANKS else "crossing"
        if abs(point.growths[0, rank]) < _CRITICAL:
            if is_complex(multiplier)[0]:
                kind = "torus" if rank < _RANKS else "crossing"
            elif multiplier[0].real < 0:
                kind = "period_doubling" if rank < _RANKS else "crossing"
            elif rank >= _RANKS:
                kind = "invasion"
        unstable = (point.growths[0] > _CRITICAL).any() and "stable" not in ends.verdicts
        verdict = np.array(["unstable" if unstable else "marginal"])
        return Stations(point.shots, point.positions, point.multipliers, verdict, np.array([kind]))

    def _judged(self, shots: Shots, positions: Floats, quick: bool = True) -> Stations:
        multipliers = np.zeros((len(shots), 2, _RANKS), complex)
        verdicts = np.full(len(shots), "marginal")
        if len(shots):
            spectrum = floquet(
                self.flow, shots, SAMPLING.rtol if quick else self._locating.rtol, quick
            )
            ranks, verdicts = min(_RANKS, shots.nodes.shape[2]), spectrum.verdicts()
            multipliers[:, 0, :ranks] = spectrum.within[:, :ranks]
            multipliers[:, 1, :ranks] = spectrum.invading[:, :ranks]
        flat = multipliers.reshape(len(shots), 2 * _RANKS)
        return Stations(shots, positions, flat, verdicts, np.full(len(shots), ""))
