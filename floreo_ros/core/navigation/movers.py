"""The returns of objects that move, or that pause on their way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import groups
from ..geometry import Array, as_complex, as_pairs, contains, contour_distance
from ..objects import TrackedObject
from ..robust import FEWEST_SCANS, FIT_SAMPLE
from ..sensing.clock import USUAL_INTERVAL
from ..sensing.scenery import LOOK_BACK
from ..settings import UNKNOWN, Config, SensorSettings
from ..shapes.parts import parts_of
from .arrivals import ARRIVED_SHARE, Verdicts
from .obstacles import Obstacles, margin_for

_TELLING_SHARE = 0.4  # Of its returns: so many that have gone prove its speed, and that have stood make it scenery.
_LEAST_TRAVEL = 0.5  # m. An object that was not seen to move so far has only jittered, and makes no pause.


@dataclass
class _Past:
    """trace: a time, and places and heights of returns at it. still: scans that have shown it since it last moved.

    arrival: where it last moved in a place at which nothing had stood.
    """

    place: complex
    seen_ns: int
    trace: tuple[int, Array, Array] | None = None
    proven_ns: float = -np.inf
    moved_ns: float = -np.inf
    travel: float = 0.0
    still: int = 0
    arrival: complex = complex(np.inf)


class Movers:
    """One sensor's. A track may slide along a shelf as the view of it changes, so a ray sensor asks for proof.

    Without one, a member of a class is believed for as long as it keeps its speed and its returns have not stood.
    """

    def __init__(self, config: Config, sensor: SensorSettings) -> None:
        self._settle_ns = config.output.settle_time * 1e9
        self._margin = margin_for(sensor.sigma)
        # Legs swing out of a walker's outline, as far as the class's parts reach.
        self._strides = {
            entry.name: max(float(np.abs(as_complex(part.vertices)).max()) for part in parts_of(entry))
            for entry in config.dictionary
            if entry.motion == "walking"
        }
        self._pasts: dict[int, _Past] = {}

    def update(
        self, stamp_ns: int, objects: Sequence[TrackedObject], places: Array, rays: tuple[Obstacles, Verdicts] | None
    ) -> Array:
        """Whether each of the places (complex) lies on a mover. rays: what a ray sensor knows of those places."""
        covered = np.zeros(len(places), dtype=bool)
        for each in objects:
            past = self._pasts.setdefault(each.id, _Past(complex(each.x, each.y), stamp_ns))
            if _has_speed(each) or self._pauses(each, past, stamp_ns):
                rows = self._covers(each, places)
                stood = rays is not None and _exceeds(rays[1].stood[rows], _TELLING_SHARE)
                proven = _has_speed(each) and (rays is None or self._is_proven(past, stamp_ns, rows, *rays))
                _note(past, each, stamp_ns, proven, stood)
                likely = _has_speed(each) and each.label != UNKNOWN and not stood
                covered[rows] |= proven or likely or self._pauses(each, past, stamp_ns)
            past.place, past.seen_ns = complex(each.x, each.y), stamp_ns
        self._pasts = {key: past for key, past in self._pasts.items() if abs(stamp_ns - past.seen_ns) < self._settle_ns}
        return covered

    def _covers(self, mover: TrackedObject, places: Array) -> Array:
        """The rows of the places that lie at the mover's outline, or within a walker's stride."""
        centre, stride = complex(mover.x, mover.y), self._strides.get(mover.label, 0.0)
        distance = np.abs(places - centre)
        near = np.flatnonzero(distance <= max(np.abs(as_complex(mover.polygon) - centre).max(), stride) + self._margin)
        points = as_pairs(places[near])
        within = contains(mover.polygon, points) | (contour_distance(mover.polygon, points) <= self._margin)
        return near[within | (distance[near] <= stride)]

    def _is_proven(self, past: _Past, stamp_ns: int, rows: Array, seen: Obstacles, verdicts: Verdicts) -> bool:
        """Whether its returns have lately arrived in free space, or left some behind. What recedes only leaves."""
        left: Array = np.empty(0)
        if past.trace is not None and len(seen.cloud.image.rays):
            left = seen.free_space.clearance(*past.trace[1:], self._margin / 2) > self._margin
        if _exceeds(verdicts.arrived[rows], ARRIVED_SHARE) or _exceeds(left, _TELLING_SHARE):
            past.proven_ns = stamp_ns
        if past.trace is None or stamp_ns - past.trace[0] >= LOOK_BACK * 1e9:
            some = rows[groups.sample(len(rows), FIT_SAMPLE)]
            some = some[seen.upright[some]]
            past.trace = (stamp_ns, seen.drift(seen.place[some]), seen.height[some]) if len(some) else None
        return stamp_ns - past.proven_ns <= (LOOK_BACK + USUAL_INTERVAL) * 1e9

    def _pauses(self, each: TrackedObject, past: _Past, stamp_ns: int) -> bool:
        """A walker who has moved is never scenery again. Other objects are, after `output.settle_time`."""
        return past.travel > _LEAST_TRAVEL and (
            each.label in self._strides or stamp_ns - past.moved_ns <= self._settle_ns
        )


def _note(past: _Past, each: TrackedObject, stamp_ns: int, moves: bool, stood: bool) -> None:
    """A track that comes to rest on what stood there before has lost its mover. One that is slow to stop has not."""
    place = complex(each.x, each.y)
    if moves:
        past.moved_ns, past.still = stamp_ns, 0
        past.travel += abs(place - past.place)
    else:
        past.still += each.point_count > 0
    if moves and not stood:
        past.arrival = place
    # A track glides on a little while its object already stands.
    if past.still <= FEWEST_SCANS and stood and abs(place - past.arrival) > _LEAST_TRAVEL / 2:
        past.travel = 0.0


def _exceeds(marks: Array, share: float) -> bool:
    return bool(marks.sum() > share * len(marks))


def _has_speed(each: TrackedObject) -> bool:
    """A track that is too young to be called stationary has no speed yet."""
    return not each.is_stationary and bool(each.speed or each.sideways_speed)
