"""The outlines of the central regions of a cloud of draws."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from solvers.core.arrays import Floats

_FEWEST_DRAWS = 100
_GRID_LINES = 64
_SCORES = (-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0)
# The grid reaches this many standard deviations each way.
_REACH = 4.5
# Scott's bandwidth times this, which keeps a thousand draws from giving ragged outlines.
_SMOOTHING = 1.3
# A cloud that is thinner than this, against its length, is a line and has no area.
_THINNEST = 1e-6


def density_contours(points: Floats, shares: Sequence[float]) -> list[Floats]:
    """Return the outline that holds each share of the points, indexed [segment, end, x or y].

    The density is a Gaussian kernel estimate. A cloud too small or too flat for one has none.
    """
    if len(points) < _FEWEST_DRAWS or not np.isfinite(points).all():
        return []
    # As normal scores, so that a long tail does not smear the outline past the other end's draws.
    knots = np.quantile(points, [NormalDist().cdf(score) for score in _SCORES], axis=0).T
    if not (np.diff(knots) > 0).all():
        return []
    scores = np.column_stack([np.interp(points[:, i], knots[i], _SCORES) for i in (0, 1)])
    variances, axes = np.linalg.eigh(np.cov(scores.T))
    if variances[0] <= _THINNEST**2 * variances[1]:
        return []
    # In these coordinates the cloud is round, so one bandwidth serves both directions.
    round_cloud = scores @ axes / np.sqrt(variances)
    bandwidth = _SMOOTHING * len(points) ** (-1 / 6)

    def kernels(places: Floats, axis: int) -> Floats:
        distances: Floats = (places[:, None] - round_cloud[:, axis]) / bandwidth
        return np.exp(-0.5 * distances**2)

    lines = np.linspace(-_REACH, _REACH, _GRID_LINES)
    on_grid = kernels(lines, 0) @ kernels(lines, 1).T
    at_points = (kernels(round_cloud[:, 0], 0) * kernels(round_cloud[:, 1], 1)).sum(axis=1)
    outlines = (
        _crossings(lines, on_grid, level) * np.sqrt(variances) @ axes.T
        for level in np.quantile(at_points, [1 - share for share in shares])
    )
    return [
        np.dstack([np.interp(outline[..., i], _SCORES, knots[i]) for i in (0, 1)])
        for outline in outlines
    ]


def _crossings(lines: Floats, heights: Floats, level: float) -> Floats:
    """Return the segment of the contour in each triangle of the grid that it crosses."""
    nodes = np.dstack([*np.meshgrid(lines, lines, indexing="ij"), heights - level])
    near, far = nodes[:-1, :-1], nodes[1:, 1:]
    halves = [np.stack([near, corner, far], axis=2) for corner in (nodes[1:, :-1], nodes[:-1, 1:])]
    starts = np.reshape(halves, (-1, 3, 3))
    ends = np.roll(starts, 1, axis=1)
    # A triangle has two crossed sides or none.
    crossed = (starts[..., 2] > 0) != (ends[..., 2] > 0)
    start, end = starts[crossed], ends[crossed]
    places = start + (end - start) * (start[:, 2] / (start[:, 2] - end[:, 2]))[:, None]
    segments: Floats = places[:, :2].reshape(-1, 2, 2)
    return segments
