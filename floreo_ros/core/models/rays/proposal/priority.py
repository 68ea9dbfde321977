"""Which class to seek at which seed in this scan.

A search costs time, and most seeds are scenery. So cheap cues give each pair of a seed and a class its log odds
that a search would find something new, and the best pairs are searched. `weights.json` holds what each cue is worth.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .... import fast, groups
from ....geometry import Array
from ....groups import NONE
from ....shapes.parts import OVERSIZE
from ...state import GOAL_ODDS, SEARCH_SLOTS
from ..context import Context
from ..scoring.weights import Weighting
from .cues import MANY_RETURNS, Pairings, all_cues
from .seeds import Seeds, find_seeds, partners

# The share of all pairs that are searched at once, and its limits.
_SEARCHED_SHARE, _FEWEST_SEARCHES, _MOST_SEARCHES = 0.125, 24, 96
_REPEAT_COST = 0.7  # Each further search for one class has less priority, so that a rare class gets its turn.
_FAILURE_COST = 1.2  # A search often misses what is there, so each one in vain lowers the log odds only by this.
_LEAST_WIDTH_SHARE = 0.12  # Of a box's width: a shorter seed tells nothing of it.


@dataclass(frozen=True, eq=False)
class Searches:
    """seeds, kind, slot, cues: for each search. search, column: the seeds' columns, sorted by search."""

    seeds: Seeds
    kind: Array
    slot: Array
    cues: Array
    search: Array
    column: Array


def choose_searches(context: Context, weights: Weighting, effort: int) -> Searches:
    seeds, column = find_seeds(context)
    options = _options(context, seeds)
    named = all_cues(context, options)
    cues = weights.design(named)
    priority = cues @ weights.values
    priority -= _FAILURE_COST * context.belief.searches[options.slot]
    priority += _urgency(context, options)
    priority -= _REPEAT_COST * np.log1p(_rank_in_class(options.kind, priority))
    budget = int(effort * np.clip(_SEARCHED_SHARE * len(cues), _FEWEST_SEARCHES, _MOST_SEARCHES))
    chosen = np.sort(np.argsort(-priority)[:budget])
    seeds = options.seeds.take(chosen)
    members, search = groups.ranges(seeds.first, seeds.size)
    return Searches(seeds, options.kind[chosen], options.slot[chosen], cues[chosen], search, column[members])


def _urgency(context: Context, options: Pairings) -> Array:
    """A robot waits for a class near a place. It falls off from the nearest seed on, over the class's own size."""
    away = np.abs(options.seeds.centre + context.cloud.position - context.belief.attention[options.kind])
    wanted, urgency = np.isfinite(away), np.zeros(len(away))
    if wanted.any():
        kind, away = options.kind[wanted], away[wanted]
        nearest = -groups.maximum(kind, -away, len(context.belief.attention))[kind]
        urgency[wanted] = GOAL_ODDS / (1 + ((away - nearest) / (4 * context.solids.radius[kind])) ** 2)
    return urgency


def _rank_in_class(kind: Array, priority: Array) -> Array:
    ranked, rank = np.argsort(-priority), np.empty(len(kind))
    ranked = ranked[fast.order(kind[ranked])]
    rank[ranked] = groups.rank(kind[ranked])
    return rank


def _options(context: Context, seeds: Seeds) -> Pairings:
    shown, legs = _shown(context, seeds), partners(context, seeds)
    seed, kind = np.nonzero(((shown > _LEAST_WIDTH_SHARE) | (legs > 0)) & _within_height(context, seeds))
    seeds = seeds.take(seed)
    return Pairings(seeds, kind, shown[seed, kind], legs[seed, kind], _slots(context, seeds, kind))


def _slots(context: Context, seeds: Seeds, kind: Array) -> Array:
    """A hash of each pair's class, about how many returns it has, and its place or, if it moves, its track."""
    place = (seeds.centre.astype(complex) + context.cloud.position) / context.solids.radius[kind]
    column, row = (np.floor(axis).astype(np.int64) for axis in (place.real, place.imag))
    tracks = context.belief.tracks
    mover = groups.lookup(np.where(tracks.has_moved & ~tracks.resting, tracks.serial, NONE), seeds.track, NONE)
    where = np.where(mover == NONE, column * 7919 + row * 104_729, mover * 15_485_863)
    size = np.log2(np.minimum(seeds.count, MANY_RETURNS)).astype(np.int64) * np.isinf(seeds.whole)
    return (where + (8 * kind + size) * 1_299_709) % SEARCH_SLOTS


def _shown(context: Context, seeds: Seeds) -> Array:
    """(seeds, classes): the seed's length over the width of the narrowest box of the class that can hold it.

    Zero where none can. The corner of a fragment serves only where the whole fragment is too long.
    """
    sizes, length = context.solids.box_sizes.T[:, :, None], seeds.length
    cell = context.cloud.grid.size_at(np.abs(seeds.centre))
    longest = OVERSIZE * np.abs(sizes) + 2 * cell
    shown = (length + cell / 2) / (np.minimum(sizes.real, sizes.imag) + 1e-6)
    return np.where((length < longest) & (seeds.whole > 0.7 * longest), shown, 0).max(axis=0).T


def _within_height(context: Context, seeds: Seeds) -> Array:
    solids, top = context.solids, (seeds.top - seeds.floor_std)[:, None]
    return solids.stretches | np.isfinite(solids.deck) | (top < solids.roof)
