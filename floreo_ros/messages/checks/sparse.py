"""Whether a cloud holds a radar's returns, or one point for each object, and not the surfaces that a lidar shows."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..decoding import Reading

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


class SparseWatch:
    """kind: one of SPARSE_KINDS, once it is decided."""

    def __init__(self) -> None:
        self.kind: str | None = None
        self._gaps: list[float] = []
        self._scans = self._with_speeds = 0

    @property
    def is_decided(self) -> bool:
        return self._scans >= _SCANS

    def add(self, reading: Reading) -> None:
        """Of a single message: a few points would pass for a sector, and be joined with the next."""
        count = reading.points.shape[1]
        if not count:
            return
        self._scans += 1
        has_speeds = reading.speeds is not None
        if reading.misses is not None or (count > _MOST_CENTRES and not has_speeds):
            self._scans = _SCANS
            return
        self._with_speeds += has_speeds
        self._gaps += cKDTree(reading.points.T).query(reading.points.T, k=[2])[0].ravel().tolist()
        self.kind = self._likely() if self.is_decided else None

    def _likely(self) -> str | None:
        if np.mean(np.greater(self._gaps, _FAR_APART if self._with_speeds else _APART)) > _ALONE:
            return "centres"
        return "radar" if self._with_speeds and np.median(self._gaps) > _RADAR_GAP else None
