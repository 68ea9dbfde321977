"""The clusters of a scan: the columns of each winning candidate, and what those leave of each segment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .... import fast, groups
from ....geometry import Array, outermost
from ....groups import NONE
from ....sensing.cloud import Cloud
from ....table import Table


@dataclass(frozen=True, eq=False)
class Clusters(Table):
    track: Array  # NONE until it is associated, and for a new cluster.
    winner: Array  # Its candidate, or NONE.
    size: Array  # Columns.
    count: Array  # Returns.
    centre: Array  # Complex, from the sensor.
    extremes: Array  # (n, 12)
    diameter: Array
    low: Array
    top: Array
    stood: Array  # From 0 to 1, as in the scenery map.


def gather(cloud: Cloud, winner: Array) -> tuple[Clusters, Array]:
    """The clusters, and each column's cluster or NONE. winner: each column's candidate, or NONE."""
    segments = int(cloud.segment.max(initial=-1)) + 1
    label = np.where(winner != NONE, segments + winner, cloud.segment)
    column = fast.order(label + 1)[np.count_nonzero(label == NONE) :]
    first, columns = groups.starts(label[column]), cloud.columns.take(column)
    size = groups.lengths(first, len(column))
    cluster = groups.nones(len(label))
    cluster[column] = np.arange(len(first)).repeat(size)
    extremes = outermost(columns.place, first)
    clusters = Clusters(
        track=groups.nones(len(first)),
        winner=winner[column[first]],
        size=size,
        count=groups.sums(columns.count, first),
        centre=groups.sums(columns.place, first) / size,
        extremes=extremes,
        diameter=np.abs(extremes[:, :6] - extremes[:, 6:]).max(axis=1),
        low=-groups.maxima(-columns.low, first),
        top=groups.maxima(columns.top, first),
        stood=groups.sums(cloud.history.stood[column], first) / size,
    )
    return clusters, cluster
