"""Which points belong to which track, and which start a new one. Every distance follows from classes and sensor."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import pdtrc

from ... import fast, groups
from ...geometry import Array, as_pairs, which
from ...groups import NONE
from ..state import HEADING, Belief, position, position_variance
from .fit import blur
from .likelihood import ScatterLikelihood

_NEAREST_TRACKS = 3  # The nearest tracks that compete for a point.
_LINK_IN_SPACINGS = 2.5  # Points this many spacings apart may be of one object.
_FALSE_CLUSTER_RATE = 1e-3  # How often clutter alone may fill a cluster.


def assign(belief: Belief, likelihood: ScatterLikelihood, places: Array, gate: float) -> Array:
    """An owner for each of places (m,), complex: a track, a number past the tracks for a new object, or NONE."""
    owner, hypotheses, dictionary = groups.nones(len(places)), belief.hypotheses, belief.dictionary
    leaders = belief.leaders()
    kind = hypotheses.kind[leaders]
    radius = np.where(kind == dictionary.unknown, np.abs(belief.tracks.extent).max(axis=1), dictionary.radius[kind])
    spread = blur(hypotheses.covariance[leaders], radius)
    # A track that may be anywhere in a wide area takes one whole cluster, and not every point in that area.
    sharp = which((spread < radius / 2 + likelihood.sigma) & (belief.tracks.hits > 1))
    if len(sharp) and len(places):
        owner = _claim(belief, likelihood, places, leaders[sharp], radius[sharp], spread[sharp], gate)
    if np.count_nonzero(owner == NONE):
        owner[owner == NONE] = _share_out(belief, likelihood, places, owner, radius, gate)
    return owner


def _share_out(
    belief: Belief, likelihood: ScatterLikelihood, places: Array, owner: Array, radius: Array, gate: float
) -> Array:
    """Owners for the places that have none yet, cluster by cluster. radius: of each track."""
    link, free, owned = _link_distance(likelihood, places), places[owner == NONE], owner != NONE
    cluster = _clusters(free, link)
    size = np.bincount(cluster)
    taken = np.full(len(size), NONE)
    if owned.any():  # A cluster that touches a track's points shows that the object is larger than was thought.
        distance, nearest = cKDTree(as_pairs(places[owned])).query(as_pairs(free), distance_upper_bound=link)
        taken[cluster[np.isfinite(distance)]] = owner[owned][nearest[np.isfinite(distance)]]
    significant = which((taken == NONE) & (size >= _fewest_points(likelihood, link)))
    waiting = which(np.bincount(owner[owned], minlength=len(belief)) == 0)
    if len(waiting) and len(significant):
        centroid = groups.mean(cluster, free, len(size))[significant]
        scatter = radius[waiting, None] ** 2 + likelihood.sigma**2
        track, found = groups.match(_costs(belief, waiting, scatter, centroid, size[significant]), gate**2)
        taken[significant[found]] = waiting[track]
    fresh = significant[taken[significant] == NONE]
    taken[fresh] = len(belief) + np.arange(len(fresh))
    return taken[cluster]


def _costs(belief: Belief, waiting: Array, scatter: Array, centroid: Array, size: Array) -> Array:
    """(tracks, clusters): the squared Mahalanobis distance and the change of count. scatter: of a point, m²."""
    leaders, last_count = belief.hypotheses.take(belief.leaders()[waiting]), belief.tracks.point_count[waiting, None]
    variance = position_variance(leaders.covariance)[:, None] / 2 + scatter / np.minimum(size, 8)
    distance = np.abs(position(leaders.mean)[:, None] - centroid) ** 2 / variance
    return distance + (last_count > 0) * np.log((last_count + 3) / (size + 3)) ** 2


def _claim(
    belief: Belief, likelihood: ScatterLikelihood, places: Array, rows: Array, radius: Array, spread: Array, gate: float
) -> Array:
    """Each point goes to the track that expects it most, among those that reach it."""
    hypotheses = belief.hypotheses
    centre, reach = position(hypotheses.mean[rows]), radius + gate * np.hypot(spread, likelihood.sigma)
    if len(rows) == 1:
        return np.where(np.abs(places - centre) < reach, hypotheses.track[rows], NONE)
    if len(rows) > _NEAREST_TRACKS:
        near = cKDTree(as_pairs(centre)).query(as_pairs(places), k=_NEAREST_TRACKS)[1]
    else:
        near = np.arange(len(rows))[None].repeat(len(places), 0)
    distance = np.abs(places[:, None] - centre[near]) / reach[near]
    score = np.where(distance < 1, -distance, -np.inf)
    contested = (distance < 1) & ((distance < 1).sum(axis=1) > 1)[:, None] & (rows[near] >= len(belief))
    if contested.any():
        point, rival = np.nonzero(contested)[0], near[contested]
        kind = hypotheses.kind[rows[rival]]
        local = (places[point] - centre[rival]) * np.exp(-1j * hypotheses.mean[rows[rival], HEADING])
        level = likelihood.tables.level_for(kind, 2 * spread[rival])
        density = likelihood.tables.values(kind, level, local[:, None].astype(np.complex64))[:, 0]
        # Where two outlines expect a point alike, the track with more points behind it wins.
        weight = np.log1p(belief.tracks.point_count[hypotheses.track[rows[rival]]])
        score[contested] += np.logaddexp(0, density + likelihood.log_gain[kind] + weight)
    winner = near[np.arange(len(places)), score.argmax(axis=1)]
    return np.where(score.max(axis=1) > -np.inf, hypotheses.track[rows[winner]], NONE)


def _link_distance(likelihood: ScatterLikelihood, places: Array) -> float:
    """From the configured resolution, or from the points where they lie much closer than it says."""
    spacing = likelihood.spacing
    if len(places) >= 30:
        pairs = as_pairs(places)
        fourth = cKDTree(pairs).query(pairs[:: len(places) // 200 + 1], k=[5])[0]
        spacing = min(spacing, float(np.median(fourth)))
    # The widest gap among n points on a line is about ln n spacings; a gap as wide as a class is between objects.
    widest = min(spacing * (1 + np.log1p(likelihood.expected.max())), likelihood.typical_radius)
    return float(max(_LINK_IN_SPACINGS * spacing, 0.0 if likelihood.surface else widest) + 2 * likelihood.sigma)


def _fewest_points(likelihood: ScatterLikelihood, link: float) -> int:
    """Enough that clutter seldom gathers them, and few enough that the smallest class often gives them."""
    beyond = pdtrc(np.arange(200), 2 * likelihood.clutter * np.pi * link**2)
    by_clutter = 2 + int(np.argmax(beyond < _FALSE_CLUSTER_RATE)) if beyond[-1] < _FALSE_CLUSTER_RATE else 200
    return int(
        max(min(by_clutter, np.ceil(0.6 * likelihood.expected.min())), min(by_clutter, 2 if beyond[0] > 0.2 else 1))
    )


def _clusters(places: Array, link: float) -> Array:
    """Single linkage, on one point of each small cell, so that dense points do not make all pairs."""
    cells = np.floor(as_pairs(places - places[0]) * (4 / link))
    _, first, cell = np.unique(cells[:, 0] + 1j * cells[:, 1], return_index=True, return_inverse=True)
    pairs = cKDTree(as_pairs(places[first])).query_pairs(link, output_type="ndarray")
    return fast.components(pairs[:, 0], pairs[:, 1], len(first))[cell]
