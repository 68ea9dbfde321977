"""floreo rviz"""

from __future__ import annotations

import argparse
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from ..config import Config, load_config
from ..config.layers import keys_of, quiet
from ..core.settings import SensorSettings
from ..files import InputError
from ..node import interfaces, view
from ..simulation.scenarios import SCENARIOS, Options
from .common import add_params, config_of, say

Scene = tuple[Config, SensorSettings, Any]  # The parameters, a sensor, and its first message or None.
_CLOSING = 3.0  # s that RViz gets to close.


def declare(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument("bag", nargs="?", type=Path, metavar="BAG", help="the one that is played; none on a robot")
    source.add_argument("--scenario", choices=SCENARIOS, help="the one that is played")
    add_params(parser, topic=True)
    parser.add_argument("--print", action="store_true", help="write the configuration to standard output instead")
    parser.epilog = "example: floreo rviz --params indoor --params robot.yaml"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.print and shutil.which("rviz2") is None:
        raise InputError("rviz2 is not installed, or ROS is not sourced")
    config, sensor, scan = (_recorded if arguments.bag else _simulated if arguments.scenario else _live)(arguments)
    for each in config.sensors:
        if each.type not in view.DISPLAYS:
            say(f"RViz has no display for the type {each.type}, so the scans of '{each.name}' are not shown")
    text = yaml.safe_dump(view.configuration(config, sensor, scan), sort_keys=False, allow_unicode=True)
    if arguments.print:
        sys.stdout.write(text)
        return 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "floreo.rviz")
        path.write_text(text, encoding="utf-8")
        return _show(["rviz2", "-d", str(path), *arguments.ros_words, *view.remappings(config)])


def _show(command: list[str]) -> int:
    with subprocess.Popen(command) as process:
        try:
            return 2 if process.wait() else 0
        except KeyboardInterrupt:
            # The launcher sends further signals, which must not leave RViz behind.
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_IGN)
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_CLOSING)
            process.kill()
            return 0


def _recorded(arguments: argparse.Namespace) -> Scene:
    from ..bags.live import settings_for
    from ..bags.reader import Bag
    from ..bags.wiring import first_message

    given = config_of(arguments)
    with Bag(arguments.bag, quiet) as bag:
        settings = settings_for(bag, given, quiet)
        config = load_config(keys_of(given) | settings)
        sensor = next(each for each in config.sensors if f"sensors.{each.name}.topic" in settings)
        return config, sensor, first_message(bag, sensor.topic)


def _simulated(arguments: argparse.Namespace) -> Scene:
    interfaces.prepare(say)
    from ..node.player import simulated

    scenario = SCENARIOS[arguments.scenario]
    config = config_of(arguments, scenario.sources)
    scan = next(scenario.frames(config, Options())).scan
    *_, (_, _, message) = simulated([scan], config)
    return config, next(each for each in config.sensors if scan.sensor in (None, each.name)), message


def _live(arguments: argparse.Namespace) -> Scene:
    config = config_of(arguments)
    interfaces.prepare(say)
    from ..node.first_scan import first_scan
    from ..node.lifecycle import ros

    with ros(arguments.ros_words) as running:
        sensor, scan = first_scan(config, running, say)
        if not running():
            raise KeyboardInterrupt
    return config, sensor, scan
