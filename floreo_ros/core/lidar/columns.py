"""From a cloud to columns: the returns above the ground, gathered in small cells and joined into segments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import groups
from ..geometry import Array, as_complex
from ..sensing.scan import Returns
from ..settings import LidarSettings
from ..tracking.tracks import Table
from . import segments
from .grid import Grid
from .ground import find_ground
from .view import BEARING_STEP, View

CEILING = 2.3  # m. Higher returns join nothing, or a tree would swallow the cars beneath it. They only add height.
_KNEE = 100  # Links from the sensor at which a cell is twice as deep.
_DENSE = 0.05  # Returns are dense where a column one metre high gets ten of them.
_FARTHEST = 1e4


@dataclass(eq=False)
class Columns(Table):
    offset: Array  # Complex64: the mean of its returns, from the sensor.
    count: Array
    cell: Array  # Its flat index in the grid.
    segment: Array
    base: Array  # The ground under it, from the sensor's height.
    low: Array  # Its lowest and highest return below the ceiling, and its highest of all, above the ground.
    top: Array
    summit: Array
    sample: Array  # The height of one of its returns, from the sensor's.
    doppler: Array


@dataclass(frozen=True, eq=False)
class Cloud:
    columns: Columns
    segments: int
    index: Array  # Each cell's column, or -1.
    grid: Grid
    view: View
    has_ground: bool

    @property
    def link(self) -> float:
        """The gap, in metres, that segments bridge near the sensor."""
        return 2 * self.grid.cell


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
        kept = np.flatnonzero(distance <= reach)
        base, height = np.zeros(len(kept), dtype=np.float32), z[kept]
        body, overhead = np.arange(len(kept)), np.empty(0, dtype=int)
    else:
        view, step = View.spatial(returns.origin, x, y, z, distance, ground.slope), BEARING_STEP
        kept = np.flatnonzero(ground.above(z, settings.ground_clearance) & (distance <= reach))
        base = ground.level.take(ground.cell.take(kept))
        height = z.take(kept) - base
        body, overhead = np.flatnonzero(height <= CEILING), np.flatnonzero((height > CEILING) & (height < tallest))
    base, height_body, height_overhead, body, overhead = (
        base[body],
        height[body],
        height[overhead],
        kept[body],
        kept[overhead],
    )

    distance_body, x_body, y_body = distance.take(body), x.take(body), y.take(body)
    grid = Grid(cell / 2, knee, float(distance_body.max(initial=cell)))
    cells = grid.index(x_body, y_body, distance_body)
    index, first = _number(cells, grid.side**2)
    member, size, cells = index.take(cells).astype(np.intp), len(first), cells[first]
    count = np.bincount(member, minlength=size)
    offset = ((np.bincount(member, x_body, size) + 1j * np.bincount(member, y_body, size)) / count).astype(np.complex64)
    low, top = -groups.maximum(member, -height_body, size), groups.maximum(member, height_body, size)
    under = index.take(grid.index(x[overhead], y[overhead], distance[overhead]))
    summit = groups.maximum(under + 1, height_overhead, size + 1, empty=0.0)[1:]
    stray = (count == 1) & (np.abs(offset) ** 2 * view.beam_step * BEARING_STEP < _DENSE * cell) & (ground is not None)
    segment = segments.connect(cells, offset, stray, index, grid, max(step, BEARING_STEP))
    if ground is not None:
        segment = segments.join_cabins(segment, offset, low, np.maximum(top, summit), index, grid, view.beam_step)
    columns = Columns(
        offset, count, cells, segment, base[first], low, top, summit, sample=z[body[first]],
        doppler=np.full(size, np.nan) if doppler is None else np.bincount(member, doppler[body], size) / count,
    )  # fmt: skip
    return Cloud(columns, int(segment.max(initial=-1)) + 1, index, grid, view, ground is not None)


def _relative(returns: Returns) -> tuple[Array, Array, Array, Array, Array | None]:
    """The usable points as float32 from the sensor, where that loses nothing: x, y, z, range and Doppler speed."""
    points, doppler = returns.points, returns.doppler
    x, y, z = offsets = np.zeros((3, len(points)), dtype=np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for axis in range(points.shape[1]):
            np.subtract(points[:, axis], returns.origin[axis : axis + 1], out=offsets[axis], casting="unsafe")
        distance = np.sqrt(x * x + y * y)
        usable = (distance > returns.sensor.min_range) & (distance + np.abs(z) < _FARTHEST)
    # The last usable points fill the holes, which spares copying a whole cloud for the sake of a few.
    count = np.count_nonzero(usable)
    holes, spare = np.flatnonzero(~usable[:count]), count + np.flatnonzero(usable[count:])
    for values in (x, y, z, distance) if doppler is None else (x, y, z, distance, doppler):
        values[holes] = values[spare]
    return x[:count], y[:count], z[:count], distance[:count], None if doppler is None else doppler[:count]


def _number(cells: Array, size: int) -> tuple[Array, Array]:
    """Number the occupied cells without sorting. Returns each cell's number or -1, and one point of each."""
    index = np.full(size, -1, dtype=np.int32)
    points = np.arange(len(cells), dtype=np.int32)
    index[cells] = points
    first = np.flatnonzero(index.take(cells) == points)
    index[cells[first]] = points[: len(first)]
    return index, first
