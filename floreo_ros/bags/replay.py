"""A bag through the same intake and pipeline as the live node's."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

from ..core import Pipeline
from ..core.settings import Config
from ..files import InputError
from ..messages import goals
from ..messages.health import CURE
from ..messages.intake import Intake, Result
from ..messages.maps import GRID
from ..messages.navigation import POSE
from .reader import Bag
from .wiring import Wiring, first_message, present


class Replay:
    def __init__(self, bag: Bag, config: Config, warn: Callable[[str], None], pipeline: Pipeline | None = None) -> None:
        self._bag, self._config, self._warn = bag, config, warn
        self._wiring = wiring = Wiring.of(bag, config, warn)
        self.topics, self._poses = wiring.sensors, wiring.poses
        self.scans = sum(
            count for (topic, _), count in bag.counts.items() for used in self.topics.values() if used == topic
        )
        self.intake = Intake(pipeline or Pipeline(config), warn, wiring.frame)
        for sensor, topic in self.topics.items():
            self.intake.hears(sensor, topic)
        self._maps = [present(bag, "input.map_topic", topic, [GRID])] if (topic := config.input.map_topic) else []
        if self._maps:  # A latched map was there before the recorder, which may have stored some scans ahead of it.
            self.intake.maps.add(first_message(bag, self._maps[0]))

    def __iter__(self) -> Iterator[Result]:
        """In the order of stamps, though one sensor's scans may reach the recorder later than another's."""
        held: list[Result] = []
        slack_ns = self._config.input.reset_after * 1e9 * (len(self.topics) > 1)
        for result in self.as_recorded():
            if held and held[-1].stamp_ns - result.stamp_ns > slack_ns:
                yield from held
                held.clear()
            held.append(result)
            held.sort(key=lambda each: each.stamp_ns)
            while held and held[-1].stamp_ns - held[0].stamp_ns >= slack_ns:
                yield held.pop(0)
        yield from held

    def finished(self, live: Iterable[Result]) -> Iterator[Result]:
        """The results to be written. live: all that iterating gives."""
        posed: set[str] = set()
        for result in live:
            posed.update(result.targets)
            yield result
        for name, (_, cause) in self.intake.targets.status.items():
            if name not in posed:
                self._warn(f"output.poses: no '{name}' was found to give a pose for. In the end, {cause}")
        if text := self.intake.why_nothing:
            self._warn(f"{self._bag.path}: {text}")

    def as_recorded(self) -> Iterator[Result]:
        """In the order that the live node would have had. The pipeline has gone no further than each result."""
        intake, topics = self.intake, {*self.topics.values(), *self._wiring.infos.values(), *self._poses}
        classes = {f"/floreo/{goals.topic(name)}": name for name in self._config.output.poses}
        topics |= {topic for topic in classes if (topic, POSE) in self._bag.counts}
        for topic, kind, time_ns, message in self._bag.messages({*topics, *self._maps}):
            yield from intake.results(time_ns)
            sensors = self._wiring.listeners(topic, kind)
            if topic in self._maps:
                intake.maps.add(message)
            elif message is None:
                health = intake.health[sensors[0] if sensors else next(iter(self.topics))]
                health.fault("bad_message", f"a message on {topic} is damaged and is skipped", len(sensors))
            elif topic in self._poses:
                intake.add_transforms(message, self._poses[topic], time_ns)
            elif topic in classes and kind == POSE:
                intake.goals.add(classes[topic], message)
            else:
                for sensor in sensors:
                    intake.add_scan(sensor, message, time_ns, time_ns)
            yield from intake.results(time_ns)
        yield from intake.results(math.inf)
        if not any(health.processed for health in intake.health.values()):
            raise InputError(f"{self._bag.path}: no scan could be tracked: {self._cause()}")

    def _cause(self) -> str:
        for health in self.intake.health.values():
            if health.last_fault:
                return health.last_fault[1] + f". {CURE}" * ("no_transform" in health.faults)
        return "none can be read"
