"""A sensor's message again, less some of its returns. All else in it stays as the driver sent it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..core.geometry import Array
from . import depth, livox
from .decoding import TYPES, CloudLayout
from .encoding import Types
from .sweeps import Source

_SCAN_FIELDS = (
    "header", "angle_min", "angle_max", "angle_increment", "time_increment", "scan_time", "range_min", "range_max",
    "intensities",
)  # fmt: skip
_IMAGE_FIELDS = ("header", "height", "width", "encoding", "is_bigendian", "step")
_CLOUD_FIELDS = ("header", "height", "width", "fields", "is_bigendian", "point_step", "row_step", "is_dense")


def without(
    types: Types, sources: Sequence[Source], removed: Array, wrap_bytes: Callable[[Array], Any]
) -> Iterator[tuple[str, Any]]:
    """The type and the new message for each message of a sweep. Livox's own comes as CDR bytes.

    removed: for each point of the sweep's scan. wrap_bytes: makes an array into what the message class takes.
    """
    start = 0
    for message, used in sources:
        gone, end = np.zeros(len(used), dtype=bool), start + int(used.sum())
        gone[used], start = removed[start:end], end
        if isinstance(message, livox.LivoxCloud):
            yield TYPES["livox"], message.encoded(~gone)
            continue
        kind, copied, change = _form(message)
        fields = {name: getattr(message, name) for name in copied} | change(message, gone, wrap_bytes)
        yield kind, types(kind)(**fields)


def _form(message: Any) -> tuple[str, Sequence[str], Callable[..., dict[str, Any]]]:
    """Its type, the fields that are copied, and what gives the others."""
    if hasattr(message, "ranges"):
        return TYPES["laser_scan"], _SCAN_FIELDS, _blanked_ranges
    if hasattr(message, "encoding"):
        return TYPES["depth_image"], _IMAGE_FIELDS, _blanked_pixels
    return TYPES["point_cloud"], _CLOUD_FIELDS, _blanked_points if message.height > 1 else _fewer_points


def _blanked_pixels(image: Any, gone: Array, wrap_bytes: Callable[[Array], Any]) -> dict[str, Any]:
    """By REP 118, a pixel with no reading is NaN, or zero where depths are whole numbers."""
    data = np.frombuffer(image.data, np.uint8).copy()
    if gone.any():
        values = depth.pixels(image, data)
        values[gone.reshape(values.shape)] = np.nan if values.dtype.kind == "f" else 0
    return {"data": wrap_bytes(data)}


def _blanked_ranges(scan: Any, gone: Array, wrap_bytes: Callable[[Array], Any]) -> dict[str, Any]:
    """NaN, unlike +inf, does not claim that the ray is free."""
    ranges = np.array(scan.ranges, dtype=np.float32)
    ranges[gone] = np.nan
    return {"ranges": wrap_bytes(ranges)}


def _fewer_points(cloud: Any, gone: Array, wrap_bytes: Callable[[Array], Any]) -> dict[str, Any]:
    data = np.frombuffer(cloud.data, np.uint8)
    if not gone.any():
        return {"data": wrap_bytes(data)}
    kept = data[: len(gone) * cloud.point_step].reshape(len(gone), -1)[~gone]
    return {"width": len(kept), "row_step": kept.size, "data": wrap_bytes(kept.ravel())}


def _blanked_points(cloud: Any, gone: Array, wrap_bytes: Callable[[Array], Any]) -> dict[str, Any]:
    """An organised cloud keeps its grid. A removed point is NaN, or zero where coordinates are whole numbers."""
    data = np.frombuffer(cloud.data, np.uint8).copy()
    if not gone.any():
        return {"data": wrap_bytes(data)}
    for axis in CloudLayout(cloud, data).axes():
        axis[gone.reshape(axis.shape)] = np.nan if axis.dtype.kind == "f" else 0
    return {"data": wrap_bytes(data), "is_dense": False}
