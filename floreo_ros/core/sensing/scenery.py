"""The scenery map: a rolling memory of where returns have stood and where rays have passed.

It has a fixed size, however far the robot drives.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..geometry import Array, which, wrap
from .clock import Tick
from .image import RangeImage

LOOK_BACK = 0.45  # s. A walker has then moved by their own width.
IS_SCENERY = 0.7  # From this value of `History.stood` on.
_BITS = 9
_SIDE = 1 << _BITS  # Cells. The map wraps round, and a cell belongs to the place that wrote it last.
_MEMORY_TIME = 4.0  # s
_SETTLING_TIME = 1.5  # s of returns in one place, after which they count as scenery.
_IMAGES = 3  # Range images that are kept in each `LOOK_BACK`.
# Between these shares of all places that have just arrived, motion ceases to mean anything.
_DRIFTING_SHARES = (0.2, 0.35)
_FEW_PLACES = (2, 200)  # Taken as still in each planar and other scan: a lone mover in an empty yard is no scenery.
# A pose is a jump where it lies further from the last one's course than a robot could have got.
_JUMP, _HARDEST_ACCELERATION = 0.3, 8.0  # m, m/s²
_TWIST, _FASTEST_SPIN_UP = 0.2, 6.0  # rad, rad/s²


@dataclass(frozen=True, eq=False)
class History:
    """What the map knows of each place that was asked for."""

    stood: Array  # From 0 to 1: for how long returns have stood there.
    watched: Array  # Whether rays came near it a moment ago,
    arrived: Array  # and whether they passed through it.
    steadiness: float  # From 0 to 1: how far the scenery stays put. It does not where the odometry is absent or wrong.

    def take(self, places: Array) -> History:
        return History(self.stood[places], self.watched[places], self.arrived[places], self.steadiness)


class Scenery:
    def __init__(self, cell: float, margin: float) -> None:
        """cell: the width of a place, m. margin: how far a ray must have gone past a place to have crossed it, m."""
        self._cell, self._margin = cell, margin
        self._poses: deque[tuple[float, complex, float]] = deque(maxlen=2)
        self._images: deque[tuple[float, RangeImage]] = deque(maxlen=_IMAGES + 1)
        self._owner = np.zeros(_SIDE**2, dtype=np.int32)
        self._dwell = np.zeros(_SIDE**2, dtype=np.float32)
        self._last_seen = np.zeros(_SIDE**2)
        self._counts = np.zeros(2)  # Of the places that were lately watched, and that had arrived.

    def move_to(self, time: float, position: complex, yaw: float) -> bool:
        """Note the sensor's pose. Where the odometry has jumped, all is forgotten, and True is returned."""
        jumped = len(self._poses) == 2 and self._is_jump(time, position, yaw)
        if jumped:
            self._poses.clear()
            self._images.clear()
            self._dwell[:] = 0
        self._poses.append((time, position, yaw))
        return jumped

    def update(self, tick: Tick, places: Array, height: Array, upright: Array, image: RangeImage) -> History:
        """Look up and then record returns. places: complex, in the tracking frame. height: above the floor."""
        time, interval = tick.time, tick.interval
        dwell = self._visit(time, interval, places)
        old = [each for then, each in self._images if time - then > 0.8 * LOOK_BACK]
        earlier = old[-1] if old else self._images[0][1] if self._images else None
        # Rays often slip past a thin object. It has not arrived if returns stood there before they did.
        clearance = np.where(upright & (dwell >= LOOK_BACK), 0, np.nan)
        if earlier is not None:
            new = which(upright & (dwell < LOOK_BACK))
            clearance[new] = earlier.clearance(places[new], height[new], self._margin / 2)
        if not self._images or time - self._images[-1][0] >= LOOK_BACK / _IMAGES:
            self._images.append((time, image))
        watched, arrived = clearance > -4 * self._margin, clearance > self._margin
        steadiness = self._steadiness(watched, arrived, interval, _FEW_PLACES[image.rows > 1])
        return History(np.minimum(dwell * (1 / _SETTLING_TIME), 1), watched, arrived, steadiness)

    def _steadiness(self, watched: Array, arrived: Array, interval: float, assumed_still: int) -> float:
        self._counts *= np.exp(-interval / _MEMORY_TIME)
        self._counts += np.count_nonzero(watched) + assumed_still, np.count_nonzero(arrived)
        return float(np.interp(self._counts[1] / self._counts[0], _DRIFTING_SHARES, (1, 0)))

    def _visit(self, time: float, interval: float, places: Array) -> Array:
        """The seconds for which each place has held returns, before this scan adds to them."""
        column, row = (np.floor(axis * (1 / self._cell)).astype(np.int64) for axis in (places.real, places.imag))
        cell = (column & (_SIDE - 1)) * _SIDE + (row & (_SIDE - 1))
        owner = ((column >> _BITS << 16) + (row >> _BITS)).astype(np.int32)
        dwell = self._dwell[cell] * np.exp((self._last_seen[cell] - time).astype(np.float32) / _MEMORY_TIME)
        dwell *= self._owner[cell] == owner
        self._owner[cell], self._dwell[cell], self._last_seen[cell] = owner, dwell + min(interval, _SETTLING_TIME), time
        return dwell

    def _is_jump(self, time: float, position: complex, yaw: float) -> bool:
        (first_time, first_position, first_yaw), (last_time, last_position, last_yaw) = self._poses
        interval, span = time - last_time, time - first_time
        ahead = min(interval / (last_time - first_time), 10.0)
        off_course = abs(position - last_position - ahead * (last_position - first_position))
        off_turn = abs(wrap(yaw - last_yaw - ahead * wrap(last_yaw - first_yaw)))
        return bool(
            off_course > _JUMP + _HARDEST_ACCELERATION * interval * span
            or off_turn > _TWIST + _FASTEST_SPIN_UP * interval * span
        )
