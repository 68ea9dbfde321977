"""A bag played into the node: ros2 launch floreo_ros replay.launch.py bag:=drive.mcap rviz:=true"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess, OpaqueFunction, SetEnvironmentVariable, Shutdown

from floreo_ros.config import load_config
from floreo_ros.files import share
from floreo_ros.messages.frames import ODOMETRY
from floreo_ros.node import launching
from floreo_ros.node.loopback import PROFILE_VARIABLES
from launch import LaunchContext, LaunchDescription


def fit_to_bag(bag: str, params: list[str], topic: str) -> tuple[str, str, list[str]]:
    """The topic, the frame and further settings, as `floreo track` would choose them."""
    from floreo_ros.bags import wiring
    from floreo_ros.bags.reader import Bag

    def warn(text: str) -> None:
        print(text, file=sys.stderr)

    first = load_config(*params).sensors[0].name
    config = load_config(*params, {f"sensors.{first}.topic": topic} if topic else {})
    with Bag(Path(bag), warn) as opened:
        wired = wiring.Wiring.of(opened, config, warn)
        settings = {"tracking_frame": wired.frame}
        for name, used in wired.sensors.items():  # The player publishes Livox's message as a cloud.
            settings[f"sensors.{name}.type"] = wiring.sensor_type(opened, used).replace("livox", "point_cloud")
        for used in sorted(wiring.all_transform_topics(opened), key=len):  # The node takes one of each kind.
            if used in wired.poses:
                settings.setdefault("input.tf_static_topic" if wired.poses[used] else "input.tf_topic", used)
        for used in set(wiring.topics_of(opened, [ODOMETRY])) & set(wired.poses):
            settings["input.odometry_topic"] = used
    return wired.sensors.get(first, topic), wired.frame, [f"{key}={value}" for key, value in settings.items()]


def start(context: LaunchContext) -> list[Any]:
    given, params, loop = context.launch_configurations, launching.sources(context), launching.is_true(context, "loop")
    bag, topic, frame, settings = os.path.abspath(given["bag"]), given["topic"], None, []
    options, viewing = ["--clock", "--rate", given["rate"], *["--loop"] * loop], launching.is_true(context, "rviz")
    at_end = None if viewing else Shutdown()
    if find_spec("rosbags"):
        topic, frame, settings = fit_to_bag(bag, params, topic)
        player = launching.floreo(["play", bag, *options], on_exit=at_end)
    else:
        player = ExecuteProcess(
            cmd=["ros2", "bag", "play", bag, "--delay", "3", *options], output="screen", on_exit=at_end
        )
    has_profile = any(name in os.environ for name in PROFILE_VARIABLES)
    profile = str(share("config", "fastdds.xml"))
    return [
        *(SetEnvironmentVariable(name, profile) for name in PROFILE_VARIABLES if not has_profile),
        launching.node(params, settings, topic, given["namespace"], True),
        player,
        *([launching.rviz(params, topic, given["namespace"], True, frame)] if viewing else []),
    ]


def generate_launch_description() -> LaunchDescription:
    own = [
        launching.argument("bag", None, "The recording."),
        launching.argument("rate", "1.0", "Times the recorded speed."),
        launching.argument("loop", "false", "Play it again and again."),
    ]
    return LaunchDescription([*own, *launching.common_arguments(), OpaqueFunction(function=start)])
