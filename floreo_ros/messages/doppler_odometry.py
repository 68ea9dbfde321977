"""The motion of a robot that has no odometry, from its radar.

What stands approaches at the radar's own velocity: doppler = -direction · velocity. Doppler shows no turn, so the turn
is the one that lays those returns on the ones of the last second.
"""

from __future__ import annotations

from collections import deque

import numpy as np
from scipy.spatial import cKDTree
from transforms3d.euler import euler2quat

from ..calibration.snapshots import thinned
from ..core.geometry import Array, as_pairs
from ..core.settings import SensorSettings
from ..transforms import TransformBuffer
from .decoding import Reading
from .frames import Placement
from .placing import moved

_MOST_RETURNS, _FEWEST_RETURNS = 200, 6
_TRIALS = 60
_STANDING_SHARE = 0.5
_NARROWEST = 0.05  # The spread of the standing returns' directions, rad². One walker's is less.
_RIDGE = 1e-3  # Holds the vertical speed of a radar that has no elevation.
_MEMORY_NS = 10**9
_TURN_RATES = np.linspace(-2.5, 2.5, 101)  # rad/s
_TURN_ACCELERATION = 4.0  # rad/s², a standard deviation.
_STANDING_BONUS = 3.0  # The log odds that a radar which stays in its place does not turn either.
_STRAY = 0.1  # The likelihood of a return that meets none of the earlier ones, where one that does has 1.


def own_velocity(directions: Array, doppler: Array, tolerance: float) -> tuple[Array, Array] | None:
    """(3,), and which returns stand, by RANSAC. directions: (m, 3), unit. None where most returns agree on none."""
    if len(doppler) < _FEWEST_RETURNS:
        return None

    def solve(rows: Array) -> Array:
        design = directions[rows].swapaxes(-1, -2)
        normal = design @ directions[rows] + _RIDGE * np.eye(3)
        return -np.linalg.solve(normal, design @ doppler[rows][..., None])[..., 0]

    trials = solve(np.random.default_rng(0).integers(len(doppler), size=(_TRIALS, 3)))
    misfits = np.abs(trials @ directions.T + doppler)
    stands = misfits[np.minimum(misfits, tolerance).sum(axis=1).argmin()] < tolerance
    if stands.sum() < max(_STANDING_SHARE * len(stands), _FEWEST_RETURNS):
        return None
    return (solve(np.flatnonzero(stands)), stands) if directions[stands].var(axis=0).sum() > _NARROWEST else None


class DopplerOdometry:
    """Poses are the robot's, in the plane of its own frame at the first scan.

    velocity: the radar's, complex, along the robot's axes. fit: the share of the last scan's standing returns that
    met earlier ones, where the radar moved.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._poses = TransformBuffer()
        self._scans: deque[tuple[int, Array]] = deque()
        self._stamp_ns: int | None = None
        self._place, self._heading, self._turn_rate = 0j, 0.0, 0.0
        self.velocity = 0j
        self.fit: float | None = None

    def pose(self, time_ns: int, tolerance_ns: int) -> Array:
        """Raises TransformError for a time that the scans do not cover."""
        return self._poses.lookup("first", "robot", time_ns, tolerance_ns)

    def add(self, reading: Reading, stamp_ns: int, sensor: SensorSettings, on_robot: Placement) -> None:
        mounting = complex(*on_robot.sensor[:2, 3])
        standing = self._standing(reading, sensor, on_robot)
        if self._stamp_ns is None:
            self._place = mounting
        else:
            self._advance(standing, (stamp_ns - self._stamp_ns) / 1e9, sensor)
        self._stamp_ns, facing = stamp_ns, np.exp(1j * self._heading)
        self._scans.append((stamp_ns, self._place + facing * standing))
        while stamp_ns - self._scans[0][0] > _MEMORY_NS:
            self._scans.popleft()
        place, turn = self._place - facing * mounting, np.roll(euler2quat(0, 0, self._heading), -1)
        self._poses.add("first", "robot", stamp_ns, (place.real, place.imag, 0.0), turn)

    def _standing(self, reading: Reading, sensor: SensorSettings, on_robot: Placement) -> Array:
        """Those returns, complex, from the radar. Where they cannot be told, the velocity stays as it was."""
        if reading.doppler is None:
            return np.zeros(0, dtype=complex)
        offsets = (moved(on_robot.cloud, reading.points) - on_robot.sensor[:3, 3:]).T
        ranges = np.linalg.norm(offsets, axis=1)
        rows = thinned(np.flatnonzero((ranges > sensor.min_range) & (np.abs(reading.doppler) < 1e5)), _MOST_RETURNS)
        found = own_velocity(offsets[rows] / ranges[rows, None], reading.doppler[rows], sensor.doppler_std / 2)
        if found is None:
            return np.zeros(0, dtype=complex)
        self.velocity = complex(*found[0][:2])
        return offsets[rows[found[1]], :2] @ (1, 1j)

    def _advance(self, standing: Array, interval: float, sensor: SensorSettings) -> None:
        self.fit = None
        earlier = np.concatenate([places for _, places in self._scans])
        if len(standing) and len(earlier):
            rates = np.append(0.0, _TURN_RATES)
            facings = np.exp(1j * (self._heading + rates * interval))
            places = self._after(rates, interval)[:, None] + facings[:, None] * standing
            distance = cKDTree(as_pairs(earlier)).query(as_pairs(places))[0]
            met = np.exp(-((distance / sensor.sigma) ** 2) / 2)
            change = (rates - self._turn_rate) / (_TURN_ACCELERATION * max(interval, 1e-3))
            score = np.log(_STRAY + met).sum(axis=1) - change**2 / 2
            moves = abs(self.velocity) > sensor.doppler_std / 2
            score[0] += 0.0 if moves else _STANDING_BONUS
            best = int(score.argmax())
            self._turn_rate, self.fit = float(rates[best]), float(met[best].mean()) if moves else None
        else:
            self._turn_rate /= 2
        self._place = complex(self._after(np.array(self._turn_rate), interval))
        self._heading += self._turn_rate * interval

    def _after(self, turn_rate: Array, interval: float) -> Array:
        return self._place + self.velocity * interval * np.exp(1j * (self._heading + turn_rate * interval / 2))
