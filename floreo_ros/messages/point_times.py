"""When each point of a cloud was taken.

    Velodyne           time          s from the stamp, which may be the sweep's end
    Ouster             t             ns from the stamp
    Hesai, RoboSense   timestamp     s from the epoch
    Livox PointCloud2  timestamp     ns from the epoch
    Livox CustomMsg    offset_time   ns from the stamp

One name has two units, so the unit is told from the span: only one makes it as long as a sweep.
"""

from __future__ import annotations

import numpy as np

from ..core.geometry import Array

FIELDS = ("time", "t", "timestamp", "offset_time", "time_stamp")
LONGEST_SWEEP = 0.4  # s
_UNITS = (1.0, 1e-3, 1e-6, 1e-9)


def after_stamp(values: Array, stamp_ns: int) -> Array | None:
    """Seconds after the stamp, float32. None where the values are all alike, or are no times of one sweep."""
    if not len(values):
        return None
    first, last = float(values.min()), float(values.max())
    units = _UNITS if values.dtype.kind == "f" else _UNITS[1:]
    unit = next((unit for unit in units if LONGEST_SWEEP / 1000 < (last - first) * unit <= LONGEST_SWEEP), None)
    if unit is None:
        return None
    # Where the driver stamps by the host's clock and the points keep the sensor's, the stamp is the first point's.
    start = next((time for time in (first * unit - stamp_ns / 1e9, first * unit) if abs(time) <= LONGEST_SWEEP), 0.0)
    times = (values - values.dtype.type(first)).astype(np.float32)
    times *= unit
    times += start
    return times
