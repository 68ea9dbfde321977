"""What tells how far two classes' outlines overlap: points spread over each, and a coarse map of its inside."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import geometry
from ..geometry import Array, as_complex
from .shape import Shape

_CELLS = 32
_PROBES = 12


class Outlines:
    def __init__(self, shapes: Sequence[Shape]) -> None:
        self._low = np.array([shape.vertices.min(axis=0) for shape in shapes])
        self._cell = np.array([np.ptp(shape.vertices, axis=0) for shape in shapes]) / _CELLS
        centres = self._low[:, None] + self._cell[:, None] * (np.indices((_CELLS, _CELLS)).reshape(2, -1).T + 0.5)
        depth = [_depth(shape, each) for shape, each in zip(shapes, centres, strict=True)]
        self._inside = np.pad(np.reshape(depth, (-1, _CELLS, _CELLS)) > 0, ((0, 0), (1, 1), (1, 1)))
        self.probes = np.array([_probes(*pair) for pair in zip(as_complex(centres), depth, strict=True)])

    def contains(self, kind: Array, points: Array) -> Array:
        """To within a cell. kind: (n,); points: (n, m), complex, in the class's frame."""
        cell = (geometry.as_pairs(points) - self._low[kind, None]) / self._cell[kind, None] + 1
        column, row = cell.clip(0, _CELLS + 1).astype(int).transpose(2, 0, 1)
        return self._inside[kind[:, None], column, row]


def _depth(shape: Shape, points: Array) -> Array:
    """The distance from the contour, positive inside."""
    return geometry.contour_distance(shape.vertices, points) * np.where(
        geometry.contains(shape.vertices, points), 1, -1
    )


def _probes(places: Array, depth: Array) -> Array:
    """Points spread over the surface, clear of the contour where the shape is thick enough."""
    candidates = places[depth >= depth.max() - 0.65 * abs(depth.max())]
    chosen = [candidates[np.abs(candidates).argmin()]]
    while len(chosen) < _PROBES:
        chosen.append(candidates[np.abs(candidates[:, None] - chosen).min(axis=1).argmax()])
    return np.array(chosen)
