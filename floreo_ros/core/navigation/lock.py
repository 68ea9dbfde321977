"""A lock on one object: its pose, through other track ids, poor views and none, and whether it can be vouched for.

A track must be ready for its object to move off, and so its pose wanders where little is in view. The lock on an exact
shape that stands is fitted to each scan by a filter of its own, which allows for little more than the odometry's drift.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry import Array, wrap
from ..models.rays.inspection import Inspection
from ..models.rays.scoring.memory import DECISIVE_PATCHES
from ..objects import HEADING_KNOWN, TrackedObject
from ..sensing.clock import SEARCH_INTERVAL
from ..tracking.systematic import odometry_variance
from .facing import Facing, Pose

_GRACE_S, _COAST_M = 0.35, 0.1  # For so many seconds and metres unseen, an object is taken to go on as it did.
_HOLD_RANGE_M = 0.75  # m from a sensor to the outline. Nearer, what stands may go unseen.
# An exact shape whose place is less certain than this, in m, has no pose. A false fit can pass for a few scans, so
# a first pose that is not sharp must have passed for so many seconds: two searches.
MOST_STD = 0.07
_TRIAL_S = 2 * SEARCH_INTERVAL
_PROCESS_NOISE = np.full(5, 3e-3**2)  # What a second adds to the variances of a standing pose and its scales.
_INFLATION = 2.0  # Times a track's covariance: its first looks were the poorest.
_CONTRADICTION_M, _CONTRADICTION_RAD = 0.03, np.radians(3)  # A track so far from the lock contradicts it.
# A new id is the same object within this share of its size, and s of its travel.
_SAME_OBJECT_SHARE, _LONGEST_GAP_S = 0.6, 1.0


@dataclass(frozen=True)
class Observation:
    """One scan, for one class. inspect: of poses, their covariances and a height; None where that tells nothing."""

    stamp_ns: int
    sensor: Pose
    members: Sequence[TrackedObject]
    inspect: Callable[[Array, Array, float], Inspection | None]
    is_blind: bool


class Lock:
    """size: the class's length and width. tolerance: the systematic error of its place, m; None if its members vary."""

    _state: Array  # As a pose of `Candidates`, in the tracking frame.
    _covariance: Array

    def __init__(
        self, member: TrackedObject, observed: Observation, facing: Facing, size: Array, tolerance: float | None
    ) -> None:
        self._facing, self._size, self._exact = facing, size, tolerance is not None
        self._sharp_std = float(np.hypot(_CONTRADICTION_M, tolerance or 0))
        self._stamp_ns, self._sensors = observed.stamp_ns, dict[str | None, Pose]()
        self._others: set[int] = set()  # The ids of members that were seen elsewhere, while it was.
        self._near_ns: float = -np.inf
        self._uncertain_ns = observed.stamp_ns
        self._knows_front = self._refuted = self._is_placed = False
        self.velocity: complex = 0j
        self.member, self.seen_ns = member, member.last_seen_ns
        self._adopt(member, facing.pose(member, observed.sensor.place, None))
        self._anchors = facing.anchors(self.pose, observed.sensor.place)
        self._judge_place()

    @property
    def pose(self) -> Pose:
        return Pose(complex(*self._state[:2]), float(wrap(self._state[2])))

    @property
    def anchors(self) -> dict[str, Pose]:
        """In its own frame. None is given while a front that the sensors can see has not been told."""
        return self._anchors if self._knows_front or not self._facing.shows_front else {}

    @property
    def unseen(self) -> float:
        """For how many seconds."""
        return (self._stamp_ns - self.seen_ns) / 1e9

    @property
    def _std(self) -> float:
        """Of its place, in the worst direction."""
        return float(np.sqrt(np.linalg.eigvalsh(self._covariance[:2, :2])[1] / _INFLATION))

    def doubt(self, patience: float) -> str | None:
        """Why the pose cannot be vouched for. patience: for how long odometry alone may hold it, s."""
        if self._refuted:
            return "rays pass through its place"
        if self._exact and (self._std > MOST_STD or not self._is_placed):
            return "too little of it is in view to place it"
        is_held = not self.velocity and self._stamp_ns - self._near_ns <= _GRACE_S * 1e9 and self.unseen <= patience
        if is_held or (self.unseen <= _GRACE_S and abs(self.velocity) * self.unseen <= _COAST_M):
            return None
        return f"it has not been seen for {self.unseen:.1f} s"

    def follow(self, observed: Observation, sensor: str | None) -> None:
        self._predict(observed, sensor)
        member = self._same_object(observed.members)
        told = None if member is None else self._facing.pose(member, observed.sensor.place, self.pose.heading)
        is_near = not observed.is_blind and self._gap(observed.sensor.place) < _HOLD_RANGE_M
        self._near_ns = observed.stamp_ns if is_near else self._near_ns
        # One scan can refine a pose. From a vague one it would slide to a near miss, and be sure of that.
        refines = self._exact and not self.velocity and self._std <= _CONTRADICTION_M
        looked = self._inspect(observed, member, told) if refines else None
        if member is not None and told is not None and self._yields(member, told, looked, is_near):
            self._adopt(member, told)
        elif looked is not None:
            self._correct(looked)
        if member is not None and told is not None and not self._contradicts(told):
            self.member, self.seen_ns, self._refuted = member, max(self.seen_ns, member.last_seen_ns), False
            self._knows_front |= member.heading_status == HEADING_KNOWN
            self._others = {each.id for each in observed.members if each is not member}
        self._judge_place()

    def _judge_place(self) -> None:
        if self._std > MOST_STD:
            self._uncertain_ns = self._stamp_ns
        self._is_placed |= self._std <= self._sharp_std or self._stamp_ns - self._uncertain_ns >= _TRIAL_S * 1e9

    def _predict(self, observed: Observation, sensor: str | None) -> None:
        interval, self._stamp_ns = (observed.stamp_ns - self._stamp_ns) / 1e9, observed.stamp_ns
        last, self._sensors[sensor] = self._sensors.get(sensor, observed.sensor), observed.sensor
        if self.unseen <= _LONGEST_GAP_S:
            self._state[:2] += interval * self.velocity.real, interval * self.velocity.imag
        way, turn = abs(observed.sensor.place - last.place), abs(float(wrap(observed.sensor.heading - last.heading)))
        of_place, of_heading = odometry_variance(way, turn, abs(self.pose.place - last.place))
        drift = np.array([of_place, of_place, of_heading, 0, 0]) / len(self._sensors)
        self._covariance = self._covariance + np.diag(drift + _PROCESS_NOISE * abs(interval))

    def _same_object(self, members: Sequence[TrackedObject]) -> TrackedObject | None:
        """The member in sight that overlaps it, or would have got there. No other stands where it does."""

        def apart(member: TrackedObject) -> float:
            is_own, offset = member.id == self.member.id, self._local(complex(member.x, member.y))
            speed = max(abs(self.velocity), abs(member.speed) * is_own)
            travel = speed * (self.unseen if is_own else min(self.unseen, _LONGEST_GAP_S) / 2)
            reach = _SAME_OBJECT_SHARE * self._size + (np.inf if is_own and not self._exact else travel)
            return float(np.max(np.abs([offset.real, offset.imag]) / reach))

        seen = [each for each in members if self._stamp_ns - each.last_seen_ns <= _GRACE_S * 1e9]
        nearest = min((each for each in seen if each.id not in self._others), key=apart, default=None)
        return nearest if nearest is not None and apart(nearest) < 1 else None

    def _inspect(self, observed: Observation, member: TrackedObject | None, told: Pose | None) -> Inspection | None:
        """Its own pose, and the track's where that is another."""
        poses, covariances = [self._state], [self._covariance]
        if member is not None and told is not None and (self._contradicts(told) or not member.is_stationary):
            poses.append(self._state_of(member, told))
            covariances.append(np.diag(_PROCESS_NOISE))
        return observed.inspect(np.array(poses), np.array(covariances), self.member.height)

    def _yields(self, member: TrackedObject, told: Pose, looked: Inspection | None, is_near: bool) -> bool:
        """A track remembers more than one scan shows. But from close by, it must explain the scan plainly better."""
        if looked is None:
            return not self._exact or bool(self.velocity) or member.point_count > 0
        if len(looked) == 1 or not member.point_count:
            return False
        # Someone who walks past hides the object, and may draw its track along. What has moved has left its place.
        has_left = looked.refuting[0] > looked.refuting[1]
        if not (has_left or _in_plain_view(looked)[1] or self.unseen > _LONGEST_GAP_S):
            return False
        own, tracked = looked.agreeing - DECISIVE_PATCHES * looked.refuting
        return bool(tracked - own > (DECISIVE_PATCHES if is_near else -1))

    def _adopt(self, member: TrackedObject, told: Pose) -> None:
        self._state, self._covariance = self._state_of(member, told), np.diag(_PROCESS_NOISE)
        self._covariance[:3, :3] = _INFLATION * np.reshape(member.covariance, (6, 6))[:3, :3]
        self._knows_front = member.heading_status == HEADING_KNOWN or self._knows_front
        speed = 0 if member.is_stationary else complex(member.speed, member.sideways_speed)
        self.velocity = complex(speed * np.exp(1j * member.heading))

    def _correct(self, looked: Inspection) -> None:
        agreeing, refuting = looked.agreeing[0], looked.refuting[0]
        if refuting >= max(DECISIVE_PATCHES / 2, agreeing):
            self._refuted = True
        elif agreeing:
            self._state, self._covariance = looked.pose[0], looked.covariance[0]
            if _in_plain_view(looked)[0]:
                self.seen_ns, self._refuted = self._stamp_ns, False

    def _state_of(self, member: TrackedObject, told: Pose) -> Array:
        scales = np.divide((member.length, member.width), self._size)
        return np.array([told.place.real, told.place.imag, told.heading, *scales])

    def _contradicts(self, told: Pose) -> bool:
        return bool(
            abs(told.place - self.pose.place) > _CONTRADICTION_M
            or abs(wrap(told.heading - self._state[2])) > _CONTRADICTION_RAD
        )

    def _local(self, place: complex) -> complex:
        return complex((place - self.pose.place) * np.exp(-1j * self._state[2]))

    def _gap(self, sensor: complex) -> float:
        """From there to its bounding box."""
        offset = self._local(sensor)
        return float(np.hypot(*np.maximum(np.abs([offset.real, offset.imag]) - self._size / 2, 0)))


def _in_plain_view(looked: Inspection) -> Array:
    """For each pose, whether the patches that agree outweigh those that are hidden or refute it."""
    return looked.agreeing >= np.maximum(DECISIVE_PATCHES, looked.hidden + DECISIVE_PATCHES * looked.refuting)
