"""A scan as rays from the sensor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, which
from ..table import Table
from .scan import Returns

FARTHEST = 1e4  # m
_LEVEL = 1e-3  # m. Returns whose heights differ by less lie in one plane.


@dataclass(frozen=True, eq=False)
class Rays(Table):
    """Where rays ended: float32, metres from the sensor, along the axes of the tracking frame."""

    x: Array
    y: Array
    z: Array
    distance: Array  # In the plane.
    bearing: Array  # rad, from -π to π.
    up: Array  # As by `elevation`.
    source: Array  # The row of the scan's points.

    @classmethod
    def to(cls, points: Array, origin: Array, min_range: float) -> Rays:
        """The rays to those points (m, 2) or (m, 3) that are finite and not too near."""
        x, y, z = offsets = np.empty((3, len(points)), dtype=np.float32)
        offsets[points.shape[1] :] = 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            for axis in range(points.shape[1]):
                np.subtract(points[:, axis], origin[axis : axis + 1], out=offsets[axis], casting="unsafe")
            distance = x * x
            distance += y * y
            np.sqrt(distance, out=distance)
            way = np.abs(z)
            way += distance
            usable = (distance > min_range) & (way < FARTHEST)
        columns, count = [x, y, z, distance, way, np.arange(len(points), dtype=np.int32)], int(np.count_nonzero(usable))
        x, y, z, distance, way, source = columns if count == len(points) else _kept(columns, usable, count)
        return cls(x, y, z, distance, np.arctan2(y, x), np.divide(z, way, out=way), source)


def _kept(columns: list[Array], wanted: Array, count: int) -> list[Array]:
    """The last wanted rows fill the holes, which spares copying a whole cloud for the sake of a few."""
    holes, spare = which(~wanted[:count]), count + which(wanted[count:])
    for values in columns:
        values[holes] = values[spare]
    return [values[:count] for values in columns]


def is_planar(returns: Returns, rays: Rays) -> bool:
    """Whether the scan tells nothing of heights: a laser's, or a cloud that was flattened."""
    if returns.misses is not None or returns.points.shape[1] == 2 or not len(rays):
        return True
    return bool(np.ptp(rays.z[:: len(rays) // 64 + 1]) < _LEVEL and np.ptp(rays.z) < _LEVEL)


def elevation(z: Array, distance: Array) -> Array:
    """A cheap stand-in for the angle above level: equal to it near the horizon, and ±1 straight up and down."""
    return z / (distance + np.abs(z) + 1e-6)
