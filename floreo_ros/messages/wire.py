"""ExtendedObjectArray straight to CDR bytes, which rclpy publishes and bags store as they are.

Building the nested Python messages costs more than a tenth of a millisecond an object. The type is frozen, so its
layout can be written out here; a test holds it to what rclpy and rosbags make of it.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence

import numpy as np

from ..core import TrackedObject
from .encoding import covariances

TYPE = "floreo_ros/msg/ExtendedObjectArray"
_LITTLE_ENDIAN = b"\0\x01\0\0"
_ORIGIN = len(_LITTLE_ENDIAN)  # Alignment counts from here.


class Stream(bytearray):
    """One message in little-endian CDR."""

    def __init__(self) -> None:
        super().__init__(_LITTLE_ENDIAN)

    def put(self, alignment: int, layout: str, *values: object) -> None:
        self.extend(bytes((_ORIGIN - len(self)) % alignment) + struct.pack(layout, *values))

    def text(self, value: str) -> None:
        encoded = value.encode()
        self.put(4, f"<I{len(encoded)}sx", len(encoded) + 1, encoded)

    def header(self, stamp_ns: int, frame_id: str) -> None:
        self.put(4, "<iI", *divmod(stamp_ns, 10**9))
        self.text(frame_id)


def object_array(stamp_ns: int, frame_id: str, objects: Sequence[TrackedObject]) -> bytes:
    out = Stream()
    out.header(stamp_ns, frame_id)
    out.put(4, "<I", len(objects))
    for each in objects:
        out.put(8, "<Qf", each.id, each.existence_probability)
        out.text(each.label)
        out.put(4, "<I", len(each.classes))
        for name, probability in each.classes.items():
            out.text(name)
            out.put(4, "<f", probability)
        corners = np.empty((len(each.polygon), 3), dtype="<f4")
        corners[:, :2], corners[:, 2] = each.polygon, each.z
        out.put(4, f"<I{corners.nbytes}s3f", len(corners), corners.tobytes(), each.length, each.width, each.height)
        of_pose, of_twist, of_accel = (matrix.tobytes() for matrix in covariances(each).astype("<f8", copy=False))
        half = each.heading / 2
        out.put(8, "<3d16x2d288s", each.x, each.y, each.z, math.sin(half), math.cos(half), of_pose)
        out.put(8, "<2d24xd288s", each.speed, each.sideways_speed, each.turn_rate, of_twist)
        out.put(8, "<d40x288s", each.acceleration, of_accel)
        seen = *divmod(each.first_seen_ns, 10**9), *divmod(each.last_seen_ns, 10**9)
        out.put(4, "<B?2xIiIiI", each.heading_status, each.is_stationary, each.point_count, *seen)
    return bytes(out)
