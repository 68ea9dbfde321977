"""One scan of a `contour` or `surface` sensor."""

from __future__ import annotations

import numpy as np

from ... import fast, groups
from ...geometry import Array, outermost
from ...groups import NONE
from ...sensing.scan import Returns
from ...settings import Config, SensorSettings
from ...shapes.dictionary import Dictionary
from ..measurements import Detections, Measurements, Owned
from ..state import Belief, position
from . import association
from .centroid import CentroidClassifier
from .classifier import YOUNG, ShapeClassifier, held_by_lidar
from .likelihood import Points, ScatterLikelihood

_MOST_POINTS = 160  # More add little to the pose, and would make the filter trust the polygon too far.
_MISS_LOG_ODDS = 2.5  # Existence lost, as log odds, when a sensor that expects many points has none.


class ScatterModel:
    def __init__(self, config: Config, sensor: SensorSettings, dictionary: Dictionary) -> None:
        self._gate, self._likelihood = config.tracker.gate, ScatterLikelihood(config, sensor, dictionary)
        classifier = CentroidClassifier if config.tracker.correction == "centroid" else ShapeClassifier
        self._classifier = classifier(config, self._likelihood)

    def measure(self, belief: Belief, returns: Returns) -> Measurements:
        usable, places, heights = returns.in_view()
        owner = association.assign(belief, self._likelihood, places, self._gate)
        order = fast.order(owner + 1)[np.count_nonzero(owner == NONE) :]
        doppler = None if returns.doppler is None else returns.doppler[usable[order]]
        detections, points, owned = self._gather(len(belief), owner[order], places[order], heights[order], doppler)
        verdict = self._classifier.classify(belief, detections, points, returns.stamp_ns)
        return Measurements(
            detections=detections.but(evidence=verdict.unknown),
            fits=verdict.fits,
            ruled_out=verdict.ruled_out,
            owned=owned,
            absence=self._absence(belief, returns, detections),
            beam=self._classifier.beam,
            outlines=False,
        )

    def _gather(
        self, tracks: int, owner: Array, places: Array, z: Array, doppler: Array | None
    ) -> tuple[Detections, Points, Owned]:
        """Sum up each owner's points; they are sorted by owner."""
        first, likelihood = groups.starts(owner), self._likelihood
        count, nothing = groups.lengths(first, len(owner)), np.zeros(len(first))
        group, centroid = np.arange(len(first)).repeat(count), groups.sums(places, first) / count
        chosen, valid = groups.spread_evenly(first, count, min(count.max(initial=1), _MOST_POINTS))
        kept, offsets = np.minimum(count, _MOST_POINTS), places[chosen] - centroid[:, None]
        # A few points say little of their own spread, so that of the sensor's spacing is added.
        spread = (valid * np.abs(offsets) ** 2).sum(axis=1) / 2 + 2 * (likelihood.spacing**2 + likelihood.sigma**2)
        detections = Detections(
            track=np.where(owner[first] < tracks, owner[first], NONE),
            count=count,
            centroid=centroid,
            variance=spread / kept * (1 / count + 0.002),
            extremes=outermost(places, first),
            base=-groups.maxima(-z, first),
            height=nothing,
            whole_height=nothing > 0,
            compact=count >= 3,
            change=nothing,
            doppler=nothing + np.nan if doppler is None else groups.sums(doppler, first) / count,
            evidence=nothing,
        )
        points = Points(offsets.astype(np.complex64), valid.astype(np.float32), centroid, count / kept)
        return detections, points, Owned(places, z, np.zeros(len(places), dtype=bool), group)

    def _absence(self, belief: Belief, returns: Returns, detections: Detections) -> Array:
        """A track with no point is less likely there. One that a lidar holds is left to the lidar."""
        if np.count_nonzero(detections.track != NONE) == len(belief):
            return np.zeros(len(belief))
        leaders = belief.leaders()
        expected = np.append(self._likelihood.expected, np.inf)[belief.hypotheses.kind[leaders]]
        # A settled track is more likely hidden than gone, and this sensor does not show what hides it.
        penalty = np.minimum(expected, np.where(belief.tracks.hits > 2 * YOUNG, 0.02, 1.0) * _MISS_LOG_ODDS)
        watched = returns.covers(position(belief.hypotheses.mean[leaders])) & ~held_by_lidar(belief, returns.stamp_ns)
        return watched * penalty
