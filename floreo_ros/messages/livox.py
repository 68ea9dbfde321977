"""Livox's CustomMsg, from its bytes and back. A Python object for each point would cost more than tracking."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..core.geometry import Array
from . import encoding
from .decoding import TYPES as SENSOR_TYPES
from .decoding import MessageError, nanoseconds
from .wire import Stream

# The older drivers have the same message under other names.
TYPES = (SENSOR_TYPES["livox"], "livox_ros_driver/msg/CustomMsg", "livox_interfaces/msg/CustomMsg")
DEFINITIONS = {
    "livox_ros_driver2/msg/CustomPoint": (
        "uint32 offset_time\nfloat32 x\nfloat32 y\nfloat32 z\nuint8 reflectivity\nuint8 tag\nuint8 line\n"
    ),
    TYPES[0]: (
        "std_msgs/Header header\nuint64 timebase\nuint32 point_num\nuint8 lidar_id\nuint8[3] rsvd\n"
        "CustomPoint[] points\n"
    ),
}
_UINT8, _UINT32, _FLOAT32 = 2, 6, 7
_FIELDS = (
    ("offset_time", 0, _UINT32),
    ("x", 4, _FLOAT32),
    ("y", 8, _FLOAT32),
    ("z", 12, _FLOAT32),
    ("intensity", 16, _UINT8),
)
_POINT_BYTES = 19  # CDR pads each point but the last to 20.
_WORDS = 16  # Bytes at the start of a point that hold its four numbers of four bytes.
_PREFIX = 4  # CDR's byte order, or ROS 1's sequence number.
_BEFORE_POINTS = "Q4x4sI"  # timebase, point_num, lidar_id with rsvd, and the length of points.


@dataclass(frozen=True, eq=False)
class LivoxCloud:
    """A CustomMsg with the fields of a PointCloud2, and with what it takes to make it a CustomMsg again."""

    header: Any
    width: int
    fields: list[Any]
    is_bigendian: bool
    point_step: int
    row_step: int
    data: Array
    timebase: int
    device: bytes
    height: int = 1
    is_dense: bool = False
    __msgtype__: ClassVar[str] = SENSOR_TYPES["point_cloud"]

    def encoded(self, kept: Array) -> bytes:
        """The CustomMsg with those of its points, in CDR."""
        points = np.zeros((np.count_nonzero(kept), _POINT_BYTES + 1), dtype=np.uint8)
        points[:, :_POINT_BYTES] = self.data.reshape(-1, self.point_step)[kept, :_POINT_BYTES]
        if self.is_bigendian:
            points[:, :_WORDS] = points[:, np.arange(_WORDS) ^ 3]
        out = Stream()
        out.header(nanoseconds(self.header.stamp), self.header.frame_id)
        out.put(8, "<QI4sI", self.timebase, len(points), self.device, len(points))
        return bytes(out) + points.tobytes()[:-1]


def as_cloud(types: encoding.Types, raw: bytes, ros1: bool = False) -> LivoxCloud:
    order, step = "<" if ros1 or raw[1:2] == b"\x01" else ">", _POINT_BYTES + (not ros1)
    try:
        seconds, fraction, length = struct.unpack_from(f"{order}iII", raw, _PREFIX)
        at = _PREFIX + 12 + length
        frame = bytes(raw[at - length : at]).rstrip(b"\0").decode()
        at += 0 if ros1 else (_PREFIX - at) % 8
        timebase, device, count = struct.unpack_from(order + _BEFORE_POINTS, raw, at)
    except (struct.error, UnicodeDecodeError):
        raise MessageError("the Livox message has no readable header") from None
    points = np.frombuffer(raw, np.uint8)[at + struct.calcsize(order + _BEFORE_POINTS) :][: count * step]
    if len(points) < (count - 1) * step + _POINT_BYTES and count:
        raise MessageError(f"the Livox message is truncated: {count} points, but {len(points)} bytes")
    field = types("sensor_msgs/msg/PointField")
    return LivoxCloud(
        header=encoding.header(types, seconds * 10**9 + fraction, frame),
        width=count,
        fields=[field(name=name, offset=offset, datatype=kind, count=1) for name, offset, kind in _FIELDS],
        is_bigendian=order == ">",
        point_step=step,
        row_step=count * step,
        data=np.pad(points, (0, count * step - len(points))),
        timebase=timebase,
        device=device,
    )
