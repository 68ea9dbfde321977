"""Objects as RViz markers, in CDR bytes like the objects themselves."""

from __future__ import annotations

import colorsys
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core import TrackedObject
from ..core.geometry import Array
from .wire import Stream

TYPE = "visualization_msgs/msg/MarkerArray"
_ARROW, _CYLINDER, _LINE_STRIP, _TEXT = 0, 3, 4, 9
_DELETE_ALL = 3
_LIFETIME = (1, 500_000_000)  # s and ns. Markers go when the sensor stops, and outlast the gap of one at 1 Hz.
_NINETY_FIVE = 2.448  # Standard deviations that hold 95 % of a plane Gaussian.
_ARROW_TIME = 1.0  # s. An arrow reaches to where the object will be after this long, up to two lengths.


def colour(label: str, classes: Sequence[str]) -> tuple[float, float, float]:
    """Red, green and blue. Steps of the golden angle keep the hues of any number of classes apart."""
    if label not in classes:
        return 0.65, 0.65, 0.65
    return colorsys.hsv_to_rgb((0.56 + 0.618034 * classes.index(label)) % 1, 0.58, 1.0)


def marker_array(stamp_ns: int, frame_id: str, objects: Sequence[TrackedObject], classes: Sequence[str]) -> bytes:
    """Each array first clears the last, so no marker outlives its object, even where a message was lost."""
    markers = [_Marker("", 0, 0, action=_DELETE_ALL)]
    for tracked in objects:
        markers.extend(_markers(tracked, colour(tracked.label, classes)))
    out = Stream()
    out.put(4, "<I", len(markers))
    for marker in markers:
        out.header(stamp_ns, frame_id)
        marker.write(out)
    return bytes(out)


class _Marker(NamedTuple):
    """place: x, y, z and yaw. points: (n, 2), from there."""

    namespace: str
    id: int
    type: int
    place: Sequence[float] = (0, 0, 0, 0)
    scale: Sequence[float] = (0, 0, 0)
    rgba: Sequence[float] = (0, 0, 0, 0)
    points: Array = np.empty((0, 2))
    text: str = ""
    action: int = 0

    def write(self, out: Stream) -> None:
        """The fields after the header, which are the same in Humble, Jazzy and Kilted."""
        out.text(self.namespace)
        out.put(4, "<3i", self.id, self.type, self.action)
        *position, yaw = self.place
        # After the colour: the lifetime, not locked to the frame, and the count of points.
        out.put(
            8,
            "<3d16x5d4fiI4xI",
            *position,
            math.sin(yaw / 2),
            math.cos(yaw / 2),
            *self.scale,
            *self.rgba,
            *_LIFETIME,
            len(self.points),
        )
        if len(self.points):
            corners = np.zeros((len(self.points), 3), dtype="<f8")
            corners[:, :2] = self.points
            out.put(8, f"{corners.nbytes}s", corners.tobytes())
        out.put(4, "<4xI4x8xI4xI4x8x", 1, 1, 1)  # No colours and no texture; an empty text has a length of one.
        out.text(self.text)
        out.put(4, "<I4xI4x5x", 1, 1)  # No mesh.


def _markers(tracked: TrackedObject, rgb: tuple[float, float, float]) -> Iterator[_Marker]:
    number, solid, x, y, z = tracked.id % 2**31, (*rgb, 1.0), tracked.x, tracked.y, tracked.z
    size = math.sqrt(max(tracked.length, tracked.width))
    ring = np.concatenate([tracked.polygon, tracked.polygon[:1]]) - (x, y)
    yield _Marker("outline", number, _LINE_STRIP, (x, y, z, 0), (0.04 * size, 0, 0), solid, ring)
    text = f"{tracked.label} {tracked.classes[tracked.label]:.0%}\n#{tracked.id}"
    yield _Marker(
        "label", number, _TEXT, (x, y, z + tracked.height + 0.4 * size, 0), (0, 0, 0.3 * size), solid, text=text
    )
    speed = math.hypot(tracked.speed, tracked.sideways_speed)
    if speed > 1e-3:
        course = tracked.heading + math.atan2(tracked.sideways_speed, tracked.speed)
        reach = min(speed * _ARROW_TIME, 2 * tracked.length + 2)
        yield _Marker("velocity", number, _ARROW, (x, y, z, course), (reach, 0.08 * size, 0.08 * size), solid)
    xx, xy, yy = tracked.covariance[[0, 1, 7]].tolist()
    excess = math.hypot((xx - yy) / 2, xy)
    axes = [2 * _NINETY_FIVE * math.sqrt(max((xx + yy) / 2 + sign * excess, 1e-6)) for sign in (1, -1)]
    yield _Marker(
        "uncertainty", number, _CYLINDER, (x, y, z, math.atan2(2 * xy, xx - yy) / 2), (*axes, 0.01), (*rgb, 0.35)
    )
