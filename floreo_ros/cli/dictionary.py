"""floreo dictionary"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from ..authoring import confusion, importing, learning, output, picture, sight, watching
from ..bags import writer
from ..bags.reader import Bag
from ..bags.replay import Replay
from ..core import Shape
from ..core.settings import ClassSettings, Config, SensorSettings
from ..core.shapes.parts import height_of
from ..files import InputError, refuse_to_overwrite
from .common import add_params, add_rate, config_of, say, within

_UNSEEN = 0.15  # A side with more than this share unseen is named.


def declare(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: floreo dictionary import forklift.svg --name forklift --length 2.9 -o forklift.yaml"
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def action(
        name: str, run: Callable[[argparse.Namespace], None], summary: str, example: str
    ) -> argparse.ArgumentParser:
        epilog = f"example: floreo dictionary {name} {example}"
        made = actions.add_parser(
            name, help=summary, description=summary, epilog=epilog, formatter_class=parser.formatter_class
        )
        made.set_defaults(run=run)
        return made

    check = action(
        "check",
        _check,
        "validate parameters, and say what each sensor sees of the classes and which it cannot tell apart",
        "--params road --params mine.yaml",
    )
    show = action(
        "show", _show, "draw the classes to scale, from above and from the side", "--params aircraft -o aircraft.png"
    )
    for each in (check, show):
        each.add_argument("files", nargs="*", metavar="P", help="the same as --params")
        add_params(each)
    show.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("dictionary.png"),
        metavar="OUT",
        help=".png, .svg or .pdf (default: dictionary.png)",
    )

    read = action(
        "import",
        _import,
        "make a class from a drawing",
        "forklift.svg --name forklift --length 2.9 --add-to indoor -o mine.yaml",
    )
    read.add_argument("file", type=Path, metavar="FILE", help="SVG, CSV of x and y, a silhouette image, STL or OBJ")
    read.add_argument(
        "--length", type=within(0.001, 10_000), metavar="METRES", help="front to back (default: one unit is a metre)"
    )
    read.add_argument(
        "--forward",
        choices=importing.FORWARD,
        help="where the front points (default: up in pictures, else right, along +x)",
    )
    read.add_argument("--height", type=within(0, 1000), metavar="METRES")
    read.add_argument(
        "--tolerance",
        type=within(0, 1000),
        metavar="METRES",
        help="how far the outline may move as vertices are dropped (default: what keeps IoU 0.99)",
    )
    read.add_argument("--outline", type=int, metavar="N", help="which of several outlines, the largest first")
    read.add_argument("--up", choices=("z", "y"), default="z", help="a mesh's upward axis (default: z)")

    learn = action(
        "learn",
        _learn,
        "make a class from an object in a recording",
        "yard.mcap --track 7 --name skip --add-to road -o mine.yaml",
    )
    learn.add_argument("bag", type=Path, metavar="BAG")
    learn.add_argument(
        "--track",
        type=int,
        required=True,
        metavar="ID",
        help="its id from `floreo track` or `report`, with the same parameters",
    )
    add_params(learn, topic=True)
    add_rate(learn)
    for each in (read, learn):
        each.add_argument("--name", required=True)
        each.add_argument("--add-to", metavar="P", help="keep the classes of this preset or file beside the new one")
        each.add_argument(
            "-o",
            "--output",
            type=Path,
            required=each is read,
            metavar="OUT.yaml",
            help=None if each is read else "default: standard output",
        )


def _check(arguments: argparse.Namespace) -> None:
    arguments.params += arguments.files
    config = config_of(arguments)
    _print_by_class({entry.name: _summary(entry) for entry in config.dictionary})
    print(f"The parameters are valid: {len(config.dictionary)} classes.")
    for sensor in config.sensors:
        print()
        if sensor.model == "lidar":
            _print_sight(config, sensor)
        _print_confusion(config, sensor)


def _summary(entry: ClassSettings) -> str:
    height, parts = height_of(entry), len(entry.parts)
    size = _size(Shape(np.reshape(entry.vertices, (-1, 2))))
    return size + f", {height:g} m high" * bool(height) + f", {parts} part{'s' * (parts > 1)}" * bool(parts)


def _print_sight(config: Config, sensor: SensorSettings) -> None:
    plane, unseen = sight.plane_of(config, sensor), sight.blind_spots(config, sensor)
    print(f"Sensor '{sensor.name}' ({sensor.model}) {sight.viewpoint(sensor, plane)}\nIt sees:")
    seen = {entry.name: sight.description(entry, plane) for entry in config.dictionary}
    _print_by_class(seen | dict.fromkeys(unseen, "nothing"), indent="  ")
    for name, cause in unseen.items():
        say(f"Warning: sensor '{sensor.name}' sees nothing of '{name}': {cause}")


def _print_confusion(config: Config, sensor: SensorSettings) -> None:
    pairs = confusion.alike(config, sensor)
    is_blind = sensor.model == "lidar" and sight.blind_spots(config, sensor)
    all_apart = "confuses none of the classes that it sees." if is_blind else "tells all classes apart."
    print(f"Sensor '{sensor.name}' ({sensor.model}) {'cannot tell apart:' if pairs else all_apart}")
    for first, second, reason in pairs:
        print(f"  {first} and {second}: {reason}")


def _print_by_class(texts: dict[str, str], indent: str = "") -> None:
    width = max(map(len, texts))
    for name, text in texts.items():
        print(f"{indent}{name:{width}}  {text}", flush=True)  # Warnings follow on another stream.


def _show(arguments: argparse.Namespace) -> None:
    arguments.params += arguments.files
    picture.draw_dictionary(config_of(arguments), arguments.output)
    say(f"{arguments.output}: written")


def _import(arguments: argparse.Namespace) -> None:
    refuse_to_overwrite(arguments.output, arguments.file)
    shape = importing.import_outline(
        arguments.file, say, arguments.length, arguments.forward, arguments.tolerance, arguments.outline, arguments.up
    )
    _write(
        arguments,
        shape,
        {"height": arguments.height} if arguments.height else {},
        [f"Imported from {arguments.file.name}."],
    )


def _learn(arguments: argparse.Namespace) -> None:
    refuse_to_overwrite(
        arguments.output, arguments.bag, *(source for source in arguments.params if source != arguments.add_to)
    )
    config, once = config_of(arguments), cache(say)  # A second pass would only repeat the warnings.
    with Bag(arguments.bag, say, config.input.folder_rate) as bag:
        looks, travels = watching.watch(lambda: Replay(bag, config, once), arguments.track)
    try:
        lesson = learning.learn(looks, travels)
    except ValueError as error:
        raise InputError(f"{arguments.bag}: track {arguments.track}: {error}") from None
    unseen = ", ".join(f"{side} ({share:.0%})" for side, share in lesson.unseen.items() if share > _UNSEEN)
    sides = f"Never seen, and closed with straight lines: {unseen}." if unseen else "All sides were seen."
    say(sides)
    _write(
        arguments,
        lesson.shape,
        lesson.keys,
        [f"Learned from {lesson.looks} scans of track {arguments.track} in {arguments.bag.name}.", sides],
    )


def _write(arguments: argparse.Namespace, shape: Shape, keys: dict[str, object], notes: list[str]) -> None:
    text = output.class_file(arguments.name, shape, keys, arguments.add_to, notes)
    with writer.lines(arguments.output) as write:
        write(text)
    say(f"{arguments.name}: {_size(shape)}")


def _size(shape: Shape) -> str:
    return f"{shape.length:.3g} x {shape.width:.3g} m, {len(shape.vertices)} vertices"
