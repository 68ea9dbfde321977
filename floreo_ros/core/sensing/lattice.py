"""How far apart a sensor's rays lie, measured from the rays themselves, so that any pattern will do."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from .. import groups
from ..geometry import Array, which, wrap
from ..robust import SURVEY_SAMPLE
from .rays import Rays

_MOST_COLUMNS, _FEWEST_COLUMNS = 2048, 120
_ROW_HEIGHTS = (0.003, 0.06)  # The least and the most, in units of `elevation`.
_PIXEL_MARGIN = 1.08  # A pixel is this much larger than the gap between rays, so that few pixels stay empty.
_PATCH = (0.07, 0.1)  # The bearings and elevations over which rays are counted. It holds several of any sensor's.
_SEAM = 0.25  # Of a column. It keeps the bearings ±π within their row, whatever the rounding.


@dataclass(frozen=True)
class Lattice:
    """The pixels of a range image. A planar one has a single row of no height."""

    columns: int
    row_height: float

    @property
    def column_width(self) -> float:
        return 2 * np.pi / self.columns

    def column(self, bearing: Array, wrapped: bool) -> Array:
        """With its fraction, which spares a whole cloud one rounding. wrapped: whether they lie from -π to π."""
        if not wrapped:
            bearing = wrap(bearing)
        column = bearing * ((self.columns - _SEAM) / (2 * np.pi))
        column += self.columns / 2
        return column


def planar_lattice(bearing: Array) -> Lattice:
    gaps = np.diff(np.sort(bearing))
    gaps = gaps[gaps > 1e-5]
    return Lattice(_columns(float(np.median(gaps)) if len(gaps) else np.inf), 0.0)


def spatial_lattice(rays: Rays) -> Lattice:
    """A pixel is as wide as the gap to the nearest ray, and so high that it holds about one ray.

    A filter that has taken the floor or thinned the near returns makes rays seem sparser than the far ones show them.
    """
    up = rays.up
    patch = np.floor(rays.bearing / _PATCH[0]) * 64 + np.floor(up / _PATCH[1])
    counts = np.bincount((patch - patch.min()).astype(np.intp))
    area = _PATCH[0] * _PATCH[1] / float(np.percentile(counts[counts > 0], 60))
    columns = _columns(_nearest_gap(rays.bearing, up))
    height = _PIXEL_MARGIN**2 * area * columns / (2 * np.pi)
    far = rays.take(rays.distance >= np.quantile(rays.distance[groups.sample(len(rays))], 0.75))
    height = min(height, max(1.5 * _gap_upwards(far, columns), _PIXEL_MARGIN * _gap_upwards(rays, columns)))
    return Lattice(columns, float(np.clip(height, *_ROW_HEIGHTS)))


def _gap_upwards(rays: Rays, columns: int) -> float:
    """From a ray to the next above it, in the sparser part of the field."""
    gaps = np.diff(np.sort(4.0 * np.floor(rays.bearing.astype(float) * (columns / (2 * np.pi))) + rays.up))
    gaps = gaps[(gaps > _ROW_HEIGHTS[0] / 2) & (gaps < _ROW_HEIGHTS[1])]
    return float(np.quantile(gaps, 0.75)) if len(gaps) else np.inf


def _nearest_gap(bearing: Array, up: Array) -> float:
    """The median distance from a ray to the next, in a sector. A second echo of the same ray does not count."""
    some = np.sort(bearing[:: len(bearing) // 100 + 1])
    aside = wrap(bearing - some[len(some) // 2])
    sector = which(np.abs(aside) < max(np.pi * SURVEY_SAMPLE / len(bearing), 0.05))
    directions = np.column_stack([aside[sector], up[sector]])
    gaps = cKDTree(directions, compact_nodes=False, balanced_tree=False).query(
        directions[:: len(sector) // 200 + 1], k=4
    )[0]
    return float(np.median(np.where(gaps > 1e-4, gaps, np.inf).min(axis=1)))


def _columns(gap: float) -> int:
    return int(np.clip(2 * np.pi / (_PIXEL_MARGIN * gap), _FEWEST_COLUMNS, _MOST_COLUMNS))
