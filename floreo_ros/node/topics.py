"""The node's topics, as other programs call them."""

from __future__ import annotations

import posixpath

from ..core.settings import Config
from ..messages import depth, goals
from ..messages.frames import transform_topics


def outside(topic: str) -> str:
    """For another node in the same namespace."""
    return f"floreo{topic[1:]}" if topic.startswith("~") else topic


def absolute(topic: str, namespace: str) -> str:
    return posixpath.join("/", namespace.strip("/"), outside(topic))


def inputs(config: Config, namespace: str) -> list[str]:
    """All that it subscribes to."""
    scans = {sensor: absolute(sensor.topic, namespace) for sensor in config.sensors}
    topics = [*scans.values(), *transform_topics(config.input), config.input.odometry_topic, config.input.map_topic]
    topics += [depth.info_topic(sensor, topic) for sensor, topic in scans.items() if sensor.type == "depth_image"]
    topics += [f"~/{goals.topic(name)}" for name in config.output.poses]
    return sorted({absolute(topic, namespace) for topic in topics if topic})
