"""An object as an upright 3-D box in a cloud's frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core import TrackedObject
from ..core.geometry import Array, as_complex, as_pairs
from ..core.settings import Config, SensorSettings
from ..core.shapes.parts import height_of, scan_height

_ANY_HEIGHT = 1.0  # m, where neither the sensor nor the class tells one.
_DIGITS = 4


@dataclass(frozen=True, eq=False)
class Box:
    """centre, size: (3,), m. The size is along the heading, across it, and up. heading: rad, about z."""

    id: int
    label: str
    centre: Array
    size: Array
    heading: float

    def returns_in(self, cloud: Array) -> int:
        """cloud: (m, 3) or wider, in the same frame."""
        near = cloud[np.abs(cloud[:, 0] - self.centre[0]) <= np.hypot(*self.size[:2]) / 2, :3] - self.centre
        near[:, :2] = as_pairs((near[:, 0] + 1j * near[:, 1]) * np.exp(-1j * self.heading))
        return int(np.count_nonzero((np.abs(near) < self.size / 2).all(axis=1)))


def box_of(tracked: TrackedObject, pose: Array, config: Config, sensor: SensorSettings) -> Box:
    """The box round its outline. pose: (4, 4), of the cloud's frame in the tracking frame."""
    turn = np.exp(1j * tracked.heading)
    corners = as_pairs(as_complex(tracked.polygon) / turn)
    low, high = corners.min(axis=0), corners.max(axis=0)
    middle = complex(*(low + high) / 2) * turn
    base, height = _upright(tracked, config, sensor)
    centre = (np.array([middle.real, middle.imag, base + height / 2]) - pose[:3, 3]) @ pose[:3, :3]
    x, y, _ = np.array([turn.real, turn.imag, 0.0]) @ pose[:3, :3]
    size, heading = np.append(high - low, height), float(np.arctan2(y, x))
    return Box(tracked.id, tracked.label, centre.round(_DIGITS), size.round(_DIGITS), round(heading, _DIGITS))


def _upright(tracked: TrackedObject, config: Config, sensor: SensorSettings) -> tuple[float, float]:
    """Its base and height. Where the sensor tells no height, the object's z is that of the returns."""
    if tracked.height:
        return tracked.z, tracked.height
    height = next((height_of(entry) for entry in config.dictionary if entry.name == tracked.label), 0) or _ANY_HEIGHT
    met_at = scan_height(sensor.height, tracked.z, config.dictionary)
    return tracked.z - (met_at if met_at < height else height / 2), height
