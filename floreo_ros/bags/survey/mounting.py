"""How the sensor is turned: levelled by the floor, and faced by the robot's motion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from transforms3d.euler import euler2mat

from ...core.geometry import Array
from ...messages.checks.floor import Plane, looks_along
from ...messages.checks.looks import Look
from ...messages.checks.scenery import View, overlap
from ...messages.checks.tilt import Tilt

# From an optical frame (right, down, ahead) to a body's (ahead, left, up).
_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
_ALIGNED = np.cos(np.radians(45))
_ROOM = 15.0  # m. A scene that lies within this is indoors, where floors are level. Roads are not.
_NOTICED_INDOORS, _NOTICED = np.radians(2.0), np.radians(4.5)
_CLEARLY_BETTER, _CONVINCING = 1.15, 0.55  # Times the overlap as it is, and the least overlap, to turn a sensor for.
_GAPS = (1, 3)  # Looks between two that are compared.


def is_tilted(tilt: Tilt, looks: Sequence[Look]) -> bool:
    reach = np.quantile(np.linalg.norm(np.concatenate([look.points for look in looks]), axis=1), 0.95)
    return tilt.exceeds(_NOTICED_INDOORS if reach < _ROOM else _NOTICED)


def levelling(tilt: Tilt, looks: Sequence[Look]) -> Array:
    """The rotation that takes the floor's normal to where it should point. The axis that was ahead stays ahead."""
    points, normal = np.concatenate([look.points for look in looks]), tilt.floor.normal
    optical = looks_along(points, 2) or (-normal[1] > _ALIGNED and not looks_along(points, 0))
    return _to_level(tilt.up, optical and tilt.up[2] < _ALIGNED).T @ _to_level(normal, optical)


def facing(looks: Sequence[Look], floor: Plane | None, up: Array) -> Array | None:
    """The quarter turn about `up`, or a laser's turn onto its back, that makes the scenery stay put, if one does."""
    level = _to_level(up, optical=False)
    rolls = (0.0, np.pi) if floor is None and looks[0].planar else (0.0,)
    turns = [level.T @ euler2mat(roll, 0, quarter * np.pi / 2) @ level for roll in rolls for quarter in (0, 1, 2, -1)]
    scores = [steadiness(turned(looks, turn), floor) for turn in turns]
    best = int(np.argmax(scores))
    return turns[best] if scores[best] > max(_CLEARLY_BETTER * scores[0], _CONVINCING) else None


def steadiness(looks: Sequence[Look], floor: Plane | None) -> float:
    """The mean overlap of views with later ones."""
    views = [View.of(look, floor) for look in looks]
    shares = [overlap(earlier, later) for gap in _GAPS for earlier, later in zip(views, views[gap:], strict=False)]
    return float(np.mean([share for share in shares if share is not None] or [0.0]))


def turned(looks: Sequence[Look], rotation: Array) -> list[Look]:
    return [replace(look, points=look.points @ rotation.T) for look in looks]


def _to_level(up: Array, optical: bool) -> Array:
    """Roll and pitch alone, that take `up` to the z axis."""
    axes = _OPTICAL if optical else np.eye(3)
    x, y, z = axes @ up
    return euler2mat(np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z)), 0) @ axes
