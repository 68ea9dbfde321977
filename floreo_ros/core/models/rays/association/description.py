"""What a scan shows of each thing, whatever its class: its size, whether it stands free, and whether it moves."""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array, which
from ....groups import NONE
from ....sensing.scenery import LOOK_BACK
from ....settings import TrackerSettings
from ...measurements import Owned, Sightings
from ..context import Context
from .clusters import Things

_NOISE_SHARE = 0.06  # Leaves, glass and edges make this share of a still thing's returns look moved.
_CHANGE_GAIN, _MOST_CHANGE = 8.0, 2.0
_ENOUGH_WATCHED = 8  # Columns.
_MOST_CHECKED = 1500  # Returns of an earlier scan.
_WANDER = 0.08  # Of its diameter: how far the centroid of what is seen of a thing strays.
_COMPACT_COLUMNS, _GROUNDED = 12, 0.6  # The fewest columns of a compact thing, and how high they may start, m.


def describe(context: Context, things: Things, thing: Array, settings: TrackerSettings) -> tuple[Sightings, Owned]:
    """thing: each column's, or NONE."""
    cloud, returns = context.cloud, context.cloud.returns
    column = which(thing != NONE)
    thing, middle = thing[column], cloud.columns.middle[column]
    doppler = groups.filled(len(things), np.nan, float)
    if returns.doppler is not None:
        source = cloud.image.rays.source[cloud.standing.ray[middle]]
        doppler = groups.mean(thing, returns.doppler[source], len(things))
    std = 2 * cloud.grid.size_at(np.abs(things.centre)) / 3 + _WANDER * things.diameter
    # A thing that has gained or lost a piece has its centroid elsewhere, without having moved.
    known = groups.lookup(2 * np.abs(context.belief.tracks.extent).max(axis=1), things.track, 0)
    std = np.hypot(std, (things.track != NONE) * np.maximum(np.abs(things.diameter - known) - 0.3 * known, 0) / 2)
    if settings.correction == "centroid":
        std = np.full(len(things), np.mean(settings.centroid_noise[:2]))
    sites = cloud.floor.sites(things.centre)
    sightings = Sightings(
        track=things.track,
        count=np.rint(things.count * cloud.thinning).astype(int),
        centroid=things.centre.astype(complex) + cloud.position,
        variance=std.astype(float) ** 2,
        extremes=things.extremes.astype(complex) + cloud.position,
        base=sites.base.astype(float) + returns.origin[2],
        height=things.top.astype(float),
        whole_height=cloud.sees_over(sites, things.top),
        compact=_compact(context, things),
        change=_change(context, things.track, thing, column),
        doppler=doppler,
        evidence=np.zeros(len(things)),
    )
    place = cloud.standing.place[middle].astype(complex) + cloud.position
    return sightings, Owned(place, cloud.standing.height[middle], cloud.upright[column], thing)


def _compact(context: Context, things: Things) -> Array:
    """Whether each thing has a size like a class's, and stands free on the floor."""
    shortest, longest = 3 * context.cloud.link, 2.5 * context.belief.dictionary.radius.max()
    compact = (things.diameter > shortest) & (things.diameter < longest)
    compact &= (things.size >= _COMPACT_COLUMNS) & (things.low < _GROUNDED)
    centre = things.centre[compact]
    direction = centre / np.abs(centre)
    across = (things.extremes[compact] * np.conj(direction[:, None])).imag
    left, right = across.max(axis=1), across.min(axis=1)
    middle = context.cloud.floor.sites(centre + 0.5j * (left + right) * direction)
    compact[compact] = context.cloud.passes_beside(middle, left - right, things.top[compact] / 2, 0.0)
    return compact


def _change(context: Context, track: Array, thing: Array, column: Array) -> Array:
    """From the space that each thing took and left. A change of viewpoint alone does neither."""
    belief, cloud = context.belief, context.cloud
    trails = belief.trails.get(cloud.returns.sensor.name)
    if not trails or cloud.jumped:
        return np.zeros(len(track))
    then, history = trails[0], cloud.history
    took, watched = _crossed(thing, history.arrived[column], history.watched[column], len(track))

    some = slice(None, None, len(then.place) // _MOST_CHECKED + 1)
    heir = groups.lookup(groups.inverse(track, len(belief)), belief.track_of(then.serial), NONE)[then.sighting[some]]
    kept = (heir != NONE) & then.upright[some]
    clearance = cloud.ranges.clearance(then.place[some][kept], then.height[some][kept], cloud.margin / 2)
    left, checked = _crossed(heir[kept], clearance > cloud.margin, clearance > -4 * cloud.margin, len(track))
    # No change is no news where little could be compared, or where there has been little time to move.
    elapsed = min((cloud.returns.stamp_ns - then.stamp_ns) / 1e9 / LOOK_BACK, 1.0)
    news = np.minimum((watched + checked) / _ENOUGH_WATCHED, 1) * elapsed**2
    return np.minimum(_CHANGE_GAIN * (took + left - _NOISE_SHARE * news), _MOST_CHANGE)


def _crossed(thing: Array, crossed: Array, reached: Array, count: int) -> tuple[Array, Array]:
    """For each thing: the share of its places that another scan's rays went through, and how many they came near."""
    through, near = np.bincount(thing, crossed, count), np.bincount(thing, reached, count)
    return np.maximum(through - 0.5, 0) / (near + 3), near
