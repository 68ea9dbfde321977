"""Apply a model's measurements to the scene."""

from __future__ import annotations

import numpy as np

from .. import groups
from ..fast import clip
from ..geometry import DIRECTIONS, Array, which
from ..groups import NONE
from ..models.measurements import Detections, Fits, Measurements, Owned
from ..models.state import FITTED, SIDEWAYS, SPEED, Hypotheses, Trail, position
from ..sensing.scan import Returns
from ..sensing.scenery import LOOK_BACK
from . import existence, shaper, sizes, tracker
from .scene import Scene

_SHRINK_TIME = 1.0  # s. How long an outline built from points remembers a part that is no longer seen.
_CHANGE_KEPT, _CHANGE_LIMITS = 0.85, (-3.0, 5.0)  # Of the log odds that a track moves, from scan to scan.
_SEARCHES_KEPT = 0.94  # From one scan that searches to the next: a new view deserves a new search.
_MOST_TRAILS = 24


def correct(scene: Scene, measured: Measurements, returns: Returns, max_tracks: int) -> Detections:
    """Returns the detections that have a track: new objects past `max_tracks` get none."""
    known = len(scene)
    track = _admit(scene, measured.detections, returns, max_tracks)
    detections, fits = measured.detections.but(track=track), measured.fits
    if np.count_nonzero(track == NONE):
        detections, fits = detections.take(track != NONE), fits.take(track[fits.detection] != NONE)
    _correct_centroids(scene, detections, returns.stamp_ns)
    _note_looks(scene, detections, returns.stamp_ns, measured.outlines)
    existence.weigh(scene, detections, measured.absence)
    _leave_trail(scene, measured.owned, track, returns)
    if measured.sought is not None:
        scene.searches *= _SEARCHES_KEPT
        scene.searches[measured.sought.slot] += 1
        sizes.learn_usual(scene)

    def moved_up(rows: Array) -> Array:
        return rows if len(scene) == known else np.where(rows < known, rows, rows + len(scene) - known)

    _correct_classes(scene, fits.but(source=moved_up(fits.source)), track, moved_up(measured.ruled_out))
    if not measured.outlines:
        shaper.normalise(scene, detections.track)
    shaper.prune(scene, measured.beam)
    return detections


def _admit(scene: Scene, detections: Detections, returns: Returns, max_tracks: int) -> Array:
    """Start a track for each detection that has none, the nearest first. Returns each detection's track."""
    track, fresh = detections.track.copy(), which(detections.track == NONE)
    if not len(fresh):
        return track
    nearest = np.argsort(np.abs(detections.centroid[fresh] - returns.position), kind="stable")
    fresh = fresh[nearest[: max(max_tracks - len(scene), 0)]]
    track[fresh] = len(scene) + np.arange(len(fresh))
    scene.start(detections.centroid[fresh], returns.stamp_ns)
    return track


def _correct_centroids(scene: Scene, seen: Detections, stamp_ns: int) -> None:
    """The `unknown` hypotheses, and the outlines that are built from points."""
    tracks, hypotheses, rows = scene.tracks, scene.hypotheses, seen.track
    mean, covariance = hypotheses.mean.take(rows, 0), hypotheses.covariance.take(rows, 0)
    tracker.correct_position(mean, covariance, seen.centroid, seen.variance)
    hypotheses.mean[rows], hypotheses.covariance[rows], hypotheses.evidence[rows] = mean, covariance, seen.evidence
    remembered = np.exp(-np.abs(stamp_ns - tracks.last_seen[rows]) / 1e9 / _SHRINK_TIME)
    place = position(mean)
    extremes = seen.extremes - place[:, None]
    # The centroid wanders over a standing object as the view changes, while what was seen of it stays put.
    wander = (place - hypotheses.previous[rows]) * tracks.resting[rows]
    earlier = (tracks.extent[rows] - wander[:, None]) * remembered[:, None]
    tracks.extent[rows] = np.where(((earlier - extremes) * np.conj(DIRECTIONS)).real > 0, earlier, extremes)


def _note_looks(scene: Scene, seen: Detections, stamp_ns: int, outlines: bool) -> None:
    tracks, rows = scene.tracks, seen.track
    tracks.hits[rows] += 1
    tracks.last_seen[rows] = np.maximum(tracks.last_seen[rows], stamp_ns)
    tracks.point_count[:] = 0
    tracks.point_count[rows] = seen.count
    tracks.compact[rows] += 0.2 * (seen.compact - tracks.compact[rows])
    tracks.base[rows] = seen.base
    if np.count_nonzero(seen.height):
        # A top that is out of view looks lower, so the height rises fast and falls slowly.
        known = tracks.height[rows]
        gain = np.where(known == 0, 1.0, np.where(seen.height > known, 0.4, 0.05 * seen.whole_height))
        tracks.height[rows] += gain * (seen.height - known) * (seen.height > 0)
    if outlines:
        tracks.last_outlined[rows] = max(stamp_ns, 0)
        tracks.change[rows] = clip(_CHANGE_KEPT * tracks.change[rows] + seen.change, *_CHANGE_LIMITS)


def _leave_trail(scene: Scene, owned: Owned, track: Array, returns: Returns) -> None:
    """Keep this scan's trail, and the earlier ones back to the last that is LOOK_BACK old by the next scan."""
    serial = groups.lookup(scene.tracks.serial, track, NONE)
    trail = Trail(returns.stamp_ns, owned.place, owned.height, owned.upright, owned.detection, serial)
    name = returns.sensor.name
    trails = [*scene.trails.get(name, ()), trail][-_MOST_TRAILS:]
    while len(trails) > 1 and (returns.stamp_ns - trails[1].stamp_ns) / 1e9 > 0.8 * LOOK_BACK:
        trails.pop(0)
    scene.trails[name] = trails


def _correct_classes(scene: Scene, fits: Fits, track: Array, ruled_out: Array) -> None:
    started = _start(scene, fits.take(fits.fresh), track) if np.count_nonzero(fits.fresh) else None
    _continue(scene, fits if started is None else fits.take(~fits.fresh))
    if len(ruled_out):
        scene.drop(groups.inverse(ruled_out, len(scene.hypotheses)) != NONE)
    if started is not None:
        scene.hypotheses = scene.hypotheses.join(started)


def _start(scene: Scene, fresh: Fits, track: Array) -> Hypotheses:
    tracks, own = scene.tracks, track[fresh.detection]
    source = np.where(fresh.source == NONE, _best_motion(scene)[own], fresh.source)
    source = np.where(tracks.sets_off[own], own, source)
    lent = scene.hypotheses.take(source)
    # The centroid of an object that has taken and left no space has only seemed to move.
    still = (source < len(scene)) & ((tracks.last_outlined >= 0) & (tracks.change <= 0))[lent.track]
    lent.mean[which(still)[:, None], [SPEED, SIDEWAYS]] = 0.0
    started = shaper.start(scene.dictionary, lent, fresh)
    started.evidence += shaper.speed_evidence(scene.dictionary, started.kind, started.mean, started.covariance)
    return started


def _continue(scene: Scene, fits: Fits) -> None:
    hypotheses, rows = scene.hypotheses, fits.source
    pose, posterior = sizes.loosen(scene, fits) if np.count_nonzero(fits.renewal) else (fits.pose, fits.covariance)
    mean, covariance = tracker.correct_fitted(
        hypotheses.mean.take(rows, 0), hypotheses.covariance.take(rows, 0), FITTED[: pose.shape[1]], pose, posterior
    )
    hypotheses.mean[rows], hypotheses.covariance[rows] = mean, covariance
    hypotheses.evidence[rows] = fits.evidence + shaper.speed_evidence(scene.dictionary, fits.kind, mean, covariance)
    hypotheses.memory[rows] = fits.memory


def _best_motion(scene: Scene) -> Array:
    """For each track, the hypothesis whose velocity a new one takes: the best class's, unless that is unlikely."""
    rows, odds = scene.best_classes()
    return np.where(odds > -1, rows, np.arange(len(scene)))
