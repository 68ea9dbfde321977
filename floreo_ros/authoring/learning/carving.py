"""An object's outline: the hull of its points, less the space that rays were seen to cross."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from ...core import groups
from ...core.geometry import Array, as_pairs
from ..outlines import corners, largest_part, traced
from .watching import SeenScan

_AROUND, _AMID = 12, 0.6  # The nearest returns to a place, and how lopsided they may lie about it.
_CELLS = 160


def outline_of(looks: Sequence[SeenScan], points: Array, extent: float) -> Array:
    """(n, 2). points: those of all looks that count, complex."""
    if all(look.sensor is None for look in looks):
        region = shapely.concave_hull(shapely.MultiPoint(as_pairs(points)), 0.1)
    else:
        region = _carve(looks, points, extent / _CELLS)
    outline = largest_part(region)
    if outline.area < 0.01 * extent**2:
        raise ValueError("only one flat face of the object was seen, which gives no outline; record it from more sides")
    return corners(outline)


def _carve(looks: Sequence[SeenScan], points: Array, cell: float) -> shapely.Geometry:
    hull = shapely.MultiPoint(as_pairs(points)).convex_hull
    x, y = (np.arange(values.min() - 3 * cell, values.max() + 4 * cell, cell) for values in (points.real, points.imag))
    grid = x + 1j * y[:, None]
    crossed, struck = np.zeros((2, *grid.shape))
    for look in looks:
        if look.sensor is not None:
            ahead = _ahead(look.points - look.sensor, grid - look.sensor, cell)
            crossed += (ahead > 2 * cell) & (ahead < np.inf)
            struck += np.abs(ahead) <= 2 * cell
    uncrossed = crossed <= np.maximum(struck, 1)
    solid = shapely.contains_xy(hull, grid.real, grid.imag) & (uncrossed | _on_top(points, grid, cell))
    return traced(x, y, ndimage.gaussian_filter(1.0 * solid, 1.0))


def _ahead(points: Array, places: Array, cell: float) -> Array:
    """How far past each place its ray ended; infinite where there was none. Both are complex, from the sensor."""
    towards = np.exp(-1j * np.angle(points.mean()))
    seen, cells = points * towards, places * towards
    spacing = np.median(cKDTree(as_pairs(seen)).query(as_pairs(seen), k=[2])[0])
    step, first = 1.5 * max(spacing, cell) / np.abs(seen).mean(), np.angle(seen).min()
    ray = ((np.angle(seen) - first) / step).astype(int) + 1
    nearest = -groups.maximum(ray, -np.abs(seen), ray.max() + 2)
    # A ray whose return on the near face was left out would seem to have reached the top behind it.
    nearest = np.where(np.isfinite(nearest), ndimage.minimum_filter1d(nearest, 3), np.inf)
    ray_of_cell = np.clip(np.floor((np.angle(cells) - first) / step) + 1, 0, ray.max() + 1).astype(int)
    return nearest[ray_of_cell] - np.abs(cells)


def _on_top(points: Array, places: Array, cell: float) -> Array:
    """Where returns lie on every side of a place, it is the object's top, whatever seemed to pass over it."""
    nearest = cKDTree(as_pairs(points)).query(as_pairs(places), k=min(_AROUND, len(points)))[1]
    offsets = points[nearest] - places[..., None]
    amid = np.abs(offsets.mean(axis=-1)) < _AMID * np.abs(offsets).mean(axis=-1)
    return amid & (np.abs(offsets).max(axis=-1) < _AROUND * cell)
