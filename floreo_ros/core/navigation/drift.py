"""How far the odometry has drifted, by what keeps the scenery in its place."""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import Array
from ..robust import FEWEST_RETURNS
from .registration import NO_MOTION, Facets, Rigid, agreeing, register

_INTERVAL_NS = 250_000_000  # Between registrations. Odometry hardly drifts in that time.
_LEAST_SHARE = 0.4  # Of the facets, that must agree.


class DriftEstimator:
    """Registers a scan now and then with a keyframe, which every second one replaces. longest: of movers, m."""

    def __init__(self, longest: float) -> None:
        self._longest = longest
        self._drift = NO_MOTION
        self._keyframe: tuple[int, Facets] | None = None
        self._first_pose: tuple[complex, float] | None = None
        self._last_pose = 0j, 0.0
        self._has_moved, self._last_ns = False, -np.inf

    def update(self, stamp_ns: int, places: Array, sensor: complex, yaw: float) -> Rigid:
        """From the tracking frame to one in which the scenery stays put. places: complex, of the returns that stand."""
        self._first_pose = self._first_pose or (sensor, yaw)
        self._has_moved |= (sensor, yaw) != self._first_pose
        may_be_frozen, self._last_pose = self._has_moved and (sensor, yaw) == self._last_pose, (sensor, yaw)
        if 0 <= stamp_ns - self._last_ns < _INTERVAL_NS and not may_be_frozen:
            return self._drift
        self._last_ns = stamp_ns
        facets = Facets.of(places[groups.sample(len(places))], sensor)
        if self._keyframe is not None and self._has_moved:
            motion = register(self._keyframe[1], facets, sensor, self._drift).motion
            if self._is_scenery(facets, agreeing(self._keyframe[1], facets, motion)):
                self._drift = motion
        if self._keyframe is None or not 0 <= stamp_ns - self._keyframe[0] < 2 * _INTERVAL_NS:
            self._keyframe = stamp_ns, facets.moved(self._drift.turn, self._drift.shift)
        return self._drift

    def _is_scenery(self, facets: Facets, agrees: Array) -> bool:
        """Whether the facets that agree are many, and lie further apart than those of one mover could."""
        places = facets.places[agrees]
        if len(places) < max(FEWEST_RETURNS, _LEAST_SHARE * len(facets)):
            return False
        return bool(2 * np.quantile(np.abs(places - places.mean()), 0.8) > self._longest)
