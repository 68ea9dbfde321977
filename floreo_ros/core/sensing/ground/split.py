"""Two lidars that are merged askew show the floor twice, and everything on it.

The two differ by a tilt about the sensor. So the gap between them grows with range, and with the sine of the bearing.
"""

from __future__ import annotations

import numpy as np

from ...geometry import Array
from ..columns import Columns
from ..floor import CELLS, LEVEL_ERROR, RINGS, SECTORS, Floor
from .bare import Ground

_TILTS = np.geomspace(0.005, 0.04, 12, dtype=np.float32)  # rad: those that are tried,
_AXES = np.arange(12)[:, None] * np.pi / 12  # about these directions.
_LEVERS = np.abs(np.sin(2 * np.pi * (np.arange(SECTORS) + 0.5) / SECTORS - _AXES)).astype(np.float32)
_LEAST_RANGE_STDS = 150.0  # Standard deviations of the noise. Nearer returns do not tell their direction so well.
_LEAST_SHARE, _FEWEST_RETURNS = 0.25, 100  # Of the floor's returns, that lie beneath it; and how many it needs in all.


def find_split(returns: Ground, relief: Array, noise: float) -> Array:
    """For each cell, how far the second floor lies beneath the first, per metre of range. Zero with one floor."""
    depth = (relief[returns.cell] - returns.height) / returns.distance
    low = (depth > -_TILTS[0]) & (depth < _TILTS[-1]) & (returns.distance > _LEAST_RANGE_STDS * noise)
    beneath = low & (depth > 2 * np.maximum(LEVEL_ERROR, noise / returns.distance))
    count = np.count_nonzero(low)
    if count < _FEWEST_RETURNS or np.count_nonzero(beneath) < _LEAST_SHARE * count:
        return np.zeros(CELLS, dtype=np.float32)
    expected = _TILTS[:, None, None] * _LEVERS[:, returns.cell[beneath] // RINGS]
    support = (np.abs(expected - depth[beneath]) < LEVEL_ERROR).sum(axis=2)
    tilt, axis = np.unravel_index(support.argmax(), support.shape)
    return (_TILTS[tilt] * _LEVERS[axis]).repeat(RINGS)


def without_upper_floor(columns: Columns, floor: Floor) -> Columns:
    """Far off, the lower of the two may be taken for the floor. The upper then shows as flat columns over it."""
    leeway = LEVEL_ERROR * np.abs(columns.place)
    is_flat = columns.top - columns.low < leeway
    return columns.take(~is_flat | (columns.top > floor.split_at(floor.sites(columns.place)) + leeway))
