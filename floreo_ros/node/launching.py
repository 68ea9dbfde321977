"""What the three launch files share. Values go to processes as words, never through a shell or ROS's YAML parser."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, Shutdown
from launch_ros.actions import Node

from ..config import Config, load_config
from ..files import share


def argument(name: str, default: str | None, description: str) -> Any:
    choices = ["true", "false", "True", "False"] if default in ("true", "false") else None
    return DeclareLaunchArgument(name, default_value=default, description=description, choices=choices)


def common_arguments() -> list[Any]:
    return [
        argument("params", "road", "Presets or parameter files, separated by commas; they layer in order."),
        argument("topic", "", "The first sensor's topic. Empty: as in the parameters."),
        argument("namespace", "", "The node's namespace."),
        argument("rviz", "false", "Start RViz 2."),
    ]


def is_true(context: Any, name: str) -> bool:
    return str(context.launch_configurations[name]).lower() == "true"


def sources(context: Any) -> list[str]:
    given = context.launch_configurations["params"]
    return [given] if os.path.exists(given) else [part.strip() for part in given.split(",") if part.strip()]


def floreo(words: Sequence[str], **options: Any) -> Any:
    """Run a `floreo` command with the Python that has found this package, whether colcon or pip installed it."""
    return Node(
        executable=sys.executable,
        exec_name=f"floreo_{words[0]}",
        arguments=["-m", "floreo_ros", *words],
        output="screen",
        **options,
    )


def node(params: Sequence[str], settings: Sequence[str], topic: str, namespace: str, use_sim_time: bool) -> Any:
    words = [f"--params={source}" for source in params] + [f"--set={setting}" for setting in settings]
    words += [f"--topic={topic}"] * bool(topic) + ["--set=use_sim_time=true"] * use_sim_time
    return floreo(["node", *words], namespace=namespace or None, on_exit=Shutdown())


def rviz(params: Sequence[Any], topic: str, namespace: str, use_sim_time: bool, frame: str | None = None) -> Any:
    if shutil.which("rviz2") is None:
        return LogInfo(msg="rviz2 is not installed, so it is not started")
    config: Config = load_config(*params)
    sensor, frame = config.sensors[0], config.tracking_frame if frame is None else frame
    shown = "scan" if sensor.type == "laser_scan" else "points"
    return Node(
        package="rviz2", executable="rviz2", namespace=namespace or None, parameters=[{"use_sim_time": use_sim_time}],
        arguments=["-d", str(share("config", "floreo.rviz")), *(["-f", frame] if frame else [])],
        remappings=[(shown, topic or sensor.topic)] * (sensor.type != "depth_image"),
    )  # fmt: skip
