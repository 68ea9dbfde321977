"""One sensor's floor, from scan to scan."""

from __future__ import annotations

from dataclasses import dataclass

from ...geometry import Array, wrap
from ...settings import SensorSettings
from ..clock import Tick
from ..floor import Floor
from ..image import RayImage
from ..scan import Returns
from . import find_floor
from .following import carried, followed, is_flat

_RESURVEY = 0.85  # s, for a flat floor. An uneven one is surveyed in each thorough scan.
_NEW_VIEW = 0.3  # rad. After such a turn, any floor is.
_SETTLING = 3  # Surveys, before a floor counts as flat.


@dataclass(frozen=True, eq=False)
class _Surveyed:
    floor: Floor
    time: float
    origin: Array
    yaw: float
    flat: bool


class FloorKeeper:
    """floor: None until one has been seen. One that is hidden for a while stays where it was."""

    def __init__(self, sensor: SensorSettings, bumps: float) -> None:
        self._sensor, self._bumps, self._surveys = sensor, bumps, 0
        self._last: _Surveyed | None = None
        self.floor: Floor | None = None

    def follow(self, image: RayImage, tick: Tick, returns: Returns) -> bool:
        """Whether the last survey still serves. The robot has then hardly tilted."""
        last = self._last
        if self.floor is None or last is None or abs(wrap(returns.yaw - last.yaw)) > _NEW_VIEW:
            return False
        due = tick.time - last.time > _RESURVEY and tick.has_room if last.flat else tick.thorough
        if due:
            return False
        expected = self.floor if last.flat else carried(last.floor, returns.origin - last.origin)
        found = followed(expected, image.rays, self._sensor.sigma)
        self.floor = found or self.floor
        return found is not None

    def survey(self, image: RayImage, tick: Tick, returns: Returns) -> None:
        if self._sensor.ground == "absent":
            return
        found = find_floor(image, self._sensor.sigma, self._bumps, self.floor, self._sensor.ground == "present")
        self.floor, self._surveys, self._last = found or self.floor, self._surveys + 1, None
        if found is not None:
            flat = self._surveys >= _SETTLING and is_flat(found)
            self._last = _Surveyed(found, tick.time, returns.origin, returns.yaw, flat)
