"""What a recording shows of one object."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
from scipy import ndimage

from ...bags.replay import Replay
from ...core import Scan, TrackedObject
from ...core.geometry import Array, as_complex, as_pairs
from ...core.settings import UNKNOWN
from ...files import InputError
from ...messages.intake import Result

_MOST_LOOKS, _FEWEST_LOOKS = 400, 3
_REACH = 2.5  # Times the track's own radius: how far the rest of a standing object is looked for.
_MOST_RAYS = 4000  # Of a look.
_CELLS = 60  # Across that reach, each way.


@dataclass(frozen=True, eq=False)
class ObservedRays:
    """Those that end on an object or pass it, in three dimensions. Heights are above the floor at the object."""

    places: Array  # Of their ends, complex.
    heights: Array
    sensor_height: float


@dataclass(frozen=True, eq=False)
class SeenScan:
    """One scan's points and the sensor's position, complex.

    sensor: None where it sees the whole object. rays: None where it shows no heights.
    """

    points: Array
    sensor: complex | None
    tracked: TrackedObject
    rays: ObservedRays | None

    def moved(self, centre: complex, turn: complex) -> SeenScan:
        """In the frame at `centre`, turned by a complex factor."""
        sensor = None if self.sensor is None else (self.sensor - centre) * turn
        rays = self.rays and replace(self.rays, places=(self.rays.places - centre) * turn)
        return SeenScan((self.points - centre) * turn, sensor, self.tracked, rays)


def watch(start: Callable[[], Replay], track: int) -> tuple[list[SeenScan], bool]:
    """The looks at a track's object, and whether it travels. start: begins a replay of the recording."""
    replay, looks, labels = start(), [], {}
    for result in replay.as_recorded():
        labels.update({each.id: each.label for each in result.objects})
        tracked = next((each for each in result.objects if each.id == track and each.point_count), None)
        if tracked is not None:
            points, ids, _ = replay.intake.pipeline.given(result.scan.sensor)
            looks.append(_look(replay, result, points[ids == track], tracked))
    looks = _usable(looks)
    if len(looks) < _FEWEST_LOOKS:
        unknown = ", ".join([str(number) for number, label in labels.items() if label == UNKNOWN][:30]) or "none"
        raise InputError(
            f"--track {track}: is seen in {len(looks)} scans, and {_FEWEST_LOOKS} are needed. Ids hold only for the "
            f"same parameters; with these, the unknown tracks are: {unknown}"
        )
    moving = [look for look in looks if look.tracked.speed != 0]
    if len(moving) <= len(looks) / 3:
        return _whole(start(), looks), False
    # A class that was tried on it for a while kept only the points that suited its outline.
    unclaimed = [look for look in moving if look.tracked.label == UNKNOWN]
    return unclaimed if len(unclaimed) > len(moving) / 2 else moving, True


def _whole(replay: Replay, own: Sequence[SeenScan]) -> list[SeenScan]:
    """A standing object falls to several tracks as the view changes. So take, from the whole recording, all that
    stands still and is joined to what this track saw."""
    seed = np.concatenate([look.points for look in own])
    centre = seed.mean()
    reach, looks = _REACH * np.abs(seed - centre).max() + 0.1, list[SeenScan]()
    # Of a standing object only the height is read from the track, so its own looks may serve in turn.
    for result, seen in zip(replay.as_recorded(), cycle(own)):
        points, _, resting = replay.intake.pipeline.given(result.scan.sensor)
        near = points[resting & (np.abs(points - centre) < reach)]
        looks.append(_look(replay, result, near, seen.tracked))
    looks = _usable(looks)

    def cells(points: Array) -> tuple[Array, ...]:
        return tuple(np.rint(as_pairs(points - centre) / reach * _CELLS + _CELLS).astype(int).T)

    scans = np.zeros((2 * _CELLS + 1,) * 2)
    for look in looks:
        scans[cells(look.points)] += 1
    labels = ndimage.label(scans >= 2, np.ones((3, 3)))[0]
    votes = np.bincount(labels[cells(seed)])
    joined = np.isin(labels, 1 + np.flatnonzero(votes[1:] >= 0.1 * len(seed)))
    return _usable([replace(look, points=look.points[joined[cells(look.points)]]) for look in looks]) or list(own)


def _look(replay: Replay, result: Result, points: Array, tracked: TrackedObject) -> SeenScan:
    lidars = {sensor.name for sensor in replay.intake.pipeline.config.sensors if sensor.model == "lidar"}
    if result.scan.sensor not in lidars:
        return SeenScan(points, None, tracked, None)
    rays = _rays(result.scan, points, tracked.z) if tracked.height and len(points) else None
    return SeenScan(points, complex(*np.asarray(result.scan.origin)[:2]), tracked, rays)


def _rays(scan: Scan, points: Array, floor: float) -> ObservedRays | None:
    """A sample of the rays that reach the circle about the points."""
    ends, origin = np.asarray(scan.points, dtype=float), np.append(scan.origin, 0.0)[:3]
    if ends.shape[1] < 3 or scan.misses is not None:
        return None
    ends = ends[np.isfinite(ends).all(axis=1)]
    sensor, centre, radius = complex(*origin[:2]), points.mean(), np.abs(points - points.mean()).max() + 0.1
    places = as_complex(ends[:, :2])
    along = (centre - sensor) * np.exp(-1j * np.angle(places - sensor))
    reach = (np.abs(along.imag) < radius) & (along.real > -radius) & (np.abs(places - sensor) > along.real - radius)
    rows = np.random.default_rng(0).permutation(np.flatnonzero(reach))[:_MOST_RAYS]
    return ObservedRays(
        places[rows].astype(np.complex64), (ends[rows, 2] - floor).astype(np.float32), origin[2] - floor
    )


def _usable(looks: Sequence[SeenScan]) -> list[SeenScan]:
    enough = [look for look in looks if len(look.points) >= 3]
    return enough[:: len(enough) // _MOST_LOOKS + 1]
