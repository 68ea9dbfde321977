"""A ray sensor's noise, from how its returns scatter about the surfaces that they lie on."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .. import groups
from ..geometry import Array

_NEIGHBOURS = 8
_WIDEST_PATCH = 4.5  # Times the gap between rays. In a row with none missing, the farthest neighbour is four away.
_SAME_RAY = 1e-4  # rad. A second echo lies closer than this.
_FEWEST_PATCHES, _MOST_PATCHES = 200, 1500
_LOWEST_TENTH = 0.59  # Of patches' residuals, over the noise. The rougher patches hold edges.
_NO_SURFACES = 0.3  # m. A scatter past this is that of stray returns, as of a radar.
_LEAST_STD = 0.01  # m. Placing a return errs by so much, even where its range has no noise.


class NoiseGauge:
    def __init__(self) -> None:
        self._residuals = np.zeros(0)

    @property
    def is_ready(self) -> bool:
        return len(self._residuals) >= _FEWEST_PATCHES

    @property
    def scatter(self) -> float | None:
        """Along the ray, m. None until it is ready, and where the returns show no surfaces."""
        scatter = float(np.quantile(self._residuals, 0.1)) / _LOWEST_TENTH if self.is_ready else np.inf
        return scatter if scatter < _NO_SURFACES else None

    @property
    def noise_std(self) -> float | None:
        return None if self.scatter is None else round(max(self.scatter, _LEAST_STD), 3)

    def add(self, offsets: Array) -> None:
        """offsets: (m, 2) or (m, 3), from the sensor. On a plane, 1 / range is linear in the ray's direction."""
        ranges = np.linalg.norm(offsets, axis=1)
        real = np.isfinite(ranges) & (ranges > 0)
        if np.count_nonzero(real) < 2 * _NEIGHBOURS:
            return
        ranges, directions = ranges[real], offsets[real] / ranges[real, None]
        some = groups.sample(len(ranges), _MOST_PATCHES)
        gaps, patches = cKDTree(directions, balanced_tree=False).query(directions[some], k=_NEIGHBOURS)
        # Where a coarse laser sees a few thin objects, most patches reach from one of them to the next.
        ray_gap = np.median(np.where(gaps > _SAME_RAY, gaps, np.inf).min(axis=1))
        patches = patches[gaps[:, -1] <= _WIDEST_PATCH * ray_gap]
        if not len(patches):
            return
        design, nearness = directions[patches], 1 / ranges[patches][:, :, None]
        projection = design @ np.linalg.pinv(design, 1e-6)
        misfits = (nearness - projection @ nearness)[:, :, 0] * ranges[patches] ** 2
        residuals = np.sqrt((misfits**2).sum(axis=1) / (_NEIGHBOURS - np.einsum("nii->n", projection)))
        self._residuals = np.append(self._residuals, residuals)[-_MOST_PATCHES:]
