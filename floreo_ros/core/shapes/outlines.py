"""Signed distance to each class's contour, and to the part of it that is visible from each direction."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import geometry
from ..geometry import Array, as_complex, as_pairs
from .shape import Shape

VIEWS = 16
WHOLE = 0  # The view that holds the whole contour. The others follow it, by the direction towards the sensor.
_CELLS = 48
_SAMPLES = 160
_MARGIN = 0.25  # Of the radius. Farther out, a cell's line is continued.
_HULL = 16
_PROBES = 12


class Outlines:
    """Each cell of a class's grid holds the line (normal, offset) of the nearest piece of contour."""

    def __init__(self, shapes: Sequence[Shape], with_views: bool) -> None:
        self._views = 1 + VIEWS * with_views
        self.low = np.array([shape.vertices.min(axis=0) for shape in shapes])
        self.high = np.array([shape.vertices.max(axis=0) for shape in shapes])
        margin = _MARGIN * np.array([[shape.radius] for shape in shapes])
        corner, cell = self.low - margin, (self.high - self.low + 2 * margin) / _CELLS
        self._layout = np.column_stack([corner, 1 / cell]).T[:, :, None].astype(np.float32)
        lines = [_tabulate(*grid, with_views) for grid in zip(shapes, corner, cell, strict=True)]
        self._lines = np.concatenate(lines).astype(np.float32)
        directions = np.exp(2j * np.pi * (np.arange(_HULL) + 0.5) / _HULL)
        self.hull = np.array([_extremes(as_complex(shape.vertices), directions) for shape in shapes])
        self.probes = np.array([_probes(shape) for shape in shapes])

    def distance(self, kind: Array, x: Array, y: Array, view: Array | int = WHOLE) -> tuple[Array, Array, Array]:
        """Distance, positive outside, and the outward normal. kind: (n,); x, y: (n, m) in the class's frame."""
        left, bottom, per_x, per_y = self._layout[:, kind]
        column = np.minimum(np.maximum((x - left) * per_x, 0), _CELLS - 1).astype(np.int32)
        line = np.minimum(np.maximum((y - bottom) * per_y, 0), _CELLS - 1).astype(np.int32)
        first = (kind[:, None] * self._views).astype(np.int32)
        lines = self._lines.take(((first + view) * _CELLS + column) * _CELLS + line, axis=0)
        nx, ny = lines[..., 0], lines[..., 1]
        return nx * x + ny * y - lines[..., 2], nx, ny


def view_of(angle: Array) -> Array:
    """The view for a sensor that lies in the direction `angle`, in the class's frame."""
    return 1 + np.rint(angle * (VIEWS / (2 * np.pi))).astype(np.int32) % VIEWS


def _tabulate(shape: Shape, corner: Array, cell: Array, with_views: bool) -> Array:
    samples, edge = geometry.along_contour(shape.vertices, (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    vertices, sample = as_complex(shape.vertices), as_complex(samples)
    normal = (-1j * (np.roll(vertices, -1) - vertices) / shape.edge_lengths)[edge]
    centres = corner + cell * (np.indices((_CELLS, _CELLS)).reshape(2, -1).T + 0.5)
    side = np.where(geometry.contains(shape.vertices, centres), -1, 1)
    centre = as_complex(centres)
    distance = np.abs(centre[:, None] - sample).astype(np.float32)
    visible = [np.ones(_SAMPLES, dtype=bool)]
    if with_views:
        limits = np.exp(2j * np.pi * (np.arange(VIEWS) + 0.5) / VIEWS)
        seen = np.array([_visible(vertices, sample, normal, towards) for towards in limits])
        visible += list(seen | np.roll(seen, 1, axis=0))
    lines = []
    for mask in visible:
        among = np.flatnonzero(mask) if mask.any() else np.arange(_SAMPLES)
        nearest = among[distance[:, among].argmin(axis=1)]
        offset = centre - sample[nearest]
        abreast = np.abs((offset * np.conj(normal[nearest])).imag) < shape.perimeter / _SAMPLES
        direction = np.where(abreast, normal[nearest], side * np.exp(1j * np.angle(offset)))
        lines.append(np.column_stack([as_pairs(direction), (sample[nearest] * np.conj(direction)).real]))
    return np.concatenate(lines)


def _visible(vertices: Array, sample: Array, normal: Array, towards: complex) -> Array:
    """Which samples face a distant sensor and are hidden by no other edge."""
    start = (vertices - sample[:, None]) * np.conj(towards)
    end = np.roll(start, -1, axis=1)
    crosses = (start.imag > 0) != (end.imag > 0)
    share = start.imag / np.where(crosses, start.imag - end.imag, 1.0)
    hidden = crosses & (start.real + share * (end.real - start.real) > 1e-6)
    return ((normal * np.conj(towards)).real > 0) & ~hidden.any(axis=1)


def _extremes(points: Array, directions: Array) -> Array:
    return points[(points * np.conj(directions[:, None])).real.argmax(axis=1)]


def _probes(shape: Shape) -> Array:
    """Points spread over the surface, clear of the contour where the shape is thick enough."""
    low, high = shape.vertices.min(axis=0), shape.vertices.max(axis=0)
    grid = low + (high - low) * (np.indices((25, 25)).reshape(2, -1).T + 0.5) / 25
    depth = geometry.contour_distance(shape.vertices, grid) * np.where(geometry.contains(shape.vertices, grid), 1, -1)
    candidates = as_complex(grid[depth >= depth.max() - 0.65 * abs(depth.max())])
    chosen = [candidates[np.abs(candidates).argmin()]]
    while len(chosen) < _PROBES:
        chosen.append(candidates[np.abs(candidates[:, None] - chosen).min(axis=1).argmax()])
    return np.array(chosen)
