"""A source's origin and named frames as planar poses, which follow its outline through every turn and scale."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from ..config.schema import MAX_ANCHORS, NO_ANCHOR_NAMES
from ..core.geometry import Array, place
from .formats.common import upright
from .options import Say

ORIGIN = "origin"
_RESERVED = (ORIGIN, *NO_ANCHOR_NAMES)
_LONGEST_STEM = 90  # Characters. A part of a topic's name has at most 100.
_MOST_NAMED = 10  # In a message.
_VERTICAL = 0.05  # rad. An axis so near the vertical has no heading: a right angle is often typed as 1.57 or 1.6.


class Anchor(NamedTuple):
    """Metres and radians, once it is scaled."""

    x: float
    y: float
    yaw: float


def from_frames(frames: Mapping[str, Array], up: str = "z") -> dict[str, Anchor]:
    """The origin, and then the frames (4, 4), as seen down the axis `up`. Each name is fit for a topic and a key."""
    names = _names(list(frames))
    poses = {ORIGIN: np.eye(4)} | {names[name]: pose for name, pose in frames.items()}
    return {name: _from_above(pose, up) for name, pose in poses.items()}


def moved(
    anchors: Mapping[str, Anchor], turn: float = 0.0, factor: float = 1.0, shift: Array | None = None
) -> dict[str, Anchor]:
    """Turned and scaled about zero, and then shifted."""
    poses = np.reshape(list(anchors.values()), (-1, 3))
    points = place(poses[:, :2] * factor, 0, 0, turn) + (0.0 if shift is None else shift)
    return {
        name: Anchor(x, y, math.remainder(anchor.yaw + turn, math.tau))
        for (name, anchor), (x, y) in zip(anchors.items(), points.tolist(), strict=True)
    }


def within_limit(anchors: Mapping[str, Anchor], say: Say) -> dict[str, Anchor]:
    """As many as a class may have, in their order. Those that repeat an earlier one's pose are the first to go."""
    first_at = {tuple(np.round(anchor, 4)): name for name, anchor in reversed(list(anchors.items()))}
    distinct = set(first_at.values())
    lost = sorted(anchors, key=lambda name: name not in distinct)[MAX_ANCHORS:]
    if lost:
        named = ", ".join(lost[:_MOST_NAMED]) + " ..." * (len(lost) > _MOST_NAMED)
        say(f"Warning: a class has at most {MAX_ANCHORS} anchors, so {len(lost)} frames are left out: {named}")
    left_out = set(lost)
    return {name: anchor for name, anchor in anchors.items() if name not in left_out}


def _from_above(pose: Array, up: str) -> Anchor:
    """The yaw is that of the frame's x axis, or of its z axis where x is vertical."""
    x_axis, _, z_axis, position = upright(pose[:3].T, up)
    ahead = x_axis if np.hypot(*x_axis[:2]) > _VERTICAL else z_axis
    return Anchor(float(position[0]), float(position[1]), math.atan2(ahead[1], ahead[0]))


def _names(frames: list[str]) -> dict[str, str]:
    """A name that is fit already stays. Another is made so, and gets a number where it is taken."""
    names = {frame: frame for frame in frames if frame == _stem(frame) and frame not in _RESERVED}
    taken = {*_RESERVED, *names}
    numbers = count(2)
    for frame in frames:
        if frame not in names:
            name = stem = _stem(frame)
            while name in taken:
                name = f"{stem}_{next(numbers)}"
            names[frame] = name
            taken.add(name)
    return names


def _stem(name: str) -> str:
    word = re.sub(r"[^A-Za-z0-9_]+", "_", name)
    return (word if re.match(r"[A-Za-z_]", word) else f"frame_{word}")[:_LONGEST_STEM]
