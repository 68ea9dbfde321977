"""Where each sensor is: by transforms, by an odometry topic, or by its mounting."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat

from ..core.geometry import Array
from ..core.settings import InputSettings, SensorSettings
from ..transforms import TransformBuffer, TransformError, frame_name, inverse, rigid
from .decoding import nanoseconds

TRANSFORMS, ODOMETRY = "tf2_msgs/msg/TFMessage", "nav_msgs/msg/Odometry"
BASE = "base_link"
CONTINUE_NS = 100_000_000  # How far past its samples a transform is continued, once waiting has not helped.
_MOST_ORIGINS = 60
_IDENTITY = np.eye(4)


@dataclass(frozen=True)
class Link:
    """The pose of `child` in `parent`, in a message's own terms."""

    parent: str
    child: str
    stamp_ns: int
    shift: Any
    turn: Any


@dataclass(frozen=True, eq=False)
class Placement:
    """4 x 4 matrices into the tracking frame. cloud: takes the message's points there. sensor: where rays start."""

    cloud: Array
    sensor: Array

    def carried_by(self, pose: Array) -> Placement:
        return Placement(pose @ self.cloud, pose @ self.sensor)


def transform_topics(settings: InputSettings) -> dict[str, bool]:
    """The two topics, and whether each is the static one."""
    moving = settings.tf_topic or "/tf"
    return {moving: False, settings.tf_static_topic or f"{moving}_static": True}


def links(message: Any) -> Iterator[Link]:
    """Of a TFMessage or an Odometry."""
    if hasattr(message, "transforms"):
        for entry in message.transforms:
            head, move = entry.header, entry.transform
            parent, child = frame_name(head.frame_id), frame_name(entry.child_frame_id)
            yield Link(parent, child, nanoseconds(head.stamp), move.translation, move.rotation)
    else:
        head, pose = message.header, message.pose.pose
        parent, child = frame_name(head.frame_id) or "odom", frame_name(message.child_frame_id) or BASE
        yield Link(parent, child, nanoseconds(head.stamp), pose.position, pose.orientation)


class Frames:
    """frame: the one that sensors are placed in. Where it is empty, the first scan names it."""

    def __init__(self, frame: str) -> None:
        self.frame, self.transforms = frame_name(frame), TransformBuffer()
        self._on_odometry = ""  # The frame that an odometry topic moves, and so no transform may.

    def add(self, message: Any, static: bool, receipt_ns: int, slack_ns: int) -> list[str]:
        """Store a TFMessage or an Odometry, and say which of its links are unusable.

        slack_ns: a link that goes back further than this has restarted.
        """
        faults, is_odometry = [], not hasattr(message, "transforms")
        for link in links(message):
            if is_odometry:
                self._on_odometry = link.child
            elif link.child and link.child == self._on_odometry:
                continue
            stamp_ns, shift, turn = link.stamp_ns or receipt_ns, link.shift, link.turn
            self.transforms.forget_ahead(stamp_ns + slack_ns, link.child)
            translation, rotation = (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w)
            try:
                self.transforms.add(link.parent, link.child, stamp_ns, translation, rotation, static)
            except ValueError as error:
                faults.append(str(error))
        return faults

    def name_after(self, sensor: SensorSettings, frame: str) -> None:
        self.frame = self.frame or (BASE if sensor.mounting else frame or "sensor")

    def needs_transforms(self, sensor: SensorSettings, frame: str) -> bool:
        return bool(sensor.origin_frame) or not (sensor.mounting or frame in ("", self.frame))

    def place(self, sensor: SensorSettings, frame: str, time_ns: int, tolerance_ns: int = 0) -> Placement:
        """frame: the cloud's. Raises TransformError."""
        cloud = self._pose(sensor, frame, time_ns, tolerance_ns)
        if not (sensor.origin_frame or sensor.origin or sensor.rotation):
            return Placement(cloud, cloud)
        own = rigid(np.eye(3), sensor.origin or (0, 0, 0))  # The sensor, in the cloud's frame.
        if sensor.origin_frame:
            own = self.transforms.lookup(frame or self.frame, sensor.origin_frame, time_ns, tolerance_ns) @ own
        if not sensor.rotation:
            return Placement(cloud, cloud @ own)
        return Placement(cloud @ own @ rigid(euler2mat(*sensor.rotation), (0, 0, 0)) @ inverse(own), cloud @ own)

    def base(self, sensor: SensorSettings, frame: str, time_ns: int) -> Array | None:
        """The pose of the robot's body, where a frame other than the sensor's own stands for it."""
        chain = self.transforms.ancestors(frame_name(sensor.origin_frame) or frame)
        between = chain[1 : chain.index(self.frame)] if self.frame in chain and not sensor.mounting else []
        if not between:
            return None
        return self.transforms.lookup(self.frame, BASE if BASE in between else between[-1], time_ns, CONTINUE_NS)

    def origins(self, frame: str, time_ns: int) -> dict[str, Array]:
        """Where the frames that are joined to this one lie in it, (3,) each."""
        origins = {}
        for other in self.transforms.frames()[:_MOST_ORIGINS]:
            with suppress(TransformError):
                origins[other] = self.transforms.lookup(frame, other, time_ns, CONTINUE_NS)[:3, 3]
        return origins

    def _pose(self, sensor: SensorSettings, frame: str, time_ns: int, tolerance_ns: int) -> Array:
        if len(sensor.mounting) == 3:
            return rigid(euler2mat(0, 0, sensor.mounting[2]), (*sensor.mounting[:2], 0.0))
        if sensor.mounting:
            return rigid(euler2mat(*sensor.mounting[3:]), sensor.mounting[:3])
        if frame in ("", self.frame):
            return _IDENTITY
        return self.transforms.lookup(self.frame, frame, time_ns, tolerance_ns)
