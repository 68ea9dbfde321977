"""A simulated scene, the node and RViz 2, on loopback in a ROS domain of their own."""

import os
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, SetEnvironmentVariable, Shutdown

from floreo_ros.config.reader import flatten
from floreo_ros.node import launching
from floreo_ros.node.loopback import isolated_environment
from floreo_ros.simulation.scenarios import SCENARIOS
from launch import LaunchContext, LaunchDescription


def start(context: LaunchContext) -> list[Any]:
    name, environment = context.launch_configurations["scenario"], isolated_environment()
    environment["ROS_DOMAIN_ID"] = context.launch_configurations["domain"] or environment["ROS_DOMAIN_ID"]
    preset, *changes = SCENARIOS[name].sources
    settings = {key: value for change in changes for key, value in flatten(change).items()}
    needed = " ".join(f"{key}={environment[key]}" for key in ("ROS_DOMAIN_ID", "RMW_IMPLEMENTATION"))
    return [
        *(SetEnvironmentVariable(key, value) for key, value in environment.items()),
        LogInfo(msg=f"To listen in, set {needed}"),
        launching.node(launching.choices([preset], settings=settings), "", True),
        launching.player(context, ["--scenario", name], "", Shutdown()),
        *launching.rviz(context, ["--scenario", name], "", True),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument("scenario", default_value="street", choices=list(SCENARIOS), description="The scene."),
        launching.argument("rviz", "true", "Start RViz 2."),
        launching.argument("loop", "true", "Play the scene again and again."),
        launching.argument("domain", os.environ.get("ROS_DOMAIN_ID", ""), "The ROS domain. Empty: a free one."),
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
