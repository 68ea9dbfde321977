"""The heartbeat that Nav2's lifecycle manager waits for, once it has activated a node."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

from rclpy.node import Node

_TOPIC = "bond"
_PERIOD = 0.1  # s, as Nav2's own servers beat.
# bondpy queues one message of a topic that all servers share, so a busy node misses the manager's beats. Were it to
# give up for that, the manager would take the whole stack down. Deactivation alone ends the bond.
_NEVER = 1e8  # s


class Heartbeat:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._bond: Any = None

    def start(self) -> None:
        kind = _bond_class()
        if kind is None:
            self._node.get_logger().info(
                "No bond is made, since ROS's bondpy is not installed. Nav2's lifecycle manager needs bond_timeout: 0.0"
            )
            return
        self._bond = kind(self._node, _TOPIC, self._node.get_name())
        self._bond.heartbeat_period = _PERIOD
        self._bond.connect_timeout = self._bond.heartbeat_timeout = _NEVER
        self._bond.start()

    def stop(self) -> None:
        bond, self._bond = self._bond, None
        if bond is not None:
            # bondpy destroys its two ends, but leaves them with the node, whose executor would trip over them.
            self._node.destroy_subscription(bond.sub)
            bond.shutdown()
            self._node.destroy_publisher(bond.pub)


def _bond_class() -> Any:
    """None where bondpy is absent, is ROS 1's, or is PyPI's package of that name, which comes without `bond`."""
    try:
        if find_spec("bond.msg") is None:
            return None
        from bondpy.bondpy import Bond
    except ImportError:
        return None
    return Bond
