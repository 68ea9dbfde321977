"""What the three launch files share. Values go to processes as words, never through a shell or ROS's YAML parser."""

from __future__ import annotations

import json
import os
import shutil
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, Shutdown
from launch_ros.actions import Node

from .topics import absolute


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


def choices(params: Sequence[str], topic: str = "", settings: Mapping[str, Any] | None = None) -> list[str]:
    """The words that give the node, and RViz, their parameters."""
    words = [f"--params={source}" for source in params] + [f"--topic={topic}"] * bool(topic)
    return words + [f"--set={key}={json.dumps(value, ensure_ascii=False)}" for key, value in (settings or {}).items()]


def node(words: Sequence[str], namespace: str, use_sim_time: bool) -> Any:
    words = ["node", *words, *["--set=use_sim_time=true"] * use_sim_time]
    return floreo(words, namespace=namespace or None, on_exit=Shutdown())


def is_viewed(context: Any) -> bool:
    return is_true(context, "rviz") and shutil.which("rviz2") is not None


def rviz(context: Any, words: Sequence[str], namespace: str, use_sim_time: bool) -> list[Any]:
    if is_viewed(context):
        return [floreo(["rviz", *words], namespace=namespace or None, parameters=[{"use_sim_time": use_sim_time}])]
    return [LogInfo(msg="rviz2 is not installed, so it is not started")] * is_true(context, "rviz")


def player(context: Any, words: Sequence[str], namespace: str, on_exit: Any) -> Any:
    """It holds the first scan back until RViz is up."""
    markers = absolute("~/markers", namespace)
    options = ["--clock", *["--loop"] * is_true(context, "loop"), *[f"--after={markers}"] * is_viewed(context)]
    return floreo(["play", *words, *options], on_exit=on_exit)
