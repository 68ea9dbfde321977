"""One sensor's floor, from scan to scan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import groups
from ...geometry import Array, wrap
from ...robust import FEWEST_SCANS
from ...settings import SensorSettings
from ..clock import SEARCH_ROUND, Tick
from ..floor import HIGHEST_KERB, Floor, on_plane
from ..image import RayImage
from ..scan import Returns
from . import find_floor
from .following import carried, followed, is_flat
from .stripped import is_a_top

_NEW_VIEW_RAD = 0.3  # rad. After such a turn, any floor is.
_PITCH = 0.05  # m per metre of range. Beside a kerb, no floor rises by more from one survey to the next.


@dataclass(frozen=True, eq=False)
class _LastSurvey:
    floor: Floor
    time: float
    origin: Array
    yaw: float
    flat: bool


class FloorKeeper:
    """floor: None until one has been seen. One that is hidden for a while stays where it was."""

    def __init__(self, sensor: SensorSettings, bumps: float, longest: float) -> None:
        self._longest = longest
        self._sensor, self._bumps, self._surveys = sensor, bumps, 0
        self._last: _LastSurvey | None = None
        self._trust = 0  # Surveys that found a floor, less those that found none, until it has settled.
        self.floor: Floor | None = None
        self._origin = np.zeros(3)  # The sensor's place, to which the floor's heights refer.

    def follow(self, image: RayImage, tick: Tick, returns: Returns) -> bool:
        """Whether the last survey still serves. The robot has then hardly tilted."""
        last = self._last
        if self.floor is None or last is None or abs(wrap(returns.yaw - last.yaw)) > _NEW_VIEW_RAD:
            return False
        due = tick.time - last.time > SEARCH_ROUND and tick.has_room if last.flat else tick.thorough
        if due:
            return False
        expected = self.floor if last.flat else carried(last.floor, returns.origin - last.origin)
        found = followed(expected, image.rays, self._sensor.sigma)
        if found is not None:
            self.floor, self._origin = found, returns.origin
        return found is not None

    def survey(self, image: RayImage, tick: Tick, returns: Returns) -> None:
        if self._sensor.ground == "absent":
            return
        noise, is_given = self._sensor.sigma, self._sensor.ground == "present"
        found = find_floor(image, noise, self._bumps, self.floor, is_given)
        if self._trust < FEWEST_SCANS:
            if found and not is_given and is_a_top(found, image.rays, noise, self._longest):
                found = None
            self._trust = max(self._trust + (1 if found else -1), -FEWEST_SCANS)
        if self._trust <= 0:
            self.floor = self._last = None
            return
        # It may be the sensor that has moved up or down, or only the odometry.
        held = self._held(returns)
        if found and held and self.floor and _is_over(found, held, image) and _is_over(found, self.floor, image):
            found = None
        self.floor, self._surveys, self._last = found or held, self._surveys + 1, None
        if found is not None:
            flat = self._surveys >= FEWEST_SCANS and is_flat(found)
            self._last = _LastSurvey(found, tick.time, returns.origin, returns.yaw, flat)
        self._origin = returns.origin

    def _held(self, returns: Returns) -> Floor | None:
        """The last floor, as a sensor that has since been raised or lowered would see it."""
        if self.floor is None:
            return None
        height, along, across = self.floor.plane
        return self.floor.tilted((height - float(returns.origin[2] - self._origin[2]), along, across))


def _is_over(found: Floor, last: Floor, image: RayImage) -> bool:
    """Whether it lies a table's height over the last, beneath the sensor or among the returns."""
    some = groups.sample(len(image.rays))
    x, y = image.rays.x[some], image.rays.y[some]
    rise = on_plane(found.plane, x, y) - on_plane(last.plane, x, y) - _PITCH * image.rays.distance[some]
    return bool(max(found.plane[0] - last.plane[0], np.median(rise)) > HIGHEST_KERB)
