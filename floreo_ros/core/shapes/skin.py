"""The surface of a class's parts, taken together: points on it, and how far other points lie from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import groups
from ..geometry import Array, as_complex, as_pairs, contains, contour_distance, which
from ..table import Table
from .parts import Part
from .solid import Solid

_MOST_POINTS = 2500
SAME_PLANE = 2.0  # Tolerances, within which two faces are not told apart.
LOWEST_UNDERSIDE = 0.15  # m. No sensor sees under a lower one.


@dataclass(frozen=True, eq=False)
class Skin(Table):
    """Points that rays can reach, in the class's frame. A planar scanner's all have a height of zero."""

    point: Array  # (n, 3)
    normal: Array  # (n, 3), outwards: level, or straight up or down.
    opacity: Array

    @property
    def axes(self) -> Array:
        """(n, 2, 3): two directions along the surface. On an upright face, the second is up."""
        x, y, z = self.normal.T
        level = np.abs(z)
        return np.array([[level - y, x, 0 * z], [0 * z, level, 1 - level]]).transpose(2, 0, 1)


def skin_of(solid: Solid) -> Skin:
    size = (
        sum(_perimeter(part) * (part.top - part.bottom) for part in solid.parts) + 2 * np.ptp(solid.outline, 0).prod()
    )
    step = solid.sigma / 2 if solid.planar else max(solid.sigma, np.sqrt(size / _MOST_POINTS))
    first, *others = (face for part in solid.parts for face in _faces(part, step, solid))
    skin, just_off = first.join(*others), solid.sigma / 2
    return skin.take(clearance(solid, skin.point + just_off * skin.normal, just_off) > just_off / 2)


def clearance(solid: Solid, points: Array, most: float) -> Array:
    """The distance of points (n, 3) from the nearest part or the floor, up to `most`. Zero within one."""
    x, y, z = points.T
    found = np.full(len(points), most) if solid.planar else np.clip(z, 0, most)
    for part in solid.parts:
        (left, back), (right, front) = part.vertices.min(axis=0) - most, part.vertices.max(axis=0) + most
        above = np.maximum(np.maximum(part.bottom - z, z - part.top), 0) * (not solid.planar)
        near = which((above < found) & (x > left) & (x < right) & (y > back) & (y < front))
        aside = contour_distance(part.vertices, points[near, :2]) * ~contains(part.vertices, points[near, :2])
        found[near] = np.minimum(found[near], np.hypot(aside, above[near]))
    return found


def _perimeter(part: Part) -> float:
    corners = as_complex(part.vertices)
    return float(np.abs(np.roll(corners, -1) - corners).sum())


def _faces(part: Part, step: float, solid: Solid) -> list[Skin]:
    if solid.planar:
        return [_sides(part, step, np.zeros(1))]
    rows = int(np.ceil((part.top - part.bottom) / step))
    heights = part.bottom + (np.arange(rows) + 0.5) / rows * (part.top - part.bottom)
    levels = [(part.top, 1.0), *[(part.bottom, -1.0)] * (part.bottom > LOWEST_UNDERSIDE)]
    within = _within(part, step, solid.sigma)
    return [_sides(part, step, heights), *(_level(part, within, *level) for level in levels)]


def _sides(part: Part, step: float, heights: Array) -> Skin:
    """Every edge gets a point, however short it is."""
    starts = as_complex(part.vertices)
    edges = np.roll(starts, -1) - starts
    counts = np.ceil(np.abs(edges) / step).astype(int)
    notch, edge = groups.ranges(0 * counts, counts)
    place, outward = starts[edge] + (notch + 0.5) / counts[edge] * edges[edge], -1j * edges[edge] / np.abs(edges[edge])
    z = np.tile(heights, len(place))
    point, normal = (
        np.column_stack([as_pairs(xy.repeat(len(heights))), up]) for xy, up in ((place, z), (outward, 0 * z))
    )
    return Skin(point, normal, np.full(len(z), part.opacity))


def _within(part: Part, step: float, margin: float) -> Array:
    """(n, 2): a grid over a part, clear of its edges."""
    low, size = part.vertices.min(axis=0), np.ptp(part.vertices, axis=0)
    counts = np.ceil(size / step).astype(int)
    grid = low + (np.indices(counts).reshape(2, -1).T + 0.5) / counts * size
    return grid[contains(part.vertices, grid) & (contour_distance(part.vertices, grid) > margin)]


def _level(part: Part, within: Array, height: float, facing: float) -> Skin:
    ones = np.ones(len(within))
    return Skin(np.column_stack([within, height * ones]), np.outer(ones, [0, 0, facing]), part.opacity * ones)
