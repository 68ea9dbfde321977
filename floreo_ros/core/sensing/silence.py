"""What a ray with no return is worth. It is free space only where the sensor would have seen something.

A run of silent rays that chance explains was lost, and gets its neighbours' range. A sector that stays silent though
scenery is known to stand in it is blind, and says nothing. Beside a wall, silence tells nothing of motion.
"""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from .. import groups
from ..geometry import Array, angle, as_pairs, which
from ..robust import FEWEST_RETURNS
from .clock import Tick
from .image import RangeImage, RayImage
from .lattice import Lattice
from .rays import FARTHEST, Rays
from .scan import Returns

_SIGNIFICANCE = 0.002  # A run of silent rays is believed where losses would make it less often than this.
_FEW_LOST, _MOST_LOST = 0.03, 0.7  # Shares of the rays. The ray model bears the first as it is.
_RECOUNT_SCANS = 10  # Scans between counts, while few are lost.
_SAME_SURFACE = 0.05  # Of the range.
_FORGETTING_FACTOR = 0.95  # Of the counts of lost rays, from scan to scan.
_BLIND_AFTER = 60.0  # s without a return, from which a bearing may be blind. Gloss and open space seldom last so long.
_BLIND_BEARINGS = 3  # Bearings of a quiet sector in which a return was due.
_SCANS_BACK, _WITHIN_REACH = 4, 0.9
_GLOSS_ANGLE = 0.5  # rad. How far a glossy wall's blind patch reaches from its last return.


class Silence:
    """Learns from one scanner's stream how many rays it loses, and which sectors a filter blanks."""

    def __init__(self) -> None:
        self._lost = self._kept = 0.0
        self._heard, self._due = np.zeros(0), np.zeros(0, dtype=bool)  # For each bearing from the scanner's x axis.
        self._scenery: deque[Array] = deque(maxlen=_SCANS_BACK)

    def with_lost_rays(self, returns: Returns, tick: Tick) -> Returns:
        """A scanner's returns, and one for each ray that was lost."""
        if returns.misses is None or (self._loss < _FEW_LOST and tick.number % _RECOUNT_SCANS):
            return returns
        rays = Rays.to(returns.points, returns.origin, returns.sensor.min_range)
        if len(rays) < FEWEST_RETURNS:
            return returns
        rays = rays.take(rays.bearing.argsort())
        apart = np.diff(rays.bearing)
        gaps = np.rint(apart / max(np.quantile(apart, 0.25), 1e-5)).astype(np.intp) - 1
        alike = np.abs(np.diff(rays.distance)) < _SAME_SURFACE * rays.distance[1:]
        self._count(gaps[alike])
        if self._loss < _FEW_LOST:
            return returns
        before = which((gaps > 0) & (gaps < np.log(_SIGNIFICANCE) / np.log(self._loss)))
        step, run = groups.ranges(np.ones_like(before), gaps[before])
        before, share = before[run], step / (gaps[before][run] + 1)
        # Between two surfaces, the edge is taken to lie half-way.
        nearer = before + (share + 0.01 * (groups.draws(len(share)) - 0.5) > 0.5)
        along = rays.distance[before] + share * np.diff(rays.distance)[before]
        turn = np.exp(1j * (rays.bearing[before] + share * apart[before]))
        added = returns.points[rays.source[nearer]].astype(float)
        added[:, :2] = as_pairs(np.where(alike[before], along, rays.distance[nearer]) * turn + returns.position)
        doppler = None if returns.doppler is None else np.append(returns.doppler, returns.doppler[rays.source[nearer]])
        return replace(returns, points=np.vstack([returns.points, added]), doppler=doppler)

    def _count(self, gaps: Array) -> None:
        """gaps: how many rays are silent between neighbouring returns of one surface."""
        self._lost = _FORGETTING_FACTOR * self._lost + np.count_nonzero(gaps == 1)
        self._kept = _FORGETTING_FACTOR * self._kept + np.count_nonzero(gaps == 0)

    @property
    def _loss(self) -> float:
        """The share of rays that are lost."""
        return min(self._lost / (self._kept + FEWEST_RETURNS), _MOST_LOST)

    def note_scenery(self, places: Array) -> None:
        """places: complex, in the tracking frame. Anything else may leave, and so proves no sector blind."""
        self._scenery.append(places)

    def blind_pixels(self, image: RayImage, returns: Returns, count: int, tick: Tick) -> Array:
        """Those of the sectors that have long been silent, though the scenery of a moment ago now lies in them.

        count: how many rays had a return; they come first.
        """
        lattice, rays = image.lattice, image.rays
        if len(self._heard) != lattice.columns:
            self._heard, self._due = np.full(lattice.columns, -np.inf), np.zeros(lattice.columns, dtype=bool)
        turn = round(returns.yaw / lattice.column_width)
        own = (image.pixel[:count] - turn) % lattice.columns
        self._heard[own], self._due[own] = tick.time, False
        quiet = tick.time - self._heard > _BLIND_AFTER
        if not self._scenery or np.count_nonzero(quiet) < _BLIND_BEARINGS:
            return which(quiet)[:0]
        earlier = self._scenery[0] - returns.position
        earlier = earlier[np.abs(earlier) < _WITHIN_REACH * rays.distance.max(initial=0)]
        self._due[(lattice.column(angle(earlier), wrapped=True).astype(np.intp) - turn) % lattice.columns] = True
        self._due &= quiet
        sector = np.cumsum(~quiet)
        sector[sector == sector[-1]] = 0  # The last one goes on in the first.
        blind = quiet & (np.bincount(sector, self._due)[sector] >= _BLIND_BEARINGS) & _beside(self._due, lattice)
        return (which(blind) + turn) % lattice.columns


def _beside(marked: Array, lattice: Lattice) -> Array:
    """The pixels near a marked one. A wall that fades out at a graze says nothing of the open space beyond."""
    return maximum_filter1d(marked, 2 * int(_GLOSS_ANGLE / lattice.column_width) + 1, mode="wrap")


def without_gloss(ranges: RangeImage, image: RayImage, returns: int, on_walls: Array) -> RangeImage:
    """A laser loses its return on a glossy wall, in a patch that travels with the robot. The wall has not left.

    returns: how many rays had one; they come first. on_walls: some rays that ended on each stretch of wall.
    """
    wall = np.zeros(image.lattice.columns, dtype=bool)
    wall[image.pixel[on_walls]] = True
    near = _beside(wall, image.lattice)
    return replace(ranges, ranges=np.where(near & image.holds_later(returns), np.nan, ranges.ranges))


def with_open_space(ranges: RangeImage, reach: float) -> RangeImage:
    """A scan that holds only objects, and no scenery, is silent where there is nothing. reach: the sensor's, or 0."""
    return replace(ranges, ranges=np.nan_to_num(ranges.ranges, nan=reach or FARTHEST))
