"""A mixture of Student t distributions, which is fitted to a posterior and proposes its draws."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats

# Tails heavy enough to bound the weights, and light enough to waste few draws.
_DEGREES = 7
# This share of draws comes from one wide component, which finds the long tail towards a large, slow
# stock. Its extra width is divided by the dimension, since in many a wide draw is always wasted.
_WIDE_SHARE, _EXTRA_WIDTH = 0.2, 7.0
# A component needs this many effective draws for each entry of its covariance.
_DRAWS_PER_ENTRY, _MOST_COMPONENTS = 4, 4
_EM_STEPS = 6
# Only this many draws are fitted, chosen by weight, which bounds the cost of a fit.
_FITTED_DRAWS = 2000


@dataclass(frozen=True)
class Mixture:
    shares: Floats
    # Indexed [component, parameter], and the Cholesky factors of the scale matrices.
    centres: Floats
    roots: Floats

    @classmethod
    def around(cls, centre: Floats, covariance: Floats) -> "Mixture":
        root = np.linalg.cholesky(covariance).astype(float)
        return cls(np.ones(1), centre[None], root[None])._defended(centre, root)

    @classmethod
    def fitted(
        cls, points: Floats, weights: Floats, fallback: Floats, random: np.random.Generator
    ) -> "Mixture":
        """Return the mixture for weighted points, by expectation-maximisation.

        Covariances shrink towards `fallback` as far as the points are too few to show them.
        """
        size, effective = points.shape[1], float(1 / (weights @ weights))
        if len(points) > _FITTED_DRAWS:
            places, counts = np.unique(
                random.choice(len(points), _FITTED_DRAWS, p=weights), return_counts=True
            )
            points, weights = points[places], counts / _FITTED_DRAWS
        centre, whole = _moments(points, weights, effective, fallback)
        count = int(np.clip(effective / (_DRAWS_PER_ENTRY * size**2 / 2), 1, _MOST_COMPONENTS))
        # The first parts are slices across the longest axis, along which a ridge bends.
        order = np.argsort(points @ np.linalg.eigh(whole)[1][:, -1])
        slices = np.empty(len(points), int)
        slices[order] = np.minimum(weights[order].cumsum() * count, count - 1)
        belonging = np.eye(count)[slices].T
        for _ in range(_EM_STEPS if count > 1 else 1):
            parts = [part for part in belonging * weights if part.sum() > 1 / effective / 2]
            shares = np.sum(parts, axis=1)
            moments = [
                _moments(points, part / share, effective * share, whole)
                for part, share in zip(parts, shares, strict=True)
            ]
            centres, covariances = map(np.array, zip(*moments, strict=True))
            mixture = cls(shares / shares.sum(), centres, np.linalg.cholesky(covariances))
            logs = mixture._component_logs(points)
            belonging = np.exp(logs - np.logaddexp.reduce(logs))
        return mixture._defended(centre, np.linalg.cholesky(whole).astype(float))

    def _defended(self, centre: Floats, root: Floats) -> "Mixture":
        return Mixture(
            np.append((1 - _WIDE_SHARE) * self.shares, _WIDE_SHARE),
            np.vstack([self.centres, centre]),
            np.vstack([self.roots, (1 + _EXTRA_WIDTH / len(centre)) * root[None]]),
        )

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Return points, indexed [draw, parameter]."""
        scores = random.standard_normal((count, self.centres.shape[1]))
        scores /= np.sqrt(random.chisquare(_DEGREES, (count, 1)) / _DEGREES)
        chosen = random.choice(len(self.shares), count, p=self.shares)
        for place, (centre, root) in enumerate(zip(self.centres, self.roots, strict=True)):
            scores[chosen == place] = centre + scores[chosen == place] @ root.T
        return scores

    def log_density(self, points: Floats) -> Floats:
        """Return the log density, less a constant that depends only on the dimension."""
        logs: Floats = np.logaddexp.reduce(self._component_logs(points))
        return logs

    def _component_logs(self, points: Floats) -> Floats:
        logs, power = [], (_DEGREES + points.shape[1]) / 2
        for share, centre, root in zip(self.shares, self.centres, self.roots, strict=True):
            scores = (points - centre) @ np.linalg.inv(root).T
            height = math.log(share) - np.log(root.diagonal()).sum()
            logs.append(height - power * np.log1p(np.einsum("dp,dp->d", scores, scores) / _DEGREES))
        return np.array(logs)


def _moments(
    points: Floats, weights: Floats, effective: float, fallback: Floats
) -> tuple[Floats, Floats]:
    centre = weights @ points
    spread = (points - centre).T * weights @ (points - centre)
    trust = effective / (effective + points.shape[1])
    return centre, trust * spread + (1 - trust) * fallback
