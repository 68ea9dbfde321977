"""Rims: where a level top ends, as told by the next ray, which passes it and ends lower.

A return in the middle of a top fits any pose that covers it. One on the rim places the top as a side would.
"""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import Array, which
from ..robust import SURVEY_SAMPLE
from .cloud import Cloud

_NEIGHBOURS = np.array([[[-1], [1], [0]], [[0], [0], [1]]], dtype=np.float32)  # Columns aside, and rows up.


def find_rims(cloud: Cloud, column: Array) -> Array:
    """For each of the cloud's columns, a place on the rim of its top, or NaN. Only the given ones are looked at."""
    columns, image, lattice = cloud.columns, cloud.image, cloud.lattice
    row, owner = groups.ranges(columns.first[column], columns.count[column])
    on_top = which(cloud.standing.height[row] > columns.top[column[owner]] - cloud.grid.cell / 2)
    on_top = on_top[groups.sample(len(on_top), SURVEY_SAMPLE)]
    place, rays = cloud.standing.place[row[on_top]], image.rays.take(cloud.standing.ray[row[on_top]])
    ends = image.towards(
        rays.bearing + _NEIGHBOURS[0] * lattice.column_width, rays.up + _NEIGHBOURS[1] * lattice.row_height
    )
    side, passed = np.nonzero(ends.found & (rays.z < 0) & (ends.z < rays.z - cloud.grid.cell))
    place, beyond = place[passed], image.places(ends)[side, passed] * (rays.z[passed] / ends.z[side, passed])
    step = (beyond - place) * np.conj(place) / np.abs(place)  # Along the ray and across it, at the top's height.
    near = (step.real < cloud.link) & (np.abs(step.imag) < cloud.link)
    step.real = np.maximum(step.real, 0)
    rims = np.full(len(columns), np.nan, dtype=np.complex64)
    rims[column[owner[on_top[passed[near]]]]] = (place + step / 2 * place / np.abs(place))[near]
    return rims
