"""Parts a scan into the returns of what moves, and the scenery."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..geometry import Array, as_complex
from ..objects import TrackedObject
from ..sensing.cloud import Cloud
from ..sensing.preparation import CloudMaker
from ..sensing.scan import Returns, Scan
from ..settings import Config, SensorSettings
from ..shapes.parts import height_of
from .arrivals import Arrivals
from .drift import DriftEstimator
from .movers import Movers
from .obstacles import Obstacles


class Sieve:
    """One sensor's. A return moves if it lies on an object that moves, or has arrived in space that was free."""

    def __init__(self, config: Config, sensor: SensorSettings) -> None:
        self.sensor, self._config = sensor, config
        self._tallest = max(map(height_of, config.dictionary))
        self._arrivals, self._movers = Arrivals(sensor.sigma, config.output.settle_time), Movers(config, sensor)
        self._drift = DriftEstimator(
            max(np.ptp(np.reshape(each.vertices, (-1, 2)), axis=0).max() for each in config.dictionary)
        )

    def moving(self, scan: Scan, objects: Sequence[TrackedObject], cloud: Cloud | None = None) -> Array:
        """Whether each of the scan's points moves. objects: those at the scan's time.

        cloud: `Pipeline.cloud` after this scan. Without it, a ray sensor's scan is prepared here.
        """
        returns, stamp_ns = Returns.of(scan, self.sensor, self._config.limits.max_points), scan.stamp_ns
        if self.sensor.model != "lidar":
            return self._movers.update(stamp_ns, objects, as_complex(returns.points), None)
        seen = Obstacles.of(cloud or self._maker.prepare(returns), self._tallest)
        seen = replace(seen, drift=self._drift.update(stamp_ns, seen.place, returns.position, scan.yaw))
        verdicts = self._arrivals.update(stamp_ns, seen)
        on_movers = self._movers.update(stamp_ns, objects, seen.place, (seen, verdicts))
        return seen.points_in(verdicts.arrived | on_movers, returns.points)

    @cached_property
    def _maker(self) -> CloudMaker:
        return CloudMaker(self._config, self.sensor)
