"""Objects as RViz markers."""

from __future__ import annotations

import colorsys
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..core import TrackedObject
from . import encoding
from .encoding import Types

_ARROW, _CYLINDER, _LINE_STRIP, _TEXT = 0, 3, 4, 9
_DELETE_ALL = 3
_NINETY_FIVE = 2.448  # Standard deviations that hold 95 % of a plane Gaussian.
_ARROW_TIME = 1.0  # s. An arrow reaches to where the object will be after this long, up to two lengths.


def colour(label: str, classes: Sequence[str]) -> tuple[float, float, float]:
    """Red, green and blue. Steps of the golden angle keep the hues of any number of classes apart."""
    if label not in classes:
        return 0.65, 0.65, 0.65
    return colorsys.hsv_to_rgb((0.56 + 0.618034 * classes.index(label)) % 1, 0.58, 1.0)


def marker_array(
    types: Types, stamp_ns: int, frame_id: str, objects: Sequence[TrackedObject], classes: Sequence[str]
) -> Any:
    """Each array first clears the last, so no marker outlives its object, even where a message was lost."""
    head = encoding.header(types, stamp_ns, frame_id)
    markers = [types("visualization_msgs/msg/Marker")(header=head, action=_DELETE_ALL)]
    for tracked in objects:
        markers.extend(_markers(types, head, tracked, colour(tracked.label, classes)))
    return types("visualization_msgs/msg/MarkerArray")(markers=markers)


def _markers(types: Types, head: Any, tracked: TrackedObject, rgb: tuple[float, float, float]) -> Iterator[Any]:
    def marker(
        name: str,
        kind: int,
        scale: Sequence[float],
        yaw: float = 0.0,
        lift: float = 0.0,
        alpha: float = 1.0,
        **more: Any,
    ) -> Any:
        return types("visualization_msgs/msg/Marker")(
            header=head, ns=name, id=tracked.id % 2**31, type=kind,
            pose=encoding.pose(types, tracked.x, tracked.y, tracked.z + lift, yaw),
            scale=types("geometry_msgs/msg/Vector3")(x=scale[0], y=scale[1], z=scale[2]),
            color=types("std_msgs/msg/ColorRGBA")(r=rgb[0], g=rgb[1], b=rgb[2], a=alpha), **more,
        )  # fmt: skip

    size, point = math.sqrt(max(tracked.length, tracked.width)), types("geometry_msgs/msg/Point")
    corners = [point(x=x, y=y) for x, y in (tracked.polygon - (tracked.x, tracked.y)).tolist()]
    yield marker("outline", _LINE_STRIP, (0.04 * size, 0.0, 0.0), points=corners + corners[:1])
    text = f"{tracked.label} {tracked.classes[tracked.label]:.0%}\n#{tracked.id}"
    yield marker("label", _TEXT, (0.0, 0.0, 0.3 * size), lift=tracked.height + 0.4 * size, text=text)
    velocity = complex(tracked.speed, tracked.sideways_speed)
    if abs(velocity) > 1e-3:
        reach = min(abs(velocity) * _ARROW_TIME, 2 * tracked.length + 2)
        yield marker("velocity", _ARROW, (reach, 0.08 * size, 0.08 * size), tracked.heading + float(np.angle(velocity)))
    variances, axes = np.linalg.eigh(tracked.covariance.reshape(6, 6)[:2, :2])
    minor, major = (2 * _NINETY_FIVE * np.sqrt(np.maximum(variances, 1e-6))).tolist()
    yield marker("uncertainty", _CYLINDER, (major, minor, 0.01), math.atan2(axes[1, 1], axes[0, 1]), alpha=0.35)
