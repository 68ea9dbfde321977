"""Says once where a running sensor's input looks wrong. It checks a few scans, for as long as they come."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..calibration import origin
from ..calibration.floor import FloorPlane
from ..calibration.odometry import OdometryWatch
from ..calibration.snapshots import Snapshot
from ..calibration.tilt import find_tilt
from ..core.settings import SensorSettings
from . import lidar_odometry
from .frames import Frames, Placement
from .health import Health
from .motion import MotionWatch, seam_in_words
from .sweeps import Sweep

_FIRST_SNAPSHOTS, _SOON = 3, 0.19  # The floor is judged by so many snapshots, this many seconds apart.
_TILTED = np.radians(7)  # A road's camber and a vehicle's springs make up to five.
_UNPLACED = 10  # Scans in a row. A few are usual at the start, until the transforms have come.
_FAR_NS, _NEAR_NS = 60 * 10**9, 10**9
_NOTABLE_OFFSET, _YOUNG = 0.03, 20  # s, and scans.
BLANK = 0.05  # From this share of rays on, zeros are likely free space.


class Lookout:
    def __init__(self, health: Health, frames: Frames, adopt: Callable[[str, Any], None]) -> None:
        """adopt: sets a parameter of the sensor, where the data leaves no doubt."""
        self._health, self._frames, self._adopt = health, frames, adopt
        self._first: list[Snapshot] = []
        self._floor: FloorPlane | None = None
        self._odometry = OdometryWatch()
        self._motion: MotionWatch | None = None
        self._looked = -np.inf
        self._origin_is_checked = False
        self._unplaced = 0
        self._started_wrongly = False

    def mends_clock(self, sensor: SensorSettings, sweep: Sweep) -> bool:
        """For a sweep with no transform at its stamp: whether it now goes by the time of receipt."""
        newest = self._frames.transforms.newest(self._frames.frame, sweep.frame)
        if sensor.clock != "auto" or newest is None:
            return False
        if abs(sweep.stamp_ns - newest) < _FAR_NS or abs(sweep.stamp_ns + sweep.lag_ns - newest) > _NEAR_NS:
            return False
        self._adopt("clock", "receipt")
        self._health.doubt(
            "clock",
            f"scans are stamped {sweep.stamp_ns / 1e9:.0f} s while the transforms say {newest / 1e9:.0f} s. The sensor "
            "likely keeps a clock of its own, so the time of receipt is used",
        )
        return True

    def not_placed(self, frame: str) -> None:
        self._unplaced += 1
        if self._unplaced == _UNPLACED:
            self._health.doubt(
                "no_pose",
                f"{_UNPLACED} scans in a row have no pose in '{frame}'. It is likely on an odometry topic, on other "
                "transform topics or by another clock; or there is none, and the extra [odometry] is needed",
            )

    def placed(self) -> None:
        self._unplaced = 0
        self._health.doubts.pop("no_pose", None)

    def check_origin(self, sensor: SensorSettings, sweep: Sweep) -> None:
        """Of the first cloud that has enough points."""
        if self._origin_is_checked or not origin.can_tell(sensor, sweep.reading.points, sweep.reading.is_planar):
            return
        self._origin_is_checked = True
        frame, occlusion = sweep.frame or self._frames.frame, origin.Occlusion(sweep.reading.points, sensor.max_range)
        better = occlusion.better_frame(self._frames.origins(frame, sweep.time_ns(sensor)))
        seen = f"the rays do not start at the origin of '{frame}'"
        if better:
            self._adopt("origin_frame", better)
            self._health.doubt("origin", f"{seen}. The sensor's own frame is likely '{better}', and is taken so")
        elif occlusion.is_wrong:
            self._health.doubt("origin", f"{seen}, so the cloud is likely not in the sensor's own frame")

    def follow(self, given: SensorSettings, sensor: SensorSettings, sweep: Sweep, placement: Placement) -> None:
        """Of every sweep that a transform has placed. sensor: the `given` parameters, with what has been adopted."""
        if sensor.model != "lidar" or "tilt" in self._health.doubts:
            return
        motion = self._motion = self._motion or MotionWatch(self._frames, given, sensor)
        before = motion.timing.timing
        motion.add(sensor, sweep, placement)
        order, offset = motion.timing.timing
        if order != before.order:
            self._adopt("ray_order", order)
            self._health.measured["ray_order"] = order
        if offset != before.offset:
            self._adopt("stamp_offset", offset)
            self._health.measured["stamp_offset"] = offset
        if order != before.order or abs(offset - before.offset) > _NOTABLE_OFFSET:
            self._odometry.distrust_past()
            self._started_wrongly = self._health.processed < _YOUNG
        if motion.askew is None:
            self._health.doubts.pop("merged", None)
        else:
            self._health.doubt("merged", seam_in_words(motion.askew), cure="")

    def started_wrongly(self) -> bool:
        """True once, where the first scans have proved misplaced. Tracks so young are better started afresh."""
        wrongly, self._started_wrongly = self._started_wrongly, False
        return wrongly

    def wants(self, sensor: SensorSettings, stamp_ns: int) -> bool:
        if sensor.model != "lidar" or "tilt" in self._health.doubts:  # That its scenery moves is the same fault again.
            return False
        pause = _SOON if len(self._first) < _FIRST_SNAPSHOTS else self._odometry.pause
        return abs(stamp_ns / 1e9 - self._looked) > pause

    def add(self, snapshot: Snapshot, sensor: SensorSettings) -> None:
        self._looked, snapshot = snapshot.time, snapshot.beyond(sensor.min_range)
        if len(self._first) < _FIRST_SNAPSHOTS:
            self._first.append(snapshot)
            if len(self._first) == _FIRST_SNAPSHOTS:
                self._check_first(sensor)
        else:
            self._check_odometry(snapshot)

    def _check_odometry(self, snapshot: Snapshot) -> None:
        watch, health, seen = self._odometry, self._health, "the whole scenery moves from scan to scan"
        watch.add(snapshot, self._floor)
        if watch.has_recovered:
            health.doubts.pop("scenery_moves", None)
            health.forget("odometry_frozen")
        elif watch.slips and watch.is_frozen:
            health.doubt("odometry_frozen", f"{seen}, but the pose has stopped changing", "Check the odometry")
        elif watch.slips:
            health.doubt("scenery_moves", f"{seen}, so {_why_scenery_moves(watch.pose_has_moved)}")

    def _check_first(self, sensor: SensorSettings) -> None:
        blank = min(snapshot.blank for snapshot in self._first)
        if blank > BLANK and sensor.zero_range == "auto":
            self._health.doubt(
                "zero_range",
                f"{blank:.0%} of the ranges are 0 and none is infinite, so 0 likely means that nothing came back",
            )
        tilt = find_tilt(self._first, sensor)
        if tilt is None:
            return
        self._floor = tilt.floor
        if tilt.floor.holds_origin and not (sensor.origin or sensor.origin_frame):
            self._health.doubt(
                "origin", "the floor runs through the cloud's origin, so the cloud is likely not in the sensor's frame"
            )
        if tilt.exceeds(_TILTED) and "origin" not in self._health.doubts and sensor.rotation != (0, 0, 0):
            self._health.doubt("tilt", str(tilt))


def _why_scenery_moves(pose_has_moved: bool) -> str:
    if pose_has_moved:
        return "the odometry, the sensor's mounting or its clock is likely wrong"
    cure = "" if lidar_odometry.is_installed() else f", which {lidar_odometry.NEEDS}"
    return f"the sensor likely moves and has no odometry. Its scans can give one{cure}"
