"""Which columns lie on something that no scan from nearby could have missed.

A shelf, a roof or a branch is thinner than beams lie apart. Rays pass over and under it, and meet it elsewhere as the
sensor moves. So a return on it is no sign that it came there, and the lack of one no sign that it left.
"""

from __future__ import annotations

import numpy as np

from ..geometry import Array, angle, which
from .columns import Columns, Standing
from .image import RangeImage
from .rays import elevation


def are_upright(standing: Standing, columns: Columns, image: RangeImage, link: float) -> Array:
    """Whether each has the height of several beams, or reaches down to the floor. In a plane, all do."""
    gap = image.lattice.row_height * np.abs(columns.place)
    upright = (columns.top - columns.low >= gap / 2) | (columns.low <= gap)
    flat = which(~upright)
    if len(flat):
        row = columns.first[flat]
        place = standing.place[row]
        distance = np.abs(place)
        ends = image.over_and_under(angle(place), elevation(standing.z[row], distance))
        upright[flat] = (np.abs(ends - distance) < link).any(axis=0)
    return upright
