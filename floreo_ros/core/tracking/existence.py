"""Whether each track still stands for an object of its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from .. import groups
from ..geometry import Array, which
from ..models.measurements import Detections
from ..models.state import HEADING, LENGTH, SUREST, WIDTH, Tracks, placed, position
from ..sensing.occupancy import PlacedMap, are_covered
from .scene import Scene

_END_ODDS = -1.0
_HIT_GAIN = 0.65  # Times the logarithm of (1 + points): eight points are enough to publish a track at once.
_PATIENCE = (0.3, 1.5)  # s, and for each second that a moving object has been followed.
_CLUTTER_FADE = 10.0  # Doubtful objects that never moved fade up to this many times faster: most are scenery.
_OVERLAP_SHARE = 0.3  # Two tracks that share this much of either's surface are one object.


def weigh(scene: Scene, detections: Detections, absence: Array) -> None:
    """Returns speak for a track. absence: for each old track, how much it would speak against it to have none."""
    tracks, rows = scene.tracks, detections.track
    tracks.existence[: len(absence)] -= absence * (tracks.point_count[: len(absence)] == 0)
    tracks.existence[rows] = np.minimum(
        np.maximum(tracks.existence[rows], 0) + _HIT_GAIN * np.log1p(detections.count), SUREST
    )


def fade(scene: Scene, interval: float, max_coast: float) -> None:
    """Let time wear on the existence of the tracks that the last scan missed."""
    tracks = scene.tracks
    missed = tracks.point_count == 0
    if np.count_nonzero(missed):
        clutter = expit(-2 * scene.best_classes()[1]) * (~tracks.has_moved & (tracks.last_outlined >= 0))
        rate = SUREST / np.maximum(_patience(tracks, max_coast), 1e-3) * (1 + _CLUTTER_FADE * clutter)
        tracks.existence -= missed * rate * max(interval, 0.0)


def _patience(tracks: Tracks, max_coast: float) -> Array:
    """For how long each may go unseen, s. A course that rays showed only briefly soon leads nowhere."""
    earned = _PATIENCE[0] + _PATIENCE[1] * (tracks.last_seen - tracks.first_seen) / 1e9
    return np.where(tracks.resting | (tracks.last_outlined < 0), max_coast, np.minimum(earned, max_coast))


def end(scene: Scene, stamp_ns: int, max_coast: float) -> None:
    """End the tracks that are gone, overdue or broken."""
    tracks, hypotheses = scene.tracks, scene.hypotheses
    alive = (tracks.existence > _END_ODDS) & ((stamp_ns - tracks.last_seen) / 1e9 <= max_coast)
    sound = np.isfinite(hypotheses.mean.sum(axis=1) + np.einsum("nij->n", hypotheses.covariance) + hypotheses.evidence)
    alive[hypotheses.track[~sound]] = False
    scene.keep(alive)


def end_in_zones(scene: Scene, maps: Sequence[PlacedMap]) -> None:
    """End the named tracks that stand mostly on occupied cells. A wall that a jump lays across one covers less."""
    if not maps or not len(scene):
        return
    rows, odds = scene.best_classes()
    standing, alive = which((odds > 0) & scene.tracks.resting), np.ones(len(scene), dtype=bool)
    held = scene.hypotheses.take(rows[standing])
    alive[standing] = (
        are_covered(maps, placed(scene.dictionary.outlines.probes[held.kind], held.mean)).mean(axis=1) < 0.5
    )
    scene.keep(alive)


def merge(scene: Scene) -> None:
    """End every second track of one object."""
    if len(scene) > 1:
        scene.keep(~_duplicates(scene))


def _covers(scene: Scene, rows: Array, places: Array) -> Array:
    """Whether the outlines of the class hypotheses `rows` (n,) hold places (n, m), complex."""
    mean = scene.hypotheses.mean[rows]
    local = (places - position(mean)[:, None]) * np.exp(-1j * mean[:, HEADING, None])
    unscaled = local.real / mean[:, LENGTH, None] + 1j * local.imag / mean[:, WIDTH, None]
    return scene.dictionary.outlines.contains(scene.hypotheses.kind[rows], unscaled)


def _close_pairs(centre: Array, radius: Array) -> tuple[Array, Array]:
    """Pairs (outer, inner) that lie so close that the outer could cover a third of the inner."""
    order = centre.real.argsort()
    x, reach = centre.real[order], radius + radius.max() / 2
    first, end = x.searchsorted(centre.real - reach), x.searchsorted(centre.real + reach)
    inner, outer = groups.ranges(first, end - first)
    inner = order[inner]
    close = (outer != inner) & (np.abs(centre[outer] - centre[inner]) < radius[outer] + radius[inner] / 2)
    return outer[close], inner[close]


def _duplicates(scene: Scene) -> Array:
    """The weaker of each two tracks that overlap. The stronger takes over the older id."""
    tracks, dictionary = scene.tracks, scene.dictionary
    rows, odds = scene.best_classes()
    classed = which(odds > 0)
    weaker = np.zeros(len(scene), dtype=bool)
    if len(classed) < 2:
        return weaker
    mean, kind = scene.hypotheses.mean[rows[classed]], scene.hypotheses.kind[rows[classed]]
    centre, radius = position(mean), dictionary.radius[kind]
    outer, inner = _close_pairs(centre, radius)
    if not len(outer):
        return weaker
    probes = placed(dictionary.outlines.probes[kind[inner]], mean[inner])
    overlapping = _covers(scene, rows[classed[outer]], probes).mean(axis=1) >= _OVERLAP_SHARE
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
