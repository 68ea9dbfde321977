"""floreo node"""

from __future__ import annotations

import argparse

from ..config.layers import assignments
from ..node import interfaces
from ..node.arguments import Arguments
from .common import add_params, say


def declare(parser: argparse.ArgumentParser) -> None:
    add_params(parser, topic=True)
    parser.usage = "floreo node [--params P]... [--set KEY=VALUE]... [--topic T] [--ros-args ...]"
    parser.epilog = "example: floreo node --params road --topic /velodyne_points --ros-args -p tracking_frame:=odom"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    parsed = Arguments.parse(
        arguments.params, arguments.ros_words, assignments(arguments.set, "--set"), arguments.topic
    )
    interfaces.prepare(say)
    from ..node import lifecycle

    lifecycle.run(parsed)
