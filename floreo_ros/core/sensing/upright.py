"""Which columns lie on something that no scan from nearby could have missed.

A shelf, a roof or a branch is thinner than beams lie apart. Rays pass over and under it, and meet it elsewhere as the
sensor moves. So a return on it is no sign that it came there, and the lack of one no sign that it left.
"""

from __future__ import annotations

import numpy as np

from ..geometry import Array, which
from .columns import Columns, Standing
from .image import RangeImage, RayImage


def are_upright(standing: Standing, columns: Columns, image: RayImage, ranges: RangeImage, link: float) -> Array:
    """Whether each has the height of several beams, or reaches down to the floor. In a plane, all do."""
    gap = image.lattice.row_height * np.abs(columns.place)
    upright = (columns.top - columns.low >= gap / 2) | (columns.low <= gap)
    flat = which(~upright)
    if len(flat):
        ray = standing.ray[columns.first[flat]]
        upright[flat] = (np.abs(ranges.over_and_under(image.pixel[ray]) - image.rays.distance[ray]) < link).any(axis=0)
    return upright
