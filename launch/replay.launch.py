"""A bag played into the node: ros2 launch floreo_ros replay.launch.py bag:=drive.mcap rviz:=true"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess, OpaqueFunction, SetEnvironmentVariable, Shutdown

from floreo_ros.config import Config, load_config
from floreo_ros.files import share
from floreo_ros.node import launching, topics
from floreo_ros.node.loopback import PROFILE_VARIABLES
from launch import LaunchContext, LaunchDescription


def fitted(bag: str, params: list[str], config: Config) -> list[str]:
    """The node's words, with the topics, types and frame that the bag has."""
    from floreo_ros.bags.live import settings_for
    from floreo_ros.bags.reader import Bag

    def warn(text: str) -> None:
        print(text, file=sys.stderr)

    with Bag(Path(bag), warn) as opened:
        return launching.choices(params, settings=settings_for(opened, config, warn))


def start(context: LaunchContext) -> list[Any]:
    given, params = context.launch_configurations, launching.sources(context)
    bag, namespace = os.path.abspath(given["bag"]), given["namespace"]
    first = load_config(*params).sensors[0].name
    config = load_config(*params, {f"sensors.{first}.topic": given["topic"]} if given["topic"] else {})
    for_node = for_rviz = launching.choices(params, given["topic"])
    at_end = None if launching.is_viewed(context) else Shutdown()
    if find_spec("rosbags"):
        for_node, for_rviz = fitted(bag, params, config), [bag, *for_rviz]
        player = launching.player(context, [bag, "--rate", given["rate"]], namespace, at_end)
    else:
        options = ["--delay", "3", "--clock", "--rate", given["rate"], *["--loop"] * launching.is_true(context, "loop")]
        # A bag may also hold an earlier run's objects, its clock, and commands to the robot.
        options += ["--topics", *topics.inputs(config, namespace)]
        player = ExecuteProcess(cmd=["ros2", "bag", "play", bag, *options], output="screen", on_exit=at_end)
    has_profile = any(name in os.environ for name in PROFILE_VARIABLES)
    profile = str(share("config", "fastdds.xml"))
    return [
        *(SetEnvironmentVariable(name, profile) for name in PROFILE_VARIABLES if not has_profile),
        launching.node(for_node, namespace, True),
        player,
        *launching.rviz(context, for_rviz, namespace, True),
    ]


def generate_launch_description() -> LaunchDescription:
    own = [
        launching.argument("bag", None, "The recording."),
        launching.argument("rate", "1.0", "Times the recorded speed."),
        launching.argument("loop", "false", "Play it again and again."),
    ]
    return LaunchDescription([*own, *launching.common_arguments(), OpaqueFunction(function=start)])
