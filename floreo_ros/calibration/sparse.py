"""Clouds that hold a radar's returns, or one point for each object: how to tell them, and their noise."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import ConvexHull, QhullError, cKDTree

from ..core.geometry import Array

SPARSE_KINDS = {
    "radar": "the clouds are sparse and have a field of speeds, so they are likely a radar's",
    "centres": "nearly every point lies alone, so the clouds likely hold one point for each object",
}
_SCANS = 8  # That are not empty.
_MOST_CENTRES = 500
_APART = 0.4  # m. Two objects' centres lie no closer, and the returns of one surface do.
_FAR_APART = 1.2  # m. The same for a radar, whose returns of one object lie further apart.
_ALONE = 0.85  # Of the points.
_RADAR_GAP = 0.05  # m. A radar's returns lie further apart than this, as a rule.
_RADAR_NOISE = (0.1, 0.5)  # m: the least and the most.
_CLUTTER_GAP = 3.0  # Times the usual gap. A return with none so near is clutter.
_LEAST_CENTRE_NOISE, _FEWEST_BENDS = 0.05, 10


class SparseWatch:
    """kind: one of SPARSE_KINDS, once it is decided."""

    def __init__(self) -> None:
        self.kind: str | None = None
        self._gaps: list[float] = []
        self._scans = self._with_speeds = 0

    @property
    def is_decided(self) -> bool:
        return self._scans >= _SCANS

    def add(self, points: Array, is_laser: bool, has_speeds: bool) -> None:
        """points: (m, 3), of a single message. So few would pass for a sector, and be joined with the next."""
        if not len(points):
            return
        self._scans += 1
        if is_laser or (len(points) > _MOST_CENTRES and not has_speeds):
            self._scans = _SCANS
            return
        self._with_speeds += has_speeds
        self._gaps += _gaps(points).tolist()
        self.kind = self._likely() if self.is_decided else None

    def _likely(self) -> str | None:
        if np.mean(np.greater(self._gaps, _FAR_APART if self._with_speeds else _APART)) > _ALONE:
            return "centres"
        return "radar" if self._with_speeds and np.median(self._gaps) > _RADAR_GAP else None


def radar_gap(scans: Sequence[Array]) -> float:
    """The usual distance between neighbouring returns, m. scans: (m, 2) each."""
    return float(np.clip(np.median(_gaps(*scans)), *_RADAR_NOISE))


def radar_clutter(scans: Sequence[Array], gap: float) -> tuple[float, float] | None:
    """The returns of a scan that lie alone, and the area in view, m². None where the returns span no area."""
    points = np.concatenate(scans)
    ranges = np.hypot(*points.T)
    try:
        area = ConvexHull(points[ranges <= np.quantile(ranges, 0.9)]).volume
    except QhullError:
        return None
    return np.sum(_gaps(*scans) > _CLUTTER_GAP * gap) / len(scans), area


def centre_noise(scans: Sequence[Array]) -> float | None:
    """A steady motion has no second difference, so what there is of one is noise: six times its variance."""
    bends = [
        before[cKDTree(before).query(now)[1]] + after[cKDTree(after).query(now)[1]] - 2 * now
        for before, now, after in zip(scans, scans[1:], scans[2:], strict=False)
        if len(before) and len(now) and len(after)
    ]
    lengths = np.hypot(*np.concatenate([np.zeros((0, 2)), *bends]).T)
    if len(lengths) < _FEWEST_BENDS:
        return None
    # The lower quartile, since a point that was missed leaves a false match. A Rayleigh's is 0.76 sigma.
    return max(float(np.quantile(lengths, 0.25) / 0.76 / np.sqrt(6)), _LEAST_CENTRE_NOISE)


def _gaps(*scans: Array) -> Array:
    """From each point to its nearest neighbour in the same scan."""
    return np.concatenate([cKDTree(scan).query(scan, k=[2])[0].ravel() for scan in scans if len(scan)])
