"""Which of a bag's topics give the scans and the robot's pose. What the parameters leave open, the bag may settle."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any

from ..core.settings import Config, InputSettings
from ..files import InputError
from ..messages import depth, livox
from ..messages.decoding import TYPES
from ..messages.frames import ODOMETRY, TRANSFORMS, links, transform_topics
from ..messages.health import CURE
from ..transforms import TransformBuffer, frame_name
from .reader import Bag
from .storage import absolute

SENSOR_TYPES = {kind: name for name, kind in TYPES.items()} | dict.fromkeys(livox.TYPES, "livox")
_TRANSFORM_TYPES = (TRANSFORMS, "tf/msg/tfMessage")
FIRST_MESSAGES = 500  # Of transforms. Every link is among so many.

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Wiring:
    """sensors: each one's topic. poses: the topics of transforms and odometry, and whether each is static.

    frame: to track in; empty where nothing in the bag leads to the configured one.
    infos: the CameraInfo topic of each sensor that sends depth images.
    """

    sensors: dict[str, str]
    poses: dict[str, bool]
    frame: str
    infos: dict[str, str]

    def listeners(self, topic: str, kind: str) -> list[str]:
        """The sensors that a message is for."""
        topics = self.infos if kind == depth.CAMERA_INFO else self.sensors if kind in SENSOR_TYPES else {}
        return [sensor for sensor, used in topics.items() if used == topic]

    @classmethod
    def of(cls, bag: Bag, config: Config, warn: Warn) -> Wiring:
        sensors = choose_topics(bag, config, warn)
        infos = {
            each.name: present(
                bag, f"sensors.{each.name}.info_topic", depth.info_topic(each, sensors[each.name]), [depth.CAMERA_INFO]
            )
            for each in config.sensors
            if each.name in sensors and sensor_type(bag, sensors[each.name]) == "depth_image"
        }
        poses = pose_topics(bag, config.input, next(iter(sensors.values())), warn)
        frame, sources = frame_name(config.tracking_frame), scan_frames(bag, config, sensors)
        if needs_no_pose(config, sources) or leads(bag, poses, sources, frame):
            return cls(sensors, poses, frame, infos)
        missing, odometry = (
            f"{bag.path}: has no transform from '{min(sources)}' to '{frame}'",
            topics_of(bag, [ODOMETRY]),
        )
        fitting = [topic for topic in odometry if leads(bag, {topic, *poses}, sources, frame, FIRST_MESSAGES)]
        if len(fitting) == 1:
            warn(f"{missing}. The pose is likely on {fitting[0]}, and is taken from there. {CURE}")
            return cls(sensors, poses | {fitting[0]: False}, frame, infos)
        elsewhere = odometry or [topic for topic, static in poses.items() if not static]
        hint = f". The robot's pose may be on {', '.join(elsewhere)}, between other frames. {CURE}"
        warn(f"{missing}; tracking in the sensor's frame" + hint * bool(elsewhere))
        return cls(sensors, poses, "", infos)


def topics_of(bag: Bag, kinds: Collection[str]) -> list[str]:
    return sorted({topic for (topic, kind), count in bag.counts.items() if count and kind in kinds})


def sensor_topics(bag: Bag) -> list[str]:
    """Those of clouds, laser scans and depth images."""
    images = topics_of(bag, [TYPES["depth_image"]])
    return [
        topic
        for topic in topics_of(bag, SENSOR_TYPES)
        if topic not in images or getattr(first_message(bag, topic), "encoding", "") in depth.ENCODINGS
    ]


def first_message(bag: Bag, topic: str) -> Any:
    """None where the first few are damaged."""
    return next((message for *_, message in islice(bag.messages({topic}), 3) if message is not None), None)


def all_transform_topics(bag: Bag) -> list[str]:
    return topics_of(bag, _TRANSFORM_TYPES)


def sensor_type(bag: Bag, topic: str) -> str:
    return next(SENSOR_TYPES[kind] for name, kind in bag.counts if name == topic and kind in SENSOR_TYPES)


def choose_topics(bag: Bag, config: Config, warn: Warn) -> dict[str, str]:
    """Each sensor's topic in the bag."""
    kinds = {topic: kind for (topic, kind), count in bag.counts.items() if count}
    available = sensor_topics(bag)
    # A camera often sends its depth both ways.
    likely = [topic for topic in available if kinds[topic] != TYPES["depth_image"]] or available
    listed = f"its cloud and scan topics are {', '.join(available)}" if available else "it has no cloud or scan topic"
    chosen, missing = {}, []
    for sensor in config.sensors:
        topic = absolute(sensor.topic)
        if topic in available or kinds.get(topic) == TYPES[sensor.type]:
            chosen[sensor.name] = topic
        elif len(config.sensors) == len(likely) == 1 and topic not in kinds:
            warn(f"{bag.path}: has no topic {topic}; using {likely[0]}")
            chosen[sensor.name] = likely[0]
        else:
            fault = f"is a {kinds[topic]}" if topic in kinds else "is not in the bag"
            missing.append(f"{bag.path}: sensors.{sensor.name}.topic: {topic} {fault}; {listed}")
    if not chosen:
        raise InputError(missing[0] + ". Choose one with --topic, or let `floreo setup` choose" * bool(available))
    for text in missing:
        warn(text)
    return chosen


def needs_no_pose(config: Config, scan_frames: set[str]) -> bool:
    frame = frame_name(config.tracking_frame)
    placed = config.input.has_own_odometry or any(sensor.mounting for sensor in config.sensors)
    return placed or not frame or not scan_frames or frame in scan_frames


def pose_topics(bag: Bag, settings: InputSettings, sensor_topic: str, warn: Warn) -> dict[str, bool]:
    """Those of transforms and of the configured odometry, and whether each is static."""
    topics = _choose_transforms(bag, settings, sensor_topic, warn)
    if settings.odometry_topic:
        topics[present(bag, "input.odometry_topic", settings.odometry_topic, [ODOMETRY])] = False
    return topics


def _choose_transforms(bag: Bag, settings: InputSettings, sensor_topic: str, warn: Warn) -> dict[str, bool]:
    """All transform topics, unless the parameters name them or they are those of several robots."""
    available = all_transform_topics(bag)
    if settings.tf_topic or settings.tf_static_topic:
        for key in ("tf_topic", "tf_static_topic"):
            if getattr(settings, key):
                present(bag, f"input.{key}", getattr(settings, key), _TRANSFORM_TYPES)
        return {absolute(topic): static for topic, static in transform_topics(settings).items()}
    robots = rival_robots(bag)
    if robots:
        seen = f"{bag.path}: the same frames are named on {' and '.join(min(each) for each in robots.values())}"
        own = nearest_robot(robots, sensor_topic)
        if own is None:
            raise InputError(f"{seen}, likely by several robots. Set input.tf_topic. {CURE}")
        available = robots[own]
        warn(f"{seen}, likely by several robots. Those of {min(available)} are taken, as {sensor_topic} is its. {CURE}")
    return {topic: topic.endswith("_static") for topic in available}


def rival_robots(bag: Bag) -> dict[str, list[str]]:
    """The transform topics of each namespace, where two namespaces name the same frame. Otherwise nothing."""
    spaces: dict[str, list[str]] = {}
    for topic in all_transform_topics(bag):
        spaces.setdefault(topic.rpartition("/")[0], []).append(topic)
    if len(spaces) < 2:
        return {}
    named = [set(tree(bag, topics).frames()) for topics in spaces.values()]
    if not any(first & second for first, second in combinations(named, 2)):
        return {}
    shared = [topic for topic in spaces.get("", []) if topic.endswith("_static")]
    return {
        space: topics if any(topic.endswith("_static") for topic in topics) else topics + shared
        for space, topics in spaces.items()
    }


def nearest_robot(spaces: Iterable[str], topic: str) -> str | None:
    """The longest namespace that holds a topic."""
    return max((space for space in spaces if topic.startswith(f"{space}/")), key=len, default=None)


def scan_frames(bag: Bag, config: Config, topics: dict[str, str]) -> set[str]:
    """The frames that the sensors' first scans are in."""
    frames = {sensor.frame for sensor in config.sensors}
    unnamed = {topics[sensor.name] for sensor in config.sensors if sensor.name in topics and not sensor.frame}
    scans = [scan for topic in unnamed if (scan := first_message(bag, topic)) is not None]
    return {frame_name(frame) for frame in frames | {scan.header.frame_id for scan in scans}} - {""}


def tree(bag: Bag, topics: Collection[str]) -> TransformBuffer:
    """How the frames are linked at the start of the bag, with no poses."""
    frames = TransformBuffer()
    for *_, message in islice(bag.messages(topics), FIRST_MESSAGES):
        for link in links(message) if message else ():
            frames.connect(link.parent, link.child)
    return frames


def leads(bag: Bag, topics: Collection[str], sources: set[str], target: str, most: int | None = None) -> bool:
    frames = TransformBuffer()
    for *_, message in islice(bag.messages(topics), most):
        for link in links(message) if message else ():
            frames.connect(link.parent, link.child)
        if any(frames.connects(target, source) for source in sources):
            return True
    return False


def present(bag: Bag, key: str, topic: str, kinds: Collection[str]) -> str:
    """The bag's name for a parameter's topic. Raises InputError where it has none."""
    available = topics_of(bag, kinds)
    if absolute(topic) not in available:
        raise InputError(
            f"{bag.path}: {key}: {topic} is not among its topics of that type: {', '.join(available) or 'none'}"
        )
    return absolute(topic)
