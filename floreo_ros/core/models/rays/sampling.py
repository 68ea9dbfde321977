"""A fixed number of returns for each candidate, so that all are handled in one operation at a bounded cost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry import Array, clip
from ...sensing.cloud import Cloud
from ...table import Table

_MOST_PER_COLUMN = 4  # A column's returns tell much the same, so a tall one counts for no more than so many.


@dataclass(frozen=True, eq=False)
class Sample(Table):
    """Each field is (n, m). Returns that are not `valid` are padding."""

    place: Array  # Complex64, from the sensor.
    bearing: Array
    height: Array  # Above the floor.
    rising: Array  # Whether its ray went upwards.
    valid: Array

    def mean(self, values: Array) -> Array:
        return (values * self.valid).sum(axis=1) / np.maximum(self.valid.sum(axis=1), 1)


def usual_weight(cloud: Cloud, column: Array) -> Array:
    return np.minimum(cloud.columns.count[column], _MOST_PER_COLUMN)


def draw(cloud: Cloud, group: Array, column: Array, count: int, slots: int, weight: Array | None = None) -> Sample:
    """Up to `slots` returns for each of `count` groups, evenly by weight. A return has a weight of about one.

    group, column, weight: for each pair of a group and one of its columns, sorted by group.
    """
    if not len(column):
        nothing = np.zeros((count, slots), dtype=np.float32)
        return Sample(nothing + np.complex64(1), nothing, nothing, nothing > 0, nothing > 0)
    weight = usual_weight(cloud, column) if weight is None else weight
    total, ends = np.bincount(group, weight, count), weight.cumsum(dtype=float)
    taken, slot = np.minimum(np.ceil(total), slots)[:, None], np.arange(slots)
    along = (total.cumsum() - total)[:, None] + np.minimum(slot + 0.5, taken) * (total[:, None] / (taken + 1e-9))
    pair = ends[:-1].searchsorted(along)
    # Where the draw falls within a column's weight tells how far up the column its return lies.
    up = clip(1 - (ends[pair] - along) / weight[pair], 0, 0.999)
    chosen, standing = column[pair], cloud.standing
    row = cloud.columns.first[chosen] + (up * cloud.columns.count[chosen]).astype(np.intp)
    bearing = cloud.image.rays.bearing[standing.ray[row]]
    return Sample(standing.place[row], bearing, standing.height[row], standing.z[row] > 0, slot < taken)
