"""What a run that has found nothing has seen, and what to try."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..calibration.snapshots import thinned
from ..core import Scan
from ..core.geometry import Array
from ..core.settings import Config, SensorSettings

_SAMPLED_SCANS, _SAMPLED_RETURNS = 20, 200
_FEW_IN_RANGE = 0.2


class ScanSample:
    """Of one sensor's last scans."""

    def __init__(self) -> None:
        self._scans = 0
        self._counts: deque[int] = deque(maxlen=_SAMPLED_SCANS)
        self._ranges: deque[Array] = deque(maxlen=_SAMPLED_SCANS)

    def add(self, scan: Scan) -> None:
        points = np.asarray(scan.points)
        self._scans += 1
        self._counts.append(len(points))
        self._ranges.append(np.hypot(*(thinned(points, _SAMPLED_RETURNS)[:, :2] - np.asarray(scan.origin)[:2]).T))

    def in_words(self, sensor: SensorSettings) -> str:
        who, ranges = f"Sensor '{sensor.name}' ({sensor.model})", np.concatenate([np.zeros(0), *self._ranges])
        if not self._scans:
            return f"{who} gave no scan that could be tracked."
        if not len(ranges):
            return f"{who} gave {self._scans} scans, the last {len(self._counts)} of them empty: check its driver."
        near, far = np.quantile(ranges, (0.05, 0.95))
        seen = f"{who} gave {self._scans} scans of about {np.mean(self._counts):,.0f} returns"
        seen += f", {near:.1f} to {far:.1f} m away"
        for key, outside in (
            ("min_range", ranges < sensor.min_range),
            ("max_range", ranges > (sensor.max_range or np.inf)),
        ):
            if outside.mean() > 1 - _FEW_IN_RANGE:
                return f"{seen}, but {key} ({getattr(sensor, key):g} m) drops {outside.mean():.0%} of them."
        return f"{seen}."


def why_nothing(config: Config, samples: dict[str, ScanSample], has_warned: bool) -> str:
    seen = " ".join(samples[sensor.name].in_words(sensor) for sensor in config.sensors)
    if has_warned:
        return f"no object was found. {seen} First mend what the warnings name"
    classes = [entry.name for entry in config.dictionary]
    sought = ", ".join(classes[:6]) + f" and {len(classes) - 6} more" * (len(classes) > 6)
    everything = "set output.static_unknown to all, to see whatever stands; " * (config.output.static_unknown != "all")
    return (
        f"no object was found. {seen} The classes are {sought}. If there should be one: check that the preset suits "
        f"the place; {everything}or run `floreo setup` on a recording"
    )
