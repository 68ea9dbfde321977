"""The motion of a robot that has no odometry, from its scans, by KISS-ICP."""

from __future__ import annotations

import importlib
import importlib.util
from typing import Any

import numpy as np
from transforms3d.quaternions import mat2quat

from ..config import ConfigError
from ..core.geometry import Array
from ..core.sensing.transforms import TransformBuffer, inverse
from ..core.settings import SensorSettings
from .decoding import Reading
from .frames import Placement
from .placing import Motion, moved

NEEDS = 'needs KISS-ICP; install this package with the extra "[odometry]"'
_FEWEST_POINTS = 30
_MOST_POINTS = 40_000
_VOXELS_IN_REACH, _PLANAR_VOXELS_IN_REACH = 40, 60  # To the distance that nine returns in ten lie within.
_FOREVER_NS = 10**12


def is_installed() -> bool:
    return importlib.util.find_spec("kiss_icp") is not None


class LidarOdometry:
    """Poses are the robot's, in its own frame at the first scan."""

    def __init__(self) -> None:
        if not is_installed():
            raise ConfigError(f"input.lidar_odometry: {NEEDS}")
        self._library = importlib.import_module("kiss_icp.kiss_icp")
        self.reset()

    def reset(self) -> None:
        self._icp: Any = None
        self._poses = TransformBuffer()

    def pose(self, time_ns: int, tolerance_ns: int) -> Array:
        """Raises TransformError for a time that the scans do not cover."""
        return self._poses.lookup("first", "robot", time_ns, tolerance_ns)

    def add(self, reading: Reading, stamp_ns: int, sensor: SensorSettings, on_robot: Placement) -> None:
        """The scan is registered at the middle of its sweep, where a wrong guess of the speed cancels out."""
        middle = sum(reading.span) / 2 if sensor.deskew else 0.0
        middle_ns = stamp_ns + round(middle * 1e9)
        guess = self._guess(middle_ns)
        motion = sensor.deskew and Motion.over(
            reading.span,
            guess @ on_robot.cloud,
            lambda time: self._guess(stamp_ns + round(time * 1e9)) @ on_robot.cloud,
        )
        points = motion.undo(reading.points, reading.times) if motion else reading.points
        points = moved(on_robot.cloud, points[:, :: points.shape[1] // _MOST_POINTS | 1]).T.astype(float)
        distance = np.linalg.norm(points - on_robot.sensor[:3, 3], axis=1)
        usable = (distance > sensor.min_range) & (distance < (sensor.max_range or np.inf))
        pose = guess
        if np.count_nonzero(usable) >= _FEWEST_POINTS:
            self._icp = self._icp or self._start(distance[usable], reading.flat or reading.misses is not None)
            self._icp.last_delta = inverse(self._icp.last_pose) @ guess
            self._icp.register_frame(np.ascontiguousarray(points[usable]), np.empty(0))
            pose = self._icp.last_pose
        self._poses.add("first", "robot", middle_ns, pose[:3, 3], np.roll(mat2quat(pose[:3, :3]), -1))

    def _guess(self, time_ns: int) -> Array:
        return self.pose(time_ns, _FOREVER_NS) if self._icp else np.eye(4)

    def _start(self, distance: Array, planar: bool) -> Any:
        """KISS-ICP's own sizes suit a street, so they are scaled to the scene."""
        reach = float(np.quantile(distance, 0.9))
        voxel = float(np.clip(reach / (_PLANAR_VOXELS_IN_REACH if planar else _VOXELS_IN_REACH), 0.05, 1.0))
        config = self._library.KISSConfig(
            data={"deskew": False, "min_range": 0.0, "max_range": max(150 * voxel, 3 * reach)},
            mapping={"voxel_size": voxel},
            registration={"max_num_threads": 1},  # So that the same scans give the same poses.
            adaptive_threshold={"initial_threshold": 2 * voxel, "min_motion_th": voxel / 10},
        )
        return self._library.KissICP(config)
