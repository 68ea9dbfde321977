"""Specks: snow, rain, dust, and the returns that a beam leaves in mid-air where it grazes an edge.

Where rays lie close together, any surface stops several neighbours. A speck stops one.
"""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import Array, which
from .columns import Columns, Standing
from .image import RangeImage, RayImage

_MOST_RETURNS = 3  # Of a column of specks.
_DENSE_AREA = 0.05  # m² a ray, over the link: further off, a thin object may well stop a single ray.
_VERY_DENSE_AREA = 0.01  # Here it stops three. Two flakes often lie side by side.
_SAME_SURFACE = (0.5, 0.02)  # Neighbours' ranges differ by less than so many links, and so much of the range.


def find_specks(standing: Standing, columns: Columns, image: RayImage, ranges: RangeImage, link: float) -> Array:
    """The rows of those columns that are specks."""
    lattice = image.lattice
    area = np.abs(columns.place) ** 2 * (lattice.row_height * lattice.column_width / link)
    doubtful = which((columns.count <= _MOST_RETURNS) & (area < _DENSE_AREA))
    ray = standing.ray[columns.middle[doubtful]]
    distance, around = image.rays.distance[ray], ranges.around(image.pixel[ray])
    alike = np.abs(around - distance) < _SAME_SURFACE[0] * link + _SAME_SURFACE[1] * distance
    return doubtful[alike.sum(axis=0, dtype=np.int8) <= (area[doubtful] < _VERY_DENSE_AREA)]


def without_specks(standing: Standing, columns: Columns, image: RayImage, specks: Array) -> Columns:
    """They hide nothing, so their rays leave the image."""
    image.drop(standing.ray[groups.ranges(columns.first[specks], columns.count[specks])[0]])
    columns = columns.take(groups.inverse(specks, len(columns)) == groups.NONE)
    lowest = np.zeros(len(columns), dtype=bool)
    lowest[groups.starts(columns.cell)] = True
    return columns.but(lowest=lowest)
