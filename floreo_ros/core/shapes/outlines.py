"""What tells how far two classes' outlines overlap: points spread over each, and a coarse map of its inside."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import geometry
from ..fast import clip
from ..geometry import Array, as_complex
from .shape import Shape

_CELLS = 32
_PROBES = 12


class Outlines:
    def __init__(self, shapes: Sequence[Shape]) -> None:
        self._low = np.array([shape.vertices.min(axis=0) for shape in shapes])
        self._cell = np.array([np.ptp(shape.vertices, axis=0) for shape in shapes]) / _CELLS
        inside = [geometry.contains(shape.vertices, _centres(shape.vertices)) for shape in shapes]
        self._inside = np.pad(np.reshape(inside, (-1, _CELLS, _CELLS)), ((0, 0), (1, 1), (1, 1)))
        self.probes = np.array([inner_points(shape.vertices, _PROBES) for shape in shapes])

    def contains(self, kind: Array, points: Array) -> Array:
        """To within a cell. kind: (n,); points: (n, m), complex, in the class's frame."""
        cell = (geometry.as_pairs(points) - self._low[kind, None]) / self._cell[kind, None] + 1
        column, row = clip(cell, 0, _CELLS + 1).astype(int).transpose(2, 0, 1)
        return self._inside[kind[:, None], column, row]


def inner_points(polygon: Array, count: int) -> Array:
    """Complex points spread over a polygon, clear of its contour where it is thick enough."""
    centres = _centres(polygon)
    depth = geometry.contour_distance(polygon, centres) * np.where(geometry.contains(polygon, centres), 1, -1)
    candidates = as_complex(centres)[depth >= depth.max() - 0.65 * abs(depth.max())]
    chosen = [candidates[np.abs(candidates - complex(*geometry.area_centroid(polygon))).argmin()]]
    while len(chosen) < count:
        chosen.append(candidates[np.abs(candidates[:, None] - chosen).min(axis=1).argmax()])
    return np.array(chosen)


def _centres(polygon: Array) -> Array:
    """Of the cells over its bounding box."""
    cells = np.indices((_CELLS, _CELLS)).reshape(2, -1).T + 0.5
    return polygon.min(axis=0) + np.ptp(polygon, axis=0) / _CELLS * cells
