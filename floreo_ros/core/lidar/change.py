"""Whether a thing moves, from space that it took or left. A change of viewpoint alone does neither."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..tracking.tracks import Tracks
from .profiles import Profiles
from .view import View

_LOOK_BACK_NS = 450_000_000  # A walker has then moved by their own width.
_MOST_SCANS = 24
_NOISE_SHARE = 0.06  # Leaves, glass and edges make this share of a still thing's points look moved.
_KEPT = 0.85  # Of the log odds, from scan to scan.
_GAIN = 8.0
_LIMITS = (-3.0, 5.0)


@dataclass(frozen=True, eq=False)
class _Past:
    """A scan's view, and the near sides of its tracks: places (complex) and heights in the tracking frame."""

    stamp_ns: int
    view: View
    serial: Array
    places: Array
    heights: Array


class ChangeDetector:
    def __init__(self) -> None:
        self._history: deque[_Past] = deque(maxlen=_MOST_SCANS)

    def update(self, tracks: Tracks, track: Array, seen: Profiles, view: View, stamp_ns: int, margin: float) -> None:
        """Add to the `change` of the tracks `track`, whose profiles are `seen`. margin: the least motion, in metres."""
        owner, places = track[np.nonzero(seen.valid)[0]], seen.front[seen.valid].astype(complex) + view.position
        now = _Past(stamp_ns, view, tracks.serial[owner], places, seen.front_sample[seen.valid] + view.origin[2])
        while len(self._history) > 1 and stamp_ns - self._history[1].stamp_ns >= _LOOK_BACK_NS:
            self._history.popleft()
        if self._history and len(track):
            then = self._history[0]
            (took, known), (left, checked) = (
                _crossed(tracks, now, then.view, margin),
                _crossed(tracks, then, view, margin),
            )
            # No change is no news where little could be compared, or where there has been little time to move.
            news = np.minimum((known + checked) / 8, 1) * min((stamp_ns - then.stamp_ns) / _LOOK_BACK_NS, 1.0) ** 2
            step = np.minimum(_GAIN * (took + left - _NOISE_SHARE * news), 2.0)
            tracks.change[track] = np.clip(_KEPT * tracks.change + step, *_LIMITS)[track]
        self._history.append(now)


def _crossed(tracks: Tracks, sides: _Past, view: View, margin: float) -> tuple[Array, Array]:
    """For each track: the share of its points that another scan's rays went through, and how many they reached."""
    owner = np.minimum(np.searchsorted(tracks.serial, sides.serial), len(tracks) - 1)
    alive = tracks.serial[owner] == sides.serial
    clearance = view.clearance(sides.places[alive], sides.heights[alive], margin / 2)
    through, reached = (np.bincount(owner[alive], clearance > least, len(tracks)) for least in (margin, -4 * margin))
    return np.maximum(through - 0.5, 0) / (reached + 3), reached
