"""Seeds: the places at which a class may be sought.

A seed is a fragment of a segment, or a corner of one that is too large for a class: an object may stand against a wall.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from .... import fast, groups
from ....geometry import Array, angle, as_pairs, which
from ....groups import NONE
from ....robust import INLIER
from ....table import Table
from ..context import Context

_LONGEST_LEG_LINKS, _MOST_PARTNERS = 1.5, 3  # The longest seed that is taken for a leg, in links.


@dataclass(frozen=True, eq=False)
class Seeds(Table):
    centre: Array  # Complex, from the sensor.
    axis: Array  # The direction of its greatest extent, rad.
    length: Array
    thickness: Array
    low: Array
    top: Array
    floor_std: Array
    top_seen: Array  # Whether rays passed over it,
    free: Array  # and on both sides.
    first: Array  # Where its run of columns begins,
    size: Array  # and how long that is.
    count: Array  # Returns.
    track: Array  # One that held it, or NONE.
    whole: Array  # The length of the fragment that it is a corner of; infinite for a whole fragment.


def find_seeds(context: Context) -> tuple[Seeds, Array]:
    """The seeds, and their columns in runs. A straight tile is more wall, and no seed."""
    column = which((context.fragment != NONE) & ~context.cloud.wall)
    column = column[fast.order(context.fragment[column])]
    fragment = context.fragment[column]
    tile, tiled = _tiles(context, fragment, column)
    column, first = np.append(column, tiled), groups.starts(np.append(fragment, tile + len(context.fragment_size)))
    seeds = _describe(context, column, first)
    fragments = fragment[groups.starts(fragment)]
    corners = slice(len(fragments), None)
    seeds.whole[corners] = seeds.length[np.searchsorted(fragments, context.fragment[column[first[corners]]])]
    bent = np.isinf(seeds.whole) | (seeds.thickness > context.cloud.link / 2)
    return seeds.take(bent & (seeds.count > 1)), column


def partners(context: Context, seeds: Seeds) -> Array:
    """(seeds, classes): at how many of the spacings of a class's legs a small seed has another."""
    solids, counts = context.solids, np.zeros((len(seeds), len(context.solids.spacings)))
    legged = which(np.isfinite(solids.spacings[:, 0]))
    small = which((seeds.length < _LONGEST_LEG_LINKS * context.cloud.link) & np.isinf(seeds.whole))
    if len(legged) and len(small) > 1:
        spacings = solids.spacings[legged]
        tolerance = INLIER * solids.sigma[legged, None]
        reach = np.nanmax(spacings + tolerance)
        pairs = small[cKDTree(as_pairs(seeds.centre[small])).query_pairs(reach, output_type="ndarray")]
        apart = np.abs(seeds.centre[pairs[:, 0]] - seeds.centre[pairs[:, 1]])
        pair, kind, spacing = np.nonzero(np.abs(apart[:, None, None] - spacings) < tolerance)
        found = np.zeros((len(seeds), *spacings.shape), dtype=bool)
        found[pairs[pair].T, kind, spacing] = True
        counts[:, legged] = np.minimum(found.sum(axis=2), _MOST_PARTNERS)
    return counts


def _tiles(context: Context, fragment: Array, column: Array) -> tuple[Array, Array]:
    """Squares of the large fragments, as sorted pairs (tile, column). They differ from scan to scan."""
    cloud, rng = context.cloud, np.random.default_rng(context.cloud.tick.number)
    side = max(float(rng.choice(context.solids.radius)) * rng.uniform(0.8, 1.3), 2 * cloud.link)
    large = context.fragment_size * cloud.link > 1.5 * side
    fragment, column = fragment[large[fragment]], column[large[fragment]]
    squares = cloud.columns.place[column] / side + complex(*rng.random(2))
    keys = (fragment << 32) + (np.floor(squares.real).astype(np.int64) << 16) + np.floor(squares.imag).astype(np.int64)
    order = np.argsort(keys, kind="stable")
    return np.cumsum(np.diff(keys[order], prepend=keys[order[:1]]) > 0), column[order]


def _describe(context: Context, column: Array, first: Array) -> Seeds:
    columns, size = context.cloud.columns, groups.lengths(first, len(column))
    place, top, holder = columns.place[column], columns.top[column], context.holder[column]
    centre = groups.sums(place, first) / size
    offset = place - centre.astype(np.complex64).repeat(size)
    stretch = groups.sums(offset * offset, first) / size
    length, thickness = groups.extent(groups.sums(offset.real**2 + offset.imag**2, first) / size, stretch)
    low = -groups.maxima(-columns.low[column], first)
    top = np.minimum(groups.maxima(top, first), 2 * groups.sums(top, first) / size)  # A post beside it is no top.
    sites, axis = context.cloud.floor.sites(centre), angle(stretch) / 2
    askew = axis - sites.bearing
    width = np.hypot(length * np.sin(askew), thickness * np.cos(askew))
    return Seeds(
        centre=centre,
        axis=axis,
        length=length,
        thickness=thickness,
        low=low,
        top=top,
        floor_std=context.cloud.floor.std_at(sites),
        top_seen=context.cloud.sees_over(sites, top),
        free=context.cloud.passes_beside(sites, width, (low + top) / 2, width),
        first=first,
        size=size,
        count=groups.sums(columns.count[column], first),
        track=np.where(holder[first + size // 2] != NONE, holder[first + size // 2], groups.maxima(holder, first)),
        whole=np.full(len(first), np.inf),
    )
