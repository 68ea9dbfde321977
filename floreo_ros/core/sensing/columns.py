"""Columns: runs of returns that stand over one another in a small cell.

A gap in height ends a column. So a shelf, a canopy or a ceiling is no part of what stands beneath it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import fast, groups
from ..fast import clip
from ..geometry import Array, pair, which
from ..table import Table
from .grid import Grid
from .rays import Rays

_LEVELS = 256  # Of height, by which the returns of a cell are sorted.
_LEAST_GAP = 0.25  # m
_GAP_IN_ROWS = 1.6
_STRIP, _STEPS = 3.0, 4096  # The width of a strip in links, and the steps of y along it.


@dataclass(frozen=True, eq=False)
class Standing(Table):
    """The returns above the floor, column by column and from the bottom up."""

    place: Array  # Complex64, from the sensor.
    height: Array  # Above the floor.
    ray: Array


@dataclass(frozen=True, eq=False)
class Columns(Table):
    place: Array  # Complex64: the mean of its returns, from the sensor.
    first: Array  # Its first row of `Standing`.
    count: Array
    low: Array  # Its lowest and highest return, above the floor.
    top: Array
    cell: Array  # Its flat index in the grid.
    lowest: Array  # Whether no other column stands beneath it.

    @property
    def middle(self) -> Array:
        """The row of its middle return."""
        return self.first + (self.count >> 1)


class ColumnIndex:
    """Finds the columns within rectangles. They are sorted by strips of x, and within a strip by y."""

    def __init__(self, columns: Columns, link: float) -> None:
        x, y = columns.place.real, columns.place.imag
        self._reach = float(np.abs(columns.place.view(np.float32)).max(initial=0.0)) + 1
        self._per_metre = 1 / max(_STRIP * link, 2 * self._reach / _STEPS)
        keys = self._key(self._strip(x), y)
        self._order = fast.order(keys)
        self._keys = keys[self._order]

    def within(self, centre: Array, half_size: Array) -> tuple[Array, Array]:
        """Pairs (rectangle, column), sorted by rectangle. A few lie just outside. centre, half_size: complex."""
        low, high = centre - half_size, centre + half_size
        first, last = self._strip(low.real), self._strip(high.real)
        strip, rectangle = groups.ranges(first, last - first + 1)
        start = self._keys.searchsorted(self._key(strip, low.imag[rectangle]))
        end = self._keys.searchsorted(self._key(strip, high.imag[rectangle]), "right")
        found, run = groups.ranges(start, end - start)
        return rectangle[run], self._order[found]

    def _strip(self, x: Array) -> Array:
        return (self._from_edge(x) * self._per_metre).astype(np.intp)

    def _key(self, strip: Array, y: Array) -> Array:
        return strip * _STEPS + (self._from_edge(y) * ((_STEPS - 1) / (2 * self._reach))).astype(np.intp)

    def _from_edge(self, coordinate: Array) -> Array:
        return clip(coordinate + self._reach, 0, 2 * self._reach)


def stack(rays: Rays, kept: Array, height: Array, grid: Grid, row_height: float) -> tuple[Standing, Columns]:
    """kept: the rays that stand on the floor, and height: theirs. row_height: the angle between rows of rays."""
    x, y = rays.x[kept], rays.y[kept]
    cell = grid.index(x, y, rays.distance[kept])
    order = _by_cell_and_height(cell, height)
    cell, place, height, kept = (each[order] for each in (cell, pair(x, y), height, kept))

    new_cell = np.ones(len(order), dtype=bool)
    np.not_equal(cell[1:], cell[:-1], out=new_cell[1:])
    rise, begins = height[1:] - height[:-1], new_cell.copy()
    steep = which(rise > _LEAST_GAP) + 1
    begins[steep] |= rise[steep - 1] > widest_gap(rays.distance[kept[steep]], row_height)
    first = which(begins)
    count = groups.lengths(first, len(order))
    mean = groups.sums(place, first) * (1 / count.astype(np.float32))
    columns = Columns(mean, first, count, height[first], height[first + count - 1], cell[first], new_cell[first])
    return Standing(place, height, kept), columns


def widest_gap(distance: Array, row_height: float) -> Array:
    """The most, in metres, that returns of one upright object lie apart in height."""
    return _LEAST_GAP + _GAP_IN_ROWS * row_height * distance


def _by_cell_and_height(cell: Array, height: Array) -> Array:
    low, high = float(height.min(initial=0.0)), float(height.max(initial=1e-3))
    return fast.order(cell * _LEVELS + ((height - low) * ((_LEVELS - 1) / (high - low))).astype(np.intp))
