"""How the sensor is turned: levelled by the floor, and faced by the robot's motion."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from transforms3d.euler import euler2mat

from ..core.geometry import Array
from .floor import FloorPlane, looks_along
from .snapshots import Snapshot
from .tilt import Tilt
from .top_view import CONVINCING_OVERLAP, TopView, overlap

# From an optical frame (right, down, ahead) to a body's (ahead, left, up).
_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
_ALIGNED = np.cos(np.radians(45))
_ROOM = 15.0  # m. A scene that lies within this is indoors, where floors are level. Roads are not.
_NOTICED_INDOORS, _NOTICED = np.radians(2.0), np.radians(4.5)
_CLEARLY_BETTER = 1.15  # Times the overlap as it is, to turn a sensor for.
_GAPS = (1, 3)  # Snapshots between two that are compared.


def is_tilted(tilt: Tilt, snapshots: Sequence[Snapshot]) -> bool:
    reach = np.quantile(np.linalg.norm(np.concatenate([snapshot.points for snapshot in snapshots]), axis=1), 0.95)
    return tilt.exceeds(_NOTICED_INDOORS if reach < _ROOM else _NOTICED)


def levelling(tilt: Tilt, snapshots: Sequence[Snapshot]) -> Array:
    """The rotation that takes the floor's normal to where it should point. The axis that was ahead stays ahead."""
    points, normal = np.concatenate([snapshot.points for snapshot in snapshots]), tilt.floor.normal
    optical = looks_along(points, 2)
    axes = _OPTICAL if optical else np.eye(3)
    to_body = _to_level(tilt.body, axes if tilt.body[2] < _ALIGNED else np.eye(3))
    return to_body.T @ _roll_and_pitch(axes @ normal, to_body @ tilt.up) @ axes


def facing(snapshots: Sequence[Snapshot], floor: FloorPlane | None, up: Array) -> Array | None:
    """The quarter turn about `up`, or turn onto its back, that makes the scenery stay put, if one does."""
    level = _to_level(up, np.eye(3))
    turns = [
        level.T @ euler2mat(roll, 0, quarter * np.pi / 2) @ level for roll in (0, np.pi) for quarter in (0, 1, 2, -1)
    ]
    scores = [_mean_overlap([each.turned(turn) for each in snapshots], floor and floor.turned(turn)) for turn in turns]
    best = int(np.argmax(scores))
    return turns[best] if scores[best] > max(_CLEARLY_BETTER * scores[0], CONVINCING_OVERLAP) else None


def _mean_overlap(snapshots: Sequence[Snapshot], floor: FloorPlane | None) -> float:
    """Of views with later ones."""
    views = [TopView.of(snapshot, floor) for snapshot in snapshots]
    shares = [overlap(earlier, later) for gap in _GAPS for earlier, later in zip(views, views[gap:], strict=False)]
    return float(np.mean([share for share in shares if share is not None] or [0.0]))


def _to_level(up: Array, axes: Array) -> Array:
    """Into a frame whose z axis is `up`. axes: from the sensor's frame to one whose x axis is ahead."""
    return _roll_and_pitch(axes @ up, np.array([0.0, 0.0, 1.0])) @ axes


def _roll_and_pitch(source: Array, target: Array) -> Array:
    """The rotation with no yaw that takes one unit vector to another, which lies near the z axis."""
    across = max(float(np.hypot(source[1], source[2])), 1e-9)
    roll = np.arccos(np.clip(target[1] / across, -1, 1)) - np.arctan2(source[2], source[1])
    rolled = euler2mat(roll, 0, 0) @ source
    return euler2mat(roll, np.arctan2(target[0], target[2]) - np.arctan2(rolled[0], rolled[2]), 0)
