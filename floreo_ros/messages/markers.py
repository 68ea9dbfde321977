"""Objects as RViz markers, in CDR bytes like the objects themselves."""

from __future__ import annotations

import colorsys
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core import TrackedObject
from ..core.geometry import Array
from ..core.navigation.targets import Target
from ..core.settings import ClassSettings
from ..core.shapes.parts import Part, height_of, parts_of
from ..core.shapes.shape import Shape
from ..core.shapes.triangulation import triangulate
from .wire import Stream

TYPE = "visualization_msgs/msg/MarkerArray"
_ARROW, _CYLINDER, _LINE_STRIP, _TEXT, _TRIANGLES = 0, 3, 4, 9, 11
_DELETE_ALL = 3
_LIFETIME = (1, 500_000_000)  # s and ns. Markers go when the sensor stops, and outlast the gap of one at 1 Hz.
_NINETY_FIVE = 2.448  # Standard deviations that hold 95 % of a plane Gaussian.
_ARROW_TIME = 1.0  # s. An arrow reaches to where the object will be after this long, up to two lengths.
_LETTER_LENGTHS = 0.2  # The height of a label's letters, in lengths of a usual class.
_TARGET = (0.27, 0.9, 0.59, 1.0)
_SPACE = 0.5  # The width of a space, in heights of a letter. At 0, RViz makes it 0.7 m.


def colour(label: str, classes: Sequence[str]) -> tuple[float, float, float]:
    """Red, green and blue. Steps of the golden angle keep the hues of any number of classes apart."""
    if label not in classes:
        return 0.65, 0.65, 0.65
    return colorsys.hsv_to_rgb((0.56 + 0.618034 * classes.index(label)) % 1, 0.58, 1.0)


def usual_length(dictionary: Sequence[ClassSettings]) -> float:
    """The median length of the classes, m. It scales the labels, and the view in which they are read."""
    return float(np.median([max(_model(entry).size[:2]) for entry in dictionary]))


def marker_array(
    stamp_ns: int,
    frame_id: str,
    objects: Sequence[TrackedObject],
    dictionary: Sequence[ClassSettings],
    targets: Mapping[str, Target] | None = None,
) -> bytes:
    """Each array first clears the last, so no marker outlives its object, even where a message was lost."""
    markers = [_Marker("", 0, 0, action=_DELETE_ALL)]
    models = {entry.name: _model(entry) for entry in dictionary}
    letter = _LETTER_LENGTHS * usual_length(dictionary) if objects or targets else 0.0
    for tracked in objects:
        markers.extend(_markers(tracked, models.get(tracked.label), colour(tracked.label, list(models)), letter))
    for name, target in (targets or {}).items():
        markers.extend(_of_target(name, target, letter))
    out = Stream()
    out.put(4, "<I", len(markers))
    for marker in markers:
        out.header(stamp_ns, frame_id)
        marker.write(out)
    return bytes(out)


class _Marker(NamedTuple):
    """place: x, y, z and yaw. points: (n, 2) or (n, 3), from there."""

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
            corners[:, : self.points.shape[1]] = self.points
            out.put(8, f"{corners.nbytes}s", corners.tobytes())
        out.put(4, "<4xI4x8xI4xI4x8x", 1, 1, 1)  # No colours and no texture; an empty text has a length of one.
        out.text(self.text)
        out.put(4, "<I4xI4x5x", 1, 1)  # No mesh.


class _Model(NamedTuple):
    """A class's parts as triangles: (3 t, 3) corners, for a member of `size`: length, width and height."""

    corners: Array
    size: tuple[float, float, float]
    has_height: bool


@lru_cache(maxsize=1024)
def _model(entry: ClassSettings) -> _Model:
    shape, parts = Shape(np.reshape(entry.vertices, (-1, 2))), parts_of(entry)
    size = shape.length, shape.width, max(part.top for part in parts)
    return _Model(np.concatenate([_prism(part) for part in parts]), size, height_of(entry) > 0)


def _prism(part: Part) -> Array:
    """(3 t, 3) corners of its closed surface, counter-clockwise from outside."""
    count, lid = len(part.vertices), triangulate(part.vertices)
    corners = np.vstack([np.column_stack([part.vertices, np.full(count, z)]) for z in (part.bottom, part.top)])
    this, following = np.arange(count), np.roll(np.arange(count), -1)
    walls = np.column_stack([this, following, following + count, this, following + count, this + count])
    return corners[np.concatenate([lid[:, ::-1].ravel(), walls.ravel(), lid.ravel() + count])]


def _markers(
    tracked: TrackedObject, model: _Model | None, rgb: tuple[float, float, float], letter: float
) -> Iterator[_Marker]:
    """model: None for an unknown object. letter: the height of the label's letters, m."""
    number, solid, x, y, z = tracked.id % 2**31, (*rgb, 1.0), tracked.x, tracked.y, tracked.z
    size = math.sqrt(max(tracked.length, tracked.width))
    ring = np.concatenate([tracked.polygon, tracked.polygon[:1]]) - (x, y)
    yield _Marker("outline", number, _LINE_STRIP, (x, y, z, 0), (0.1 * letter, 0, 0), solid, ring)
    # The measured height is only that of what the sensor sees.
    height = model.size[2] if model and model.has_height else tracked.height
    if model and height:
        stretch = np.divide((tracked.length, tracked.width, height), model.size).tolist()
        yield _Marker("parts", number, _TRIANGLES, (x, y, z, tracked.heading), stretch, (*rgb, 0.4), model.corners)
    text = f"{tracked.label} {tracked.classes[tracked.label]:.0%}\n#{tracked.id}"
    # Seen from up to 45 degrees above, it then clears the far edge of the object's top.
    lift = height + math.hypot(tracked.length, tracked.width) / 2 + 1.5 * letter
    yield _Marker("label", number, _TEXT, (x, y, z + lift, 0), (_SPACE * letter, 0, letter), solid, text=text)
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


def _of_target(name: str, target: Target, letter: float) -> Iterator[_Marker]:
    """An arrow at its centroid, and a shorter one with a name at each anchor."""
    poses = {"": target.pose} | {anchor: target.pose.of(local) for anchor, local in target.anchors.items()}
    for number, (anchor, (place, heading)) in enumerate(poses.items()):
        x, y, length = place.real, place.imag, letter * (2 if anchor else 4)
        arrow = length, 0.1 * length, 0.1 * length
        yield _Marker(f"target/{name}", 2 * number, _ARROW, (x, y, target.z + 0.2 * letter, heading), arrow, _TARGET)
        if anchor:
            at, size = (x, y, target.z + letter, 0), (0.6 * _SPACE * letter, 0, 0.6 * letter)
            yield _Marker(f"target/{name}", 2 * number + 1, _TEXT, at, size, _TARGET, text=anchor)
