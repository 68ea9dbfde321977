"""What stands at each height within an outline, from where rays ended and where they passed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ...core import Shape
from ...core.geometry import Array
from ..draft import DraftPart
from ..outlines import grown, polygons_of, traced
from .watching import ObservedRays, SeenScan

MOST_PARTS = 8  # A recording shows no more than these apart from its noise.
_CELLS, _LEVELS = 40, 12  # Along the longer side, and the height.
_LEAST_CELL = 0.03  # m
_MOST_LOOKS, _FEWEST_RETURNS = 100, 50
_FLOOR = 0.05  # m. Lower returns may be the floor's.
_STRUCK = 0.2  # A cell is solid where so many rays end in it for each that goes on.
_AIR = 0.3  # Of a level. Less than this, seen to be empty, may be the outline's own error.
_WHOLE = 0.8  # A layer that fills this share of the outline is taken to fill it all.
_SPECK = 0.03  # Of a layer's area.


@dataclass(frozen=True)
class _Grid:
    """x, y: the middles of the cells, with a border outside the outline. top: m."""

    x: Array
    y: Array
    top: float

    @property
    def cell(self) -> float:
        return float(self.x[1] - self.x[0])

    def count(self, places: Array, heights: Array) -> Array:
        """(levels, y, x): the points in each cell."""
        edges = [np.append(axis, axis[-1] + self.cell) - self.cell / 2 for axis in (self.y, self.x)]
        bins = [np.linspace(0, self.top, _LEVELS + 1), *edges]
        return np.histogramdd((heights.ravel(), places.imag.ravel(), places.real.ravel()), bins)[0]


def layers_of(looks: Sequence[SeenScan], shape: Shape, highest: float) -> list[DraftPart]:
    """From the floor up; none where the looks show no heights. highest: the most that the track's height was."""
    views = [(look.sensor, look.rays) for look in looks if look.rays is not None and look.sensor is not None]
    views, outline = views[:: len(views) // _MOST_LOOKS + 1], shapely.Polygon(shape.vertices)
    cell = max(max(shape.length, shape.width) / _CELLS, _LEAST_CELL)
    top = _top([rays for _, rays in views], grown(outline, cell / 2), 1.1 * highest + 0.05)
    if top is None:
        return []
    x, y = (np.arange(axis.min() - 1.5 * cell, axis.max() + 2.5 * cell, cell) for axis in shape.vertices.T)
    grid = _Grid(x, y, top)
    struck = sum(grid.count(rays.places, _clear_of_floor(rays.heights, top)) for _, rays in views)
    crossed = sum(grid.count(*_passed(sensor, rays, shape.radius + cell, cell)) for sensor, rays in views)
    solid = _solid(
        np.asarray(struck), np.asarray(crossed), shapely.contains_xy(grown(outline, cell / 2), x, y[:, None])
    )
    levels = np.linspace(0, top, _LEVELS + 1).tolist()
    layers = [DraftPart(_region(grid, each, outline), *levels[i : i + 2]) for i, each in enumerate(solid)]
    return layers if any(layer.region.area for layer in layers) else []


def _top(views: Sequence[ObservedRays], footprint: shapely.Geometry, ceiling: float) -> float | None:
    over = [rays.heights[shapely.contains_xy(footprint, rays.places.real, rays.places.imag)] for rays in views]
    heights = np.concatenate([np.empty(0), *over])
    heights = heights[(heights > _FLOOR) & (heights < ceiling)]
    return float(np.quantile(heights, 0.99)) if len(heights) >= _FEWEST_RETURNS else None


def _clear_of_floor(heights: Array, top: float) -> Array:
    """The floor's returns go under the grid, and those of the top, which noise lifts over it, into it."""
    return np.where(heights < _FLOOR, -1.0, np.where(heights < top + _FLOOR, np.minimum(heights, 0.999 * top), heights))


def _passed(sensor: complex, rays: ObservedRays, radius: float, cell: float) -> tuple[Array, Array]:
    """Places and heights along the rays near the origin, a cell apart, and well short of their ends."""
    lengths = np.maximum(np.abs(rays.places - sensor), 1e-6)[:, None]
    along = np.arange(max(abs(sensor) - radius, 0.0), abs(sensor) + radius, cell)
    share, short = along / lengths, along < lengths - 1.5 * cell
    places = sensor + share * (rays.places - sensor)[:, None]
    return places[short], (rays.sensor_height + share * (rays.heights - rays.sensor_height)[:, None])[short]


def _solid(struck: Array, crossed: Array, within: Array) -> Array:
    """(levels, y, x). A cell that no ray told of is like the nearest of its level that one did. Nothing stands far
    above the highest return nearby, where rays that met no background left no trace."""
    solid = (struck >= 2) & (struck > _STRUCK * crossed) & within
    if not solid.any():
        return solid
    known = (solid | (crossed >= 2)) & within
    told = np.flatnonzero(known.any(axis=(1, 2)))
    nearest = told[np.abs(np.arange(_LEVELS)[:, None] - told).argmin(axis=1)]
    level = np.arange(_LEVELS)[:, None, None]
    roof = _spread(ndimage.maximum_filter((solid * level).max(axis=0), 3), solid.max(axis=0))
    air = ((known & ~solid)[nearest] | (level > roof)) & within
    is_whole = air.sum(axis=(1, 2), keepdims=True) < _AIR * within.sum()
    return (np.array([_spread(solid[each], known[each]) for each in nearest]) & (level <= roof) | is_whole) & within


def _spread(values: Array, known: Array) -> Array:
    return values[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]


def _region(grid: _Grid, solid: Array, outline: shapely.Polygon) -> shapely.Geometry:
    region = traced(grid.x, grid.y, 1.0 * solid).intersection(outline)
    if region.area > _WHOLE * outline.area:
        return outline
    return shapely.MultiPolygon([piece for piece in polygons_of(region) if piece.area > _SPECK * region.area])
