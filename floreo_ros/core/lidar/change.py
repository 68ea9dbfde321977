"""Whether a thing moves, from space that it took or left. A change of viewpoint alone does neither."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..geometry import Array
from ..tracks import Tracks
from .profiles import Profiles
from .view import View

_LOOK_BACK_NS = 450_000_000  # A walker has then moved by their own width.
_MOST_SCANS = 24
_NOISE_SHARE = 0.06  # Leaves, glass and edges make this share of a still thing's points look moved.
_KEPT = 0.85  # Of the log odds, from scan to scan.
_GAIN = 8.0
_LIMITS = (-3.0, 5.0)


class ChangeDetector:
    def __init__(self) -> None:
        self._history: deque[tuple[int, View, Array, Array, Array, Array]] = deque(maxlen=_MOST_SCANS)

    def update(self, tracks: Tracks, track: Array, seen: Profiles, view: View, stamp_ns: int, margin: float) -> None:
        """Add to the `change` of the tracks `track`, whose profiles are `seen`. margin: the least motion, in metres."""
        places, heights = seen.front.astype(complex) + view.position, seen.front_sample + view.origin[2]
        serial = tracks.serial[track]
        while len(self._history) > 1 and stamp_ns - self._history[1][0] >= _LOOK_BACK_NS:
            self._history.popleft()
        if self._history:
            then_ns, old_view, old_serial, old_places, old_heights, old_valid = self._history[0]
            moved, known = _count(old_view.clearance(places, heights, margin / 2), seen.valid, margin)
            _, now, then = np.intersect1d(serial, old_serial, assume_unique=True, return_indices=True)
            left, checked = _count(
                view.clearance(old_places[then], old_heights[then], margin / 2), old_valid[then], margin
            )
            share = np.maximum(moved - 0.5, 0) / (known + 3)
            share[now] += np.maximum(left - 0.5, 0) / (checked + 3)
            known[now] += checked
            # No change is no news where little could be compared, or where there has been little time to move.
            news = np.minimum(known / 8, 1) * min((stamp_ns - then_ns) / _LOOK_BACK_NS, 1.0) ** 2
            step = np.minimum(_GAIN * (share - _NOISE_SHARE * news), 2.0)
            tracks.change[track] = np.clip(_KEPT * tracks.change[track] + step, *_LIMITS)
        self._history.append((stamp_ns, view, serial, places, heights, seen.valid))


def _count(clearance: Array, valid: Array, margin: float) -> tuple[Array, Array]:
    """How many points the rays went through, and how many they reached at all."""
    return (valid & (clearance > margin)).sum(axis=1), (valid & (clearance > -4 * margin)).sum(axis=1)
