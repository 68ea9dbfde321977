"""Nothing solid lies beneath the floor.

Behind a row of cars or a crest, the floor is guessed from its slope before them. The few rays that get there, under a
car or through a gap, are too few for a survey to draw. But where they end beneath the guess, it is too high.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ... import fast, groups
from ...geometry import Array, which
from ..floor import CELLS, PLANE_ERROR, Floor, at_spots, cell_at
from ..image import RayImage
from .plane import thickness
from .surface import FINEST_RADIUS, smoothed

# Shares of the greatest standard deviation, between which a cell comes to be out of sight.
_UNSEEN_STD_SHARES = (0.2, 0.7)
_DEEPEST_STDS = 12.0  # Standard deviations of the floor. What lies deeper is a reflection, or down the stairs.
_SAME_SURFACE = (2, 0.01)  # Neighbours lie within so many pixels, and so much of their range.


def sunk(floor: Floor, image: RayImage, noise: float) -> Floor:
    """The floor, lowered to what is buried where it is out of sight."""
    std = floor.std / floor.std.max()
    rows = which(image.rays.z < at_spots(np.where(std > _UNSEEN_STD_SHARES[0], floor.levels(), -np.inf), image.spot))
    low, spot = image.rays.take(rows), image.spot[rows]
    cell = cell_at(spot)
    depth = -floor.heights(low, spot) - floor.split[cell] * low.distance
    buried = (depth > thickness(noise, low.distance, PLANE_ERROR)) & (depth < _DEEPEST_STDS * floor.std[cell])
    buried[buried] = _solid(image.pixel[rows[buried]], low.distance[buried])
    if not buried.any():
        return floor
    deepest = groups.maximum(cell[buried], depth[buried], CELLS)
    cell = which(deepest > 0)
    step = smoothed(cell, deepest[cell], np.ones(len(cell)), FINEST_RADIUS)[0]
    return replace(floor, relief=floor.relief - step * np.minimum(std / _UNSEEN_STD_SHARES[1], 1))


def _solid(pixel: Array, distance: Array) -> Array:
    """Which returns have a neighbour on each side. Those that a wet road scatters beneath itself lie alone."""
    order, solid = fast.order(pixel), np.zeros(len(pixel), dtype=bool)
    pixel, distance = pixel[order], distance[order]
    joined = (np.diff(pixel) <= _SAME_SURFACE[0]) & (np.abs(np.diff(distance)) < _SAME_SURFACE[1] * distance[1:])
    solid[order[1:-1]] = joined[1:] & joined[:-1]
    return solid
