"""A track's life: birth, existence, merging and death."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import expit

from .. import groups
from ..geometry import Array, as_pairs
from ..sensing.scan import Returns
from ..settings import Config
from . import motion, tracker
from .tracks import DIRECTIONS, Scene, Sightings

# Existence is held as log odds.
_SUREST = 7.0
_GONE = -1.0
_HIT = 0.65  # Times the logarithm of (1 + points): eight points are enough to publish a track at once.
_FADE_IN_COAST = 6.0  # Lost over `max_coast` by an object that nothing could see.
_CLUTTER_FADE = 10.0  # Doubtful things that never moved fade up to this many times faster: most are scenery.
_SHRINK_TIME = 1.0  # s. How long an outline built from points remembers a part that is no longer seen.
_OVERLAP = 0.3  # Two tracks that share this much of either's surface are one object.


def admit(scene: Scene, sightings: Sightings, returns: Returns, config: Config) -> Array:
    """Start a track for each sighting that has none, and correct every `unknown` hypothesis with its centroid.

    Returns which sightings have a track: those past `limits.max_tracks` do not.
    """
    fresh = np.flatnonzero(sightings.track == groups.NONE)
    if len(fresh):
        nearest = np.argsort(np.abs(sightings.centroid[fresh] - returns.position), kind="stable")
        fresh = fresh[nearest[: max(config.limits.max_tracks - len(scene), 0)]]
        sightings.track[fresh] = len(scene) + np.arange(len(fresh))
        scene.start(sightings.centroid[fresh], returns.stamp_ns)
    admitted = sightings.track != groups.NONE
    seen = sightings if admitted.all() else sightings.take(admitted)
    tracks, hypotheses, rows = scene.tracks, scene.hypotheses, seen.track
    mean, hypotheses.covariance[rows] = tracker.correct_position(
        hypotheses.mean[rows], hypotheses.covariance[rows], seen.centroid, seen.variance
    )
    hypotheses.mean[rows] = mean

    remembered = np.exp(-np.abs(returns.stamp_ns - tracks.last_seen[rows]) / 1e9 / _SHRINK_TIME)
    extremes = seen.extremes - motion.position(mean)[:, None]
    # The centroid wanders over a standing thing as the view changes, while what was seen of it stays put.
    wander = (motion.position(mean) - hypotheses.previous[rows]) * tracks.resting[rows]
    earlier = (tracks.extent[rows] - wander[:, None]) * remembered[:, None]
    tracks.extent[rows] = np.where(((earlier - extremes) * np.conj(DIRECTIONS)).real > 0, earlier, extremes)
    tracks.existence[rows] = np.minimum(np.maximum(tracks.existence[rows], 0) + _HIT * np.log1p(seen.count), _SUREST)
    tracks.hits[rows] += 1
    tracks.compact[rows] += 0.2 * (seen.compact - tracks.compact[rows])
    tracks.last_seen[rows] = np.maximum(tracks.last_seen[rows], returns.stamp_ns)
    tracks.point_count[:] = 0
    tracks.point_count[rows] = seen.count
    tracks.base[rows] = np.where(np.isnan(seen.base), tracks.base[rows], seen.base)
    # A top that is out of view looks lower, so the height rises fast and falls slowly.
    known = tracks.height[rows]
    gain = np.where(known == 0, 1.0, np.where(seen.height > known, 0.4, 0.05 * seen.whole_height))
    tracks.height[rows] += gain * (seen.height - known) * (seen.height > 0)
    return admitted


def fade(scene: Scene, interval: float, max_coast: float) -> None:
    """Let time wear on the existence of the tracks that the last scan missed."""
    tracks = scene.tracks
    missed = tracks.point_count == 0
    if missed.any():
        clutter = expit(-2 * scene.best_classes()[1]) * (~tracks.has_moved & (tracks.last_outlined >= 0))
        rate = _FADE_IN_COAST / max(max_coast, 1e-3) * (1 + _CLUTTER_FADE * clutter)
        tracks.existence -= missed * rate * max(interval, 0.0)


def end(scene: Scene, stamp_ns: int, max_coast: float) -> None:
    """End the tracks that are gone, overdue, broken, or a second track of one object."""
    tracks, hypotheses = scene.tracks, scene.hypotheses
    alive = (tracks.existence > _GONE) & ((stamp_ns - tracks.last_seen) / 1e9 <= max_coast)
    sound = np.isfinite(hypotheses.mean.sum(axis=1) + hypotheses.covariance.sum(axis=(1, 2)) + hypotheses.evidence)
    alive[hypotheses.track[~sound]] = False
    scene.keep(alive)
    if len(scene) > 1:
        scene.keep(~_duplicates(scene))


def depth_outside(scene: Scene, rows: Array, places: Array) -> Array:
    """Signed distance from the outlines of class hypotheses `rows` (n,) to places (n, m), complex."""
    mean = scene.hypotheses.mean[rows]
    local = (places - motion.position(mean)[:, None]) * np.exp(-1j * mean[:, motion.HEADING, None])
    x, y = local.real / mean[:, motion.LENGTH, None], local.imag / mean[:, motion.WIDTH, None]
    return scene.dictionary.outlines.distance(scene.hypotheses.kind[rows], x, y)[0]


def placed(points: Array, mean: Array) -> Array:
    """Points (n, m) of classes' own frames, complex, at the sizes and poses of the states `mean`."""
    scaled = points.real * mean[:, motion.LENGTH, None] + 1j * points.imag * mean[:, motion.WIDTH, None]
    return scaled * np.exp(1j * mean[:, motion.HEADING, None]) + motion.position(mean)[:, None]


def _duplicates(scene: Scene) -> Array:
    """The weaker of each two tracks that overlap. The stronger takes over the older id."""
    tracks, dictionary = scene.tracks, scene.dictionary
    rows, odds = scene.best_classes()
    classed = np.flatnonzero(odds > 0)
    weaker = np.zeros(len(scene), dtype=bool)
    if len(classed) < 2:
        return weaker
    mean, kind = scene.hypotheses.mean[rows[classed]], scene.hypotheses.kind[rows[classed]]
    centre, radius = motion.position(mean), dictionary.radius[kind]
    pairs = cKDTree(as_pairs(centre)).query_pairs(2 * radius.max(), output_type="ndarray")
    pairs = pairs[np.abs(centre[pairs[:, 0]] - centre[pairs[:, 1]]) < radius[pairs].sum(axis=1)]
    outer, inner = np.concatenate([pairs, pairs[:, ::-1]]).T
    probes = placed(dictionary.outlines.probes[kind[inner]], mean[inner])
    overlapping = (depth_outside(scene, rows[classed[outer]], probes) < 0).mean(axis=1) >= _OVERLAP
    strength = tracks.existence + np.minimum(odds, 6) + 2 * np.log1p(tracks.point_count) + np.log1p(tracks.hits)
    for pair in sorted(
        {tuple(sorted(p)) for p in zip(classed[outer[overlapping]], classed[inner[overlapping]], strict=True)}
    ):
        if not weaker[list(pair)].any():
            loser, winner = sorted(pair, key=lambda track: strength[track])
            weaker[loser] = True
            if tracks.id[loser] and (not tracks.id[winner] or tracks.hits[loser] > 2 * tracks.hits[winner]):
                tracks.id[winner], tracks.first_seen[winner] = tracks.id[loser], tracks.first_seen[loser]
    return weaker
