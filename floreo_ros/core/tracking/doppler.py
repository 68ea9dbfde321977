"""Radial speeds, which are relative to the sensor."""

from __future__ import annotations

import numpy as np

from ..geometry import which
from ..groups import NONE
from ..models.measurements import Detections
from ..sensing.scan import Returns
from . import tracker
from .scene import Scene


class DopplerUpdater:
    """A sensor's own velocity comes from its last two positions."""

    def __init__(self) -> None:
        self._origins: dict[str, tuple[int, complex]] = {}

    def correct(self, scene: Scene, detections: Detections, returns: Returns, gate: float) -> None:
        if returns.doppler is None:
            return
        last = self._origins.get(returns.sensor.name)
        self._origins[returns.sensor.name] = returns.stamp_ns, returns.position
        if last is None:
            return
        own_velocity = (returns.position - last[1]) / ((returns.stamp_ns - last[0]) / 1e9)
        hypotheses, detection = scene.hypotheses, np.full(len(scene), NONE)
        measured = which(np.isfinite(detections.doppler))
        detection[detections.track[measured]] = measured
        rows = which(detection[hypotheses.track] != NONE)
        seen = detection[hypotheses.track[rows]]
        direction = np.exp(1j * np.angle(detections.centroid[seen] - returns.position))
        radial = detections.doppler[seen] + (own_velocity * np.conj(direction)).real
        hypotheses.mean[rows], hypotheses.covariance[rows] = tracker.correct_doppler(
            hypotheses.mean[rows], hypotheses.covariance[rows], direction, radial, returns.sensor.doppler_std, gate
        )
