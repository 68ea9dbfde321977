"""The parameters that fit the node to a bag that is played, as `floreo track` would choose them."""

from __future__ import annotations

from collections.abc import Callable

from ..core.settings import Config
from ..messages.frames import ODOMETRY
from . import wiring
from .reader import Bag


def settings_for(bag: Bag, config: Config, warn: Callable[[str], None]) -> dict[str, str]:
    wired = wiring.Wiring.of(bag, config, warn)
    settings = {"tracking_frame": wired.frame}
    for name, topic in wired.sensors.items():
        settings[f"sensors.{name}.topic"] = topic
        # The player publishes Livox's message as a cloud.
        settings[f"sensors.{name}.type"] = wiring.sensor_type(bag, topic).replace("livox", "point_cloud")
    for topic in sorted(wiring.all_transform_topics(bag), key=len):  # The node takes one of each kind.
        if topic in wired.poses:
            settings.setdefault("input.tf_static_topic" if wired.poses[topic] else "input.tf_topic", topic)
    for topic in set(wiring.topics_of(bag, [ODOMETRY])) & set(wired.poses):
        settings["input.odometry_topic"] = topic
    return settings
