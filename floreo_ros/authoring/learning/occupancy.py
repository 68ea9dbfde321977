"""Where rays stopped and where they went on, voxel by voxel, and the few upright slabs that explain it.

A voxel just behind a return is taken to be filled, and one before it to be empty. Noise moves a return as often one
way as the other, so the surface lies where the share of the first falls to half its peak.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ...core.geometry import Array
from .region import RegionScan

_CELLS = 80  # To the radius, unless the noise is larger.
_LEVEL = 1.5  # The height of a voxel, in cells.
_TALLEST = 3.0  # m, or the region's diameter.
_BEHIND = 3.0  # Cells: how far behind a return a thing is taken to go on.
_FLOOR = 3.0  # Standard deviations of the noise. A lower return may be the floor's.
_FILLED = 0.3  # The least share of rays that a thin or open part stops. What passes through the region stops fewer.
_THINNEST = 2  # Levels of a slab. One alone is the blur between two others.
_FEW_RAYS, _POOL = 4.0, 2.5  # A cell borrows up to so many rays from those within about so many cells.
_SLAB_GAIN = 0.015  # The share of all that is filled which one more slab must explain.


@dataclass(frozen=True, eq=False)
class Votes:
    """stopped, passed: (levels, y, x), counts of rays. axis: the middles of the cells along x and y, m."""

    axis: Array
    level: float
    stopped: Array
    passed: Array

    @property
    def cell(self) -> float:
        return float(self.axis[1] - self.axis[0])

    @property
    def places(self) -> Array:
        """(y, x), complex."""
        return self.axis + 1j * self.axis[:, None]


def floor_clearance(view: RegionScan) -> float:
    return -np.inf if view.planar else _FLOOR * view.noise


def count_votes(views: Sequence[RegionScan], radius: float) -> Votes:
    """Scanners alone give one level, which reaches as far above them as they are above the floor."""
    cell = max(radius / _CELLS, min(min(view.noise for view in views), 4 * radius / _CELLS))
    half = int(radius / cell) + 3
    highest = max(float(view.heights[np.abs(view.ends) < radius].max()) for view in views)
    level = 2 * highest if all(view.planar for view in views) else _LEVEL * cell
    levels = int(np.clip(highest, 0, max(_TALLEST, 2 * radius)) / level) + 1
    shape = levels, 2 * half + 1, 2 * half + 1
    counts = np.zeros((2, np.prod(shape)), dtype=np.float32)
    for view in views:
        for count, (places, heights) in zip(counts, _samples(view, radius, cell), strict=True):
            x, y = (np.rint(axis / cell).astype(int) + half for axis in (places.real, places.imag))
            z = np.floor(heights / level).astype(int)
            voxels, rays = np.unique(((z * shape[1] + y) * shape[2] + x)[(z >= 0) & (z < levels)], return_counts=True)
            count[voxels] += np.sqrt(rays)  # Those of one scan share the error of its pose.
    return Votes(cell * np.arange(-half, half + 1), level, *counts.reshape(2, *shape))


def _samples(view: RegionScan, radius: float, cell: float) -> list[tuple[Array, Array]]:
    """Places and heights along the rays within the region, a cell apart: just behind their ends, and before them."""
    way, rise = (view.ends - view.sensor).astype(np.complex64), (view.heights - view.sensor_height).astype(np.float32)
    length = np.hypot(np.abs(way), rise)
    first = np.maximum((abs(view.sensor) - radius) * length / np.abs(way), 0)
    offsets = np.arange(0.5 - _BEHIND, 2 * radius / cell * np.sqrt(2), dtype=np.float32) * cell
    before = np.maximum(length - first - offsets[-1], 0)[:, None] + offsets  # How far before its end each lies.
    share = 1 - before / length[:, None]
    places, heights = view.sensor + share * way[:, None], view.sensor_height + share * rise[:, None]
    within = (np.abs(places) < radius) & (share > 0) & (heights > floor_clearance(view))
    return [(places[chosen], heights[chosen]) for chosen in (within & (before < 0), within & (before > 0))]


def without_outsiders(votes: Votes, radius: float) -> tuple[Votes, Array]:
    """Less what reaches the rim, as a wall or the ceiling does. And for each level, how many cells those filled."""
    rim = np.abs(votes.places) > radius - _BEHIND * votes.cell
    stopped, lost = votes.stopped.copy(), np.zeros(len(votes.stopped))
    for number, (own, passed) in enumerate(zip(stopped, votes.passed, strict=True)):
        filled = own > _FILLED * (own + passed + 1)
        if (filled & rim).any():
            pieces = ndimage.label(ndimage.maximum_filter(filled, 5), np.ones((3, 3)))[0]
            outside = np.isin(pieces, pieces[filled & rim])
            own[outside], lost[number] = 0, np.count_nonzero(filled & outside)
    return Votes(votes.axis, votes.level, stopped, votes.passed), lost


def _pooled(stopped: Array, passed: Array) -> tuple[Array, Array]:
    """The rays that stopped in each cell of (..., y, x), and all. Where they are sparse, the neighbours' count too."""

    def blurred(counts: Array, cells: float) -> Array:
        return ndimage.gaussian_filter(counts, (0,) * (counts.ndim - 2) + (cells, cells), truncate=2.0)

    rays = stopped + passed
    around = blurred(rays, _POOL)
    borrowed = np.minimum(_FEW_RAYS / (around + 1e-6), 2 * np.pi * _POOL**2)
    return blurred(stopped, 0.5) + borrowed * blurred(stopped, _POOL), blurred(rays, 0.5) + borrowed * around


def slabs(votes: Votes) -> list[tuple[int, int]]:
    """Runs of levels within which the section hardly changes, from the floor up, by dynamic programming."""
    stopped, rays = _pooled(votes.stopped, votes.passed)
    support = (stopped - _FILLED * rays) / (rays + 1)
    support = support[:, (support > 0).any(axis=0)]
    sums = np.vstack([np.zeros(support.shape[1], dtype=np.float32), support.cumsum(axis=0)])
    cost = _SLAB_GAIN * np.maximum(support, 0).sum()
    best, start = np.zeros(len(sums)), np.zeros(len(sums), dtype=int)
    for end in range(1, len(sums)):
        starts = max(end - _THINNEST + 1, 1)
        gains = best[:starts] + np.maximum(sums[end] - sums[:starts], 0).sum(axis=1) - cost
        best[end], start[end] = gains.max(), gains.argmax()
    bounds = [len(support)]
    while bounds[0]:
        bounds.insert(0, int(start[bounds[0]]))
    return list(zip(bounds, bounds[1:], strict=False))


def section(votes: Votes, first: int, end: int) -> Array:
    """(y, x): above a half where those levels are filled. A cell that no ray told of is like the nearest that one did.

    That holds only within the hull of what is filled, so a side that was never seen is closed with a straight line.
    """
    stopped, rays = _pooled(votes.stopped[first:end].sum(axis=0), votes.passed[first:end].sum(axis=0))
    share, known = stopped / (rays + 1), rays > 2
    peak = ndimage.maximum_filter(share, 2 * int(_BEHIND) + 1)
    filled = share / np.maximum(peak, 2 * _FILLED)
    places = votes.places[filled > 0.5]
    if len(places) < 3:
        return 0 * filled
    hull = shapely.multipoints(np.column_stack([places.real, places.imag])).convex_hull
    nearest = tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))
    return np.where(shapely.contains_xy(hull, votes.places.real, votes.places.imag), filled[nearest], filled)
