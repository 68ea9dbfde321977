"""Does it reach from the floor to the class's top, and no further?"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from ..... import groups
from .....fast import clip
from .....geometry import Array
from .....sensing.floor import LEVEL_ERROR
from .....shapes.parts import FLOOR_ERROR
from .....shapes.skin import LOWEST_UNDERSIDE
from ...context import Context
from .look import Look

_SCENERY_HEIGHTS = (0.3, 6.0)  # m. The logarithm of the first plus a height of scenery is even, up to the second.
_MANY_RETURNS = 250  # An object with more would have some on its top.
# What it costs that all of it floats or is too tall, and that half of it is missing, beside a top that is wrong.
_MISPLACED_COST, _LOWER_COST = 3.0, 7.0
_LOADED_RATIO = 0.5  # The ratio for a class with a deck, where more stands on it.
_MOST_RATIO = 10.0  # Of the ratio. However exact a height is, other objects were built to it too.
_SILL_HEIGHT_M = 0.55  # m above a gap beneath a class. Returns up to there mark its edge.
# Of that gap: the ray that is asked for, and the highest that counts.
_AIM_SHARE, _HIGHEST_SHARE, _PRIOR_RAYS = 0.3, 0.75, 1.5


def height(context: Context, look: Look) -> Array:
    """Its top is where the class's is, its returns reach down as the class does, and rays go on beneath that."""
    if context.cloud.planar:
        return np.zeros(len(look.fitted))
    misplaced = _MISPLACED_COST * (_floating(context, look) + _taller(context, look))
    return _topped(context, look) + _beneath(context, look) - misplaced - _LOWER_COST * _lower(context, look)


def _lower(context: Context, look: Look) -> Array:
    """The height that is empty above its returns, less the class's spread, over the height that is left.

    Not for a varied class, since the windows and roofs of cars often give no return.
    """
    solids, dictionary, kind = context.solids, context.belief.dictionary, look.fitted.kind
    reached = (_next_ray(context, look) + look.floor_std - look.fitted.lift) / solids.top[kind]
    lacking = 1 / clip(reached + dictionary.height_spread[kind], 0.25, 1) - 1
    sure = np.maximum(look.detail, 1 - 1 / (1 + (look.returns / _MANY_RETURNS) ** 3))
    return ~(solids.stretches[kind] | dictionary.varied[kind]) * sure * lacking


def _next_ray(context: Context, look: Look) -> Array:
    """The height of the first ray that passes over it; infinite where its top is out of view."""
    above = look.top + context.cloud.lattice.row_height * look.centres.distance + 1.5 * FLOOR_ERROR
    return np.where(look.top_in_view, above, np.inf)


def _taller(context: Context, look: Look) -> Array:
    """The share of its columns that rise above the class, unless that may be loaded."""
    solids, fitted, own = context.solids, look.fitted, look.own
    roof = np.where(np.isfinite(solids.deck), np.inf, solids.roof)[fitted.kind] * fitted.stretch + look.floor_std
    return look.sum(context.cloud.columns.top[own.column] > roof[own.candidate]) / np.maximum(look.columns, 1)


def _topped(context: Context, look: Look) -> Array:
    """The root of the likelihood ratio of the top that is seen, less one."""
    solids, kind = context.solids, look.fitted.kind
    ratio = np.minimum(_height_ratio(context, look), _MOST_RATIO)
    highest = groups.maximum(look.own.candidate, context.cloud.columns.top[look.own.column], len(kind))
    loaded = highest > solids.roof[kind] + look.fitted.lift + np.where(np.isfinite(solids.deck[kind]), 0, np.inf)
    return ~solids.stretches[kind] * look.detail * (np.sqrt(np.maximum(ratio, loaded * _LOADED_RATIO)) - 1)


def _floating(context: Context, look: Look) -> Array:
    """The share of its height that is empty beneath its returns, unless something before it hides that."""
    cloud, solids, fitted, own = context.cloud, context.solids, look.fitted, look.own
    low = -groups.maximum(own.candidate, -cloud.columns.low[own.column], len(fitted), empty=-_SCENERY_HEIGHTS[1])
    empty = (low - cloud.lowest_seen(look.centres)) / (solids.top[fitted.kind] * fitted.stretch)
    return clip(empty, 0, 1) * ~cloud.hides(look.centres, 0.7 * low, solids.radius[fitted.kind])


def _beneath(context: Context, look: Look) -> Array:
    """From -1 to 1: rays go on under a class that stands clear of the floor, as a car does and no hedge or wall."""
    cloud, sample = context.cloud, look.sample
    gap = context.solids.underside[look.fitted.kind, None]
    if not cloud.shows_floor or gap.max(initial=0) < LOWEST_UNDERSIDE:
        return np.zeros(len(gap))
    sites, height, valid = cloud.floor.sites(sample.place[:, ::2]), sample.height[:, ::2], sample.valid[:, ::2] > 0
    ends = cloud.image.towards(sites.bearing, sites.up(_AIM_SHARE * gap))
    passing = ends.z * sites.distance / ends.distance - sites.base
    further = (ends.distance - sites.distance) / cloud.link
    telling = valid & (gap >= LOWEST_UNDERSIDE) & (height < gap + _SILL_HEIGHT_M) & ends.found & (further > -1)
    telling &= (passing > 0) & (passing < _HIGHEST_SHARE * gap)
    count, passed = telling.sum(axis=1), (telling & (further > 1)).sum(axis=1)
    return (2 * passed - count) / (count + _PRIOR_RAYS)


def _height_ratio(context: Context, look: Look) -> Array:
    """P(class's top in the interval) / P(scenery's top in it): from the highest return to the next ray above."""
    kind, distance, top, whole = look.fitted.kind, look.centres.distance, look.top, look.top_in_view
    height, (offset, tallest) = context.solids.top[kind], _SCENERY_HEIGHTS
    of_floor = np.hypot(FLOOR_ERROR + LEVEL_ERROR * distance, look.floor_std)
    std = np.hypot(height * context.belief.dictionary.height_spread[kind], of_floor)
    height, low = height + look.fitted.lift, top - FLOOR_ERROR
    high = _next_ray(context, look)
    of_class = ndtr((high - height) / std) - ndtr((low - height) / std)
    span = np.log1p(np.minimum(high - low, tallest) / (low + offset))
    ratio = of_class / (span / np.log1p(tallest / offset))
    return np.where(whole, ratio, np.minimum(ratio, 1))
