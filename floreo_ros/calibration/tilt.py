"""How the floor lies to where the transforms say that it should."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.geometry import Array
from ..core.settings import SensorSettings
from .floor import FloorPlane, find_floor
from .snapshots import Snapshot

_FEWEST_POINTS = 500
_DOUBT = np.radians(5)  # A floor of which little is seen may be fitted so far askew.
_TRAVEL = 1.0  # m, from which the way gone shows the slope of the ground.
_STEEPEST = 0.4  # rad, of ground that a robot drives on.


@dataclass(frozen=True, eq=False)
class Tilt:
    """Both (3,) in the sensor frame: body, the robot's z axis; up, where the floor's normal should point.

    angle: by which it misses, rad.
    """

    floor: FloorPlane
    body: Array
    up: Array
    angle: float

    def exceeds(self, angle: float) -> bool:
        return self.angle > angle + (0.0 if self.floor.is_large else _DOUBT)

    def __str__(self) -> str:
        degrees = np.degrees(self.angle)
        if degrees > 125:
            return "the floor lies overhead, so the sensor is likely upside down, and no transform says so"
        cause = "on its side or in optical axes" if degrees > 60 else "tilted"
        return f"the floor is {degrees:.0f}° from level, so the sensor is likely {cause}, and no transform says so"


def find_tilt(snapshots: Sequence[Snapshot], sensor: SensorSettings) -> Tilt | None:
    """None where no floor is seen. A floor that is level to the robot's body, or to its path, is a hill."""
    if sensor.ground == "absent" or all(
        snapshot.planar or len(snapshot.points) < _FEWEST_POINTS for snapshot in snapshots
    ):
        return None
    vertical = _unit(np.mean([snapshot.pose[2, :3] for snapshot in snapshots], axis=0))
    bases = [snapshot.base_up for snapshot in snapshots if snapshot.base_up is not None]
    body = _unit(np.mean(bases, axis=0)) if bases else vertical
    floor = find_floor(snapshots, body)
    if floor is None:
        return None
    on_path = _square_to_path(vertical, snapshots)
    up = body if on_path is None else max((body, on_path), key=lambda each: float(each @ floor.normal))
    nearest = max(floor.normal @ up, floor.normal @ vertical if on_path is None else -1.0)
    return Tilt(floor, body, up, float(np.arccos(np.clip(nearest, -1, 1))))


def _square_to_path(vertical: Array, snapshots: Sequence[Snapshot]) -> Array | None:
    """The normal of ground that rises as the sensor's way does, and is level across it."""
    steps = [(b.position - a.position) @ a.pose[:3, :3] for a, b in zip(snapshots, snapshots[1:], strict=False)]
    way = np.sum(steps, axis=0) if steps else np.zeros(3)
    if np.linalg.norm(way) < _TRAVEL or abs(_unit(way) @ vertical) > _STEEPEST:
        return None
    return _unit(vertical - (vertical @ _unit(way)) * _unit(way))


def _unit(vector: Array) -> Array:
    return vector / max(float(np.linalg.norm(vector)), 1e-12)
