"""The returns that stand where rays passed a few seconds ago. No track is needed to tell so."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .. import fast
from ..geometry import Array
from ..robust import FEWEST_RETURNS
from ..sensing.occupancy import HEADING_ERROR
from .obstacles import FreeSpace, Obstacles, margin_for

_KEPT_IMAGES = 10  # Range images that are kept, evenly over the memory.
_DRIFTING_SHARE = 0.25  # A look that saw through this share of what stands now is misplaced, and has no vote.
_STANDING_LOOKS = 2  # A place has stood once so many looks have met something there.
_LINK, _FLATTENING = 2.5, 0.4  # Voxels join within so many widths. Height counts less, since beams lie far apart.
ARRIVED_SHARE = 0.2  # An object moves as a whole once this share of it has arrived.


class Verdicts(NamedTuple):
    """For each column, whether it has arrived in free space, and whether it has stood. Neither may be known."""

    arrived: Array
    stood: Array


class Arrivals:
    """One sensor's memory. noise: of a return, m. memory: for how long a stopped object stays an arrival, s."""

    def __init__(self, noise: float, memory: float) -> None:
        self._cell, self._memory_ns = margin_for(noise), memory * 1e9
        self._looks: deque[tuple[int, FreeSpace]] = deque()

    def update(self, stamp_ns: int, seen: Obstacles) -> Verdicts:
        """Judge the scan's columns, and then remember its free space."""
        self._looks = deque(look for look in self._looks if 0 < stamp_ns - look[0] <= self._memory_ns)
        nothing = np.zeros(len(seen.place), dtype=bool)
        verdicts = self._judge(seen) if self._looks and len(seen.place) else Verdicts(nothing, nothing)
        if len(seen.cloud.image.rays) and (
            not self._looks or stamp_ns - self._looks[-1][0] >= self._memory_ns / _KEPT_IMAGES
        ):
            self._looks.append((stamp_ns, seen.free_space))
        return verdicts

    def _judge(self, seen: Obstacles) -> Verdicts:
        """Columns that have not stood are judged in groups, since the far side of a mover was never seen empty."""
        place, height = seen.place, seen.height
        arrived, stood = self._votes(seen.drift(place), height)
        loose = np.flatnonzero(~stood)
        group = _groups(place[loose] - seen.cloud.position, height[loose], _LINK * self._cell)
        # A shelf slips between two beams at every other look, so only upright faces bear witness.
        witness = seen.upright[loose]
        moves = np.bincount(group, arrived[loose] & witness) > ARRIVED_SHARE * np.bincount(group, witness)
        arrived[loose] = moves[group]
        return Verdicts(arrived, stood)

    def _votes(self, place: Array, height: Array) -> tuple[Array, Array]:
        """Whether each place has been empty, and whether something has stood there for as long as is known.

        Rays often slip past a thin object. So a place counts as empty only if more looks saw through it than had met
        something there before.
        """
        passed, met = np.zeros(len(place), dtype=int), np.zeros(len(place), dtype=int)
        arrived = np.zeros(len(place), dtype=bool)
        for _, look in self._looks:
            margin = self._cell + HEADING_ERROR * np.abs(place - look.sensor)
            clearance = look.clearance(place, height, self._cell / 2)
            through, at = clearance > margin, np.abs(clearance) <= margin
            # A lone mover in an empty yard is no sign of bad odometry, so a few places are taken to stand.
            if through.sum() < _DRIFTING_SHARE * (through.sum() + at.sum() + FEWEST_RETURNS):
                passed += through
                met += at
                arrived = np.where(through, passed > met, arrived)
        return arrived, ~arrived & (met >= _STANDING_LOOKS)


def _groups(offset: Array, height: Array, link: float) -> Array:
    """A number for each point, which those share that a chain of links joins."""
    points = np.column_stack([offset.real, offset.imag, _FLATTENING * height])
    pairs = cKDTree(points).query_pairs(link, output_type="ndarray")
    return fast.components(pairs[:, 0], pairs[:, 1], len(points))
