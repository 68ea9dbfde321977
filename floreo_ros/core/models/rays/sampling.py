"""A fixed number of returns for each candidate, so that all are handled in one operation at a bounded cost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...fast import clip
from ...geometry import Array
from ...table import Table
from .context import Context

_LOAD_WEIGHT = 0.02  # The weight of a column that lies wholly on a load.
_RIM_WEIGHT = 3.0  # The same for one on the rim of a deck.
MOST_PER_COLUMN = 4  # A column's returns tell much the same, so a tall one counts for no more than so many.


@dataclass(frozen=True, eq=False)
class Sample(Table):
    """Fields are (n, m). Returns that are not `valid` are padding."""

    place: Array  # Complex64, from the sensor.
    bearing: Array
    height: Array  # Above the floor.
    rising: Array  # Whether its ray went upwards.
    rim: Array  # Whether it is known to lie on the rim of a deck.
    valid: Array  # One or zero.
    count: Array  # (n,): of the valid ones, but at least one.

    def mean(self, values: Array) -> Array:
        return np.einsum("nm,nm->n", values, self.valid) / self.count


def draw(context: Context, group: Array, column: Array, kind: Array, slots: int, weight: Array) -> Sample:
    """Up to `slots` returns for each group of a class, but for its load, evenly by weight. A return weighs about one.

    group, column, weight: for each pair of a group and one of its columns, sorted by group.
    """
    cloud, count = context.cloud, len(kind)
    if not len(column):
        nothing = np.zeros((count, slots), dtype=np.float32)
        return Sample(nothing + np.complex64(1), nothing, nothing, nothing > 0, nothing > 0, nothing, nothing[:, 0] + 1)
    columns, standing, rays, roof = cloud.columns, cloud.standing, cloud.image.rays, context.solids.load_from[kind]
    on_rim = _on_rim(context, kind[group], column)
    weight = weight * np.where(columns.low[column] > roof[group], _LOAD_WEIGHT, np.where(on_rim, _RIM_WEIGHT, 1))
    drawn, taken = _evenly(group, weight, count, slots)
    pair = drawn.astype(np.intp)
    chosen, rim = column[pair], on_rim[pair]
    beneath = clip((roof[:, None] - columns.low[chosen]) / (columns.top[chosen] - columns.low[chosen] + 1e-6), 0, 1)
    up = np.where(rim, 0.999, (drawn - pair) * beneath)
    row = columns.first[chosen] + (up * columns.count[chosen]).astype(np.intp)
    return Sample(
        place=standing.place[row] if context.rim is None else np.where(rim, context.rim[chosen], standing.place[row]),
        bearing=rays.bearing[standing.ray[row]],
        height=standing.height[row],
        rising=rays.z[standing.ray[row]] > 0,
        rim=rim,
        valid=(np.arange(slots) < taken[:, None]).astype(np.float32),
        count=np.maximum(taken, 1).astype(np.float32),
    )


def usual_weight(context: Context, group: Array, column: Array, kind: Array, inside: Array | bool = False) -> Array:
    """A column that rises above a class is a load's side or a neighbour's, and serves only where the deck is covered.

    inside: the pairs that lie too far within the outline to be a neighbour's.
    """
    columns, solids = context.cloud.columns, context.solids
    weight = np.minimum(columns.count[column], MOST_PER_COLUMN)
    if not np.isfinite(solids.deck[kind]).any():
        return weight
    is_bare = solids.is_at_deck(kind[group], columns.top[column])
    covered = 1 - np.bincount(group, is_bare)[group] / np.bincount(group)[group]
    is_own = is_bare | inside | (columns.top[column] < solids.load_from[kind[group]])
    return weight * np.where(is_own, 1, covered**4)


def _on_rim(context: Context, kind: Array, column: Array) -> Array:
    if context.rim is None:
        return np.zeros(len(column), dtype=bool)
    return ~np.isnan(context.rim.real[column]) & context.solids.is_at_deck(kind, context.cloud.columns.top[column])


def _evenly(group: Array, weight: Array, count: int, slots: int) -> tuple[Array, Array]:
    """(count, slots) draws, and how many of each row are no padding. The whole part of a draw is its item."""
    total = np.bincount(group, weight, count)
    taken = np.minimum(np.ceil(total), slots)
    along = np.minimum(np.arange(0.5, slots), taken[:, None]) * (total / (taken + 1e-9))[:, None]
    along += (total.cumsum() - total)[:, None]
    return np.interp(along, np.append(0, weight.cumsum(dtype=float)), np.arange(-1e-6, len(weight))), taken
