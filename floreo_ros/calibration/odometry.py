"""Whether the scenery stays put in the tracking frame. If it does not, the sensor's pose is wrong."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..core.navigation.registration import NO_MOTION, agreeing, register
from .floor import FloorPlane
from .snapshots import Snapshot, is_same_pose
from .top_view import CONVINCING_OVERLAP, TopView, best_fit, overlap

_CLEARLY_BETTER = 1.4  # A view has slipped if another pose gives so many times its overlap.
_SLIPS, _OUT_OF = 3, 6
_PROVEN, _LATER_SLIPS, _LATER_OUT_OF = 60, 13, 16  # After so many views on the move, a wheel may spin for a moment.
_KEPT, _STALE = 5.0, 0.75  # An anchor is kept for so many seconds, and while a view can be made to overlap it so much.
_PAUSE, _SHORT_PAUSE = 0.49, 0.04  # s between views; and after one that has too little in common with the last.
_MOST_HURRIED = 8  # Such views in a row. A sensor in a crowd has them all the time.
_UNCHANGED = 0.55  # The exact overlap of two views from one place is more than this.
_GAINED, _FEWEST_GAINED, _LOST = 0.1, 20, 0.2  # Facets that a creep brings to agree: share, count; and lost for each.
_MOSTLY = 0.8


class OdometryWatch:
    """Compares each view with the last. While the pose is fixed it keeps an older one, so that a slow drift adds up."""

    def __init__(self) -> None:
        self._anchor: TopView | None = None
        self._slips: deque[bool] = deque(maxlen=_LATER_OUT_OF)
        self._views = self._unchanged = 0
        self._hurried = 1  # A robot may be at speed from the start.
        self._moves = self._fixed = 0  # Views from a new pose, in all; and from the same one, in a row.

    @property
    def pause(self) -> float:
        """Until the next view, s. At speed, only sweeps that follow each other show the same scenery."""
        return _SHORT_PAUSE if 0 < self._hurried <= _MOST_HURRIED else _PAUSE

    @property
    def pose_has_moved(self) -> bool:
        return self._moves > 0

    @property
    def slips(self) -> bool:
        """Whether it is sure that the scenery moves."""
        if self.pose_has_moved and self._fixed:
            return self.is_frozen
        if self._moves >= _PROVEN:
            return sum(self._slips) >= _LATER_SLIPS
        return sum(list(self._slips)[-_OUT_OF:]) >= _SLIPS

    @property
    def has_just_slipped(self) -> bool:
        return bool(self._slips) and self._slips[-1]

    @property
    def has_recovered(self) -> bool:
        return len(self._slips) == _LATER_OUT_OF and not any(self._slips)

    @property
    def is_frozen(self) -> bool:
        """Whether a pose that has moved stays the same, while the scenery goes on."""
        return self.pose_has_moved and sum(list(self._slips)[::-1][: min(self._fixed, _OUT_OF)]) >= _SLIPS

    @property
    def stands(self) -> bool:
        """Whether the views have shown that the sensor stays in its place."""
        return self._unchanged > _MOSTLY * self._views and not any(self._slips)

    def distrust_past(self) -> None:
        """The scans are placed otherwise from now on."""
        self._anchor = None
        self._slips.clear()

    def add(self, snapshot: Snapshot, floor: FloorPlane | None) -> None:
        view, anchor = TopView.of(snapshot, floor), self._anchor
        if anchor is None or not 0 < view.time - anchor.time < 2 * _KEPT:
            self._anchor = view
            return
        is_fixed = is_same_pose(view.pose, anchor.pose)
        as_given = overlap(anchor, view)
        is_poor = as_given is not None and _CLEARLY_BETTER * as_given < 1
        best = best_fit(anchor, view).overlap if is_poor else 1.0
        has_slipped = as_given is not None and best > max(CONVINCING_OVERLAP, _CLEARLY_BETTER * as_given)
        if is_fixed and as_given is not None:
            has_slipped = has_slipped or _creeps(anchor, view)
            self._unchanged += not has_slipped and (overlap(anchor, view, exactly=True) or 0.0) > _UNCHANGED
        self._slips.append(has_slipped)
        self._hurried = self._hurried + 1 if is_fixed and is_poor else 0
        if not is_fixed or best < _STALE or view.time - anchor.time > _KEPT:
            self._anchor = view
        self._views += 1
        self._moves += not is_fixed
        self._fixed = self._fixed + 1 if is_fixed else 0


def scenery_moves(snapshots: Sequence[Snapshot], floor: FloorPlane | None) -> bool:
    watch = OdometryWatch()
    for snapshot in snapshots:
        watch.add(snapshot, floor)
        if watch.slips:
            return True
    return False


def share_in_place(snapshots: Sequence[Snapshot], floor: FloorPlane | None) -> float:
    """The share of the walls that stay put from each snapshot to the next."""
    facets = [TopView.of(snapshot, floor).facets for snapshot in snapshots]
    agrees = np.concatenate([np.zeros(0), *(agreeing(*pair, NO_MOTION) for pair in pairwise(facets))])
    return float(agrees.sum() / max(len(agrees), 1))


def _creeps(earlier: TopView, later: TopView) -> bool:
    """Whether a motion of less than a cell fits better. A lorry that passes gains facets too, but loses the rest."""
    motion = register(earlier.facets, later.facets, later.position).motion
    before, after = (agreeing(earlier.facets, later.facets, each) for each in (NO_MOTION, motion))
    gained, lost = np.count_nonzero(after & ~before), np.count_nonzero(before & ~after)
    return bool(gained > max(_GAINED * len(after), _FEWEST_GAINED) and lost < _LOST * gained)
