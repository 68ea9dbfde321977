"""Where to look for which class in this scan.

A seed is a piece of a segment, or a corner of one that is too large for a class: a thing may stand against a wall.
Each scan searches a bounded number of pairs of a seed and a class, drawn by how much they promise.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ... import groups
from ...geometry import Array, as_pairs
from ...groups import NONE
from ...table import Table
from .context import Context

_SEARCHES = 16  # A scan.
_FIRST_SEARCHES = (8, 5, 3)  # Times as many in the first scans, where everything is new.
_OVERSIZE = 1.35  # Times a class's diagonal: a longer seed is not a view of it alone.
_FAIR_VIEW = 0.6  # Of the width of a box: a shorter seed would fit anywhere on it.
# The chance of a search in each scan: for a seed that has a name, for one that is old, and more for one that is new.
_NAMED, _SETTLED, _NEW = 0.1, 0.35, 1.5
_DOUBTFUL = 0.8  # And more for one that nearly has a name: a better pose may be all that it lacks.
_PRIOR_POWER = 0.5  # Rare classes are sought less often, but by less than they are rare.
_TILED = 0.35  # The share of the large pieces that are cut into tiles in each scan.
_FEW_RETURNS, _MANY_RETURNS = 5, 40
_SPACING_ERROR = 0.01  # Of a spacing, beside the noise.
_PARTNER_WORTH = 3.0  # A leg at the right distance is worth so many times a seed's own returns.
_ALONE = 0.3  # How well a seed with no partner suits a class that shows only legs.
_LUCK = 0.01


@dataclass(frozen=True, eq=False)
class Seeds(Table):
    centre: Array  # Complex, from the sensor.
    axis: Array  # The direction of its greatest extent, rad.
    length: Array
    thickness: Array
    low: Array
    top: Array
    size: Array  # Columns.
    count: Array  # Returns.
    track: Array  # One that held it, or NONE.
    unheld: Array  # The share of its columns that no track held.
    whole: Array  # The length of the piece that it is a corner of; infinite for a whole piece.


@dataclass(frozen=True, eq=False)
class Searches:
    """seeds, kind: for each search. search, column: the seeds' columns, sorted by search."""

    seeds: Seeds
    kind: Array
    search: Array
    column: Array


def choose_searches(context: Context) -> Searches:
    rng = np.random.default_rng(context.cloud.number)
    seeds, first, column = _seeds(context, rng)
    partners = _partners(context, seeds)
    returns = seeds.count[:, None] * (1 + _PARTNER_WORTH * partners)
    chance = _interest(context, seeds)[:, None] * _plausibility(context, seeds, partners)
    chance *= np.minimum((returns - 1) / _FEW_RETURNS, 1)
    chosen, kind = _draw(chance, returns, context.cloud.number, rng)
    members, search = groups.ranges(first[chosen], seeds.size[chosen])
    return Searches(seeds.take(chosen), kind, search, column[members])


def _seeds(context: Context, rng: np.random.Generator) -> tuple[Seeds, Array, Array]:
    """The seeds, and their columns in runs, with the start of each run."""
    column = groups.order(context.piece + 1)[np.count_nonzero(context.piece == NONE) :]
    piece = context.piece[column]
    tile, tiled = _tiles(context, piece, column, rng)
    column, first = np.append(column, tiled), groups.starts(np.append(piece, tile + len(context.piece_size)))
    seeds = _describe(context, column, first)
    corners = slice(len(context.piece_size), None)
    seeds.whole[corners] = seeds.length[context.piece[column[first[corners]]]]
    return seeds, first, column


def _tiles(context: Context, piece: Array, column: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Squares of some large pieces, as sorted pairs (tile, column). Their size and place differ from scan to scan."""
    cloud = context.cloud
    side = max(float(rng.choice(context.solids.radius)) * rng.uniform(0.8, 1.3), 2 * cloud.link)
    large = (context.piece_size * cloud.link > 1.5 * side) & (rng.random(len(context.piece_size)) < _TILED)
    piece, column = piece[large[piece]], column[large[piece]]
    squares = cloud.columns.place[column] / side + complex(*rng.random(2))
    keys = (piece << 32) + (np.floor(squares.real).astype(np.int64) << 16) + np.floor(squares.imag).astype(np.int64)
    order = np.argsort(keys, kind="stable")
    return np.cumsum(np.diff(keys[order], prepend=keys[order[:1]]) > 0), column[order]


def _describe(context: Context, column: Array, first: Array) -> Seeds:
    columns, size = context.cloud.columns, np.diff(first, append=len(column))
    place, top, holder = columns.place[column], columns.top[column], context.holder[column]
    centre = groups.sums(place, first) / size
    offset = place - np.repeat(centre.astype(np.complex64), size)
    stretch = groups.sums(offset * offset, first) / size
    length, thickness = groups.extent(groups.sums(offset.real**2 + offset.imag**2, first) / size, stretch)
    return Seeds(
        centre=centre,
        axis=np.angle(stretch) / 2,
        length=length,
        thickness=thickness,
        low=-groups.maxima(-columns.low[column], first),
        top=np.minimum(groups.maxima(top, first), 2 * groups.sums(top, first) / size),  # A post beside it is no top.
        size=size,
        count=groups.sums(columns.count[column], first),
        track=np.where(holder[first + size // 2] != NONE, holder[first + size // 2], groups.maxima(holder, first)),
        unheld=groups.sums((holder == NONE).astype(np.intp), first) / size,
        whole=np.full(len(first), np.inf),
    )


def _interest(context: Context, seeds: Seeds) -> Array:
    """How much each seed is worth a search, whatever the class. A straight tile is more wall."""
    tracks = context.belief.tracks
    unsettled = np.maximum(1 / np.maximum(tracks.hits, 1), 0.5 * ~tracks.resting)
    news = np.maximum(groups.lookup(unsettled, seeds.track, 1), seeds.unheld)
    odds = groups.lookup(context.odds, seeds.track, -np.inf)
    interest = np.where(odds > 2, _NAMED, _SETTLED + _NEW * news**2 + _DOUBTFUL * (odds > -np.inf))
    return interest * (np.isinf(seeds.whole) | (seeds.thickness > context.cloud.link / 2))


def _partners(context: Context, seeds: Seeds) -> Array:
    """(seeds, classes): at how many of the spacings of a class's legs a small seed has another, up to three."""
    solids, partners = context.solids, np.zeros((len(seeds), len(context.solids.spacings)))
    legged = np.flatnonzero(np.isfinite(solids.spacings[:, 0]))
    small = np.flatnonzero((seeds.length < 1.5 * context.cloud.link) & np.isinf(seeds.whole))
    if len(legged) and len(small) > 1:
        spacings = solids.spacings[legged]
        tolerance = 2 * solids.sigma[legged, None] + _SPACING_ERROR * spacings
        reach = np.nanmax(spacings + tolerance)
        pairs = small[cKDTree(as_pairs(seeds.centre[small])).query_pairs(reach, output_type="ndarray")]
        apart = np.abs(seeds.centre[pairs[:, 0]] - seeds.centre[pairs[:, 1]])
        pair, kind, spacing = np.nonzero(np.abs(apart[:, None, None] - spacings) < tolerance)
        found = np.zeros((len(seeds), *spacings.shape), dtype=bool)
        found[pairs[pair].T, kind, spacing] = True
        partners[:, legged] = np.minimum(found.sum(axis=2), 3)
    return partners


def _plausibility(context: Context, seeds: Seeds, partners: Array) -> Array:
    """(seeds, classes): how well each seed suits each class. Zero rules it out."""
    log_prior = context.belief.dictionary.log_prior[:-1]
    alone = context.solids.legs_only & (partners == 0)
    plausibility = np.maximum(_suits_size(context, seeds) * np.where(alone, _ALONE, 1), partners / 2)
    plausibility *= np.exp((log_prior - log_prior.max()) * _PRIOR_POWER)
    return plausibility if context.cloud.planar else plausibility * _suits_height(context, seeds)


def _suits_size(context: Context, seeds: Seeds) -> Array:
    """A seed must fit into a box of the class and show a fair part of it. Corners serve where the piece is too long."""
    sizes, length = context.solids.box_sizes.T[:, :, None], seeds.length
    cell = context.cloud.grid.size_at(np.abs(seeds.centre))
    longest = _OVERSIZE * np.abs(sizes) + 2 * cell
    shown = (length + cell / 2) / (_FAIR_VIEW * np.minimum(sizes.real, sizes.imag) + 1e-6)
    shown = np.where((length < longest) & (seeds.whole > 0.7 * longest), shown, 0).max(axis=0)
    return np.square(np.minimum(shown.T, 1))


def _suits_height(context: Context, seeds: Seeds) -> Array:
    solids, low, top = context.solids, seeds.low[:, None], seeds.top[:, None]
    reached = np.where(context.cloud.sees_over(seeds.centre, seeds.top)[:, None], np.minimum(top / solids.top, 1), 0.8)
    within = (top < solids.roof + 0.1 * solids.top) & (low < 0.8 * solids.top + 0.1)
    return np.where(solids.stretches, 0.5, within * reached * reached)


def _draw(chance: Array, returns: Array, scan: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Pairs (seed, class), each with its chance. Where that is more than the budget, the most urgent are kept."""
    luck = rng.random(chance.shape)
    seed, kind = np.nonzero(luck < chance)
    urgency = chance[seed, kind] / (_LUCK + luck[seed, kind]) * np.sqrt(np.minimum(returns[seed, kind], _MANY_RETURNS))
    budget = _SEARCHES * (_FIRST_SEARCHES[scan] if scan < len(_FIRST_SEARCHES) else 1)
    kept = np.sort(np.argsort(-urgency, kind="stable")[:budget])
    return seed[kept], kind[kept]
