"""What goes into the pipeline."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..geometry import Array, wrap
from ..settings import SensorSettings
from .occupancy import PlacedMap, are_mapped

_FASTEST = 1e5  # m/s. A Doppler speed past this is a fault, and counts as not measured.


@dataclass(frozen=True, eq=False)
class Scan:
    """One look of one sensor. Positions are in metres, in the tracking frame.

    points: (m, 2) or (m, 3). Rows that are not finite are ignored.
    sensor: a name from `sensors.names`; the first by default.
    origin: the sensor's position, (2,) or (3,).
    yaw: the direction of the sensor's x axis, which `field_of_view` is centred on.
    misses: (k, 2) or (k, 3), the ends of a planar scanner's rays that met nothing. Giving it marks the scan as planar.
    doppler: (m,) radial speeds relative to the sensor, positive away from it.
    maps: returns on their occupied cells are scenery.
    """

    stamp_ns: int
    points: ArrayLike
    sensor: str | None = None
    origin: ArrayLike = (0.0, 0.0, 0.0)
    yaw: float = 0.0
    misses: ArrayLike | None = None
    doppler: ArrayLike | None = None
    maps: Sequence[PlacedMap] = ()


@dataclass(frozen=True, eq=False)
class Returns:
    """A checked scan, with arrays for fields and the sensor's settings beside it."""

    stamp_ns: int
    points: Array
    sensor: SensorSettings
    origin: Array
    yaw: float
    misses: Array | None
    doppler: Array | None
    maps: Sequence[PlacedMap] = ()

    @classmethod
    def of(cls, scan: Scan, sensor: SensorSettings, max_points: int) -> Returns:
        points = _points("points", scan.points)
        if len(points) > max_points:
            raise ValueError(f"the scan has {len(points)} points, past limits.max_points ({max_points})")
        given = np.asarray(scan.origin, dtype=float)
        origin = given.tolist()
        if given.shape not in ((2,), (3,)) or not all(map(math.isfinite, [*origin, scan.yaw])):
            raise ValueError(f"origin must be 2 or 3 finite numbers and yaw finite, not {origin}, {scan.yaw}")
        doppler = None if scan.doppler is None else np.asarray(scan.doppler, dtype=float)
        if doppler is not None and doppler.shape != (len(points),):
            raise ValueError(f"doppler must have one value a point, ({len(points)},), not {doppler.shape}")
        if doppler is not None:
            doppler = np.where(np.abs(doppler) < _FASTEST, doppler, np.nan)
        misses = None if scan.misses is None else _points("misses", scan.misses)
        origin = np.array([*origin, 0.0][:3])
        return cls(int(scan.stamp_ns), points, sensor, origin, scan.yaw, misses, doppler, scan.maps)

    @cached_property
    def position(self) -> complex:
        return complex(self.origin[0], self.origin[1])

    def off_the_maps(self, tolerance: float) -> Returns:
        """For a sensor with no rays, which has no use for what hides other objects. tolerance: m."""
        if not self.maps:
            return self
        kept = np.flatnonzero(np.isfinite(self.points).all(axis=1))
        offsets = self.points[kept, :2] @ (1, 1j) - self.position
        kept = kept[~are_mapped(self.maps, offsets, self.position, tolerance)]
        return replace(self, points=self.points[kept], doppler=None if self.doppler is None else self.doppler[kept])

    def in_view(self) -> tuple[Array, Array, Array]:
        """For a sensor with no rays: the rows of the points that it covers, their places (complex), and their z."""
        places = self.points[:, :2].astype(float, order="C").view(complex)[:, 0]
        z = self.points[:, 2].astype(float) if self.points.shape[1] == 3 else np.zeros(len(places))
        rows = np.flatnonzero((np.maximum(np.abs(places), np.abs(z)) < 1e12) & self.covers(places))
        return rows, places[rows], z[rows]

    def covers(self, places: Array) -> Array:
        """Whether places (complex) are within the configured range and field of view."""
        offset, sensor = places - self.position, self.sensor
        distance = np.abs(offset)
        inside = (distance >= sensor.min_range) & (distance <= (sensor.max_range or np.inf))
        if sensor.field_of_view < 2 * np.pi:
            inside &= np.abs(wrap(np.angle(offset) - self.yaw)) <= sensor.field_of_view / 2
        return inside


def _points(name: str, values: ArrayLike) -> Array:
    points = np.asarray(values)
    if points.size == 0:
        return np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] not in (2, 3) or points.dtype.kind not in "fiu":
        raise ValueError(f"{name} must be numbers of the shape (m, 2) or (m, 3), not {points.dtype} {points.shape}")
    return points
