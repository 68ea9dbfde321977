"""For each class in `output.poses`, one member's pose: steady enough to dock to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..geometry import wrap
from ..objects import HEADING_KNOWN, HEADING_UNKNOWN, TrackedObject
from ..settings import Config
from ..shapes.dictionary import Dictionary
from .symmetry import Symmetry, symmetry_in_sight

_STEADYING = 1.0  # s over which a standing member's poses are averaged. Odometry drifts little in so long.
_SHIFT, _TWIST = 0.04, np.radians(4)  # A pose so far from that average is followed at once.


@dataclass(frozen=True)
class Target:
    """A member's area centroid, base and heading, in the tracking frame."""

    id: int
    stamp_ns: int
    place: complex
    z: float
    heading: float
    weight: float = 0.0  # Of the returns behind the average.


class Targets:
    def __init__(self, config: Config) -> None:
        self._chosen: dict[str, int] = {}
        self._last: dict[tuple[str, int], Target] = {}
        self.reconfigure(config)

    def reconfigure(self, config: Config) -> None:
        self._config, self._output, self._memory_ns = config, config.output, config.tracker.max_coast * 1e9
        self._classes = {entry.name: entry for entry in config.dictionary}
        self._periods: dict[str, float] = {}
        self._symmetries: dict[str, Symmetry] = {}
        if config.output.poses:
            dictionary = Dictionary(config)
            self._periods = dict(zip(dictionary.names, dictionary.period.tolist(), strict=True))

    def update(self, stamp_ns: int, objects: Sequence[TrackedObject], origin: ArrayLike) -> dict[str, Target]:
        """By class, for those that have a member. origin: the sensor's position, (2,) or (3,)."""
        x, y, z = np.append(origin, 0.0)[:3]
        found, sensor = {}, complex(x, y)
        for name in self._output.poses:
            if name not in self._symmetries:
                in_sight = symmetry_in_sight(self._classes[name], self._config, z)
                self._symmetries[name] = min(Symmetry(self._periods[name]), in_sight, key=lambda each: each.period)
            member = self._choose(name, [each for each in objects if each.label == name], sensor)
            if member is not None:
                found[name] = self._last[name, member.id] = self._follow(member, stamp_ns, sensor)
        tracked = {each.id for each in objects}
        self._last = {
            key: last
            for key, last in self._last.items()
            if last.id in tracked or abs(stamp_ns - last.stamp_ns) <= self._memory_ns
        }
        return found

    def _choose(self, name: str, members: Sequence[TrackedObject], sensor: complex) -> TrackedObject | None:
        kept = [each for each in members if each.id == self._chosen.get(name)]
        likely = [each for each in members if each.classes[name] >= self._output.pose_probability]
        member = min(kept or likely, key=lambda each: abs(complex(each.x, each.y) - sensor), default=None)
        if member is not None:
            self._chosen[name] = member.id
        return member

    def _follow(self, member: TrackedObject, stamp_ns: int, sensor: complex) -> Target:
        place, last = complex(member.x, member.y), self._last.get((member.label, member.id))
        heading = self._heading(member, float(np.angle(place - sensor)), last)
        # The parts in sight stay where they were found, whichever way the rest is taken to point.
        place += self._symmetries[member.label].pivot * (np.exp(1j * member.heading) - np.exp(1j * heading))
        fresh = Target(member.id, stamp_ns, place, member.z, heading, member.point_count * member.is_stationary)
        return _averaged(last, fresh) if last is not None and member.is_stationary else fresh

    def _heading(self, member: TrackedObject, bearing: float, last: Target | None) -> float:
        """Of the headings that look alike, the nearest to the last; at first, the one that points from the sensor."""
        period, motion = self._symmetries[member.label].period, self._classes[member.label].motion
        shows_front, follows_heading = period > np.pi, motion in ("forward", "reversible")
        travel_tells_front = motion == "walking" or (follows_heading and self._periods[member.label] > np.pi)
        known = member.heading_status == HEADING_KNOWN
        if (known or shows_front) if last is None else (known and (shows_front or travel_tells_front)):
            return member.heading
        if follows_heading and member.heading_status != HEADING_UNKNOWN:
            period = np.pi  # Its travel tells its axis, however round it is.
        reference = bearing if last is None else last.heading
        return float(wrap(reference + wrap(member.heading - reference, min(period, np.pi))))


def _averaged(last: Target, fresh: Target) -> Target:
    """Each pose counts by its returns, and for less the older it is."""
    shift, twist = fresh.place - last.place, float(wrap(fresh.heading - last.heading))
    weight = fresh.weight + last.weight * np.exp(-abs(fresh.stamp_ns - last.stamp_ns) / 1e9 / _STEADYING)
    if not weight or abs(shift) > _SHIFT or abs(twist) > _TWIST:
        return fresh
    gain = fresh.weight / weight
    heading = float(wrap(last.heading + gain * twist))
    return Target(fresh.id, fresh.stamp_ns, last.place + gain * shift, fresh.z, heading, weight)
