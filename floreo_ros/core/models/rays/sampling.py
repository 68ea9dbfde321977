"""A fixed number of returns for each candidate, so that all are handled in one operation at a bounded cost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry import Array, clip
from ...sensing.cloud import Cloud
from ...shapes.solids import Solids
from ...table import Table

_OF_A_LOAD = 0.02  # The weight of a column that lies wholly on a load.
_MOST_PER_COLUMN = 4  # A column's returns tell much the same, so a tall one counts for no more than so many.


@dataclass(frozen=True, eq=False)
class Sample(Table):
    """Fields are (n, m). Returns that are not `valid` are padding."""

    place: Array  # Complex64, from the sensor.
    bearing: Array
    height: Array  # Above the floor.
    rising: Array  # Whether its ray went upwards.
    valid: Array  # One or zero.
    count: Array  # (n,): of the valid ones, but at least one.

    def mean(self, values: Array) -> Array:
        return np.einsum("nm,nm->n", values, self.valid) / self.count


def roofs(solids: Solids, kind: Array) -> Array:
    """The height above which returns are a load's."""
    return np.where(np.isfinite(solids.deck), solids.roof, np.inf)[kind]


def draw(cloud: Cloud, group: Array, column: Array, roof: Array, slots: int, weight: Array | None = None) -> Sample:
    """Up to `slots` returns for each group from beneath its roof, evenly by weight. A return has a weight of about one.

    group, column, weight: for each pair of a group and one of its columns, sorted by group.
    """
    count, columns = len(roof), cloud.columns
    if not len(column):
        nothing = np.zeros((count, slots), dtype=np.float32)
        return Sample(nothing + np.complex64(1), nothing, nothing, nothing > 0, nothing, nothing[:, 0] + 1)
    weight = np.minimum(columns.count[column], _MOST_PER_COLUMN) if weight is None else weight
    weight = weight * np.where(columns.low[column] > roof[group], _OF_A_LOAD, 1)
    total, middles = np.bincount(group, weight, count), np.arange(0.5, slots)
    taken = np.minimum(np.ceil(total), slots)
    along = np.minimum(middles, taken[:, None]) * (total / (taken + 1e-9))[:, None] + (total.cumsum() - total)[:, None]
    # The whole part of a draw is its pair, and the rest tells how far up the column its return lies.
    drawn = np.interp(along, np.concatenate([[0], weight.cumsum(dtype=float)]), np.arange(-1e-6, len(column)))
    pair = drawn.astype(np.intp)
    chosen, standing = column[pair], cloud.standing
    low = columns.low[chosen]
    beneath = clip((roof[:, None] - low) / (columns.top[chosen] - low + 1e-6), 0, 1)
    row = columns.first[chosen] + ((drawn - pair) * beneath * columns.count[chosen]).astype(np.intp)
    ray, rays = standing.ray[row], cloud.image.rays
    return Sample(
        place=standing.place[row],
        bearing=rays.bearing[ray],
        height=standing.height[row],
        rising=rays.z[ray] > 0,
        valid=(middles < taken[:, None]).astype(np.float32),
        count=np.maximum(taken, 1).astype(np.float32),
    )
