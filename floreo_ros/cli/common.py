"""What the commands share."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

from ..config import Config, load_config
from ..config.layers import DEFAULT_PRESET, Layer, assignments, quiet

BAG_HELP = "a rosbag2 folder, .mcap, .db3, ROS 1 .bag, or a folder of .bin, .pcd or .ply scans"


def say(text: str) -> None:
    """To standard error, on a line of its own where a progress bar may stand."""
    print("\r\x1b[K" * sys.stderr.isatty() + text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"Warning: {text}")


def add_params(parser: argparse.ArgumentParser, default: str = DEFAULT_PRESET, topic: bool = False) -> None:
    parser.add_argument(
        "--params",
        action="append",
        default=[],
        metavar="P",
        help=f"a preset or a file; several layer in order (default: {default})",
    )
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="one parameter, over the files")
    parser.set_defaults(topic=None, folder_rate=None)
    if topic:
        parser.add_argument("--topic", metavar="T", help="the first sensor's topic")


def add_rate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate",
        dest="folder_rate",
        type=within(0.001, 10_000),
        metavar="HZ",
        help="of a folder of scans (default: by the times in their names, or else 10)",
    )


def add_smooth(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--smooth", action="store_true", help="settle each track from the whole recording, as for labelling"
    )


def config_of(
    arguments: argparse.Namespace, default: Sequence[Any] = (DEFAULT_PRESET,), over: Sequence[Layer] = ()
) -> Config:
    """over: lies over `--params`, and under the other options."""
    sources = [*(arguments.params or default), *over, assignments(arguments.set, "--set")]
    if arguments.folder_rate is not None:
        sources.append(Layer("--rate", {"input.folder_rate": arguments.folder_rate}))
    config = load_config(*sources, warn=warn)
    if arguments.topic is None:
        return config
    topic = Layer("--topic", {f"sensors.{config.sensors[0].name}.topic": arguments.topic})
    return load_config(*sources, topic, warn=quiet)


def within(low: float, high: float, kind: type = float) -> Callable[[str], Any]:
    """An argument type for a number in a range."""

    def number(text: str) -> Any:
        value = kind(text)
        if not (math.isfinite(value) and low <= value <= high):
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return value

    return number


def add_gate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--gate",
        type=within(1e-6, 1e6),
        default=2.0,
        metavar="METRES",
        help="the farthest that a track's centre may be from the truth's (default: 2)",
    )
