"""Where new hypotheses come from: a full search for a new or lost track, and a few challengers for a settled one."""

from __future__ import annotations

import numpy as np

from ... import groups
from ...geometry import Array
from ...groups import NONE
from ..state import HEADING, Belief, position, velocity, velocity_variance
from .fit import FEW_POINTS, Poses, blur, to_local
from .likelihood import Points, ScatterLikelihood

_HEADINGS = 16
_SHORTLIST = 32  # Candidates of a track that are fitted, after a coarse look at all of them.
_CLASS_OFFSET = 0.04  # Of the radius: how far apart two classes' best poses for the same points may lie.


def from_centroid(
    belief: Belief, likelihood: ScatterLikelihood, points: Points, track: Array, variance: Array
) -> tuple[Array, Poses]:
    """Try every class at every heading that the velocity allows. Returns the best, and their rows of `points`.

    track: that of each row, or NONE. variance: that of its centroid.
    """
    dictionary, unknown = belief.dictionary, belief.hypotheses.take(np.arange(len(belief)))
    course = groups.lookup(velocity(unknown.mean), track, 0)
    course_std = groups.lookup(np.sqrt(velocity_variance(unknown.covariance) / 2), track, 1) / (np.abs(course) + 1e-9)
    asked, kind, notch = np.indices((len(track), dictionary.unknown, _HEADINGS)).reshape(3, -1)
    turn = notch * (2 * np.pi / _HEADINGS)
    off_course = np.arccos(np.where(dictionary.reverses[kind], np.abs(np.cos(turn)), np.cos(turn)))
    allowed = ~dictionary.aligned[kind] | (off_course <= 3 * course_std[asked] + 1e-6)
    allowed &= turn < dictionary.period[kind] - 1e-6
    asked, kind, heading = asked[allowed], kind[allowed], (np.angle(course)[asked] + turn)[allowed]

    few = _thinned(points).take(asked)
    place = few.centre - likelihood.centroid[kind] * np.exp(1j * heading)
    level = likelihood.tables.level_for(kind, np.sqrt(variance[asked] + (dictionary.radius[kind] / 12) ** 2))
    coarse = likelihood.score(kind, likelihood.tables.values(kind, level, to_local(few, place, heading)), few)
    best = groups.top(asked, coarse, _SHORTLIST)
    asked, kind = asked[best], kind[best]
    place_std = np.sqrt(2 * variance[asked]) + _CLASS_OFFSET * dictionary.radius[kind]
    return asked, Poses.about(kind, place[best], place_std, heading[best], np.pi / _HEADINGS * 1.3)


def challengers(
    belief: Belief, likelihood: ScatterLikelihood, points: Points, rows: Array, number: int
) -> tuple[Array, Poses]:
    """Give a few of the classes that were dropped a new start at the poses of the hypotheses `rows`.

    One is the best by a look at all classes; one takes turns, so that each class and heading comes back in time.
    number: counts the challenges, and so tells whose turn it is. Returns them, and their rows of `points`.
    """
    dictionary, leaders = belief.dictionary, belief.hypotheses.take(rows)
    radius, classes = dictionary.radius[leaders.kind], dictionary.unknown
    offset = np.hypot(blur(leaders.covariance, radius), _CLASS_OFFSET * radius)
    score = _score_all(likelihood, _thinned(points), leaders.mean, offset, classes)
    held = np.zeros((len(belief), classes + 1), dtype=bool)
    held[belief.hypotheses.track, belief.hypotheses.kind] = True
    score[held[leaders.track, :classes]] = -np.inf

    # A slow object's heading is not held by its velocity, so every other turn goes to the leader's class, turned.
    free = belief.tracks.resting[leaders.track] | ~dictionary.aligned[leaders.kind] | dictionary.reverses[leaders.kind]
    turned = free & (number % 2 == 0)
    turn = np.append(np.zeros(len(rows)), np.where(number % 4 == 0, np.pi, number // 4 * 2.4) * turned)
    kind = np.append(score.argmax(axis=1), np.where(turned, leaders.kind, number // np.where(free, 2, 1) % classes))
    asked = np.arange(len(kind)) % len(rows)
    heading = leaders.mean[asked, HEADING] + turn
    heading_std = np.sqrt(leaders.covariance[asked, HEADING, HEADING]) + np.where(turn == 0, 0.01, 0.2)
    poses = Poses.about(kind, position(leaders.mean)[asked], offset[asked], heading, heading_std)
    new = belief.twins(leaders.track[asked], kind, heading) == NONE
    return asked[new], poses.take(new)


def _thinned(points: Points) -> Points:
    step = points.offsets.shape[1] // FEW_POINTS + 1
    return Points(points.offsets[:, ::step], points.valid[:, ::step], points.centre, points.thinning * step)


def _score_all(likelihood: ScatterLikelihood, points: Points, mean: Array, offset: Array, classes: int) -> Array:
    """(rows, classes): every class at each row's pose, which may be `offset` metres off."""
    asked, kind = np.divmod(np.arange(len(mean) * classes), classes)
    local = to_local(points, position(mean), mean[:, HEADING])[asked]
    density = likelihood.tables.values(kind, likelihood.tables.level_for(kind, offset[asked]), local)
    return likelihood.score(kind, density, points.take(asked)).reshape(-1, classes)
