"""A tracked scan as a cloud in its sensor's frame."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from transforms3d.euler import euler2mat

from ..core.geometry import Array
from ..messages.decoding import CloudLayout, MessageError
from ..messages.intake import Result
from ..messages.sweeps import Source
from ..transforms import rigid

MOST_TILT = np.radians(6)  # A box has only a heading, so it would not stand upright in a frame that is tilted more.
_INTENSITIES = ("intensity", "reflectivity", "i")


def tilt(pose: Array) -> float:
    """The angle between a frame's z axis and the vertical, rad."""
    return float(np.arccos(np.clip(pose[2, 2], -1, 1)))


def levelled(pose: Array) -> Array:
    """The frame at the same place with z up, and x the way that the sensor looks."""
    is_optical = pose[2, 1] < -abs(pose[2, 2])  # By REP 103, a camera has y down and looks along z.
    x, y = pose[:2, 2 if is_optical else 0]
    return rigid(euler2mat(0, 0, np.arctan2(y, x)), pose[:3, 3])


def cloud_of(result: Result, pose: Array) -> Array:
    """(m, 4) float32: x, y, z and intensity. pose: (4, 4), of the cloud's frame in the tracking frame."""
    points = np.asarray(result.scan.points, dtype=float)
    offsets = np.zeros((len(points), 3))
    offsets[:, : points.shape[1]] = points - pose[: points.shape[1], 3]
    cloud = np.empty((len(points), 4), dtype="<f4")
    cloud[:, :3] = offsets @ pose[:3, :3]
    with np.errstate(over="ignore"):
        cloud[:, 3] = np.concatenate([_intensities(source) for source in result.sources])
    return np.nan_to_num(cloud, copy=False, posinf=0, neginf=0)


def _intensities(source: Source) -> Array:
    """As the driver gives them, and zero where it gives none."""
    message, used = source
    if len(getattr(message, "intensities", ())) == len(used) > 0:
        return np.asarray(message.intensities)[used]
    if hasattr(message, "fields") and used.any():
        layout = CloudLayout(message, message.data)
        for name in _INTENSITIES:
            with suppress(MessageError):
                return layout.values(name).ravel()[used]
    return np.zeros(np.count_nonzero(used))
