"""A laser loses its return on a glossy wall, square on and at a graze, and names that ray as one that met nothing.

The blind patch travels with the robot, so the wall seems to come and go at its edges.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..geometry import Array
from .image import RangeImage, RayImage

_BLIND = 0.5  # rad. How far such a patch reaches from the wall's last return.


def without_lost_rays(ranges: RangeImage, image: RayImage, returns: int, on_walls: Array) -> RangeImage:
    """The rays beside a wall that met nothing prove no free space.

    returns: how many rays had one; they come first. on_walls: some rays that ended on each stretch of wall.
    """
    wall = np.zeros(image.lattice.columns, dtype=bool)
    wall[image.pixel[on_walls]] = True
    lost = maximum_filter1d(wall, 2 * int(_BLIND / image.lattice.column_width) + 1, mode="wrap")
    lost[image.pixel[:returns]] = False
    return replace(ranges, ranges=np.where(lost, np.nan, ranges.ranges))
