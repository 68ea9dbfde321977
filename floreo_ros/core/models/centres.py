"""One scan of a `centres` sensor, which gives a single point for each object and nothing of its shape."""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import DIRECTIONS, Array, as_pairs, which
from ..groups import NONE
from ..sensing.scan import Returns
from ..settings import Config, SensorSettings
from .measurements import Detections, Fits, Measurements, Owned
from .scatter.classifier import continuing, detected_hypotheses, held_by_lidar
from .state import Belief, position, position_variance

_MISS_LOG_ODDS = 0.1  # Existence lost, as log odds, in a scan that lacks the object. Time wears on it too.


class CentreModel:
    """Global nearest neighbour. It adds no evidence for any class, so alone it gives `unknown` objects."""

    def __init__(self, config: Config, sensor: SensorSettings) -> None:
        self._gate, self._variance = config.tracker.gate, sensor.sigma**2

    def measure(self, belief: Belief, returns: Returns) -> Measurements:
        usable, places, heights = returns.in_view()
        nothing = np.zeros(len(usable))
        track = self._assign(belief, places)
        detections = Detections(
            track=track,
            count=np.ones(len(places), dtype=int),
            centroid=places,
            variance=nothing + self._variance,
            extremes=places[:, None].repeat(len(DIRECTIONS), axis=1),
            base=heights,
            height=nothing,
            whole_height=nothing > 0,
            compact=nothing == 0,
            change=nothing,
            doppler=nothing + np.nan if returns.doppler is None else returns.doppler[usable],
            evidence=groups.lookup(belief.hypotheses.evidence, track, 0),
        )
        predicted = position(belief.hypotheses.mean[belief.leaders()])
        return Measurements(
            detections=detections,
            fits=self._corrected_classes(belief, track, places),
            ruled_out=usable[:0],
            owned=Owned(places, heights, nothing > 0, np.arange(len(places))),
            absence=_MISS_LOG_ODDS * (returns.covers(predicted) & ~held_by_lidar(belief, returns.stamp_ns)),
            beam=None,
            outlines=False,
        )

    def _assign(self, belief: Belief, places: Array) -> Array:
        """Each point's track, or NONE. Tracks that know their velocity choose first: the others reach anywhere."""
        track, leaders = groups.nones(len(places)), belief.hypotheses.take(belief.leaders())
        variance = position_variance(leaders.covariance) / 2 + self._variance
        # Another sensor's track lies on the returns that it sees, and those need not surround the centre.
        variance += (belief.tracks.last_outlined >= 0) * np.abs(belief.tracks.extent).max(axis=1, initial=0) ** 2 / 4
        for rows in (which(belief.tracks.hits > 1), which(belief.tracks.hits <= 1)):
            free = which(track == NONE)
            if len(rows) and len(free):
                costs = np.abs(position(leaders.mean[rows])[:, None] - places[free]) ** 2 / variance[rows, None]
                chosen, found = groups.match(costs, 2 * self._gate**2)
                track[free[found]] = rows[chosen]
        return track

    def _corrected_classes(self, belief: Belief, track: Array, places: Array) -> Fits:
        """The Kalman update of the poses that other sensors have fitted."""
        fits = continuing(belief, *detected_hypotheses(belief, track))
        cross = fits.covariance[:, :, :2]
        gain = cross @ np.linalg.inv(cross[:, :2] + self._variance * np.eye(2))
        innovation = as_pairs(places[fits.detection]) - fits.pose[:, :2]
        return fits.but(
            pose=fits.pose + (gain @ innovation[:, :, None])[:, :, 0],
            covariance=fits.covariance - gain @ cross.swapaxes(1, 2),
        )
