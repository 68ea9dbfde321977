"""What a scan shows of each cluster, whatever its class: its size, whether it stands free, and whether it moves."""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array, which
from ....groups import NONE
from ....sensing.ground.stripped import THICKEST_SLICE
from ....sensing.scenery import LOOK_BACK
from ....settings import TrackerSettings
from ...measurements import Detections, Owned
from ..context import Context
from .clusters import Clusters

_NOISE_SHARE = 0.06  # Leaves, glass and edges make this share of a still object's returns look moved.
_CHANGE_GAIN, _MOST_CHANGE = 8.0, 2.0
_ENOUGH_COLUMNS = 10  # Fewer tell little of an object.
_CENTROID_STD = 0.08  # Of its diameter: how far the centroid of what is seen of an object strays.


def describe(
    context: Context, clusters: Clusters, cluster: Array, settings: TrackerSettings
) -> tuple[Detections, Owned]:
    """cluster: each column's, or NONE."""
    cloud, returns = context.cloud, context.cloud.returns
    column = which(cluster != NONE)
    cluster, middle = cluster[column], cloud.columns.middle[column]
    doppler = np.full(len(clusters), np.nan, float)
    if returns.doppler is not None:
        source = cloud.image.rays.source[cloud.standing.ray[middle]]
        doppler = groups.mean(cluster, returns.doppler[source], len(clusters))
    std = 2 * cloud.grid.size_at(np.abs(clusters.centre)) / 3 + _CENTROID_STD * clusters.diameter
    # A cluster that has gained or lost a fragment has its centroid elsewhere, without having moved.
    known = groups.lookup(2 * np.abs(context.belief.tracks.extent).max(axis=1), clusters.track, 0)
    std = np.hypot(std, (clusters.track != NONE) * np.maximum(np.abs(clusters.diameter - known) - 0.3 * known, 0) / 2)
    if settings.correction == "centroid":
        std = np.full(len(clusters), np.mean(settings.centroid_noise[:2]))
    sites = cloud.floor.sites(clusters.centre)
    detections = Detections(
        track=clusters.track,
        count=np.rint(clusters.count * cloud.thinning).astype(int),
        centroid=clusters.centre.astype(complex) + cloud.position,
        variance=std.astype(float) ** 2,
        extremes=clusters.extremes.astype(complex) + cloud.position,
        base=sites.base.astype(float) + returns.origin[2],
        height=clusters.top.astype(float),
        whole_height=cloud.sees_over(sites, clusters.top),
        compact=_compact(context, clusters),
        change=_change(context, clusters.track, cluster, column),
        doppler=doppler,
        evidence=np.zeros(len(clusters)),
    )
    place = cloud.standing.place[middle].astype(complex) + cloud.position
    return detections, Owned(place, cloud.standing.height[middle], cloud.upright[column], cluster)


def _compact(context: Context, clusters: Clusters) -> Array:
    """Whether each cluster has a size like a class's, and stands free on the floor."""
    shortest, longest = 3 * context.cloud.link, 2.5 * context.belief.dictionary.radius.max()
    compact = (clusters.diameter > shortest) & (clusters.diameter < longest)
    compact &= (clusters.size >= _ENOUGH_COLUMNS) & (clusters.low < THICKEST_SLICE)
    centre = clusters.centre[compact]
    direction = centre / np.abs(centre)
    across = (clusters.extremes[compact] * np.conj(direction[:, None])).imag
    left, right = across.max(axis=1), across.min(axis=1)
    middle = context.cloud.floor.sites(centre + 0.5j * (left + right) * direction)
    compact[compact] = context.cloud.passes_beside(middle, left - right, clusters.top[compact] / 2, 0.0)
    return compact


def _change(context: Context, track: Array, cluster: Array, column: Array) -> Array:
    """From the space that each cluster took and left. A change of viewpoint alone does neither."""
    belief, cloud = context.belief, context.cloud
    trails = belief.trails.get(cloud.returns.sensor.name)
    if not trails or cloud.jumped:
        return np.zeros(len(track))
    then, history = trails[0], cloud.history
    took, watched = _crossed(cluster, history.arrived[column], history.watched[column], len(track))

    some = groups.sample(len(then.place))
    heir = groups.lookup(groups.inverse(track, len(belief)), belief.track_of(then.serial), NONE)[then.detection[some]]
    kept = (heir != NONE) & then.upright[some]
    clearance = cloud.ranges.clearance(then.place[some][kept], then.height[some][kept], cloud.margin / 2)
    left, checked = _crossed(heir[kept], clearance > cloud.margin, clearance > -4 * cloud.margin, len(track))
    # No change is no news where little could be compared, or where there has been little time to move.
    elapsed = min((cloud.returns.stamp_ns - then.stamp_ns) / 1e9 / LOOK_BACK, 1.0)
    news = np.minimum((watched + checked) / _ENOUGH_COLUMNS, 1) * elapsed**2
    return np.minimum(_CHANGE_GAIN * (took + left - _NOISE_SHARE * news), _MOST_CHANGE)


def _crossed(cluster: Array, crossed: Array, reached: Array, count: int) -> tuple[Array, Array]:
    """For each cluster: the share of its places that another scan's rays went through, and how many they came near."""
    through, near = np.bincount(cluster, crossed, count), np.bincount(cluster, reached, count)
    return np.maximum(through - 0.5, 0) / (near + 3), near
