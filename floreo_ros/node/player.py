"""Publishes recorded or simulated scans, as a driver would."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ..core import Scan
from ..core.settings import Config
from ..files import InputError
from ..messages import encoding
from ..messages.maps import GRID
from .interfaces import as_sequence, types

Item = tuple[str, int, Any]  # A topic, the time to publish at, and an rclpy message.


def as_ros(message: Any) -> Any:
    """A message of `rosbags`, from ROS 1 or ROS 2, as rclpy's class. ROS 1 has a CameraInfo's matrices in capitals."""
    if isinstance(message, np.ndarray):
        return as_sequence(message)
    if isinstance(message, list):
        return [as_ros(item) for item in message]
    if not hasattr(message, "__msgtype__"):
        return message
    kind: Any = types(message.__msgtype__.replace("tf/msg/tfMessage", "tf2_msgs/msg/TFMessage"))
    fields = {name: name if hasattr(message, name) else name.upper() for name in kind.get_fields_and_field_types()}
    return kind(**{name: as_ros(getattr(message, given)) for name, given in fields.items()})


def simulated(scans: Iterable[Scan], config: Config) -> Iterator[Item]:
    for scan in scans:
        for topic, message in encoding.as_driver(types, scan, config, as_sequence):
            yield topic, scan.stamp_ns, message


class Player:
    def __init__(self, running: Callable[[], bool]) -> None:
        self.node, self._running = Node("floreo_player"), running
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._publishers: dict[str, Any] = {}

    def publish(self, topic: str, message: Any, patience: float = 0.0) -> None:
        """Before a topic's first message, wait up to `patience` seconds for a subscriber."""
        if topic not in self._publishers:
            is_map = type(message) is types(GRID)  # Few listen to one, and those get it whenever they come.
            latched = is_map or topic.endswith("tf_static")
            durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
            publisher = self.node.create_publisher(type(message), topic, QoSProfile(depth=20, durability=durability))
            self._publishers[topic] = publisher
            if patience and not is_map and self.wait(lambda: publisher.get_subscription_count() > 0, patience):
                self.wait(lambda: False, 0.3)  # The subscriber learns of the match a moment after we do.
        self._publishers[topic].publish(message)

    def play(self, items: Iterable[Item], rate: float, patience: float, clock: bool) -> None:
        """Publish at `rate` times the recorded speed. The first messages wait up to `patience` for listeners."""
        deadline, last_ns, due = time.monotonic() + patience, None, 0.0
        for topic, time_ns, message in items:
            due = max(due + max(time_ns - (last_ns or time_ns), 0) / 1e9 / rate, time.monotonic() - 0.05)
            last_ns = time_ns
            self.wait(lambda: False, due - time.monotonic())
            if not self._running():
                return
            if clock:
                self.publish("/clock", types("rosgraph_msgs/msg/Clock")(clock=encoding.time(types, time_ns)))
            self.publish(topic, message, max(deadline - time.monotonic(), 0))
        self.wait(lambda: False, 0.3)

    def await_link(self, topic: str, seconds: float) -> None:
        """Wait until two other nodes talk on a topic."""
        try:
            self.wait(lambda: self.node.count_publishers(topic) > 0 < self.node.count_subscribers(topic), seconds)
        except InvalidTopicNameException as error:
            raise InputError(str(error)) from None

    def wait(self, done: Callable[[], bool], seconds: float) -> bool:
        """Serve callbacks until `done`, and say whether it came to that."""
        end = time.monotonic() + seconds
        while not done() and self._running() and (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=min(left, 0.05))
        return done()
