"""The `shape` correction's classifier: each class is fitted, and weighed at its own best pose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import groups
from ...geometry import Array, which
from ...groups import NONE
from ...settings import Config
from ..measurements import Beam, Detections, Fits
from ..state import SUREST, Belief
from . import search
from .fit import Poses, fit, follow
from .likelihood import Points, ScatterLikelihood

YOUNG = 3  # Scans during which a track's classes are sought afresh: its heading needs a velocity first.
_SETTLED_SCANS = 6 * YOUNG  # Scans. Until then a track is challenged in each,
_CHALLENGE_EVERY = 3  # and from then on in one of so many, together with all others.
_SURE_EVIDENCE = 10.0  # The evidence by which a class is ahead of `unknown`.
_LIDAR_MEMORY_NS = 10**9
_SEARCHES_AT_ONCE = 16
_BEAM = Beam(depth=18.0, width=5, young=4 * YOUNG, young_width=12)


@dataclass(frozen=True, eq=False)
class Classification:
    fits: Fits
    ruled_out: Array  # Rows of hypotheses.
    unknown: Array  # For each detection, the evidence of its `unknown` hypothesis.


class ShapeClassifier:
    beam: Beam | None = _BEAM

    def __init__(self, config: Config, likelihood: ScatterLikelihood) -> None:
        self._likelihood, self._persistence = likelihood, config.shaper.persistence
        # The class transition: no class falls below the chance that the object has just changed into it.
        self._log_change = float(np.log(max(1 - self._persistence, 1e-300) / max(len(config.dictionary) - 1, 1)))

    def classify(self, belief: Belief, detections: Detections, points: Points, stamp_ns: int) -> Classification:
        hits = groups.lookup(belief.tracks.hits, detections.track, 0) + 1
        due = (hits <= _SETTLED_SCANS) | (hits.max(initial=0) % _CHALLENGE_EVERY == 0)
        followed = None if np.count_nonzero(due) or not len(due) else self._follow(belief, detections.track, points)
        return followed or self._judge(belief, detections, points, stamp_ns, hits, due)

    def _follow(self, belief: Belief, track: Array, points: Points) -> Classification | None:
        """Between challenges, there is nothing to weigh while each track has one class left, which still fits."""
        rows, detection = detected_hypotheses(belief, track)
        fits, unknown = continuing(belief, rows, detection), belief.hypotheses.evidence[track]
        alone = np.bincount(detection, minlength=len(track)) == 1
        if np.count_nonzero(~alone) or np.count_nonzero(unknown[detection] > fits.evidence - _SURE_EVIDENCE):
            return None
        predicted, radius = Poses(fits.kind, fits.pose, fits.covariance), belief.dictionary.radius[fits.kind]
        fitted = follow(self._likelihood, predicted, points.take(detection), radius)
        if fitted is None:
            return None
        return Classification(fits.but(pose=fitted.pose, covariance=fitted.covariance), rows[:0], unknown)

    def _judge(
        self, belief: Belief, detections: Detections, points: Points, stamp_ns: int, hits: Array, challenged: Array
    ) -> Classification:
        track, hypotheses = detections.track, belief.hypotheses
        judged = ~groups.lookup(held_by_lidar(belief, stamp_ns), track, False)
        young = judged & (hits <= YOUNG)
        before = groups.lookup(hypotheses.evidence, track, 0)
        before = np.where(young, 0.0, np.where(judged, np.logaddexp(before, self._log_change), before))
        unknown = self._likelihood.score_unknown(points) * judged

        rows, detection = detected_hypotheses(belief, track)
        held = self._held(belief, rows[~young[detection]], detection[~young[detection]], judged)
        due = judged & ~young & challenged
        if due.any():
            held = held.join(self._challengers(belief, points, track, hits, due))
        fits, score = self._fit(belief, held, points, True)
        fits = _without_beaten(belief, fits.but(evidence=fits.evidence + score * judged[fits.detection]), len(track))

        # Where no class explains the scan better than `unknown`, the fit may be lost: start again from the centroid.
        lead = groups.maximum(held.detection, score, len(track)) - unknown
        due = (hits <= 3 * YOUNG) | (hits % _CHALLENGE_EVERY == 0) | (before < -1)
        lost = which(young | (judged & (lead < np.where(before < -1, -4.0, 0.0)) & due))
        batches = [lost[first : first + _SEARCHES_AT_ONCE] for first in range(0, len(lost), _SEARCHES_AT_ONCE)]
        found = [self._search(belief, detections, points, batch, before) for batch in batches]
        return Classification(fits.join(*found) if found else fits, rows[young[detection]], before + unknown)

    def _held(self, belief: Belief, rows: Array, detection: Array, judged: Array) -> Fits:
        fits = continuing(belief, rows, detection)
        return fits.but(evidence=np.logaddexp(fits.evidence, np.where(judged[detection], self._log_change, -np.inf)))

    def _challengers(self, belief: Belief, points: Points, track: Array, hits: Array, due: Array) -> Fits:
        rows, odds = belief.best_classes()
        detection = which(due & groups.lookup(odds > -np.inf, track, False) & (self._persistence < 1))
        rows = rows[track[detection]]
        if not len(rows):
            return continuing(belief, rows, detection)
        oldest = int(hits[detection].max())
        number = oldest if oldest <= _SETTLED_SCANS else oldest // _CHALLENGE_EVERY
        seed, poses = search.challengers(belief, self._likelihood, points.take(detection), rows, number)
        return starting(poses, detection[seed], rows[seed], belief.hypotheses.evidence[rows[seed]] + self._log_change)

    def _search(self, belief: Belief, detections: Detections, points: Points, lost: Array, before: Array) -> Fits:
        track, variance = detections.track[lost], detections.variance[lost]
        seed, poses = search.from_centroid(belief, self._likelihood, points.take(lost), track, variance)
        prior = before[lost[seed]] - np.log(belief.dictionary.unknown)
        fits, score = self._fit(belief, starting(poses, lost[seed], track[seed], prior), points, False)
        return fits.but(evidence=fits.evidence + score)

    def _fit(self, belief: Belief, fits: Fits, points: Points, refine: bool) -> tuple[Fits, Array]:
        if not len(fits):
            return fits, np.zeros(0)
        predicted, radius = Poses(fits.kind, fits.pose, fits.covariance), belief.dictionary.radius[fits.kind]
        fitted, score = fit(self._likelihood, predicted, points.take(fits.detection), radius, refine)
        return fits.but(pose=fitted.pose, covariance=fitted.covariance), score


def _without_beaten(belief: Belief, fits: Fits, detections: int) -> Fits:
    """Most challengers fall far outside the beam at once, and need not be started."""
    if not np.count_nonzero(fits.fresh):
        return fits
    posterior = fits.evidence + belief.dictionary.log_prior[fits.kind]
    best = groups.maximum(fits.detection, posterior, detections)[fits.detection]
    return fits.take(~fits.fresh | (posterior > best - _BEAM.depth - SUREST))


def held_by_lidar(belief: Belief, stamp_ns: int) -> Array:
    """A lidar tells classes apart far better than a radar beside it, which then corrects the state alone."""
    outlined = belief.tracks.last_outlined
    return (outlined >= 0) & (stamp_ns - outlined < _LIDAR_MEMORY_NS)


def detected_hypotheses(belief: Belief, track: Array) -> tuple[Array, Array]:
    """The class hypotheses of the detected tracks, and their detections. track: each detection's, or NONE."""
    detection = groups.inverse(track, len(belief))[belief.hypotheses.track]
    rows = len(belief) + which(detection[len(belief) :] != NONE)
    return rows, detection[rows]


def continuing(belief: Belief, rows: Array, detection: Array) -> Fits:
    """Hypotheses as they were predicted."""
    held = belief.hypotheses.take(rows)
    fresh = np.zeros(len(rows), dtype=bool)
    return Fits(
        detection,
        held.kind,
        fresh,
        rows,
        held.mean[:, :3],
        held.covariance[:, :3, :3],
        held.evidence,
        held.memory,
        np.zeros(len(held)),
    )


def starting(poses: Poses, detection: Array, source: Array, evidence: Array) -> Fits:
    fresh, memory = np.ones(len(poses), dtype=bool), np.empty(len(poses), dtype=object)
    return Fits(
        detection,
        poses.kind,
        fresh,
        source,
        poses.pose,
        poses.covariance,
        evidence,
        memory,
        np.zeros(len(poses)),
    )
