"""A given map, or a mask of zones to ignore: returns on its occupied cells are scenery."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, as_pairs

HEADING_ERROR = 0.01  # rad. The error of a localisation's heading, by which far walls lie further off the map.


class OccupancyMap:
    """occupied: (rows, columns) of truth values; columns run along the map's own x axis, and rows along its y.

    resolution: the side of a cell, m. origin: x, y and yaw of the first cell's outer corner, in the map's frame.
    """

    def __init__(self, occupied: Array, resolution: float, origin: Sequence[float] = (0.0, 0.0, 0.0)) -> None:
        self.resolution, self._corner = resolution, complex(*origin[:2])
        self._to_cells = np.exp(-1j * origin[2]) / resolution
        # A free border, so that every place outside has a cell to look up.
        self._occupied = cells = np.pad(np.asarray(occupied, dtype=bool), 1)
        inner = cells[:-2, 1:-1] & cells[2:, 1:-1] & cells[1:-1, :-2] & cells[1:-1, 2:]
        row, column = np.divmod(np.flatnonzero(cells[1:-1, 1:-1] > inner), max(inner.shape[1], 1))
        # A field of distances would take seconds for a large map, which SLAM sends again and again.
        self._rim = cKDTree(np.column_stack([column, row]) + 0.5, balanced_tree=False, compact_nodes=False)

    def covers(self, places: Array) -> Array:
        """Whether each place (complex, in the map's frame) is in an occupied cell."""
        cells, (rows, columns) = self._in_cells(places) + (1 + 1j), self._occupied.shape
        return self._occupied[cells.imag.clip(0, rows - 1).astype(int), cells.real.clip(0, columns - 1).astype(int)]

    def is_within(self, places: Array, reach: Array) -> Array:
        """Whether an occupied cell is within `reach` (m) of each place. Both are (n,)."""
        within = self.covers(places)
        off, reach = np.flatnonzero(~within), reach / self.resolution + 0.5
        bound = float(reach.max(initial=0))
        distance = self._rim.query(as_pairs(self._in_cells(places[off])), distance_upper_bound=bound)[0]
        within[off] = distance <= reach[off]
        return within

    def _in_cells(self, places: Array) -> Array:
        return (places - self._corner) * self._to_cells


@dataclass(frozen=True, eq=False)
class PlacedMap:
    """A map as the localisation has it at one scan. pose: x, y and yaw of the tracking frame in the map's frame."""

    map: OccupancyMap
    pose: Sequence[float] = (0.0, 0.0, 0.0)

    def from_tracking(self, places: Array) -> Array:
        return places * np.exp(1j * self.pose[2]) + complex(*self.pose[:2])


def are_mapped(maps: Sequence[PlacedMap], offsets: Array, sensor: complex, tolerance: float) -> Array:
    """Whether returns lie on an occupied cell, or within the localisation's error of one.

    offsets: (n,), complex, from the sensor along the tracking frame's axes. tolerance: that error at the sensor, m.
    """
    mapped, places = np.zeros(len(offsets), dtype=bool), offsets.astype(complex) + sensor
    reach = np.hypot(tolerance, HEADING_ERROR * np.abs(offsets))
    for each in maps:
        mapped |= each.map.is_within(each.from_tracking(places), reach)
    return mapped


def are_covered(maps: Sequence[PlacedMap], places: Array) -> Array:
    """Whether places (complex, in the tracking frame, of any shape) are in an occupied cell."""
    return np.any([each.map.covers(each.from_tracking(places)) for each in maps], axis=0)
