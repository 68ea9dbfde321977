"""Tables of the nearest face that a ray could have ended on, and of the distance to a class's footprint.

A class has a grid in its own frame. For each layer of height and each eighth of the directions that a ray can come
from, a cell names the nearest face that looks that way. The distance to that face is then exact.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry import Array, clip, pick
from .solid import Solid
from .tabulation import BOUNDS, FILLED, LEVELS, NOWHERE, NUMBER, VIEWS, ClassTable


@dataclass(frozen=True, eq=False)
class Nearest:
    """For each point, in the class's frame: the closest place on its face, and the way from there to it."""

    foot: Array
    gap: Array
    tangent: Array
    spread: Array
    filled: Array  # Returns may lie here off any face: on a top, on an underside or within an open part.
    bounding: Array  # The point lies within such a region, and the face only bounds it: a rim, or a far side.

    @property
    def normal(self) -> Array:
        """The unit vector along the gap. A point that lies on its face exactly takes the face's own normal."""
        gap = self.gap - np.complex64(1e-5j) * self.tangent
        return gap * (1 / (np.abs(gap) + 1e-9))


class FaceTables:
    def __init__(self, solids: Sequence[Solid]) -> None:
        built = [ClassTable(solid) for solid in solids]
        self._faces = built[0].faces.join(*(each.faces for each in built[1:]))
        self._entries = np.concatenate([each.entries.ravel() for each in built])
        self._appeal = np.concatenate([each.appeal.ravel() for each in built])
        self._footprint = np.concatenate([each.footprint for each in built])
        self._first_face = _firsts([len(each.faces) for each in built])
        self._first_cell = _firsts([len(each.footprint) for each in built])
        self._cells = np.array([len(each.footprint) for each in built], dtype=np.int32)
        first_entry = _firsts([each.entries.size for each in built])
        layers = np.stack([each.layer_of_level for each in built]).reshape(len(built), -1)
        self._layer_start = (first_entry[:, None] + layers * VIEWS * self._cells[:, None]).astype(np.int32).ravel()
        self._levels_per_metre = np.array([LEVELS / solid.roof for solid in solids], dtype=np.float32)
        left, bottom, per_metre, last_column, last_row = np.array([each.grid for each in built], dtype=np.float32).T
        self._grids = np.array([left, bottom, last_column / per_metre, last_row / per_metre, last_column, last_row])

    def layers(self, kind: Array, height: Array, rising: Array) -> Array:
        """The page that serves a ray is the sum of its layer and its view. That is by the height of its end."""
        level = clip(height * self._levels_per_metre[kind], 0, LEVELS).astype(np.intp)
        return self._layer_start[(2 * kind + rising) * (LEVELS + 1) + level]

    def views(self, kind: Array, direction: Array) -> Array:
        """This is by its direction in the class's frame, rad."""
        return (np.floor(direction * (VIEWS / (2 * np.pi))).astype(np.int32) & (VIEWS - 1)) * self._cells[kind]

    def nearest(self, kind: Array, page: Array, points: Array) -> Nearest:
        """points: (n, m) complex64, in the class's frame."""
        entry = pick(self._entries, page + self._nearest_cell(kind, points))
        face = (entry & NUMBER) + self._first_face[kind]
        start, tangent = self._faces.start[face], self._faces.tangent[face]
        local = (points - start) * np.conj(tangent)
        foot = start + tangent * np.minimum(clip(local.real, 0, NOWHERE), self._faces.length[face])
        return Nearest(
            foot=foot,
            gap=points - foot,
            tangent=tangent,
            spread=self._faces.spread[face],
            filled=entry >= FILLED,
            bounding=((entry & BOUNDS) > 0) & (local.imag > 0),
        )

    def appeal(self, kind: Array, page: Array, points: Array) -> Array:
        """From 0 to 1: how well a pose that may be `ROUGHLY` off explains each point. It is one look-up."""
        return pick(self._appeal, page + self._nearest_cell(kind, points)) * np.float32(1 / 255)

    def outside(self, kind: Array, points: Array) -> Array:
        """How far points lie outside the outline and all parts, to within a cell; negative inside."""
        grids = self._grids.take(kind, axis=1)
        x, y = _on_grid(grids, points)
        inner_x, inner_y = clip(x, 0, 1), clip(y, 0, 1)
        beyond = np.sqrt(np.square((x - inner_x) * grids[2]) + np.square((y - inner_y) * grids[3]))
        return self._footprint[_cell(grids, inner_x, inner_y) + self._first_cell[kind]] + beyond

    def _nearest_cell(self, kind: Array, points: Array) -> Array:
        grids = self._grids.take(kind, axis=1)
        x, y = _on_grid(grids, points)
        return _cell(grids, clip(x, 0, 1), clip(y, 0, 1))


def _on_grid(grids: Array, points: Array) -> tuple[Array, Array]:
    """Coordinates that run from 0 to 1 over each point's grid. numpy clips fastest between the same limits for all."""
    left, bottom, length, width = grids[:4]
    return (points.real - left) / length, (points.imag - bottom) / width


def _cell(grids: Array, x: Array, y: Array) -> Array:
    last_column, last_row = grids[4:]
    return (np.rint(x * last_column) * (last_row + 1) + np.rint(y * last_row)).astype(np.int32)


def _firsts(sizes: Sequence[int]) -> Array:
    return (np.cumsum(sizes) - sizes).astype(np.intp)
