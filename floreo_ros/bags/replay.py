"""A bag through the same intake and pipeline as the live node's."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import islice

from ..core import Pipeline
from ..core.sensing.transforms import TransformBuffer, frame_name
from ..core.settings import Config
from ..files import InputError
from ..messages.decoding import TYPES
from ..messages.intake import Intake, Result
from .reader import Bag
from .types import TRANSFORMS


class Replay:
    def __init__(self, bag: Bag, config: Config, warn: Callable[[str], None]) -> None:
        self._bag, self._config, self._warn = bag, config, warn
        self.topics = choose_topics(bag, config, warn)
        self.scans = sum(
            count for (topic, _), count in bag.counts.items() for used in self.topics.values() if used == topic
        )
        self._transforms = transform_topics(bag)
        self.intake = Intake(Pipeline(config), warn, tracking_frame(bag, config, warn))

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

    def as_recorded(self) -> Iterator[Result]:
        """In the order that the live node would have had. The pipeline has gone no further than each result."""
        intake = self.intake
        for topic, kind, time_ns, message in self._bag.messages({*self.topics.values(), *self._transforms}):
            yield from intake.results(time_ns)
            sensors = [sensor for sensor, used in self.topics.items() if used == topic and kind in TYPES.values()]
            if message is None:
                health = intake.health[sensors[0] if sensors else next(iter(self.topics))]
                health.fault("bad_message", f"a message on {topic} is damaged and is skipped", len(sensors))
            elif topic in self._transforms:
                intake.add_transforms(message, topic.endswith("_static"), time_ns)
            else:
                for sensor in sensors:
                    intake.add_scan(sensor, message, time_ns, time_ns)
            yield from intake.results(time_ns)
        yield from intake.results(math.inf)
        if not any(health.processed for health in intake.health.values()):
            causes = [health.last_fault[1] for health in intake.health.values() if health.last_fault]
            raise InputError(
                f"{self._bag.path}: no scan could be tracked: {causes[0] if causes else 'none can be read'}"
            )


def transform_topics(bag: Bag) -> set[str]:
    return {topic for topic, kind in bag.counts if kind in (TRANSFORMS, "tf/msg/tfMessage")}


def choose_topics(bag: Bag, config: Config, warn: Callable[[str], None]) -> dict[str, str]:
    """Each sensor's topic in the bag."""
    kinds = {topic: kind for (topic, kind), count in bag.counts.items() if count}
    available = sorted(topic for topic, kind in kinds.items() if kind in TYPES.values())
    listed = f"its cloud and scan topics are {', '.join(available)}" if available else "it has no cloud or scan topic"
    chosen, missing = {}, []
    for sensor in config.sensors:
        topic = "/" + sensor.topic.lstrip("/")
        if topic in available:
            chosen[sensor.name] = topic
        elif len(config.sensors) == len(available) == 1 and topic not in kinds:
            warn(f"{bag.path}: has no topic {topic}; using {available[0]}")
            chosen[sensor.name] = available[0]
        else:
            fault = f"is a {kinds[topic]}" if topic in kinds else "is not in the bag"
            missing.append(f"{bag.path}: sensors.{sensor.name}.topic: {topic} {fault}; {listed}")
    if not chosen:
        raise InputError(missing[0] + ". Choose one with --topic" * bool(available))
    for text in missing:
        warn(text)
    return chosen


def tracking_frame(bag: Bag, config: Config, warn: Callable[[str], None]) -> str:
    """The configured frame, or "" where nothing in the bag leads to it."""
    frame = frame_name(config.tracking_frame)
    if not frame or any(sensor.mounting or frame_name(sensor.frame) == frame for sensor in config.sensors):
        return frame
    topics = set(choose_topics(bag, config, lambda _: None).values())
    scans = islice((message for *_, message in bag.messages(topics) if message is not None), 2 * len(topics))
    frames = {frame_name(scan.header.frame_id) for scan in scans}
    if frame in frames or frames <= {""}:
        return frame
    links = TransformBuffer()
    for *_, message in bag.messages(transform_topics(bag)):
        for entry in message.transforms if message else ():
            links.connect(entry.header.frame_id, entry.child_frame_id)
        if any(links.connects(frame, source) for source in frames | {sensor.frame for sensor in config.sensors}):
            return frame
    warn(f"{bag.path}: has no transform from '{min(frames - {''})}' to '{frame}'; tracking in the sensor's frame")
    return ""
