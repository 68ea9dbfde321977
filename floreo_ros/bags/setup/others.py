"""The recording's sensors that the parameters do not name."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress
from itertools import islice

import numpy as np

from ...config.assembly import MAX_SENSORS
from ...core.settings import SensorSettings
from ...messages import depth
from ...messages.frames import Frames
from ...transforms import TransformBuffer, TransformError, frame_name
from .. import wiring
from ..reader import Bag
from .findings import Findings
from .topics import merit

_FEWEST_MESSAGES = 2  # One alone is a map.
_ONE_CAMERA = 0.07  # m. Its depth and colour frames lie no further apart.
_ANY_TIME_NS = 10**12


def find_others(bag: Bag, findings: Findings, chosen: dict[str, str], adds: bool) -> dict[str, str]:
    """Add each that can be placed, and name the rest. Returns the topics of the added ones."""
    first = findings.sensor(next(iter(chosen)))
    rest = [topic for topic in wiring.sensor_topics(bag) if topic not in chosen.values()]
    if rest and not adds:
        findings.say(f"Not used: {', '.join(rest)}. Choose with --topic, or add sensors to sensors.names.")
    if not rest or not adds:
        return {}
    tree = _transforms(bag, wiring.pose_topics(bag, findings.config.input, chosen[first.name], lambda _: None))
    taken, added = {first.frame or _frame(bag, chosen[first.name]): chosen[first.name]}, {}
    for topic in sorted(rest, key=lambda each: merit(bag, each, "point_cloud"), reverse=True):
        if obstacle := _obstacle(bag, topic, taken, tree):
            findings.say(f"Not used: {topic}. {obstacle}.")
            continue
        name = _name(topic, [sensor.name for sensor in findings.config.sensors])
        taken[_frame(bag, topic)] = added[name] = topic
        findings.add_sensor(name, "The recording has these sensors.")
        findings.set(f"sensors.{name}.topic", topic, "The recording's scans are on this topic.")
        findings.set(f"sensors.{name}.type", wiring.sensor_type(bag, topic), "The kind of message on the topic.")
        for key in ("min_range", "max_range"):
            findings.set(f"sensors.{name}.{key}", getattr(first, key), f"As for the sensor '{first.name}'.")
    return added


def _obstacle(bag: Bag, topic: str, taken: dict[str, str], tree: TransformBuffer) -> str | None:
    """taken: the topics in use, by their frames."""
    frame, first = _frame(bag, topic), next(iter(taken))
    if frame in taken:
        return f"It has the frame of {taken[frame]}, and is likely made of the same scans"
    if not tree.connects(frame, first):
        return f"No transform joins its frame '{frame}' to '{first}'. Add it to sensors.names, and give each a mounting"
    if any(frame in tree.ancestors(each) for each in taken):
        return f"It is given in '{frame}', and is likely made of other sensors' scans"
    for other_frame, other in taken.items():
        kinds = {wiring.sensor_type(bag, each) for each in (topic, other)}
        if "depth_image" in kinds and "laser_scan" not in kinds and _distance(tree, frame, other_frame) < _ONE_CAMERA:
            return f"It is likely from the same camera as {other}"
    if sum(count for (name, _), count in bag.counts.items() if name == topic) < _FEWEST_MESSAGES:
        return "It has a single message"
    info = depth.info_topic(SensorSettings(), topic)
    if wiring.sensor_type(bag, topic) == "depth_image" and info not in wiring.topics_of(bag, [depth.CAMERA_INFO]):
        return f"Its CameraInfo is not on {info}. Add it to sensors.names, with its info_topic"
    return f"There may be {MAX_SENSORS} sensors at most" if len(taken) >= MAX_SENSORS else None


def _transforms(bag: Bag, topics: dict[str, bool]) -> TransformBuffer:
    """At the start of the recording. topics: with whether each is static."""
    frames = Frames("")
    for topic, _, time_ns, message in islice(bag.messages(topics), wiring.FIRST_MESSAGES):
        if message is not None:
            frames.add(message, topics[topic], time_ns, _ANY_TIME_NS)
    return frames.transforms


def _distance(tree: TransformBuffer, first: str, second: str) -> float:
    with suppress(TransformError):
        return float(np.linalg.norm(tree.lookup(first, second, tree.newest(first, second) or 0, _ANY_TIME_NS)[:3, 3]))
    return np.inf


def _frame(bag: Bag, topic: str) -> str:
    message = wiring.first_message(bag, topic)
    return "" if message is None else frame_name(message.header.frame_id)


def _name(topic: str, names: Collection[str]) -> str:
    """The shortest start of the topic that is free. It can name a topic in turn."""
    words = re.findall(r"[A-Za-z0-9_]+", topic) or ["sensor"]
    starts = ["_".join(words[: count + 1])[:80] for count in range(len(words))]
    numbered = [f"{starts[-1]}_{number}" for number in range(2, MAX_SENSORS + 2)]
    candidates = (re.sub(r"^(?=\d)", "sensor_", each) for each in (*starts, *numbered))
    return next(each for each in candidates if each not in (*names, "names"))
