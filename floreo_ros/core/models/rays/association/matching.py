"""Which track each thing of a scan belongs to.

A hypothesis that won keeps its track. Another thing goes to the named track that was expected in its place, or to the
one that held its columns a scan ago, or else to one that is missing nearby.
"""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array, which
from ....groups import NONE
from ....sensing.scenery import IS_SCENERY
from ....settings import Config
from ...state import position, position_variance
from ..candidates import Candidates
from ..context import Context
from .clusters import Things

_GROWTH = 0.35  # The standard deviation of the logarithm of a thing's size, from scan to scan.
_NAMED_VOTE = 3.0  # A thing that grows keeps the id that it was shown with.
_PARKED = 3  # Scans.
_SAME_THING, _JOLT = 0.7, 2.5  # Radii; and links, by which the odometry may have put a small thing off.


def associate(
    context: Context, fitted: Candidates, things: Things, thing: Array, config: Config
) -> tuple[Things, Array]:
    """The things with their tracks, less those too small to start one; and each column's thing, numbered anew."""
    track = groups.lookup(np.where(fitted.fresh, NONE, fitted.track), things.winner, NONE)
    track = _inherit(context, thing, _reclaim(context, fitted, things, track))
    track = _match_missing(context, things, track, config.tracker.gate)
    kept = which((track != NONE) | (things.count >= config.lidar.min_points))
    return things.but(track=track).take(kept), groups.lookup(groups.inverse(kept, len(track)), thing, NONE)


def _unmatched(context: Context, track: Array) -> Array:
    return groups.inverse(track, len(context.belief)) == NONE


def _reclaim(context: Context, fitted: Candidates, things: Things, track: Array) -> Array:
    """A proposal that won where a named track was expected is that track, whichever held its columns."""
    free = which((track == NONE) & (things.winner != NONE))
    waiting, track = which(_unmatched(context, track) & (context.odds > 0)), track.copy()
    if len(free) and len(waiting):
        expected = context.belief.hypotheses.take(context.best[waiting])
        apart = np.abs(position(expected.mean)[:, None] - context.cloud.position - fitted.position[things.winner[free]])
        alike = expected.kind[:, None] == fitted.kind[things.winner[free]]
        reach = np.maximum(_SAME_THING * context.solids.radius[expected.kind, None], alike * _JOLT * context.cloud.link)
        found, of = groups.match(apart / reach, 1.0)
        track[free[of]] = waiting[found]
    return track


def _inherit(context: Context, thing: Array, track: Array) -> Array:
    """Each free track chooses the thing that it held most of, and each thing the track with most of its columns."""
    orphan, free = groups.lookup(track == NONE, thing, False), _unmatched(context, track)
    voting = which(orphan & groups.lookup(free, context.holder, False))
    heir, holder, votes = groups.tally(thing[voting], context.holder[voting])
    votes *= np.where(context.odds[holder] > 0, _NAMED_VOTE, 1.0)
    favourite = groups.top(holder, votes, 1)
    chosen = favourite[groups.top(heir[favourite], votes[favourite], 1)]
    track = track.copy()
    track[heir[chosen]] = holder[chosen]
    return track


def _match_missing(context: Context, things: Things, track: Array, gate: float) -> Array:
    """Tracks that may have moved take the nearest free things."""
    waiting = which(_unmatched(context, track) & ((context.belief.tracks.change >= 0) | (context.odds > 0)))
    free, track = which((track == NONE) & (things.count > 1)), track.copy()
    if len(waiting) and len(free):
        found, of = groups.match(_costs(context, waiting, things.take(free)), gate**2)
        track[free[of]] = waiting[found]
    return track


def _costs(context: Context, waiting: Array, things: Things) -> Array:
    """(tracks, things): the squared Mahalanobis distance and the change of size."""
    belief, cloud = context.belief, context.cloud
    hypotheses, tracks, leaders = belief.hypotheses, belief.tracks.take(waiting), context.leader[waiting]
    predicted, named = position(hypotheses.mean[leaders]), leaders >= len(belief)
    coasting = named & (tracks.point_count == 0)
    # The centroid of what is seen keeps its place on the object, and the best hypothesis knows the motion best.
    expected = np.where(coasting, predicted, hypotheses.previous[waiting] + predicted - hypotheses.previous[leaders])
    size = np.abs(tracks.extent).max(axis=1)
    variance = position_variance(hypotheses.covariance[leaders]) / 2 + (cloud.link / 2 + 0.2 * size) ** 2
    variance += coasting * (belief.dictionary.radius[hypotheses.kind[leaders]] / 3) ** 2
    distance = np.abs(things.centre + cloud.position - expected[:, None]) ** 2 / variance[:, None]
    growth = np.log((things.diameter / 2 + cloud.link) / (size[:, None] + cloud.link)) / _GROWTH
    vagueness = np.log(np.maximum(variance / (2 * cloud.link) ** 2, 1.0))

    nameless = things.winner == NONE
    parked = named & tracks.resting & (tracks.hits > _PARKED)
    barred = nameless & (parked[:, None] | (tracks.has_moved[:, None] & (things.stood > IS_SCENERY)))
    return np.where(barred, np.inf, distance + growth**2 * ~coasting[:, None] + vagueness[:, None])
