"""Parts a scan into the returns of what moves, and the scenery."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..geometry import Array, as_complex
from ..objects import TrackedObject
from ..sensing.floor import Floor
from ..sensing.scan import Returns, Scan
from ..settings import Config, SensorSettings
from ..shapes.parts import height_of
from .arrivals import Arrivals
from .drift import DriftEstimator
from .movers import Movers
from .view import View

_HEADROOM, _ABOVE_TOP = 2.1, 1.15  # Nothing moves above so many metres, or so many times the tallest class.


class Sieve:
    """One sensor's. A return moves if it lies on an object that moves, or has arrived in space that was free."""

    def __init__(self, config: Config, sensor: SensorSettings) -> None:
        self.sensor, self._max_points = sensor, config.limits.max_points
        self._headroom = max(_HEADROOM, _ABOVE_TOP * max(map(height_of, config.dictionary)))
        self._arrivals, self._movers = Arrivals(sensor.sigma, config.output.settle_time), Movers(config, sensor)
        self._drift = DriftEstimator(
            max(np.ptp(np.reshape(each.vertices, (-1, 2)), axis=0).max() for each in config.dictionary)
        )
        self._floor: Floor | None = None

    def moving(self, scan: Scan, objects: Sequence[TrackedObject]) -> Array:
        """Whether each of the scan's points moves. objects: those at the scan's time."""
        returns = Returns.of(scan, self.sensor, self._max_points)
        if self.sensor.model != "lidar":
            return self._movers.update(scan.stamp_ns, objects, as_complex(returns.points), None)
        view = View.of(returns, self._headroom, self._floor)
        view = replace(view, drift=self._drift.update(scan.stamp_ns, view.place, view.position, scan.yaw))
        self._floor, verdicts = view.floor, self._arrivals.update(scan.stamp_ns, view)
        moving = np.zeros(len(returns.points), dtype=bool)
        moving[view.source] = verdicts.arrived | self._movers.update(
            scan.stamp_ns, objects, view.place, (view, verdicts)
        )
        return moving
