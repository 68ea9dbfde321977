"""From messages to objects: stamps, frames and faults. The node and replay share it, so they agree."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat

from ..core import Pipeline, Scan, TrackedObject
from ..core.geometry import Array
from ..core.sensing.transforms import TransformBuffer, TransformError, frame_name, rigid
from ..core.settings import SensorSettings
from .decoding import MessageError, Reading, decode, nanoseconds
from .health import Health

_MOST_WAITING = 64  # Scans of one sensor that may wait for a transform.
_BACKLOG_NS = 300_000_000  # A live sensor whose oldest scan has waited this long skips to its newest.
_CONTINUE_NS = 100_000_000  # How far past its samples a transform is continued, once waiting has not helped.


@dataclass(frozen=True, eq=False)
class Result:
    frame_id: str
    scan: Scan
    objects: list[TrackedObject]

    @property
    def stamp_ns(self) -> int:
        return self.scan.stamp_ns


@dataclass(frozen=True, eq=False)
class _Waiting:
    message: Any
    frame: str
    stamp_ns: int
    clock_ns: int


class Intake:
    """Times named `clock_ns` are on any steady clock: the machine's in the node, the recording's in replay."""

    def __init__(self, pipeline: Pipeline, warn: Callable[[str], None], frame: str | None = None) -> None:
        self.pipeline, self.transforms = pipeline, TransformBuffer()
        self.frame = frame_name(pipeline.config.tracking_frame if frame is None else frame)
        self.health = {sensor.name: Health(sensor.name, warn) for sensor in pipeline.config.sensors}
        self._queues: dict[str, deque[_Waiting]] = {name: deque() for name in self.health}
        self._frames = {sensor.name: "" if sensor.mounting else None for sensor in pipeline.config.sensors}

    @property
    def waiting(self) -> bool:
        return any(self._queues.values())

    @property
    def needs_transforms(self) -> bool:
        """False once every sensor is known to have a mounting, or to scan in the tracking frame."""
        return any(frame not in ("", self.frame) for frame in self._frames.values())

    @property
    def _slack_ns(self) -> int:
        return int(self.pipeline.config.input.reset_after * 1e9)

    def add_transforms(self, message: Any, static: bool, receipt_ns: int) -> None:
        for entry in message.transforms:
            child, stamp_ns = entry.child_frame_id, nanoseconds(entry.header.stamp) or receipt_ns
            self.transforms.forget_ahead(stamp_ns + self._slack_ns, child)
            shift, turn = entry.transform.translation, entry.transform.rotation
            try:
                self.transforms.add(
                    entry.header.frame_id, child, stamp_ns, (shift.x, shift.y, shift.z),
                    (turn.x, turn.y, turn.z, turn.w), static,
                )  # fmt: skip
            except ValueError as error:
                next(iter(self.health.values())).fault("bad_transform", f"{error}; it is ignored. Mend its publisher")

    def add_scan(self, sensor: str, message: Any, receipt_ns: int, clock_ns: int) -> None:
        """Queue a cloud or laser scan. `receipt_ns` stands in for a stamp of zero."""
        health, queue, settings = self.health[sensor], self._queues[sensor], self._settings(sensor)
        health.received += 1
        stamp_ns = nanoseconds(message.header.stamp)
        if stamp_ns == 0:
            stamp_ns = receipt_ns
            health.fault(
                "zero_stamp", "scans have a stamp of zero, so the time of receipt is used. Stamp them in the driver"
            )
        frame = frame_name(settings.frame or message.header.frame_id)
        if not self.frame:
            self.frame = frame if frame and not settings.mounting else "base_link" if settings.mounting else "sensor"
        if self.pipeline.timing(stamp_ns, sensor) == "restart":
            self.transforms.forget_ahead(stamp_ns + self._slack_ns)
        self._frames[sensor] = "" if settings.mounting else frame
        if len(queue) >= _MOST_WAITING:
            queue.popleft()
            health.fault(
                "overload", "too many scans wait for a transform; the oldest is dropped. Publish /tf sooner", 1
            )
        queue.append(_Waiting(message, frame, stamp_ns, clock_ns))

    def results(self, clock_ns: float, newest_only: bool = False) -> Iterator[Result]:
        """Process the scans whose transform has come or is overdue, oldest first. One sensor never holds up another."""
        while True:
            ready = [
                (queue[0].stamp_ns, name)
                for name, queue in self._queues.items()
                if queue and self._due(name, 0, clock_ns)
            ]
            if not ready:
                return
            sensor = min(ready)[1]
            queue, health = self._queues[sensor], self.health[sensor]
            behind = newest_only and clock_ns - queue[0].clock_ns > _BACKLOG_NS
            while behind and len(queue) > 1 and self._due(sensor, 1, clock_ns):
                queue.popleft()
                health.fault(
                    "overload",
                    "scans come faster than they are tracked; old ones are dropped. Lower the rate or max_range",
                    1,
                )
            result = self._process(sensor, queue.popleft())
            if result is not None:
                yield result

    def drop_waiting(self) -> None:
        for queue in self._queues.values():
            queue.clear()

    def _settings(self, sensor: str) -> SensorSettings:
        return next(settings for settings in self.pipeline.config.sensors if settings.name == sensor)

    def _due(self, sensor: str, index: int, clock_ns: float) -> bool:
        waiting = self._queues[sensor][index]
        try:
            self._pose(self._settings(sensor), waiting, 0)
        except TransformError:
            return clock_ns - waiting.clock_ns >= self.pipeline.config.input.transform_wait * 1e9
        return True

    def _pose(self, settings: SensorSettings, waiting: _Waiting, tolerance_ns: int) -> Array | None:
        """The sensor's pose in the tracking frame; None where the two are one."""
        if len(settings.mounting) == 3:
            return rigid(euler2mat(0, 0, settings.mounting[2]), (*settings.mounting[:2], 0.0))
        if settings.mounting:
            return rigid(euler2mat(*settings.mounting[3:]), settings.mounting[:3])
        if waiting.frame in ("", self.frame):
            return None
        return self.transforms.lookup(self.frame, waiting.frame, waiting.stamp_ns, tolerance_ns)

    def _process(self, sensor: str, waiting: _Waiting) -> Result | None:
        started = perf_counter()
        health, settings, stamp_ns = self.health[sensor], self._settings(sensor), waiting.stamp_ns
        timing = self.pipeline.timing(stamp_ns, sensor)
        if timing == "late":
            health.fault(
                "late",
                f"the scan of {stamp_ns / 1e9:.3f} s is late or repeated and is skipped. Check the sensors' clocks",
                1,
            )
            return None
        try:
            reading = decode(waiting.message, settings, self.pipeline.config.limits.max_points)
            scan = _in_tracking_frame(reading, self._pose(settings, waiting, _CONTINUE_NS), stamp_ns, sensor)
        except MessageError as error:
            health.fault("bad_message", f"{error}. The scan is skipped; check its driver", 1)
            return None
        except TransformError as error:
            health.fault(
                "no_transform", f"{error}. The scan is skipped; publish the transform, or set tracking_frame to ''", 1
            )
            return None
        if timing == "restart":
            health.fault(
                "clock_restart",
                f"time went back to {stamp_ns / 1e9:.3f} s, as when a bag loops; tracking starts afresh",
            )
        objects = self.pipeline.update(scan)
        health.processed += 1
        health.seconds.append(perf_counter() - started)
        return Result(self.frame, scan, objects)


def _in_tracking_frame(reading: Reading, pose: Array | None, stamp_ns: int, sensor: str) -> Scan:
    points, misses, origin, yaw = reading.points, reading.misses, np.zeros(3), 0.0
    if pose is not None:
        rotation, origin, yaw = pose[:3, :3], pose[:3, 3], float(np.arctan2(pose[1, 0], pose[0, 0]))
        # In float64, so that map coordinates lose nothing and every type of field gives the same result.
        points = rotation @ points.astype(float, copy=False)
        points += origin[:, None]
        misses = None if misses is None else rotation @ misses + origin[:, None]
    points = points[:2] if reading.flat else points
    return Scan(stamp_ns, points.T, sensor, origin, yaw, None if misses is None else misses.T, reading.doppler)
