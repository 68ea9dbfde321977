"""Livox's CustomMsg, from its bytes to a PointCloud2. A Python object for each point would cost more than tracking."""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.geometry import Array
from . import encoding
from .decoding import TYPES as SENSOR_TYPES
from .decoding import MessageError

# The older drivers have the same message under other names.
TYPES = (SENSOR_TYPES["livox"], "livox_ros_driver/msg/CustomMsg", "livox_interfaces/msg/CustomMsg")
_UINT8, _UINT32, _FLOAT32 = 2, 6, 7
_FIELDS = (
    ("offset_time", 0, _UINT32),
    ("x", 4, _FLOAT32),
    ("y", 8, _FLOAT32),
    ("z", 12, _FLOAT32),
    ("intensity", 16, _UINT8),
)
_POINT_BYTES = 19  # CDR pads each point but the last to 20.
_PREFIX = 4  # CDR's byte order, or ROS 1's sequence number.
_BEFORE_POINTS = 16  # timebase, point_num, lidar_id and rsvd.


def as_cloud(types: encoding.Types, raw: bytes, wrap_bytes: Callable[[Array], Any], ros1: bool = False) -> Any:
    """wrap_bytes: makes an array into what the message class takes."""
    order, step = "<" if ros1 or raw[1:2] == b"\x01" else ">", _POINT_BYTES + (not ros1)
    try:
        seconds, nanoseconds, length = struct.unpack_from(f"{order}iII", raw, _PREFIX)
        at = _PREFIX + 12 + length
        frame = bytes(raw[at - length : at]).rstrip(b"\0").decode()
        at += _BEFORE_POINTS + (0 if ros1 else (_PREFIX - at) % 8)
        (count,) = struct.unpack_from(f"{order}I", raw, at)
    except (struct.error, UnicodeDecodeError):
        raise MessageError("the Livox message has no readable header") from None
    points = np.frombuffer(raw, np.uint8)[at + 4 : at + 4 + count * step]
    if len(points) < (count - 1) * step + _POINT_BYTES and count:
        raise MessageError(f"the Livox message is truncated: {count} points, but {len(points)} bytes")
    field = types("sensor_msgs/msg/PointField")
    return types("sensor_msgs/msg/PointCloud2")(
        header=encoding.header(types, seconds * 10**9 + nanoseconds, frame),
        height=1,
        width=count,
        fields=[field(name=name, offset=offset, datatype=kind, count=1) for name, offset, kind in _FIELDS],
        is_bigendian=order == ">",
        point_step=step,
        row_step=count * step,
        data=wrap_bytes(np.pad(points, (0, count * step - len(points)))),
    )
