"""Where new hypotheses come from: a full search for a new or lost track, and a few challengers for a settled one."""

from __future__ import annotations

import numpy as np

from ... import groups
from ...geometry import Array
from ...tracking import motion, shaper
from ...tracking.motion import HEADING
from ...tracking.tracks import Hypotheses, Scene
from .fit import blur, fit, to_local
from .model import Points, ScatterModel

_HEADINGS = 16
_SHORTLIST = 32  # Candidates of a track that are fitted, after a coarse look at all of them.
_COARSE_POINTS = 32
_CHALLENGERS = 2
_CLASS_OFFSET = 0.04  # Of the radius: how far apart two classes' best poses for the same points may lie.
_TRACKS_AT_ONCE = 16


def from_centroid(scene: Scene, model: ScatterModel, points: Points, track: Array, variance: Array) -> Hypotheses:
    """Try every class at every heading that the track's velocity allows. Returns the best, fitted and weighed."""
    if len(track) > _TRACKS_AT_ONCE:
        halves = np.array_split(np.arange(len(track)), 2)
        first, second = (from_centroid(scene, model, points.take(h), track[h], variance[h]) for h in halves)
        return first.join(second)
    dictionary, hypotheses = scene.dictionary, scene.hypotheses
    velocity = motion.velocity(hypotheses.mean[track])
    course_std = np.sqrt(motion.velocity_variance(hypotheses.covariance[track]) / 2) / (np.abs(velocity) + 1e-9)
    which, kind, notch = np.indices((len(track), dictionary.unknown, _HEADINGS)).reshape(3, -1)
    turn = notch * (2 * np.pi / _HEADINGS)
    off_course = np.arccos(np.where(dictionary.reverses[kind], np.abs(np.cos(turn)), np.cos(turn)))
    allowed = ~dictionary.aligned[kind] | (off_course <= 3 * course_std[which] + 1e-6)
    allowed &= turn < dictionary.period[kind] - 1e-6
    which, kind, heading = which[allowed], kind[allowed], (np.angle(velocity)[which] + turn)[allowed]

    step = points.offsets.shape[1] // _COARSE_POINTS + 1
    few = Points(points.offsets[:, ::step], points.valid[:, ::step], points.centre, points.thinning * step).take(which)
    place = few.centre - model.centroid[kind] * np.exp(1j * heading)
    level = model.tables.level_for(kind, np.sqrt(variance[which] + (dictionary.radius[kind] / 12) ** 2))
    coarse = model.score(kind, model.tables.values(kind, level, to_local(few, place, heading)), few)
    order = np.lexsort((-coarse, which))
    best = order[groups.rank(which[order]) < _SHORTLIST]
    which, kind = which[best], kind[best]

    place_std = np.sqrt(2 * variance[which]) + _CLASS_OFFSET * dictionary.radius[kind]
    found = shaper.propose(scene, track[which], kind, place[best], place_std, heading[best], np.pi / _HEADINGS * 1.3)
    found.evidence += fit(model, found, points.take(which), dictionary.radius[kind], refine=False)
    found.evidence += shaper.speed_evidence(scene, found) - np.log(dictionary.unknown)
    return found


def transit(scene: Scene, tracks: Array, persistence: float) -> None:
    """The class transition among the hypotheses that are held: none falls below the chance of a change of class."""
    hypotheses = scene.hypotheses
    floor = np.where(tracks[hypotheses.track], _log_change(scene, persistence), -np.inf)
    hypotheses.evidence = np.logaddexp(hypotheses.evidence, floor)


def _log_change(scene: Scene, persistence: float) -> float:
    return float(np.log(max(1 - persistence, 1e-300) / max(scene.dictionary.unknown - 1, 1)))


def challenge(
    scene: Scene, model: ScatterModel, points: Points, slot: Array, tracks: Array, persistence: float, number: int
) -> None:
    """The rest of the transition: give a few of the classes that were dropped a new start at the leader's pose.

    One is the best by a look at all classes; one takes turns, so that each class and heading comes back in time.
    number: counts the challenges, and so tells whose turn it is.
    """
    dictionary, hypotheses, classes = scene.dictionary, scene.hypotheses, scene.dictionary.unknown
    rows, odds = scene.best_classes()
    track = np.flatnonzero(tracks & (odds > -np.inf))
    if not len(track) or persistence == 1:
        return
    rows = rows[track]
    mean, leader = hypotheses.mean[rows], hypotheses.kind[rows]
    radius = dictionary.radius[leader]
    offset = np.hypot(blur(hypotheses.covariance[rows], radius), _CLASS_OFFSET * radius)

    step = points.offsets.shape[1] // _COARSE_POINTS + 1
    own = points.take(slot[track])
    local = to_local(own, motion.position(mean), mean[:, HEADING])[:, ::step]
    which, kind = np.divmod(np.arange(len(track) * classes), classes)
    few = Points(local[which], own.valid[which, ::step], own.centre[which], own.thinning[which] * step)
    level = model.tables.level_for(kind, offset[which])
    score = model.score(kind, model.tables.values(kind, level, few.offsets), few).reshape(-1, classes)
    held = np.zeros((len(scene), classes + 1), dtype=bool)
    held[hypotheses.track, hypotheses.kind] = True
    score[held[track, :classes]] = -np.inf

    # A slow object's heading is not held by its velocity, so every other turn goes to the leader's class, turned.
    free = scene.tracks.resting[track] | ~dictionary.aligned[leader] | dictionary.reverses[leader]
    turned = free & (number % 2 == 0)
    turn = np.where(number % 4 == 0, np.pi, number // 4 * 2.4) * turned
    kind = np.concatenate([score.argmax(axis=1), np.where(turned, leader, number // np.where(free, 2, 1) % classes)])
    which, turn = np.tile(np.arange(len(track)), _CHALLENGERS), np.concatenate([np.zeros(len(track)), turn])
    heading = mean[which, HEADING] + turn
    new = shaper.twins(scene, track[which], kind, heading) == groups.NONE
    which, kind, heading, turn = which[new], kind[new], heading[new], turn[new]
    heading_std = np.sqrt(hypotheses.covariance[rows[which], HEADING, HEADING]) + np.where(turn == 0, 0.01, 0.2)
    found = shaper.propose(scene, rows[which], kind, motion.position(mean)[which], offset[which], heading, heading_std)
    found.evidence += hypotheses.evidence[rows[which]] + _log_change(scene, persistence)
    scene.hypotheses = hypotheses.join(found)
