"""One look of a sensor, and how it is joined from messages that each hold a sector."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..core.geometry import Array
from ..core.settings import SensorSettings
from .decoding import Reading

_PATIENCE_NS = 150_000_000  # The next sector comes sooner than this.
_LONGEST_NS = 300_000_000  # From a sweep's first sector to its last.
_WIDEST_SECTOR = np.radians(200)
_TRUST = 3  # So many whole sweeps in a row end the joining of sectors.
_SAMPLE = 2000


class Source(NamedTuple):
    """A message, and which of its points or rays are among a sweep's points, in their order."""

    message: Any
    used: Array


@dataclass(frozen=True, eq=False)
class Sweep:
    """stamp_ns: by the sensor's clock. lag_ns: of that clock behind the receiver's. clock_ns: when it came.

    sources: its messages, where they are needed again.
    """

    reading: Reading
    frame: str
    stamp_ns: int
    lag_ns: int
    clock_ns: int
    sources: tuple[Source, ...] = ()

    def time_ns(self, sensor: SensorSettings) -> int:
        return self.stamp_ns + self.lag_ns * (sensor.clock == "receipt")

    def taken_ns(self, sensor: SensorSettings) -> int:
        """The time that the sensor's pose is looked up for. What is published keeps `time_ns`."""
        return self.time_ns(sensor) + round(sensor.stamp_offset * 1e9)


@dataclass(frozen=True)
class _Arc:
    """Bearings, rad, counter-clockwise from `start`."""

    start: float
    length: float

    @classmethod
    def of(cls, reading: Reading) -> _Arc | None:
        ends = reading.points if reading.misses is None else np.hstack([reading.points, reading.misses])
        if not ends.size:
            return None
        some = ends[:, :: ends.shape[1] // _SAMPLE | 1]
        bearings = np.sort(np.arctan2(some[1], some[0]))
        gaps = np.diff(bearings, prepend=bearings[-1] - 2 * np.pi)
        return cls(float(bearings[gaps.argmax()]), float(2 * np.pi - gaps.max()))

    def overlaps(self, other: _Arc) -> bool:
        return self._holds_middle_of(other) or other._holds_middle_of(self)

    def _holds_middle_of(self, other: _Arc) -> bool:
        return (other.start + other.length / 2 - self.start) % (2 * np.pi) <= self.length


class SectorJoiner:
    """A sweep ends once it is a full circle, once a message looks where it has looked, or once no more comes.

    A sensor that sends whole sweeps shows so in its first two messages, and costs nothing from then on.
    """

    def __init__(self) -> None:
        self._sectors: list[Sweep] = []
        self._arcs: list[_Arc] = []  # Of the sweep being joined, or of the last if no more of it came.
        self._trust = 1

    @property
    def holding(self) -> bool:
        return bool(self._sectors)

    def add(self, message: Sweep) -> list[Sweep]:
        """The sweeps that this message ends."""
        if self._trust <= 0:
            return [message]
        arc, ended = _Arc.of(message.reading), []
        repeats = arc is not None and any(arc.overlaps(known) for known in self._arcs)
        if repeats and len(self._arcs) == 1:
            self._trust -= 1
        elif arc is not None and arc.length > _WIDEST_SECTOR:
            self._trust = 0
        if repeats or not self._continues(message):
            ended, self._arcs = self._end(), []
        self._sectors.append(message)
        self._arcs += [arc] if arc else []
        if self._trust <= 0 or not self._arcs or self._is_full_circle():
            ended, self._arcs = ended + self._end(), []
        return ended

    def overdue(self, clock_ns: float) -> list[Sweep]:
        return self._end() if self._sectors and clock_ns - self._sectors[-1].clock_ns > _PATIENCE_NS else []

    def drop(self) -> None:
        self._sectors = []

    def _continues(self, message: Sweep) -> bool:
        if not self._sectors:
            return False
        first = self._sectors[0]
        return (
            0 <= message.stamp_ns - first.stamp_ns < _LONGEST_NS
            and message.frame == first.frame
            and (message.reading.misses is None) == (first.reading.misses is None)
        )

    def _is_full_circle(self) -> bool:
        covered = sum(arc.length for arc in self._arcs)
        return covered + covered / len(self._arcs) / 2 >= 2 * np.pi

    def _end(self) -> list[Sweep]:
        sectors, self._sectors = self._sectors, []
        if len(sectors) < 2:
            return sectors
        self._trust = _TRUST
        sources = tuple(source for sector in sectors for source in sector.sources)
        return [replace(sectors[-1], reading=_joined(sectors), stamp_ns=sectors[0].stamp_ns, sources=sources)]


def _joined(sectors: Sequence[Sweep]) -> Reading:
    readings = [sector.reading for sector in sectors]
    delays = [(sector.stamp_ns - sectors[0].stamp_ns) / 1e9 for sector in sectors]

    def times(ends: Sequence[Array], own: Sequence[Array | None]) -> Array:
        parts = zip(ends, own, delays, strict=True)
        return np.concatenate([np.full(e.shape[1], delay) if t is None else t + delay for e, t, delay in parts])

    points, misses = [each.points for each in readings], [each.misses for each in readings if each.misses is not None]
    speeds = [each.doppler for each in readings if each.doppler is not None]
    joined = np.hstack(points)
    doppler = np.concatenate(speeds) if speeds else None
    return Reading(
        points=joined,
        flat=readings[0].flat,
        misses=np.hstack(misses) if misses else None,
        doppler=doppler if doppler is not None and len(doppler) == joined.shape[1] else None,
        times=times(points, [each.times for each in readings]),
        miss_times=times(misses, [each.miss_times for each in readings]) if misses else None,
        blank=min(each.blank for each in readings),
    )
