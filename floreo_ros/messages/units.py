"""The unit of a scan's coordinates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.settings import SensorSettings
from .decoding import Reading

METRES = {"auto": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
_FEWEST_POINTS, _SAMPLE = 30, 500
_BEYOND_DOUBT = 4.0  # Times `max_range`. Of a scan so wide, next to nothing is in range.
_SMALLEST_SCENE = 1 / 40  # Times `max_range`. A scan that millimetres would make narrower is in centimetres.


def width(reading: Reading) -> float | None:
    """The median distance of the points from their middle, in their own unit. None where there are too few."""
    count = reading.points.shape[1]
    if count < _FEWEST_POINTS:
        return None
    some = reading.points[:, :: count // _SAMPLE | 1].astype(float)
    return float(np.median(np.linalg.norm(some - np.median(some, axis=1, keepdims=True), axis=0)))


def likely(scan_width: float, sensor: SensorSettings) -> str:
    if sensor.model != "lidar" or not sensor.max_range or scan_width < _BEYOND_DOUBT * sensor.max_range:
        return "m"
    return "mm" if scan_width * METRES["mm"] > _SMALLEST_SCENE * sensor.max_range else "cm"


def in_metres(reading: Reading, unit: str) -> Reading:
    scale = METRES[unit]
    if scale == 1:
        return reading
    misses = None if reading.misses is None else reading.misses * scale
    return replace(reading, points=reading.points * scale, misses=misses)
