"""What a moving sensor's sweeps show of their own timing and seams. The node and `floreo setup` share it."""

from __future__ import annotations

import numpy as np

from ..calibration.seams import SeamWatch
from ..calibration.snapshots import thinned
from ..calibration.timing import TimingWatch
from ..calibration.traces import PoseSeries, TimedReturns, Timing, Trace
from ..core.geometry import Array
from ..core.settings import SensorSettings
from .decoding import Reading
from .feed import is_default
from .frames import Frames, Placement
from .placing import moved
from .sweeps import Sweep

_EVERY_NS = 80_000_000  # Sweeps that lie closer differ too little.
_POINTS = 4000


class MotionWatch:
    """given: the sensor's parameters. in_force: with what has been adopted. askew: as `SeamWatch.askew`."""

    def __init__(self, frames: Frames, given: SensorSettings, in_force: SensorSettings) -> None:
        self._frames, self._poses, self._seams = frames, PoseSeries(), SeamWatch()
        timing = Timing(in_force.ray_order.replace("auto", "forward"), in_force.stamp_offset)
        self.timing = TimingWatch(timing, is_default(given, "ray_order"), is_default(given, "stamp_offset"))
        self.askew: float | None = None
        self._last: tuple[int, Array] | None = None

    def add(self, sensor: SensorSettings, sweep: Sweep, placement: Placement) -> None:
        """A sensor that stands costs nothing."""
        time_ns, last = sweep.time_ns(sensor), self._last
        if last is not None and (abs(time_ns - last[0]) < _EVERY_NS or np.array_equal(placement.sensor, last[1])):
            return
        self._last = time_ns, placement.sensor
        if last is not None and time_ns < last[0]:
            self._poses.forget()
        self._poses.pose_at = lambda at_ns: self._frames.place(sensor, sweep.frame, at_ns).sensor
        returns, before = _timed_returns(sweep.reading, placement), self.timing.timing
        trace = Trace(time_ns, returns, placement.sensor, self._poses, sensor.stamp_offset)
        self.timing.add(trace)
        if self.timing.timing != before:  # A sweep that was bent by its timing looks merged.
            self._seams, self.askew = SeamWatch(), None
        self.askew = self.askew or self._seams.askew(trace, self.timing.timing)


def _timed_returns(reading: Reading, placement: Placement) -> TimedReturns:
    rows, duration = thinned(np.arange(reading.points.shape[1]), _POINTS), reading.duration
    times = reading.shares if duration else reading.times
    return TimedReturns(
        offsets=moved(placement.cloud, reading.points[:, rows]) - placement.sensor[:3, 3:],
        duration=duration,
        times=np.zeros(len(rows)) if times is None else times[rows],
        span=(min(duration, 0.0), max(duration, 0.0)) if duration else reading.span,
        is_planar=reading.is_planar,
    )


def seam_in_words(askew: float) -> str:
    return (
        f"the scenery jumps by {np.degrees(askew):.1f}° or more between one part of the scan and another, so it is "
        "likely merged from lasers whose mountings disagree. "
        "Give the lasers one by one, as entries of sensors.names, in place of the merged scan"
    )
