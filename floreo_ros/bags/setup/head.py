"""The start of a recording, one sensor at a time, through the tracker's own intake."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from ...calibration.snapshots import Snapshot, is_same_pose
from ...core import Scan
from ...core.geometry import Array
from ...core.settings import Config, SensorSettings
from ...messages.feed import Feed
from ...messages.frames import CONTINUE_NS, Frames, Placement
from ...messages.health import Health
from ...messages.placing import moved, placed
from ...messages.sweeps import Sweep
from ...transforms import TransformError, inverse
from ..reader import Bag
from ..wiring import Wiring

_LEAD_NS = 500_000_000  # Transforms are read this far ahead of a sweep.
LONGEST = 120.0  # s of a recording that are read.
_EVERY = 0.45  # s between snapshots.
_ENOUGH = 30  # Snapshots from different poses.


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

    def snapshots(self) -> list[Snapshot]:
        """Until the robot has moved enough."""
        snapshots, moves = list[Snapshot](), 0
        for sweep in self.sweeps():
            time = sweep.time_ns(self.sensor) / 1e9
            if moves >= _ENOUGH or (snapshots and not -_EVERY < time - snapshots[0].time < LONGEST):
                break
            if not snapshots or time - snapshots[-1].time > _EVERY:
                with suppress(TransformError):
                    snapshots.append(self.snapshot(sweep))
                    moves += len(snapshots) > 1 and not is_same_pose(snapshots[-2].pose, snapshots[-1].pose)
        return snapshots

    def snapshot(self, sweep: Sweep) -> Snapshot:
        scan, placement = self.scan(sweep)
        base = self.frames.base(self.sensor, sweep.frame, sweep.taken_ns(self.sensor))
        return Snapshot.of(scan, placement.sensor, base, sweep.reading.blank)

    def scan(self, sweep: Sweep) -> tuple[Scan, Placement]:
        """Raises TransformError."""
        return placed(sweep, self.sensor, self.frames.place)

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
