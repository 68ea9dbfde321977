"""The motion of a robot that has no odometry, from its scans, by KISS-ICP."""

from __future__ import annotations

import importlib
import importlib.util
from dataclasses import dataclass
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat

from ..calibration.snapshots import Snapshot, thinned
from ..calibration.top_view import TopView, best_fit, stands
from ..config import ConfigError
from ..core.geometry import Array
from ..core.settings import SensorSettings
from ..transforms import TransformBuffer, inverse, rigid
from .decoding import Reading
from .frames import Placement
from .placing import Motion, moved

NEEDS = 'needs KISS-ICP; install this package with the extra "[odometry]"'
_FEWEST_POINTS = 30
_MOST_POINTS = 15_000
_VOXELS_IN_REACH, _PLANAR_VOXELS_IN_REACH = 40, 60  # To the distance that nine returns in ten lie within.
_FOREVER_NS = 10**12


def is_installed() -> bool:
    return importlib.util.find_spec("kiss_icp") is not None


@dataclass(frozen=True, eq=False)
class _Sweep:
    reading: Reading
    stamp_ns: int
    sensor: SensorSettings
    on_robot: Placement

    @property
    def middle_ns(self) -> int:
        """A sweep is registered at its middle, where a wrong guess of the speed cancels out."""
        return self.stamp_ns + round(sum(self.reading.span) / 2 * 1e9) * self.sensor.deskew

    def points(self, motion: Motion | None = None) -> Array:
        """(m, 3), on the robot: some of those within range."""
        points = motion.undo(self.reading.points, self.reading.times) if motion else self.reading.points
        points = moved(self.on_robot.cloud, thinned(points.T, _MOST_POINTS).T).T.astype(float)
        distance = np.linalg.norm(points - self.on_robot.sensor[:3, 3], axis=1)
        return points[(distance > self.sensor.min_range) & (distance < (self.sensor.max_range or np.inf))]

    def view(self) -> TopView:
        return TopView.of(Snapshot(0.0, self.points(), np.eye(4), self.reading.is_planar), None)


class LidarOdometry:
    """Poses are the robot's, in its own frame at the first scan."""

    def __init__(self) -> None:
        if not is_installed():
            raise ConfigError(f"input.lidar_odometry: {NEEDS}")
        self._library = importlib.import_module("kiss_icp.kiss_icp")
        self.reset()

    def reset(self) -> None:
        self._icp: Any = None
        self._first: _Sweep | None = None
        self._poses = TransformBuffer()

    def pose(self, time_ns: int, tolerance_ns: int) -> Array:
        """Raises TransformError for a time that the scans do not cover."""
        return self._poses.lookup("first", "robot", time_ns, tolerance_ns)

    def add(self, reading: Reading, stamp_ns: int, sensor: SensorSettings, on_robot: Placement) -> None:
        sweep = _Sweep(reading, stamp_ns, sensor, on_robot)
        if self._icp is None and self._first is not None:
            self._set_off(self._first, sweep)
        if self._icp is None:
            self._first = sweep if len(sweep.points()) >= _FEWEST_POINTS else None
            self._note(stamp_ns, np.eye(4))
        else:
            self._register(sweep)

    def _set_off(self, first: _Sweep, second: _Sweep) -> None:
        """KISS-ICP takes a robot to start from rest. This one may be at speed, so its first step is searched for."""
        fit = best_fit(first.view(), second.view())
        self._note(second.stamp_ns, rigid(euler2mat(0, 0, fit.turn), (fit.shift.real, fit.shift.imag, 0)))
        guess = self.pose(second.middle_ns, _FOREVER_NS)
        self._icp = self._start(np.linalg.norm(first.points(), axis=1), first.reading.is_planar)
        start = self._register(first)
        self._poses = TransformBuffer()
        self._note(first.middle_ns, start)
        self._note(second.middle_ns, guess)

    def _register(self, sweep: _Sweep) -> Array:
        def cloud_pose(seconds: float) -> Array:
            return self.pose(sweep.stamp_ns + round(seconds * 1e9), _FOREVER_NS) @ sweep.on_robot.cloud

        pose, span = self.pose(sweep.middle_ns, _FOREVER_NS), sweep.reading.span
        points = sweep.points(
            Motion.over(span, pose @ sweep.on_robot.cloud, cloud_pose) if sweep.sensor.deskew else None
        )
        # The rings on the floor go along with the sensor, and would hold it back.
        if not sweep.reading.is_planar and len(points):
            points = points[stands(points[:, 0] + 1j * points[:, 1], points[:, 2])]
        if len(points) >= _FEWEST_POINTS:
            self._icp.last_delta = inverse(self._icp.last_pose) @ pose
            self._icp.register_frame(np.ascontiguousarray(points), np.empty(0))
            pose = self._icp.last_pose
        self._note(sweep.middle_ns, pose)
        return pose

    def _note(self, time_ns: int, pose: Array) -> None:
        self._poses.add("first", "robot", time_ns, pose[:3, 3], np.roll(mat2quat(pose[:3, :3]), -1))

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
