"""Where rays start. Seen from there no return hides another; seen from anywhere else some do."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import numpy as np

from ..core.geometry import Array
from ..core.settings import SensorSettings
from .snapshots import is_flat, thinned

_POINTS, _FEWEST_POINTS = 40_000, 2000
_PIXEL = 0.004  # rad
_CELLS = int(2 / _PIXEL) + 2
_BEHIND = 1.15  # A return this many times as far as another in its direction is hidden.
_SUSPECT, _WRONG = 0.03, 0.1  # Hidden shares: from which another frame is tried, and which no second echo explains.
_CLEARLY_BETTER = 0.4  # Times the hidden share, that another origin must come under.
_REMOTE = 4.0  # Times the cloud's own width. From further off it is a speck, in which nothing can be told.
_APART = 0.2  # m. An origin nearer the given one is as good as that.
_REACH = 0.3  # Times the cloud's width: how far off a sensor is looked for.
_THRIFT = 0.01  # From higher up little is hidden either. So a way as long as the cloud is wide costs this share.
_FINEST = 0.02  # m
_STEPS = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)], dtype=float)


def can_tell(sensor: SensorSettings, points: Array, is_planar: bool) -> bool:
    """Whether the origin is left open, and these points (3, m) can show it."""
    if sensor.model != "lidar" or sensor.origin or sensor.origin_frame or is_planar:
        return False
    return points.shape[1] >= _FEWEST_POINTS and not is_flat(points.T)


class Occlusion:
    """One cloud, as it would be seen from one place or another of its frame."""

    def __init__(self, points: Array, max_range: float) -> None:
        """points: (3, m), metres."""
        self.points = np.ascontiguousarray(thinned(points.T, _POINTS).T)
        self.middle = np.median(self.points[:, ::20], axis=1).astype(float)
        self.width = float(np.median(np.linalg.norm(self.points[:, ::20] - self.middle[:, None], axis=0)))
        self._remote = max(_REMOTE * self.width, max_range)
        self.as_given = self.hidden(np.zeros(3))

    @property
    def is_wrong(self) -> bool:
        return self.as_given > _WRONG

    def hidden(self, origin: Array) -> float:
        """The share of points that lie behind another, seen from origin (3,)."""
        if np.linalg.norm(self.middle - origin) > self._remote:
            return 1.0
        offsets = (self.points - origin[:, None]).astype(np.float32)
        ranges = np.sqrt((offsets * offsets).sum(axis=0)) + 1e-6
        x, y, z = ((offsets / ranges + 1) / _PIXEL).astype(np.int32)
        pixel = (x * _CELLS + y) * _CELLS + z
        order = np.argsort(pixel)
        starts, ranges = np.flatnonzero(np.diff(pixel[order], prepend=-1)), ranges[order]
        nearest = np.repeat(np.minimum.reduceat(ranges, starts), np.diff(starts, append=len(ranges)))
        return float(np.mean(ranges > _BEHIND * nearest))

    def is_better(self, share: float) -> bool:
        return share < min(_CLEARLY_BETTER * self.as_given, _WRONG)

    def best_of(self, origins: Mapping[str, Array]) -> str | None:
        """The frame from whose origin (3,) least is hidden, among those that lie apart from the cloud's own."""
        apart = [frame for frame, origin in origins.items() if np.linalg.norm(origin) > _APART]
        return min(apart, key=lambda frame: self.hidden(origins[frame]), default=None)

    def better_frame(self, origins: Mapping[str, Array]) -> str | None:
        """The same, only where clearly less is hidden than from the cloud's own origin."""
        best = self.best_of(origins) if self.as_given > _SUSPECT else None
        return best if best is not None and self.is_better(self.hidden(origins[best])) else None


def search_origin(clouds: list[Occlusion]) -> Array:
    """The place (3,) from which least of these clouds is hidden, by a pattern search with ever shorter steps."""

    def hidden(origin: Array) -> float:
        share = np.mean([cloud.hidden(origin) for cloud in clouds])
        return float(share + _THRIFT * np.linalg.norm(origin) / clouds[-1].width)

    origin, step = np.zeros(3), _REACH * clouds[-1].width / 2
    least = hidden(origin)
    while step > _FINEST:
        trials = origin + step * _STEPS
        shares = [hidden(trial) for trial in trials]
        if min(shares) < least:
            origin, least = trials[int(np.argmin(shares))], min(shares)
        else:
            step /= 2
    return origin
