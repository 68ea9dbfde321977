"""The returns that come from the robot's own body."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .floor import FloorPlane
from .snapshots import Snapshot

_CELL = 0.06  # m
_BODY = (0.7, 1.7)  # The farthest that a robot's body reaches: in metres, or times the sensor's height.
_TRAVEL = 1.5  # Times that reach, after which nothing else can have stayed beside the sensor.
_ALWAYS = 0.8  # Of the snapshots.
_CLEAR, _OVERHEAD = 0.1, 0.5  # m over the floor, and over the sensor.


def _limit(floor: FloorPlane | None) -> float:
    return max(_BODY[0], _BODY[1] * floor.distance if floor else 0.0)


def has_left_its_place(snapshots: Sequence[Snapshot], floor: FloorPlane | None) -> bool:
    farthest = max(np.linalg.norm(snapshot.position - snapshots[0].position) for snapshot in snapshots)
    return bool(len(snapshots) > 4 and farthest > _TRAVEL * _limit(floor))


def body_reach(snapshots: Sequence[Snapshot], floor: FloorPlane | None) -> float:
    """How far out returns stay with a sensor that moves, m; 0 where none do. A wall does too, but runs on."""
    limit = _limit(floor)
    half = int(2 * limit / _CELL)
    seen = np.zeros((2 * half + 1,) * 2)
    level = np.linalg.svd((snapshots[0].pose[2, :3] if floor is None else floor.normal)[None])[2][1:]
    for snapshot in snapshots:
        points = snapshot.points
        if floor is not None:
            heights = floor.heights(points)
            points = points[(heights > _CLEAR + 0.1 * floor.distance) & (heights < floor.distance + _OVERHEAD)]
        cells = np.rint(points @ level.T / _CELL).astype(int)
        image = np.zeros(seen.shape, dtype=bool)
        image[tuple((cells[(np.abs(cells) <= half).all(axis=1)] + half).T)] = True
        seen += ndimage.binary_dilation(image)
    distance = _CELL * np.hypot(*np.ogrid[-half : half + 1, -half : half + 1])
    labels, count = ndimage.label(ndimage.binary_dilation(seen >= _ALWAYS * len(snapshots)), np.ones((3, 3)))
    reaches = ndimage.maximum(distance, labels, np.arange(1, count + 1)) if count else []
    return max((float(reach) for reach in reaches if reach < limit), default=0.0)
