"""floreo play"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..config import load_config
from ..messages import goals
from ..messages.depth import CAMERA_INFO
from ..messages.frames import ODOMETRY
from ..messages.maps import GRID
from ..messages.navigation import POSE
from ..node import interfaces
from ..simulation.scenarios import SCENARIOS, Options
from .common import say, within


def declare(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "bag", nargs="?", type=Path, metavar="BAG", help="its scans, transforms, odometry, maps and goals are published"
    )
    source.add_argument("--scenario", choices=SCENARIOS)
    parser.add_argument("--rate", type=within(0.001, 1000), default=1.0, help="times the recorded speed")
    parser.add_argument("--loop", action="store_true")
    parser.add_argument("--clock", action="store_true", help="publish /clock too")
    parser.add_argument(
        "--wait",
        type=within(0, 3600),
        default=10.0,
        metavar="SECONDS",
        help="for a listener, before the start (default: 10)",
    )
    parser.add_argument(
        "--after", metavar="TOPIC", help="also wait, as long again, until this topic has a publisher and a subscriber"
    )
    parser.epilog = "example: floreo play drive.mcap --clock --loop"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    interfaces.prepare(say)
    from ..node.lifecycle import ros
    from ..node.player import Player

    with ros(arguments.ros_words) as running:
        player = Player(running)
        if arguments.after:
            player.await_link(arguments.after, arguments.wait)
        while running():
            items = _recorded(arguments.bag) if arguments.bag else _simulated(arguments.scenario)
            player.play(items, arguments.rate, arguments.wait, arguments.clock)
            if not arguments.loop:
                break


def _simulated(name: str) -> Iterator[tuple[str, int, Any]]:
    from ..node.player import simulated

    config = load_config(*SCENARIOS[name].sources)
    return simulated((frame.scan for frame in SCENARIOS[name].frames(config, Options())), config)


def _recorded(path: Path) -> Iterator[tuple[str, int, Any]]:
    from ..bags.reader import Bag
    from ..bags.wiring import all_transform_topics, sensor_topics, topics_of
    from ..node.player import as_ros

    with Bag(path, say) as bag:
        topics = {*all_transform_topics(bag), *sensor_topics(bag), *topics_of(bag, [ODOMETRY, CAMERA_INFO, GRID])}
        topics |= {topic for topic in topics_of(bag, [POSE]) if f"/floreo/{goals.topic('')}" in topic}
        yield from ((topic, time_ns, as_ros(message)) for topic, _, time_ns, message in bag.messages(topics) if message)
