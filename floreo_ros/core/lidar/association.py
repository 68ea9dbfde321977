"""Which columns belong to which track.

A predicted outline claims the columns in and round it, across segments. That joins the pieces of a half-hidden
van and parts a person from a car. What is left of a segment stays with the track that held that place in the
last scan, goes to a track that is missing nearby, or starts a new one.
"""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import Array
from ..groups import NONE
from ..tracking import life, motion
from ..tracking.tracks import Scene
from .columns import Cloud

_CLAIM_ODDS = -1.0  # An outline claims columns from these log odds against `unknown` on.
_WIDEST_GATE = 0.35  # Of the class's radius: an uncertain outline must not take its neighbours.
_SETTLED = 10  # Scans.
_GROWTH = 0.5  # Of the class's length: how far past its outline an object may turn out to reach.


def assign(scene: Scene, cloud: Cloud, last: tuple[Array, Array], gate: float, min_points: int) -> tuple[Array, Array]:
    """An owner for each column: a track, a number past the tracks for a new object, or NONE. And each track's
    spill: how much its outline left over of the segments that it cut into, as a share of what it took.

    last: the places, complex, of the last scan's columns, and the serials of their tracks.
    """
    columns, count, segments = cloud.columns, len(scene), cloud.segments
    rows, odds = scene.best_classes()
    holder = _holders(scene, cloud, last)
    owner, nearest, outside = _claim(scene, cloud, rows, odds, holder, gate)
    claimed = np.bincount(owner[owner != NONE], minlength=count)
    rest = np.flatnonzero(owner == NONE)
    segment = columns.segment[rest]
    size = np.bincount(segment, minlength=segments)
    foreign = np.append(claimed == 0, False)[holder[rest]]
    taken = _inherit(segment, np.where(foreign, holder[rest], NONE), segments, count)

    # The rest of a segment that an outline has claimed part of, and that nothing else held, is that object's too.
    shared = np.flatnonzero(owner != NONE)
    neighbour = np.full(segments, NONE)
    neighbour[columns.segment[shared]] = owner[shared]
    farthest = groups.maximum(segment, np.where(nearest[rest] == NONE, np.inf, outside[rest]), segments)
    length = np.append(scene.dictionary.length[scene.hypotheses.kind[rows]], 0.0)[neighbour]
    firm = np.append((odds > 2) & (scene.tracks.hits > 3), False)[neighbour]
    small = farthest < _GROWTH * length
    unheld = (taken == NONE) & (np.bincount(segment, foreign, segments) < 0.5 * size)
    # An outline that is still in doubt may have been laid on one piece of its object, with a track on the other.
    idle = np.append((odds < _CLAIM_ODDS) & scene.tracks.resting, True)[taken]
    absorbed = (neighbour != NONE) & (size > 0) & np.where(firm, unheld & small, unheld | (small & idle))
    taken[absorbed] = NONE
    grown = absorbed[segment]
    owner[rest[grown]] = np.where(nearest[rest[grown]] == NONE, neighbour[segment[grown]], nearest[rest[grown]])

    cut = (neighbour != NONE) & ~absorbed
    spill = np.bincount(neighbour[cut], size[cut], count) / np.maximum(claimed, 1)

    points = np.bincount(segment, columns.count[rest], segments)
    free = np.flatnonzero((taken == NONE) & ~absorbed & (points >= min_points))
    claimed[taken[taken != NONE]] = 1
    waiting = np.flatnonzero((claimed == 0) & ((scene.tracks.change >= 0) | (odds > 0)))
    if len(waiting) and len(free):
        centroid = groups.mean(segment, columns.offset[rest], segments)
        reach = groups.maximum(segment, np.abs(columns.offset[rest] - centroid[segment]), segments)
        cost = _distances(scene, waiting, centroid[free] + cloud.view.position, reach[free], cloud.link)
        fixed = np.bincount(segment, _fixtures(scene)[holder[rest]], segments)[free] > 0.5 * size[free]
        track, found = groups.match(np.where(fixed & scene.tracks.has_moved[waiting, None], np.inf, cost), gate**2)
        taken[free[found]] = waiting[track]
    fresh = free[taken[free] == NONE]
    taken[fresh] = count + np.arange(len(fresh))
    owner[rest[~grown]] = taken[segment[~grown]]
    return owner, spill


def _claim(
    scene: Scene, cloud: Cloud, rows: Array, odds: Array, holder: Array, gate: float
) -> tuple[Array, Array, Array]:
    """For each column: the track whose gate holds it, the nearest outline's track, and its distance from that."""
    columns, hypotheses, dictionary = cloud.columns, scene.hypotheses, scene.dictionary
    owner, nearest = np.full((2, len(columns)), NONE)
    outside = np.full(len(columns), np.inf)
    track = np.flatnonzero(odds > np.where(scene.tracks.point_count > 0, _CLAIM_ODDS, 0.0))
    if not len(track) or not len(columns):
        return owner, nearest, outside
    rows = rows[track]
    kind, centre = hypotheses.kind[rows], motion.position(hypotheses.mean[rows]) - cloud.view.position
    radius = dictionary.radius[kind] * hypotheses.mean[rows, motion.LENGTH]
    unsure = gate * np.sqrt(motion.position_variance(hypotheses.covariance[rows]) / 2)
    margin = cloud.grid.size_at(np.abs(centre)) + 2 * dictionary.roughness[kind]
    margin += np.minimum(unsure / 2, _WIDEST_GATE * np.minimum(radius, dictionary.width[kind]))

    column, claimant = _near(columns.offset, centre, radius + np.maximum(margin, _GROWTH * dictionary.length[kind]))
    places = columns.offset[column, None] + np.complex128(cloud.view.position)
    distance = life.depth_outside(scene, rows[claimant], places)[:, 0]
    # Inside two outlines, the surer track wins.
    appeal = 0.05 * np.minimum(odds[track], 6)[claimant] - np.maximum(distance, 0) / margin[claimant]
    appeal -= np.maximum(distance - margin[claimant], 0) * 1e3
    best = groups.best(column, appeal, len(columns))
    near = np.flatnonzero(best != NONE)
    best = best[near]
    nearest[near], outside[near] = track[claimant[best]], distance[best]
    # What a larger thing held a scan ago is taken from it only well inside the outline: people brush past walls.
    size = np.append(np.abs(scene.tracks.extent).max(axis=1) * scene.tracks.resting, 0.0)
    contested = (holder[near] != nearest[near]) & (size[holder[near]] > 1.5 * radius[claimant[best]])
    limit = np.where(contested, 0.0, margin[claimant[best]])
    limit[
        _fixtures(scene)[holder[near]] & (holder[near] != nearest[near]) & scene.tracks.has_moved[nearest[near]]
    ] = -np.inf
    owner[near] = np.where(distance[best] < limit, nearest[near], NONE)

    # An outline takes part of a larger segment only where that is where its object is. Otherwise its unseen far
    # end would eat into the next car of a row.
    inside = np.flatnonzero(owner != NONE)
    pairs, pair, size = np.unique(
        owner[inside] * cloud.segments + columns.segment[inside], return_inverse=True, return_counts=True
    )
    claimant, segment = np.divmod(pairs, cloud.segments)
    main = size >= 0.5 * groups.maximum(claimant, size, len(scene), empty=0)[claimant]
    reaches_in = np.bincount(pair, outside[inside] < 0.5 * cloud.link, len(pairs)) > 0
    mostly = size >= 0.6 * np.bincount(columns.segment)[segment]
    owner[inside[~((main & reaches_in) | mostly)[pair]]] = NONE
    return owner, nearest, outside


def _fixtures(scene: Scene) -> Array:
    """Which tracks have long stood in their place, so that nothing passing by takes their columns. NONE is not one."""
    tracks = scene.tracks
    return np.append((tracks.hits > _SETTLED) & (tracks.moved == 0) & (tracks.change < 0), False)


def _near(points: Array, centres: Array, radii: Array) -> tuple[Array, Array]:
    """All pairs (point, centre) that lie within the centre's radius."""
    order = np.argsort(points.real)
    along = points.real[order]
    first, last = np.searchsorted(along, centres.real - radii), np.searchsorted(along, centres.real + radii)
    index, centre = groups.ranges(first, last - first)
    inside = np.abs(points[order][index] - centres.astype(np.complex64)[centre]) < radii[centre]
    return order[index[inside]], centre[inside]


def _holders(scene: Scene, cloud: Cloud, last: tuple[Array, Array]) -> Array:
    """For each column, the track that covered its place in the last scan, moved on by its velocity."""
    places, serials = last
    if not len(scene) or not len(places):
        return np.full(len(cloud.columns), NONE)
    tracks, mean = scene.tracks, scene.hypotheses.mean[: len(scene)]
    track = np.minimum(np.searchsorted(tracks.serial, serials), len(scene) - 1)
    alive = tracks.serial[track] == serials
    shift = (motion.position(mean) - scene.hypotheses.previous[: len(scene)]) * ~tracks.resting - cloud.view.position
    held = np.full(len(cloud.index), NONE, dtype=np.int16)
    held[cloud.grid.cells((places[alive] + shift[track[alive]]).astype(np.complex64))] = track[alive]
    cells, side = cloud.columns.cell, cloud.grid.side
    holder = held.take(cells)
    for step in (1, -1, side, -side, 2, -2, 2 * side, -2 * side):
        holder = np.where(holder == NONE, held.take(cells + step), holder)
    return holder.astype(np.intp)


def _inherit(segment: Array, holder: Array, segments: int, tracks: int) -> Array:
    """For each segment, the track that held most of its columns. A track gets one segment at most."""
    voting = holder != NONE
    pairs, votes = np.unique(segment[voting] * np.int64(tracks) + holder[voting], return_counts=True)
    segment, track = np.divmod(pairs, max(tracks, 1))
    favourite = groups.best(track, votes.astype(float), tracks)
    favourite = favourite[favourite != NONE]
    winner = groups.best(segment[favourite], votes[favourite].astype(float), segments)
    taken = np.full(segments, NONE)
    taken[winner != NONE] = track[favourite[winner[winner != NONE]]]
    return taken


def _distances(scene: Scene, tracks: Array, centroid: Array, reach: Array, cell: float) -> Array:
    """The cost of giving each track each segment: the squared Mahalanobis distance, and the change of size."""
    hypotheses, leaders = scene.hypotheses, scene.leaders()[tracks]
    # The centroid of what is seen keeps its place on the object, and the best hypothesis knows the motion best.
    moved = motion.position(hypotheses.mean[leaders]) - hypotheses.previous[leaders]
    expected = hypotheses.previous[tracks] + moved
    coasting = (scene.tracks.point_count[tracks] == 0) & (leaders >= len(scene))
    expected = np.where(coasting, motion.position(hypotheses.mean[leaders]), expected)
    size = np.abs(scene.tracks.extent[tracks]).max(axis=1)
    variance = motion.position_variance(hypotheses.covariance[leaders]) / 2 + (cell / 2 + 0.2 * size) ** 2
    variance += coasting * (scene.dictionary.radius[hypotheses.kind[leaders]] / 3) ** 2
    growth = np.log((reach + cell) / (size[:, None] + cell))
    vague = np.log(np.maximum(variance / (2 * cell) ** 2, 1.0))
    return (
        np.abs(centroid - expected[:, None]) ** 2 / variance[:, None]
        + (growth / 0.35) ** 2 * ~coasting[:, None]
        + vague[:, None]
    )
