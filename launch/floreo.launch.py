"""The node on a live robot: ros2 launch floreo_ros floreo.launch.py topic:=/velodyne_points rviz:=true"""

from typing import Any

from launch.actions import OpaqueFunction

from floreo_ros.node import launching
from launch import LaunchContext, LaunchDescription


def start(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    words = launching.choices(launching.sources(context), given["topic"])
    where = given["namespace"], launching.is_true(context, "use_sim_time")
    return [launching.node(words, *where), *launching.rviz(context, words, *where)]


def generate_launch_description() -> LaunchDescription:
    clock = launching.argument("use_sim_time", "false", "Take the time from /clock.")
    return LaunchDescription([*launching.common_arguments(), clock, OpaqueFunction(function=start)])
