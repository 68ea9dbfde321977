"""The start of a recording, one sensor at a time, through the tracker's own intake."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...core import Scan
from ...core.geometry import Array
from ...core.sensing.transforms import TransformError, inverse
from ...core.settings import Config, SensorSettings
from ...messages.checks.looks import Look
from ...messages.feed import Feed
from ...messages.frames import CONTINUE_NS, Frames, Placement
from ...messages.health import Health
from ...messages.placing import Motion, moved, placed
from ...messages.sweeps import Sweep
from ..reader import Bag
from ..wiring import Wiring

_LEAD_NS = 500_000_000  # Transforms are read this far ahead of a sweep.
_EVERY, _LONGEST = 0.45, 120.0  # s between looks, and for which a robot that stands is watched.
_ENOUGH = 30  # Looks from different poses.
_MOVED = 0.02  # m and rad


@dataclass
class Head:
    """frames, feed and health: as far as the last reading has got."""

    bag: Bag
    config: Config
    wiring: Wiring
    sensor: SensorSettings

    def __post_init__(self) -> None:
        self._rewind()

    def sweeps(self) -> Iterator[Sweep]:
        self._rewind()
        feed, name, held = self.feed, self.sensor.name, deque[Sweep]()
        own = {topics[name] for topics in (self.wiring.sensors, self.wiring.infos) if name in topics}
        slack_ns, max_points = round(self.config.input.reset_after * 1e9), self.config.limits.max_points
        for topic, kind, time_ns, message in self.bag.messages({*own, *self.wiring.poses}):
            if message is not None and topic in self.wiring.poses:
                self.frames.add(message, self.wiring.poses[topic], time_ns, slack_ns)
            elif message is not None and name in self.wiring.listeners(topic, kind):
                held.extend(feed.add(message, self.sensor, max_points, time_ns, time_ns))
            while held and time_ns - held[0].clock_ns > _LEAD_NS:
                yield self._named(held.popleft())
        yield from map(self._named, [*held, *feed.joiner.overdue(math.inf)])

    def looks(self) -> list[Look]:
        """Until the robot has moved enough."""
        looks, moves = list[Look](), 0
        for sweep in self.sweeps():
            time = sweep.time_ns(self.sensor) / 1e9
            if moves >= _ENOUGH or (looks and not -_EVERY < time - looks[0].time < _LONGEST):
                break
            if not looks or time - looks[-1].time > _EVERY:
                with suppress(TransformError):
                    looks.append(self.look(sweep))
                    moves += len(looks) > 1 and has_moved(looks[-2], looks[-1])
        return looks

    def look(self, sweep: Sweep) -> Look:
        scan, placement = self.scan(sweep)
        base = self.frames.base(self.sensor, sweep.frame, sweep.taken_ns(self.sensor))
        return Look.of(scan, placement.sensor, base, sweep.reading.blank)

    def scan(self, sweep: Sweep) -> tuple[Scan, Placement]:
        """Raises TransformError."""
        sensor, taken_ns = self.sensor, sweep.taken_ns(self.sensor)

        def cloud_pose(seconds: float) -> Array:
            return self.frames.place(sensor, sweep.frame, taken_ns + round(seconds * 1e9), 2 * CONTINUE_NS).cloud

        placement = self.frames.place(sensor, sweep.frame, taken_ns, CONTINUE_NS)
        motion = Motion.over(sweep.reading.span, placement.cloud, cloud_pose) if sensor.deskew else None
        return placed(sweep.reading, sweep.time_ns(sensor), sensor.name, placement, motion), placement

    def rays(self) -> Iterator[Array]:
        """All the returns of each sweep, (m, 3), from the sensor."""
        for sweep in self.sweeps():
            with suppress(TransformError):
                at = self.frames.place(self.sensor, sweep.frame, sweep.time_ns(self.sensor), CONTINUE_NS)
                yield moved(inverse(at.sensor) @ at.cloud, sweep.reading.points).T.astype(float)

    def _rewind(self) -> None:
        self.frames, self.health = Frames(self.wiring.frame), Health(self.sensor.name, lambda _: None)
        self.feed = Feed(self.health)
        self.feed.topic = self.wiring.sensors[self.sensor.name]

    def _named(self, sweep: Sweep) -> Sweep:
        self.frames.name_after(self.sensor, sweep.frame)
        return sweep


def has_moved(earlier: Look, later: Look) -> bool:
    return bool(np.abs(later.pose - earlier.pose).max() > _MOVED)


def on_the_move(looks: list[Look]) -> list[Look]:
    """The first look, and each that is from another pose than the one kept before it."""
    kept = looks[:1]
    for look in looks[1:]:
        if has_moved(kept[-1], look):
            kept.append(look)
    return kept
