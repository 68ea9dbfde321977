"""Join columns into segments: connected pieces of one thing, as far as can be told without a class."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from .. import groups
from ..geometry import Array
from .grid import Grid

# Half of the cells within 2.3 cells; a link works both ways.
_NEIGHBOURS = np.array([(0, 1), (0, 2), (1, -2), (1, -1), (1, 0), (1, 1), (1, 2), (2, -1), (2, 0), (2, 1)])
_RAYS_ALONG, _RAYS_ACROSS = 3.0, 0.7  # A link grows with range by this many gaps between rays.
_STRAY_LINK = 0.6
_FLOATING = 0.55  # m. A segment with no lower return stands on something else, or behind it.
_HIGHEST_CABIN = 2.1  # m
_STEPS_TOWARDS = np.arange(0.3, 1.7, 0.12, dtype=np.float32)  # m: from a windscreen to the bumper before it.
_RISE = 0.45  # m. Glass gives no returns, so a cabin may start this far above the bonnet.


def connect(cells: Array, offset: Array, stray: Array, index: Array, grid: Grid, ray_step: float) -> Array:
    """A segment number for each column.

    cells, offset: their flat indices in the grid and their positions. index: each cell's column, or -1.
    stray: which hold a lone return where a surface would give many. A beam that grazes an edge leaves such returns
    between a thing and its background, so they link only closely.
    Returns of one surface lie close across the rays, and may lie further apart along them.
    """
    neighbours = index.take(cells[:, None] + _NEIGHBOURS @ np.array([grid.side, 1]))
    filled = np.flatnonzero(neighbours >= 0)
    first, second = filled // len(_NEIGHBOURS), neighbours.take(filled)
    distance = np.abs(offset) + 1e-6
    gap = (offset.take(second) - offset.take(first)) * (np.conj(offset) / distance).take(first)
    along, across = (2 * grid.cell + rays * ray_step * distance for rays in (_RAYS_ALONG, _RAYS_ACROSS))
    linked = (gap.real / along.take(first)) ** 2 + (gap.imag / across.take(first)) ** 2 < np.where(
        stray[first] | stray[second], _STRAY_LINK, 1
    )
    return _components(first[linked], second[linked], len(cells))


def join_cabins(
    segment: Array, offset: Array, low: Array, top: Array, index: Array, grid: Grid, beam_step: float
) -> Array:
    """Join each floating segment to the one over whose top it was seen, as a car's roof is seen over its boot."""
    count = segment.max(initial=-1) + 1
    lowest, highest = -groups.maximum(segment, -low, count), groups.maximum(segment, top, count)
    floating = np.flatnonzero(((lowest > _FLOATING) & (highest < _HIGHEST_CABIN))[segment])
    distance = np.abs(offset[floating])
    before = index.take(grid.cells(offset[floating] * np.maximum(1 - _STEPS_TOWARDS[:, None] / distance, 0)))
    rise = low[floating] - top[before]
    carries = (before >= 0) & (segment[before] != segment[floating]) & (rise > -0.2)
    carries &= (rise < _RISE + beam_step * distance) & (highest[segment[before]] < _HIGHEST_CABIN)
    found = np.flatnonzero(carries.any(axis=0))
    carrier = segment[before[carries.argmax(axis=0)[found], found]]
    pairs, votes = np.unique(segment[floating[found]] * np.int64(count) + carrier, return_counts=True)
    cabin, carrier = np.divmod(pairs, max(count, 1))
    winner = groups.best(cabin, votes.astype(float), count)
    winner = winner[winner != groups.NONE]
    winner = winner[votes[winner] >= 0.25 * np.bincount(segment)[cabin[winner]]]
    return _components(cabin[winner], carrier[winner], count)[segment]


def _components(first: Array, second: Array, count: int) -> Array:
    """The connected component of each of `count` nodes, from links that are sorted by their first node."""
    if not count:
        return np.empty(0, dtype=np.int32)
    rows = np.append(0, np.cumsum(np.bincount(first, minlength=count))).astype(np.int32)
    graph = csr_matrix((np.ones(len(first)), second.astype(np.int32), rows), shape=(count, count))
    return connected_components(graph, directed=False)[1]
