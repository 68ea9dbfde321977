"""One sensor's floor, from scan to scan."""

from __future__ import annotations

from ...geometry import wrap
from ...settings import SensorSettings
from ..floor import Floor
from ..image import RayImage
from . import find_floor, flat

_RESURVEY, _NEW_VIEW = 0.85, 0.3  # A flat floor is only followed for so many seconds, and until a turn of so many rad.
_SETTLING = 3  # Surveys.


class FloorKeeper:
    """floor: None until one has been seen. One that is hidden for a while stays where it was."""

    def __init__(self, sensor: SensorSettings, bumps: float) -> None:
        self._sensor, self._bumps, self._surveys = sensor, bumps, 0
        self._flat_at: tuple[float, float] | None = None  # The time and yaw of a survey that found it flat.
        self.floor: Floor | None = None

    def follow(self, image: RayImage, time: float, yaw: float) -> bool:
        """Whether the last floor still serves. The robot has then hardly tilted."""
        if self.floor is None or self._flat_at is None:
            return False
        if time - self._flat_at[0] > _RESURVEY or abs(wrap(yaw - self._flat_at[1])) > _NEW_VIEW:
            return False
        followed = flat.followed(self.floor, image.rays, self._sensor.sigma)
        self.floor = followed or self.floor
        return followed is not None

    def survey(self, image: RayImage, time: float, yaw: float) -> None:
        if self._sensor.ground == "absent":
            return
        found = find_floor(image, self._sensor.sigma, self._bumps, self.floor, self._sensor.ground == "present")
        self.floor, self._surveys = found or self.floor, self._surveys + 1
        self._flat_at = (time, yaw) if found and self._surveys >= _SETTLING and flat.is_flat(found) else None
