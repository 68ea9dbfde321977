"""The paper's two algorithms: a pose from the mean of the points, and every class scored at that pose."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ... import groups
from ...geometry import Array, as_pairs, transform, which, wrap
from ...settings import Config
from ..measurements import Beam, Detections, Fits
from ..state import Belief, position
from .classifier import Classification, continuing, detected_hypotheses, starting
from .fit import Poses, to_local
from .likelihood import Points, ScatterLikelihood

_UNMEASURED_VARIANCE = 1e12
_UNKNOWN_EVIDENCE = -1e3  # The paper knows no unknown object.


class CentroidClassifier:
    beam: Beam | None = None

    def __init__(self, config: Config, likelihood: ScatterLikelihood) -> None:
        self._likelihood, self._persistence = likelihood, config.shaper.persistence
        self._noise_std, self._classes = np.array(config.tracker.centroid_noise), len(config.dictionary)

    def classify(self, belief: Belief, detections: Detections, points: Points, stamp_ns: int) -> Classification:
        rows, detection = detected_hypotheses(belief, detections.track)
        complete = np.bincount(detection, minlength=len(detections)) == self._classes
        running = complete & (groups.lookup(belief.tracks.hits, detections.track, 0) >= 2)
        held = continuing(belief, rows[running[detection]], detection[running[detection]])
        seen, previous = detections.take(held.detection), belief.hypotheses.previous[held.source]
        predicted = Poses(held.kind, held.pose, held.covariance)
        poses = correct_centroid(predicted, seen.centroid, previous, self._noise_std, np.sqrt(seen.variance))
        fits = replace(held, pose=poses.pose, covariance=poses.covariance)
        fits = fits.join(self._start(belief, detections, which(~running)))
        fits = self._weigh(fits.take(np.lexsort((fits.kind, fits.detection))), points)
        return Classification(fits, rows[~running[detection]], np.full(len(detections), _UNKNOWN_EVIDENCE))

    def _start(self, belief: Belief, detections: Detections, new: Array) -> Fits:
        """Every class at the centroid, heading the way that it came."""
        detection = np.repeat(new, self._classes)
        seen, unknown = detections.take(detection), belief.hypotheses.previous[: len(belief)]
        heading = np.angle(
            seen.centroid - np.where(seen.track < 0, seen.centroid, groups.lookup(unknown, seen.track, 0))
        )
        poses = Poses.about(
            np.arange(len(detection)) % self._classes, seen.centroid, np.sqrt(seen.variance), heading, 1.0
        )
        return starting(poses, detection, seen.track, np.zeros(len(detection)))

    def _weigh(self, fits: Fits, points: Points) -> Fits:
        """Bayes' rule. The fits are sorted, so that each detection has all classes in order."""
        if not len(fits):
            return fits
        points = points.take(fits.detection)
        density = self._likelihood.log_density(fits.kind, to_local(points, position(fits.pose), fits.pose[:, 2]))
        score = self._likelihood.score(fits.kind, density, points).reshape(-1, self._classes)
        belief = np.exp(fits.evidence).reshape(-1, self._classes)
        belief = transition(belief / belief.sum(axis=1, keepdims=True), self._persistence)
        evidence = np.log(np.maximum(belief, 1e-300)) + score
        return replace(fits, evidence=(evidence - evidence.max(axis=1, keepdims=True)).ravel())


def transition(probabilities: Array, persistence: float) -> Array:
    """The paper's class prediction, along the last axis: stay with `persistence`, else go to any other class."""
    count = probabilities.shape[-1]
    if count == 1:
        return probabilities
    return ((count * persistence - 1) * probabilities + 1 - persistence) / (count - 1)


def correct_centroid(predicted: Poses, centroid: Array, previous: Array, noise_std: Array, scatter: Array) -> Poses:
    """The paper's correction: the mean of the points, and the direction in which it lies from the last position.

    centroid, previous: (n,) complex. scatter: (n,), the standard deviation of the centroid. A displacement
    within it has no direction, and leaves the heading alone. The covariance is in Joseph's form.
    """
    displacement, prior = centroid - previous, predicted.covariance
    turn = wrap(np.angle(displacement) - predicted.pose[:, 2])
    innovation = np.column_stack([as_pairs(centroid - position(predicted.pose)), turn])
    noise = np.repeat(np.diag(noise_std**2)[None], len(predicted), axis=0)
    noise[np.abs(displacement) <= 2 * scatter, 2, 2] = _UNMEASURED_VARIANCE
    gain = prior @ np.linalg.inv(prior + noise)
    covariance = transform(np.eye(3) - gain, prior) + transform(gain, noise)
    return Poses(predicted.kind, predicted.pose + (gain @ innovation[:, :, None])[:, :, 0], covariance)
