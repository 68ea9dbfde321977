"""A thinned scan, with where the sensor is said to have been."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import Scan, groups
from ..core.geometry import Array

_POINTS = 8000
_SAME_POSE = 0.02  # m and rad
_PLANAR = 1e-3  # A scan that is thinner than this share of its width lies in one plane.


@dataclass(frozen=True, eq=False)
class Snapshot:
    """points: (m, 3), metres, sensor frame. pose: the sensor's in the tracking frame, 4 x 4.

    base_up: (3,), the z axis of the robot's body in the sensor frame, where the body has a frame.
    height: of the sensor over that frame, or else over the tracking frame's origin, m.
    blank: the share of a laser's rays that lie in runs of zeros.
    """

    time: float
    points: Array
    pose: Array
    planar: bool
    base_up: Array | None = None
    height: float = 0.0
    blank: float = 0.0

    @classmethod
    def of(cls, scan: Scan, pose: Array, base: Array | None, blank: float) -> Snapshot:
        """base: the pose of the robot's body."""
        world = thinned(np.asarray(scan.points), _POINTS)
        world = world if world.shape[1] == 3 else np.column_stack([world, np.full(len(world), pose[2, 3])])
        points = (world - pose[:3, 3]) @ pose[:3, :3]
        base_up = None if base is None else base[:3, 2] @ pose[:3, :3]
        height = float(pose[2, 3] if base is None else base[:3, 2] @ (pose[:3, 3] - base[:3, 3]))
        planar = scan.misses is not None or is_flat(points)
        return cls(scan.stamp_ns / 1e9, points, pose, planar, base_up, height, blank)

    @property
    def position(self) -> Array:
        return self.pose[:3, 3]

    def beyond(self, min_range: float) -> Snapshot:
        return replace(self, points=self.points[np.linalg.norm(self.points, axis=1) > min_range])

    def turned(self, rotation: Array) -> Snapshot:
        return replace(self, points=self.points @ rotation.T)


def is_same_pose(first: Array, second: Array) -> bool:
    return bool(np.abs(first - second).max() < _SAME_POSE)


def on_the_move(snapshots: Sequence[Snapshot]) -> list[Snapshot]:
    """The first, and each that is from another pose than the one kept before it."""
    kept = list(snapshots[:1])
    for snapshot in snapshots[1:]:
        if not is_same_pose(kept[-1].pose, snapshot.pose):
            kept.append(snapshot)
    return kept


def thinned(points: Array, count: int) -> Array:
    """At most so many rows."""
    return points if len(points) <= count else points[groups.sample(len(points), count)]


def is_flat(points: Array) -> bool:
    """Whether points (m, 3) lie in one plane."""
    if len(points) < 4:
        return True
    spreads = np.linalg.eigvalsh(np.cov(thinned(points, 500).T))
    return bool(spreads[0] <= _PLANAR**2 * spreads[2])
