"""The floor, in a cloud that may lie any way up.

It is a plane with nothing behind it. So are walls and the ceiling. Walls come and go as the robot moves, and are
further off. The ceiling is mostly further off too, and fewer things touch it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core import groups
from ..core.geometry import Array
from ..core.robust import biweight
from ..core.sensing.ground.plane import trial_planes
from .snapshots import Snapshot, thinned

_POINTS, _TRIALS, _MOST_PLANES = 2000, 300, 6
_LEAST_SUPPORT, _SURE_SUPPORT = 0.04, 0.1  # Of all returns: for a floor, and for one that lies sideways.
_WIDE = 0.9  # Times the height of what is over it.
_GRAZING = 0.05  # m
_NEAR_SHARE, _NEAR_SUPPORT = 0.35, 0.15  # Of all returns, that count as near; and of those, for a floor.
_WIDEST_ROOM = 10.0  # Times the distance to its ceiling.
_MOST_BEHIND = 0.3  # Times the support. A wet floor mirrors some rays, and a road is not quite a plane.
_MOST_BEFORE = 0.5  # The same, in the next layer. A slice through upright things has as many there as on it.
_THICKNESS = (0.025, 0.008)  # m, and per metre of range.
_PARALLEL = np.cos(np.radians(6))
_NEAR_CLAIMED = np.cos(np.radians(50))
_CLAIMED_BONUS = 3.0
_CONE = np.cos(np.radians(68))  # A camera's corners lie within this of its axis.
_STANDING = (0.1, 0.4)  # m from a plane: the layer in which things that stand on it show.
_FOOTPRINT = 0.25  # m
_SECTOR, _INSIDE = 0.05, 0.7  # rad; and the share of the farthest range in a sector within which no wall is.
_AS_TOLD = 0.2  # A plane is as far off as the transforms have the floor, within this share.
_OVERTURN = 1.3  # The upper plane is the floor if it is so many times nearer, and has as many times more on it.


@dataclass(frozen=True, eq=False)
class FloorPlane:
    """normal: (3,), sensor frame, to the sensor's side. distance: of the sensor, m. support: its share of returns."""

    normal: Array
    distance: float
    support: float

    @property
    def is_large(self) -> bool:
        return self.support > _SURE_SUPPORT

    @property
    def holds_origin(self) -> bool:
        """No sensor sees much of a floor that it lies in."""
        return self.distance < _GRAZING and self.is_large

    def turned(self, rotation: Array) -> FloorPlane:
        return FloorPlane(rotation @ self.normal, self.distance, self.support)

    def heights(self, points: Array) -> Array:
        return points @ self.normal + self.distance


def find_floor(snapshots: Sequence[Snapshot], claimed_up: Array) -> FloorPlane | None:
    """claimed_up: (3,), sensor frame, by the transforms. None where no plane holds up as the floor."""
    everything = np.concatenate([snapshot.points for snapshot in snapshots])
    some = thinned(everything, _POINTS)
    if looks_along(some, 2) and claimed_up[2] > _NEAR_CLAIMED:  # A camera, whose y axis points down.
        claimed_up = np.array([0.0, -1.0, 0.0])
    ranges = np.linalg.norm(everything, axis=1)  # Hills and dips are a plane only near the sensor.
    near = thinned(everything[ranges <= np.quantile(ranges, _NEAR_SHARE)], _POINTS)
    planes = _candidates(some, claimed_up)
    if not planes:
        # Among near returns alone, nothing lies behind a wall either.
        level = [plane for plane in _boundaries(near) if abs(plane.normal @ claimed_up) > _NEAR_CLAIMED]
        planes = [plane for plane in level if plane.support > _NEAR_SUPPORT]

    def merit(plane: FloorPlane) -> float:
        parallel = sum(other.support for other in planes if abs(other.normal @ plane.normal) > _PARALLEL)
        bonus = _CLAIMED_BONUS if abs(plane.normal @ claimed_up) > _NEAR_CLAIMED else 1.0
        return bonus * parallel / (1 + plane.distance)

    if not planes:
        return None
    best = max(planes, key=merit)
    opposite = next((plane for plane in planes if plane.normal @ best.normal < -_PARALLEL), None)
    if opposite is None and _may_be_ceiling(best, some, claimed_up):  # Its floor is then where the cloud ends.
        opposite = FloorPlane(-best.normal, float(np.quantile(some @ best.normal, 0.995)), 0.0)
    return _fitted_to(near, best if opposite is None else _bottom_of_room(snapshots, best, opposite, claimed_up))


def _fitted_to(near: Array, floor: FloorPlane) -> FloorPlane:
    thickness = _thickness(near)
    if np.mean(np.abs(floor.heights(near)) < thickness) < _NEAR_SUPPORT:
        return floor
    return FloorPlane(
        *_refined(*_refined(floor.normal, floor.distance, near, 3 * thickness), near, thickness), floor.support
    )


def _candidates(points: Array, claimed_up: Array) -> list[FloorPlane]:
    # A beam at the edge of a sensor's view sweeps a plane too, which runs through the sensor.
    planes = [plane for plane in _boundaries(points) if plane.is_large or plane.distance > 2 * _GRAZING]
    return [plane for plane in planes if abs(plane.normal @ claimed_up) > _NEAR_CLAIMED or _is_no_wall(plane, points)]


def _may_be_ceiling(plane: FloorPlane, points: Array, claimed_up: Array) -> bool:
    """A sensor that looks upward may see the ceiling alone."""
    reach = np.quantile(np.linalg.norm(points, axis=1), 0.95)
    return bool(plane.normal @ claimed_up < -_NEAR_CLAIMED and reach < _WIDEST_ROOM * plane.distance)


def _bottom_of_room(
    snapshots: Sequence[Snapshot], first: FloorPlane, second: FloorPlane, claimed_up: Array
) -> FloorPlane:
    lower, upper = sorted((first, second), key=lambda plane: -float(plane.normal @ claimed_up))
    told = float(np.median([snapshot.height for snapshot in snapshots]))
    as_told = [plane for plane in (lower, upper) if abs(plane.distance - told) < _AS_TOLD * told]
    if as_told:
        return as_told[0]
    if lower.normal @ claimed_up < _NEAR_CLAIMED:
        return min(lower, upper, key=lambda plane: plane.distance)
    is_nearer = _OVERTURN * upper.distance < lower.distance
    return upper if is_nearer and _footprint(snapshots, upper) > _OVERTURN * _footprint(snapshots, lower) else lower


def _is_no_wall(plane: FloorPlane, points: Array) -> bool:
    """A wall is less high than its room is deep. A floor is wider than the room is high."""
    heights = plane.heights(points)
    own = points[np.abs(heights) < _thickness(points)]
    narrow_way = np.linalg.eigh(np.cov(own.T))[1][:, 1]
    width = np.ptp(np.quantile(own @ narrow_way, [0.03, 0.97]))
    return plane.is_large and bool(width > _WIDE * np.quantile(heights, 0.95))


def _thickness(points: Array) -> Array:
    return _THICKNESS[0] + _THICKNESS[1] * np.linalg.norm(points, axis=1)


def looks_along(points: Array, axis: int) -> bool:
    """Whether the returns lie in a cone about one of the sensor's axes."""
    some = thinned(points, _POINTS)
    return bool(np.mean(some[:, axis] > _CONE * np.linalg.norm(some, axis=1)) > 0.97)


def _boundaries(points: Array) -> list[FloorPlane]:
    """The large surfaces that have little behind them."""
    planes = []
    thickness, free = _thickness(points), np.ones(len(points), dtype=bool)
    for _ in range(_MOST_PLANES):
        if np.count_nonzero(free) < max(_LEAST_SUPPORT * len(points), 30):
            break
        normal, distance = _refined(*_consensus(points[free], thickness[free]), points[free], thickness[free])
        heights = (points @ normal + distance) / thickness
        support, behind = float(np.mean(free & (np.abs(heights) < 1))), float(np.mean(heights < -3))
        before = float(np.mean(np.abs(heights - 2) < 1))
        if support >= _LEAST_SUPPORT and behind <= _MOST_BEHIND * support and before <= _MOST_BEFORE * support:
            planes.append(FloorPlane(normal, distance, support))
        free &= np.abs(heights) > 2
    return planes


def _consensus(points: Array, thickness: Array) -> tuple[Array, float]:
    """Of planes through three points, the one with the most on it, less those behind it."""
    normals, distances = trial_planes(points, _TRIALS)
    some = slice(None, None, len(points) // 500 + 1)
    heights = (normals @ points[some].T + distances[:, None]) / thickness[some]
    beyond = np.minimum((heights < -3).sum(axis=1), (heights > 3).sum(axis=1))
    best = int(np.argmax((np.abs(heights) < 1).sum(axis=1) - beyond / 4))
    return normals[best], float(distances[best])


def _refined(normal: Array, distance: float, points: Array, thickness: Array) -> tuple[Array, float]:
    """The normal comes out towards the side that has more points, which is the sensor's if it is a boundary."""
    for _ in range(4):
        weights = biweight((points @ normal + distance) / (1.5 * thickness)) / thickness + 1e-12
        centre = weights @ points / weights.sum()
        normal = np.linalg.eigh(((points - centre).T * weights) @ (points - centre))[1][:, 0]
        distance = -float(normal @ centre)
    heights = (points @ normal + distance) / thickness
    towards_most = np.count_nonzero(heights > 3) - np.count_nonzero(heights < -3)
    side = np.sign(distance) if abs(distance) > 0.1 or not towards_most else np.sign(towards_most)
    return (normal, distance) if side >= 0 else (-normal, -distance)


def _footprint(snapshots: Sequence[Snapshot], plane: FloorPlane) -> int:
    """The cells of a plane that have something just over them. Walls touch the ceiling too, and are left out."""
    across = np.linalg.svd(plane.normal[None])[2][1:]
    count = 1
    for snapshot in snapshots:
        heights, places = plane.heights(snapshot.points), snapshot.points @ across.T @ (1, 1j)
        sector = ((np.angle(places) + np.pi) / _SECTOR).astype(int)
        inside = np.abs(places) < _INSIDE * groups.maximum(sector, np.abs(places), sector.max(initial=0) + 1)[sector]
        over = places[inside & (heights > _STANDING[0]) & (heights < _STANDING[1])] / _FOOTPRINT
        count += len(np.unique(np.floor(over.real) + 1j * np.floor(over.imag)))
    return count
