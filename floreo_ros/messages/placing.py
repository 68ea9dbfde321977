"""A sweep into the tracking frame, each point by the sensor's pose at its own time."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..core import Scan
from ..core.geometry import Array
from ..core.settings import SensorSettings
from ..transforms import TransformError, inverse
from .frames import CONTINUE_NS, Placement
from .sweeps import Sweep

_STILL = 1e-6  # A motion whose matrix differs less from none is none.
_IDENTITY = np.eye(4)


@dataclass(frozen=True, eq=False)
class Motion:
    """From the cloud's frame at time t to the same at the stamp: the parabola through the start, middle and end.

    terms: (3, 3, 4), the coefficients of 1, u and u², where u runs from -1 to 1 over the span.
    """

    span: tuple[float, float]
    terms: Array

    @classmethod
    def over(cls, span: tuple[float, float], at_stamp: Array, pose: Callable[[float], Array]) -> Motion | None:
        """pose: of the cloud's frame, seconds after the stamp. None where it stands still, or is not known."""
        first, last = span
        if first < last:
            with suppress(TransformError):
                start, middle, end = (inverse(at_stamp) @ pose(time) for time in (first, (first + last) / 2, last))
                if max(np.abs(each - _IDENTITY).max() for each in (start, end)) > _STILL:
                    return cls(span, np.stack([middle, (end - start) / 2, (end + start) / 2 - middle])[:, :3])
        return None

    def undo(self, points: Array, times: Array | None) -> Array:
        """points: (3, m). times: (m,), seconds after the stamp."""
        if times is None:
            return points
        first, last = self.span
        along = ((times - (first + last) / 2) * (2 / (last - first))).astype(points.dtype, copy=False)
        constant, linear, square = (term[:, :3] @ points + term[:, 3:] for term in self.terms.astype(points.dtype))
        return constant + along * (linear + along * square)


def moved(pose: Array, points: Array) -> Array:
    """points: (3, m). In float64, so that map coordinates lose nothing and every type of field gives the same."""
    if np.array_equal(pose, _IDENTITY):
        return points
    points = pose[:3, :3] @ points.astype(float, copy=False)
    points += pose[:3, 3:]
    return points


def placed(
    sweep: Sweep, sensor: SensorSettings, place: Callable[[SensorSettings, str, int, int], Placement]
) -> tuple[Scan, Placement]:
    """place: as `Frames.place`. Raises TransformError."""
    reading, taken_ns = sweep.reading, sweep.taken_ns(sensor)

    def cloud_pose(seconds: float) -> Array:
        return place(sensor, sweep.frame, taken_ns + round(seconds * 1e9), 2 * CONTINUE_NS).cloud

    placement = place(sensor, sweep.frame, taken_ns, CONTINUE_NS)
    motion = Motion.over(reading.span, placement.cloud, cloud_pose) if sensor.deskew else None
    points, misses, pose = reading.points, reading.misses, placement.sensor
    if motion is not None:
        points = motion.undo(points, reading.times)
        misses = None if misses is None else motion.undo(misses, reading.miss_times)
    points = moved(placement.cloud, points)
    scan = Scan(
        stamp_ns=sweep.time_ns(sensor),
        points=(points[:2] if reading.flat else points).T,
        sensor=sensor.name,
        origin=pose[:3, 3].copy(),
        yaw=float(np.arctan2(pose[1, 0], pose[0, 0])),
        misses=None if misses is None else moved(placement.cloud, misses).T,
        doppler=reading.doppler,
    )
    return scan, placement
