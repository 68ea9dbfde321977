"""PointCloud2 and LaserScan to arrays in the sensor's frame."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..calibration.ray_order import ray_times
from ..core.geometry import Array
from ..core.settings import SensorSettings
from . import point_times

TYPES = {
    "point_cloud": "sensor_msgs/msg/PointCloud2",
    "laser_scan": "sensor_msgs/msg/LaserScan",
    "livox": "livox_ros_driver2/msg/CustomMsg",
    "depth_image": "sensor_msgs/msg/Image",
}
DATATYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8", 9: "i8", 10: "u8"}
_FARTHEST_MISS = 1000.0  # m, for a scanner that names no limit.
_LIMITLESS = 1e5  # A `range_max` from which on that is so, also in millimetres.
_FEW_RAYS = (8, 0.02)  # So many rays, and this share more, may be missing or over.
_DOPPLER_NAME = re.compile(
    r".*doppler.*|(radial|rel(ative)?)?_?(velocity|vel|speed)(_radial)?|range_?rate|v_?r(ad)?", re.IGNORECASE
)
_MOST_RADAR_RETURNS = 4000  # A lidar that measures speeds gives far more.
_BLANK_RUN = 4  # Rays. A failed reading comes alone or in pairs.


class MessageError(ValueError):
    """A message contradicts itself, or is past a limit."""


@dataclass(frozen=True, eq=False)
class Reading:
    """points, misses: (3, m), sensor frame, finite. flat: the message has no z.

    times, miss_times: (m,), seconds after the stamp, where the message tells them.
    duration: from a laser's first ray to its last, s. shares: (m,), where each point stands among its ranges, 0 to 1.
    blank: the share of a laser's rays that lie in runs of zeros, in a scan that marks no ray as free.
    speeds: a field that is named like a Doppler speed, with its values, where none is configured.
    flaw: what is wrong with the message, though it could be read.
    used: for each point or ray of the message, whether it is among `points`.
    """

    points: Array
    flat: bool = False
    misses: Array | None = None
    doppler: Array | None = None
    times: Array | None = None
    miss_times: Array | None = None
    duration: float = 0.0
    shares: Array | None = None
    blank: float = 0.0
    speeds: tuple[str, Array] | None = None
    flaw: str = ""
    used: Array = field(default_factory=lambda: np.zeros(0, dtype=bool))

    @property
    def is_planar(self) -> bool:
        return self.flat or self.misses is not None

    @cached_property
    def span(self) -> tuple[float, float]:
        """Seconds from the stamp to the first ray and to the last."""
        known = [times for times in (self.times, self.miss_times) if times is not None and len(times)]
        if not known:
            return 0.0, 0.0
        return min(float(times.min()) for times in known), max(float(times.max()) for times in known)


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec) * 10**9 + int(stamp.nanosec)


def decode(message: Any, sensor: SensorSettings, max_points: int) -> Reading:
    with np.errstate(over="ignore", invalid="ignore"):
        return (_scan if hasattr(message, "ranges") else _cloud)(message, sensor, max_points)


class CloudLayout:
    """A cloud's fields as arrays of (height, width) over `data`. Raises MessageError where they do not fit in it."""

    def __init__(self, cloud: Any, data: Any) -> None:
        self._cloud, self._data = cloud, data
        self.fields = {field.name: field for field in reversed(cloud.fields)}
        height, width, step, size = int(cloud.height), int(cloud.width), int(cloud.point_step), len(data)
        # Publishers of unorganised clouds often leave row_step at zero; with one row it means nothing.
        row_step = int(cloud.row_step) or width * step
        if row_step < width * step:
            raise MessageError(f"the cloud's row_step ({row_step}) is less than width x point_step ({width} x {step})")
        if not (height - 1) * row_step + width * step <= size <= height * row_step:
            fault = "is truncated" if size < height * row_step else "is inconsistent"
            raise MessageError(f"the cloud {fault}: {height} rows of {row_step} bytes, but {size} bytes of data")
        self._shape, self._strides = (height, width), (row_step, step)

    def values(self, name: str) -> Array:
        field, step = self.fields.get(name), self._strides[1]
        if field is None:
            raise MessageError(f"the cloud has no field '{name}'; it has {', '.join(reversed(self.fields)) or 'none'}")
        if field.datatype not in DATATYPES:
            raise MessageError(f"the cloud's field '{name}' has the unknown datatype {field.datatype}")
        dtype = np.dtype((">" if self._cloud.is_bigendian else "<") + DATATYPES[field.datatype])
        if field.offset + dtype.itemsize > step:
            raise MessageError(f"the cloud's field '{name}' at offset {field.offset} ends past point_step ({step})")
        return np.ndarray(self._shape, dtype, self._data, int(field.offset), self._strides)

    def axes(self) -> list[Array]:
        """x, y and, where there is one, z."""
        axes = {name: self.values(name) for name in ("xyz" if "z" in self.fields else "xy")}
        spans = sorted((self.fields[name].offset, axis.itemsize) for name, axis in axes.items())
        if any(start + length > following for (start, length), (following, _) in pairwise(spans)):
            raise MessageError("the cloud's fields x, y and z overlap")
        return list(axes.values())


def _cloud(cloud: Any, sensor: SensorSettings, max_points: int) -> Reading:
    count = int(cloud.height) * int(cloud.width)
    check_count(count, max_points)
    if count == 0:
        if size := len(cloud.data):
            raise MessageError(f"the cloud is {cloud.height} x {cloud.width} points but has {size} bytes of data")
        return Reading(np.empty((3, 0)))
    layout = CloudLayout(cloud, cloud.data)
    axes = layout.axes()
    points = _stacked(axes)
    size_of = np.abs(points[0]) + np.abs(points[1]) + np.abs(points[2])
    real = (size_of > 0) & (size_of < 1e12)
    speeds = layout.values(sensor.doppler_field).ravel()[real].astype(float) if sensor.doppler_field else None
    return Reading(
        points=points if real.all() else points.compress(real, axis=1),
        flat=len(axes) == 2,
        doppler=None if speeds is None else sensor.doppler_scale * speeds,
        times=_times(layout, real, nanoseconds(cloud.header.stamp)) if sensor.deskew else None,
        speeds=None if sensor.doppler_field or count > _MOST_RADAR_RETURNS else _likely_speeds(layout, real),
        used=real,
    )


def _likely_speeds(layout: CloudLayout, real: Array) -> tuple[str, Array] | None:
    name = next((name for name in layout.fields if _DOPPLER_NAME.fullmatch(name)), None)
    with suppress(MessageError):
        return (name, layout.values(name).ravel()[real].astype(float)) if name else None
    return None


def _stacked(axes: list[Array]) -> Array:
    """(3, m), with a z of zero where there is none."""
    points = np.empty((3, axes[0].size), dtype=np.result_type(np.float32, *axes))
    points[2] = 0
    for row, axis in zip(points, axes, strict=False):
        row.reshape(axis.shape)[:] = axis
    return points


def _times(layout: CloudLayout, real: Array, stamp_ns: int) -> Array | None:
    name = next((name for name in point_times.FIELDS if name in layout.fields), None)
    with suppress(MessageError):  # The points are of use without their times.
        return point_times.after_stamp(layout.values(name).ravel()[real], stamp_ns) if name else None
    return None


def _scan(scan: Any, sensor: SensorSettings, max_points: int) -> Reading:
    """By REP 117, +inf is a ray that met nothing; NaN and -inf are rays that say nothing."""
    count = len(scan.ranges)
    check_count(count, max_points)
    if count == 0:
        return Reading(np.empty((3, 0)), misses=np.empty((3, 0)))
    angles, flaw = _angles(scan)
    nearest, farthest = float(scan.range_min), float(scan.range_max)
    if not farthest > max(nearest, 0):
        raise MessageError(f"the scan's range_max ({farthest:g}) is not above its range_min ({nearest:g})")
    ranges, rays = np.asarray(scan.ranges, dtype=float), np.stack([np.cos(angles), np.sin(angles), np.zeros(count)])
    hit, missed = (ranges >= nearest) & (ranges > 0) & (ranges < farthest), ranges >= farthest
    if sensor.zero_range == "free":
        missed |= ranges == 0
    timed = sensor.deskew and 0 < abs(scan.time_increment) * count <= point_times.LONGEST_SWEEP
    duration, shares = float(scan.time_increment) * (count - 1) if timed else 0.0, np.linspace(0, 1, count)
    times = ray_times(shares, duration, sensor.ray_order) if timed else None
    return Reading(
        points=rays[:, hit] * ranges[hit],
        misses=rays[:, missed] * (farthest if farthest < _LIMITLESS else _FARTHEST_MISS),
        times=None if times is None else times[hit],
        miss_times=None if times is None else times[missed],
        duration=duration,
        shares=shares[hit],
        blank=0.0 if missed.any() else _share_in_runs(ranges == 0),
        flaw=flaw,
        used=hit,
    )


def _angles(scan: Any) -> tuple[Array, str]:
    """Each ray's angle, and what is amiss with their number."""
    count, first, last, step = (
        len(scan.ranges),
        float(scan.angle_min),
        float(scan.angle_max),
        float(scan.angle_increment),
    )
    if not np.isfinite([first, last, step]).all() or (step == 0 and count > 1):
        raise MessageError(f"the scan's angles are unusable: {first:g} to {last:g} in steps of {step:g}")
    expected, flaw = abs(last - first) / abs(step) + 1 if step else 1, ""
    # Drivers differ on whether the last angle has a ray, so one more or less is no fault.
    if abs(expected - count) > 1.5:
        flaw = f"the scan has {count} ranges, but {first:g} to {last:g} in steps of {step:g} makes {expected:.0f}"
    if abs(expected - count) > _FEW_RAYS[0] + _FEW_RAYS[1] * count:
        raise MessageError(flaw)
    if (last - first) * step < 0:
        if step > 0:
            raise MessageError(f"the scan's angles fall from {first:g} to {last:g}, but its step is {step:g}")
        first = last  # A clockwise scanner that still calls the smaller angle `angle_min`.
    return first + step * np.arange(count), flaw and f"{flaw}. Its rays are counted from the first angle"


def _share_in_runs(marked: Array) -> float:
    if not marked.any():
        return 0.0
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    return float(lengths[lengths >= _BLANK_RUN].sum() / len(marked))


def check_count(count: int, max_points: int) -> None:
    if count > max_points:
        raise MessageError(f"the scan has {count} points, past limits.max_points ({max_points})")
