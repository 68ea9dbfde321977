"""The real node in a process of its own, fed over DDS on loopback, in a ROS domain of its own."""

from __future__ import annotations

import json
import math
import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..config import Config
from ..config.layers import keys_of
from ..core import Scan, TrackedObject
from ..core.navigation.facing import Pose
from ..files import InputError, share
from ..messages import encoding, wire
from ..messages.navigation import POSE
from .interfaces import types

Answer = tuple[list[TrackedObject], dict[str, Pose]]  # To a scan: the objects, and the poses by class.
PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")  # The second from Kilted on.
_START, _ANSWER = 60.0, 10.0  # s to wait for the node to come up, and for its answer to a scan.
_POSE_LAG = 0.1  # s to wait for a pose, which follows the objects where there is one.
_DOMAINS = range(20, 101)


def isolated_environment() -> dict[str, str]:
    """Variables that keep DDS on this machine, in a domain that nothing here uses yet, with room for large clouds.

    The profile binds Fast DDS alone, so that is chosen, whatever middleware the user's shell names.
    """
    start = os.getpid() % len(_DOMAINS)
    domain = next((d for d in [*_DOMAINS[start:], *_DOMAINS[:start]] if _is_free(d)), _DOMAINS[start])
    # Humble knows only the older variable, and Jazzy warns of it.
    local = {"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}
    return local | {
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "ROS_DOMAIN_ID": str(domain),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        **dict.fromkeys(PROFILE_VARIABLES, str(share("config", "fastdds_loopback.xml"))),
    }


def _is_free(domain: int) -> bool:
    """The first participant of a domain listens on a port that the DDS standard fixes."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", 7410 + 250 * domain))
        except OSError:
            return False
    return True


@contextmanager
def child_node(keys: Mapping[str, Any]) -> Iterator[subprocess.Popen[bytes]]:
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", encoding="utf-8") as file:
        json.dump(keys, file, ensure_ascii=False)
        file.flush()
        with subprocess.Popen([sys.executable, "-m", "floreo_ros", "node", "--params", file.name]) as process:
            try:
                yield process
            finally:
                process.send_signal(signal.SIGINT)
                try:
                    process.wait(_ANSWER)
                except subprocess.TimeoutExpired:
                    process.kill()


@contextmanager
def through_node(config: Config, goals: Mapping[str, complex]) -> Iterator[Callable[[Scan], Answer]]:
    """Yields a function that publishes a scan and waits for the node's answer. goals: by class."""
    from .lifecycle import ros
    from .player import Player, simulated

    os.environ.update(isolated_environment())
    keys = keys_of(config) | {f"sensors.{sensor.name}.reliable": True for sensor in config.sensors}
    with child_node(keys) as process, ros() as running:
        player, answers, poses = Player(running), list[Any](), dict[str, Any]()
        player.node.create_subscription(types(wire.TYPE), "/floreo/objects", answers.append, 10)
        for name in goals:
            player.node.create_subscription(types(POSE), f"/floreo/poses/{name}", partial(poses.__setitem__, name), 10)

        def await_node(done: Callable[[], bool], seconds: float) -> None:
            player.wait(lambda: done() or process.poll() is not None, seconds)
            if not running():
                raise KeyboardInterrupt
            if not done():
                raise InputError("the node did not answer over DDS; `floreo demo --no-ros` runs without it")

        def update(scan: Scan) -> Answer:
            poses.clear()
            for topic, _, message in simulated([scan], config):
                player.publish(topic, message, _ANSWER)
            await_node(lambda: bool(answers), _ANSWER)
            player.wait(lambda: len(poses) == len(goals), _POSE_LAG)
            objects = [encoding.tracked_object(each) for each in answers.pop().objects]
            return objects, {name: _planar(message.pose) for name, message in poses.items()}

        await_node(lambda: player.node.count_publishers("/floreo/objects") > 0, _START)
        for name, goal in goals.items():
            head, place = encoding.header(types, 0, config.tracking_frame), (goal.real, goal.imag, 0.0, 0.0)
            player.publish(
                f"/floreo/goals/{name}", types(POSE)(header=head, pose=encoding.pose(types, *place)), _ANSWER
            )
        yield update


def _planar(pose: Any) -> Pose:
    return Pose(complex(pose.position.x, pose.position.y), 2 * math.atan2(pose.orientation.z, pose.orientation.w))
