"""Where rays start. Seen from there no return hides another; seen from anywhere else some do."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...core.geometry import Array
from ...core.sensing.transforms import TransformBuffer, TransformError
from ...core.settings import SensorSettings
from ..decoding import Reading
from ..frames import CONTINUE_NS
from .looks import is_flat, thinned

_POINTS, _FEWEST_POINTS = 40_000, 2000
_PIXEL = 0.004  # rad
_CELLS = int(2 / _PIXEL) + 2
_BEHIND = 1.15  # A return this many times as far as another in its direction is hidden.
_SUSPECT, _WRONG = 0.03, 0.1  # Hidden shares: from which another frame is tried, and which no second echo explains.
_CLEARLY_BETTER = 0.4  # Times the hidden share, that another origin must come under.
_REMOTE = 4.0  # Times the cloud's own width. From further off it is a speck, in which nothing can be told.
_APART = 0.2  # m. An origin nearer the given one is as good as that.
_MOST_FRAMES = 60


def can_tell(sensor: SensorSettings, reading: Reading) -> bool:
    """Whether the origin is left open, and this reading can show it."""
    if sensor.model != "lidar" or sensor.origin or sensor.origin_frame or reading.misses is not None:
        return False
    return reading.points.shape[1] >= _FEWEST_POINTS and not is_flat(reading.points.T)


class Sight:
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

    @property
    def is_suspect(self) -> bool:
        return self.as_given > _SUSPECT

    def frame_origins(self, transforms: TransformBuffer, frame: str, time_ns: int) -> dict[str, Array]:
        """Where the other frames lie in the cloud's own, the one from which least is hidden first."""
        origins = {}
        for other in transforms.frames()[:_MOST_FRAMES]:
            with suppress(TransformError):
                origins[other] = transforms.lookup(frame, other, time_ns, CONTINUE_NS)[:3, 3]
        apart = [item for item in origins.items() if np.linalg.norm(item[1]) > _APART]
        return dict(sorted(apart, key=lambda item: self.hidden(item[1])))

    def better_frame(self, transforms: TransformBuffer, frame: str, time_ns: int) -> str | None:
        """The frame from whose origin clearly less is hidden than from that of the cloud's own `frame`."""
        origins = self.frame_origins(transforms, frame, time_ns) if self.is_suspect else {}
        best = next(iter(origins), None)
        return best if best is not None and self.is_better(self.hidden(origins[best])) else None
