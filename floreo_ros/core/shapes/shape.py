"""A class's outline: the paper's shape vector."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import geometry
from ..geometry import Array
from .triangulation import triangulate

MAX_VERTICES = 2000
MAX_EXTENT = 10_000.0


class Shape:
    """A simple polygon, counter-clockwise, with its area centroid at the origin.

    vertices: (n, 2), metres, x forward and y left, in either winding. Repeated neighbours, such as a
    closing vertex, are dropped. Raises ValueError, with the cause, for anything but a simple polygon.
    """

    def __init__(self, vertices: ArrayLike, reflectivity: float = 1.0) -> None:
        if not 0 <= reflectivity <= 1:
            raise ValueError(f"reflectivity must be from 0 to 1, not {reflectivity}")
        polygon = _simple_polygon(vertices)
        self.reflectivity = float(reflectivity)
        self.vertices: Array = polygon - geometry.area_centroid(polygon)
        self.vertices.setflags(write=False)
        edges = np.roll(self.vertices, -1, axis=0) - self.vertices
        self.edge_lengths: Array = np.hypot(*edges.T)
        self.area = geometry.signed_area(self.vertices)
        self.perimeter = float(self.edge_lengths.sum())
        self.contour_centroid: Array = self.edge_lengths @ (self.vertices + edges / 2) / self.perimeter
        self.length, self.width = (float(extent) for extent in np.ptp(self.vertices, axis=0))
        self.radius = float(np.hypot(*self.vertices.T).max())

    @cached_property
    def triangles(self) -> Array:
        """(t, 3, 2): a partition of the surface."""
        return self.vertices[triangulate(self.vertices)]

    def sample_contour(self, count: int, rng: np.random.Generator) -> Array:
        """(count, 2) points, uniform on the contour."""
        return geometry.along_contour(self.vertices, rng.random(count))[0]

    def sample_surface(self, count: int, rng: np.random.Generator) -> Array:
        """(count, 2) points, uniform on the surface."""
        a, b, c = self.triangles.transpose(1, 0, 2)
        areas = np.abs(geometry.cross(b - a, c - a))
        chosen = rng.choice(len(areas), size=count, p=areas / areas.sum())
        depth, share = np.sqrt(rng.random((count, 1))), rng.random((count, 1))
        return (1 - depth) * a[chosen] + depth * ((1 - share) * b[chosen] + share * c[chosen])

    def __repr__(self) -> str:
        return f"Shape({len(self.vertices)} vertices, {self.length:.3g} x {self.width:.3g} m)"


def _simple_polygon(vertices: ArrayLike) -> Array:
    polygon = np.array(vertices, dtype=float)
    if polygon.ndim != 2 or polygon.shape[1] != 2:
        raise ValueError(f"vertices must have the shape (n, 2), not {polygon.shape}")
    if not np.isfinite(polygon).all():
        raise ValueError("a vertex is not a finite number")
    if len(polygon) > MAX_VERTICES:
        raise ValueError(f"{len(polygon)} vertices are past the limit of {MAX_VERTICES}; decimate the outline")
    if len(polygon) >= 3:
        if np.abs(polygon - polygon[0]).max() > MAX_EXTENT:
            raise ValueError(f"the polygon is more than {MAX_EXTENT:.0f} m across; vertices are in metres")
        steps = np.abs(np.roll(polygon, -1, axis=0) - polygon).max(axis=1)
        polygon = polygon[steps > 1e-12 * steps.max()]
    if len(polygon) < 3:
        raise ValueError(f"a polygon needs at least 3 distinct vertices, not {len(polygon)}")
    if np.linalg.matrix_rank(polygon - polygon[0], tol=1e-9) < 2:
        raise ValueError("the polygon has no area: its vertices lie on one line")
    crossing = geometry.crossing_edges(polygon)
    if crossing:
        first, second = (f"({polygon[i, 0]:g}, {polygon[i, 1]:g})" for i in crossing)
        raise ValueError(f"the polygon crosses itself: the edges that start at {first} and {second} intersect")
    return polygon if geometry.signed_area(polygon) > 0 else polygon[::-1]
