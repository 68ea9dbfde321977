"""floreo explain"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..bags.reader import Bag
from ..bags.replay import Replay
from ..config import Config
from ..explanation import picture, words
from ..explanation.inquiry import Inquiry
from ..files import InputError
from .common import BAG_HELP, add_params, add_rate, config_of, say, within
from .outputs import add_force, check_output, marked
from .track import progress

_FURTHEST = 1e8  # m, as a coordinate.


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help=BAG_HELP)
    add_params(parser, topic=True)
    add_rate(parser)
    parser.add_argument("--class", dest="name", required=True, metavar="NAME", help="a class of the dictionary")
    parser.add_argument(
        "--at",
        nargs=2,
        type=within(-_FURTHEST, _FURTHEST),
        required=True,
        metavar=("X", "Y"),
        help="a place on the thing, in the frame that objects are published in",
    )
    parser.add_argument(
        "--time",
        type=within(0, 1e7),
        metavar="S",
        help="seconds from the first scan (default: the last scan that shows the place well)",
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.png")
    add_force(parser)
    parser.epilog = "example: floreo explain hall.mcap --params indoor --class pallet --at 2.5 -1 -o why.png"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    config, place = config_of(arguments), complex(*arguments.at)
    kind = _kind(config, arguments.name)
    if arguments.output.suffix.lower() != ".png":
        raise InputError(f"{arguments.output}: the picture must end in .png")
    check_output(arguments.output, marked("explain"), force=arguments.force, inputs=[arguments.bag])
    inquiry = Inquiry(config, kind, place, arguments.time)
    with Bag(arguments.bag, say, config.input) as bag:
        for _ in progress(Replay(bag, config, say, inquiry)):
            if arguments.time is not None and inquiry.time > arguments.time:
                break
        else:
            if arguments.time is not None and arguments.time > inquiry.time + 1:
                raise InputError(f"--time {arguments.time:g} is past the recording's end, at {inquiry.time:.1f} s")
    finding = inquiry.finding()
    if finding is None:
        raise InputError(f"{arguments.bag}: no scan of a `lidar` sensor could be tracked")
    lines = words.explained(finding, config.dictionary[kind], place)
    picture.draw(finding, config.dictionary[kind], place, lines, arguments.output)
    print("\n".join(lines))


def _kind(config: Config, name: str) -> int:
    names = [entry.name for entry in config.dictionary]
    if name not in names:
        raise InputError(f"no class is named '{name}'; the dictionary has {', '.join(names)}")
    if all(sensor.model != "lidar" for sensor in config.sensors):
        raise InputError("only a sensor with `model: lidar` has rays to explain")
    return names.index(name)
