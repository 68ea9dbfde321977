"""Which track each cluster of a scan belongs to.

A hypothesis that won keeps its track. Another cluster goes to the named track that was expected in its place, or to the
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
from .clusters import Clusters

# Radii; and links, by which the odometry may have put a small cluster off.
_RECLAIM_RADII, _ODOMETRY_JUMP_LINKS = 0.7, 2.5


def associate(
    context: Context, fitted: Candidates, clusters: Clusters, cluster: Array, config: Config
) -> tuple[Clusters, Array]:
    """The clusters with their tracks, less those too small to start one; and each column's cluster, numbered anew."""
    track = groups.lookup(np.where(fitted.fresh, NONE, fitted.track), clusters.winner, NONE)
    track = _inherit(context, cluster, _reclaim(context, fitted, clusters, track))
    track = _match_missing(context, clusters, track, config.tracker.gate)
    kept = which((track != NONE) | (clusters.count >= config.lidar.min_points))
    return clusters.but(track=track).take(kept), groups.lookup(groups.inverse(kept, len(track)), cluster, NONE)


def _unmatched(context: Context, track: Array) -> Array:
    return groups.inverse(track, len(context.belief)) == NONE


def _reclaim(context: Context, fitted: Candidates, clusters: Clusters, track: Array) -> Array:
    """A proposal that won where a named track was expected is that track, whichever held its columns."""
    free = which((track == NONE) & (clusters.winner != NONE))
    waiting, track = which(_unmatched(context, track) & (context.odds > 0)), track.copy()
    if len(free) and len(waiting):
        expected = context.belief.hypotheses.take(context.best[waiting])
        apart = np.abs(
            position(expected.mean)[:, None] - context.cloud.position - fitted.position[clusters.winner[free]]
        )
        alike = expected.kind[:, None] == fitted.kind[clusters.winner[free]]
        reach = np.maximum(
            _RECLAIM_RADII * context.solids.radius[expected.kind, None],
            alike * _ODOMETRY_JUMP_LINKS * context.cloud.link,
        )
        found, of = groups.match(apart / reach, 1.0)
        track[free[of]] = waiting[found]
    return track


def _inherit(context: Context, cluster: Array, track: Array) -> Array:
    """Each free track chooses the cluster that it held most of, and each cluster the track with most of its columns."""
    orphan, free = groups.lookup(track == NONE, cluster, False), _unmatched(context, track)
    voting = which(orphan & groups.lookup(free, context.holder, False))
    heir, holder, votes = groups.tally(cluster[voting], context.holder[voting])
    favourite = groups.top(holder, votes, 1)
    chosen = favourite[groups.top(heir[favourite], votes[favourite], 1)]
    track = track.copy()
    track[heir[chosen]] = holder[chosen]
    return track


def _match_missing(context: Context, clusters: Clusters, track: Array, gate: float) -> Array:
    """Tracks that may have moved take the nearest free clusters."""
    waiting = which(_unmatched(context, track) & ((context.belief.tracks.change >= 0) | (context.odds > 0)))
    free, track = which((track == NONE) & (clusters.count > 1)), track.copy()
    if len(waiting) and len(free):
        found, of = groups.match(_costs(context, waiting, clusters.take(free)), gate**2)
        track[free[of]] = waiting[found]
    return track


def _costs(context: Context, waiting: Array, clusters: Clusters) -> Array:
    """(tracks, clusters): the squared Mahalanobis distance. A nameless cluster continues no parked object."""
    belief, cloud = context.belief, context.cloud
    hypotheses, tracks, leaders = belief.hypotheses, belief.tracks.take(waiting), context.leader[waiting]
    predicted, named = position(hypotheses.mean[leaders]), leaders >= len(belief)
    coasting = named & (tracks.point_count == 0)
    # The centroid of what is seen keeps its place on the object, and the best hypothesis knows the motion best.
    expected = np.where(coasting, predicted, hypotheses.previous[waiting] + predicted - hypotheses.previous[leaders])
    size = np.abs(tracks.extent).max(axis=1)
    variance = position_variance(hypotheses.covariance[leaders]) / 2 + (cloud.link / 2 + 0.2 * size) ** 2
    variance += coasting * (belief.dictionary.radius[hypotheses.kind[leaders]] / 3) ** 2
    distance = np.abs(clusters.centre + cloud.position - expected[:, None]) ** 2 / variance[:, None]
    nameless = clusters.winner == NONE
    parked = named & tracks.stands
    barred = nameless & (parked[:, None] | (tracks.has_moved[:, None] & (clusters.stood > IS_SCENERY)))
    return np.where(barred, np.inf, distance)
