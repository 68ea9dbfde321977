"""Tables of the nearest face that a ray could have ended on, and of the distance to a class's footprint.

A class has a grid in its own frame. For each layer of height and each eighth of the directions that a ray can come
from, a cell names the nearest face that looks that way. The distance to that face is then exact.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fast import clip
from ..geometry import Array, coordinates, from_coordinates
from ..table import Table
from .tabulation import BOUNDS, FILLED, LEVELS, NUMBER, VIEWS, ClassTable, view_of


@dataclass(frozen=True, eq=False)
class Nearest:
    """For each point, in the class's frame: the closest place on its face, and the way from there to it."""

    foot: Array
    gap: Array
    tangent: Array
    spread: Array
    filled: Array  # Returns may lie here off any face: on a top, on an underside or within an open part.
    bounds: Array  # The face only bounds such a region: a rim, or a far side.
    bounding: Array  # It does, and the point lies within.

    @property
    def normal(self) -> Array:
        """The unit vector along the gap. A point that lies on its face exactly takes the face's own normal."""
        gap = self.gap - np.complex64(1e-5j) * self.tangent
        return gap * (1 / (np.abs(gap) + 1e-9))


@dataclass(frozen=True, eq=False)
class Grids(Table):
    """One for each point. All are complex64, and all but the first are in cells."""

    per_metre: Array
    centre: Array  # Of the class, from the first cell.
    last: Array
    steps: Array  # The real part of a cell times this is its number.

    def spots(self, points: Array) -> tuple[Array, Array]:
        """Where points of the class's frame lie, and the nearest places on the grid."""
        spots = points * self.per_metre + self.centre
        return spots, from_coordinates(clip(coordinates(spots), 0, coordinates(self.last)))

    def cells(self, on_grid: Array) -> Array:
        return (from_coordinates(np.rint(coordinates(on_grid))) * self.steps).real.astype(np.intp)


class FaceTables:
    def __init__(self, built: Sequence[ClassTable]) -> None:
        self._faces = built[0].faces.join(*(each.faces for each in built[1:]))
        self._entries = np.concatenate([each.entries.ravel() for each in built])
        self._footprint = np.concatenate([each.footprint for each in built])
        self._first_face = _firsts([len(each.faces) for each in built])
        self._first_cell = _firsts([len(each.footprint) for each in built])
        self._cells = np.array([len(each.footprint) for each in built])
        first_entry = _firsts([each.entries.size for each in built])
        layers = np.stack([each.layer_of_level for each in built]).reshape(len(built), -1)
        self._layer_start = (first_entry[:, None] + layers * VIEWS * self._cells[:, None]).ravel()
        self._levels_per_metre = np.array([LEVELS / each.roof for each in built], dtype=np.float32)
        left, bottom, per_metre, last_column, last_row = np.array([each.grid for each in built]).T
        fields = [per_metre, -per_metre * (left + 1j * bottom), last_column + 1j * last_row, last_row + 1 - 1j]
        self.grids = Grids(*np.array(fields, dtype=np.complex64))

    def levels(self, kind: Array, height: Array, rising: Array) -> Array:
        """A number for each class, step of height at which a ray ended, and whether it went upwards."""
        level = clip(height * self._levels_per_metre[kind], 0, LEVELS).astype(np.intp)
        return (2 * kind + rising) * (LEVELS + 1) + level

    def pages(self, kind: Array, level: Array, direction: Array) -> Array:
        """Where the table that serves each ray begins. direction: in the class's frame, rad."""
        return self._layer_start[level] + view_of(direction) * self._cells[kind]

    def nearest(self, kind: Array, grids: Grids, page: Array, points: Array) -> Nearest:
        """points: (n, m) complex64, in the class's frame."""
        entry = self._entries[page + grids.cells(grids.spots(points)[1])]
        face = (entry & NUMBER) + self._first_face[kind]
        start, tangent = self._faces.start[face], self._faces.tangent[face]
        local = (points - start) * np.conj(tangent)
        foot = start + tangent * clip(local.real, 0, self._faces.length[face])
        bounds = (entry & BOUNDS) > 0
        return Nearest(
            foot=foot,
            gap=points - foot,
            tangent=tangent,
            spread=self._faces.spread[face],
            filled=entry >= FILLED,
            bounds=bounds,
            bounding=bounds & (local.imag > 0),
        )

    def outside(self, kind: Array, grids: Grids, points: Array) -> Array:
        """How far points lie outside the outline and all parts, to within a cell; negative inside."""
        spots, on_grid = grids.spots(points)
        beyond = np.abs(spots - on_grid) / grids.per_metre.real
        return self._footprint[grids.cells(on_grid) + self._first_cell[kind]] + beyond


def _firsts(sizes: Sequence[int]) -> Array:
    return (np.cumsum(sizes) - sizes).astype(np.intp)
