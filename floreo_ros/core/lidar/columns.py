"""From a cloud to columns: the returns above the ground, gathered in small cells and joined into segments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .. import groups
from ..geometry import Array, as_complex
from ..scan import Returns
from ..settings import LidarSettings
from ..tracks import Table
from .grid import Grid
from .ground import find_ground
from .view import View

CEILING = 2.3  # m. Higher returns join nothing, or a tree would swallow the cars beneath it. They only add height.
_KNEE = 200  # Cells from the sensor at which a cell is twice as deep.
_FARTHEST = 1e4
_NEIGHBOURS = np.ones((3, 3), dtype=bool)


@dataclass(eq=False)
class Columns(Table):
    offset: Array  # Complex64: the mean of its returns, from the sensor.
    count: Array
    cell: Array  # Its flat index in the grid of segments.
    segment: Array
    base: Array  # The ground under it, from the sensor's height.
    low: Array  # Its lowest and highest return below the ceiling, and its highest of all, above the ground.
    top: Array
    summit: Array
    sample: Array  # The height of one of its returns, from the sensor's.
    doppler: Array


@dataclass(frozen=True, eq=False)
class Cloud:
    columns: Columns  # Sorted by segment.
    segments: int
    labels: Array  # Each cell's segment plus one; zero where it is empty.
    grid: Grid
    view: View
    has_ground: bool

    def cells(self, offsets: Array) -> Array:
        """The flat indices in `labels` of positions relative to the sensor."""
        column, line = self.grid.coordinates(offsets.real, offsets.imag, np.abs(offsets))
        return column * self.grid.side + line


def prepare(returns: Returns, settings: LidarSettings, cell: float, tallest: float) -> Cloud:
    """cell: the gap, in metres, that segments bridge. tallest: returns higher than this tell nothing of any class."""
    sensor = returns.sensor
    x, y, z, distance, doppler = _relative(returns)
    ground = None
    if len(x) and returns.misses is None and returns.points.shape[1] == 3 and sensor.ground != "absent":
        ground = find_ground(x, y, z, distance, assume=sensor.ground == "present")
    knee, reach = _KNEE * cell, sensor.max_range or _FARTHEST
    if ground is None:
        misses = None if returns.misses is None else as_complex(returns.misses.astype(float)) - returns.position
        misses = None if misses is None else misses[np.isfinite(misses)]
        view, step = View.flat(returns.origin, x + 1j * y, misses, returns.yaw, sensor.field_of_view)
        knee = min(knee, max(cell / step / 3, 20 * cell))
        base, body, overhead = np.zeros_like(z), np.flatnonzero(distance <= reach), np.empty(0, dtype=int)
        height = z
    else:
        view = View.spatial(returns.origin, x, y, z, distance)
        base, height = ground.level, z - ground.level
        standing = np.flatnonzero((height > ground.tolerance + settings.ground_clearance) & (distance <= reach))
        above = height[standing]
        body, overhead = standing[above <= CEILING], standing[(above > CEILING) & (above < tallest)]

    reach = float(distance[body].max(initial=cell))
    grid = Grid(cell, knee, reach)
    x_body, y_body, height_body = x[body], y[body], height[body]
    # Columns are half as wide as the cells of segments, so that a person and the car beside them share none.
    column, line = grid.coordinates(x_body, y_body, distance[body], split=2)
    member, first = _gather((column * (2 * grid.side) + line).astype(np.intp), 4 * grid.side**2)
    size = len(first)
    count = np.bincount(member, minlength=size)
    cells = (column[first] >> 1) * grid.side + (line[first] >> 1)
    occupied = np.zeros(grid.side**2, dtype=bool)
    occupied[cells] = True
    labels, segments = ndimage.label(occupied.reshape(grid.side, grid.side), _NEIGHBOURS)
    labels = labels.ravel()
    column, line = grid.coordinates(x[overhead], y[overhead], distance[overhead])
    summit = groups.maximum(column * grid.side + line, height[overhead], grid.side**2, empty=0.0)
    columns = Columns(
        offset=((np.bincount(member, x_body, size) + 1j * np.bincount(member, y_body, size)) / count).astype(np.complex64),
        count=count, cell=cells, segment=labels[cells] - 1, base=base[body[first]],
        low=-groups.maximum(member, -height_body, size), top=groups.maximum(member, height_body, size),
        summit=summit[cells], sample=z[body[first]],
        doppler=np.full(size, np.nan) if doppler is None else np.bincount(member, doppler[body], size) / count,
    )  # fmt: skip
    return Cloud(columns.take(groups.order(columns.segment)), segments, labels, grid, view, ground is not None)


def _relative(returns: Returns) -> tuple[Array, Array, Array, Array, Array | None]:
    """The usable points as float32 from the sensor, where that loses nothing: x, y, z, range and Doppler speed."""
    points, doppler = returns.points, returns.doppler
    x, y, z = offsets = np.zeros((3, len(points)), dtype=np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for axis in range(points.shape[1]):
            np.subtract(points[:, axis], returns.origin[axis : axis + 1], out=offsets[axis], casting="unsafe")
        distance = np.sqrt(x * x + y * y)
        usable = (distance > returns.sensor.min_range) & (distance + np.abs(z) < _FARTHEST)
    if usable.all():
        return x, y, z, distance, doppler
    return x[usable], y[usable], z[usable], distance[usable], None if doppler is None else doppler[usable]


def _gather(key: Array, keys: int) -> tuple[Array, Array]:
    """Number the distinct keys without sorting. Returns each item's number, and one item for each number."""
    table = np.empty(keys, dtype=np.int32)
    index = np.arange(len(key), dtype=np.int32)
    table[key] = index
    first = np.flatnonzero(table.take(key) == index)
    table[key[first]] = index[: len(first)]
    return table.take(key).astype(np.intp), first
