"""floreo dictionary"""

from __future__ import annotations

import argparse
from collections import deque
from collections.abc import Callable
from dataclasses import fields
from functools import cache
from pathlib import Path

import numpy as np

from ..authoring import confusion, importing, output, picture, sight
from ..authoring.draft import Draft
from ..authoring.formats.common import UNITS
from ..authoring.learning import lesson, site, watching
from ..authoring.learning.region import RegionWatcher
from ..authoring.options import ImportOptions
from ..authoring.placing import FORWARD
from ..bags import writer
from ..bags.reader import Bag
from ..bags.replay import Replay
from ..config import schema, stored
from ..config.layers import Layer, assignments, load_config, quiet, read_layer
from ..config.schema import CLASS_KEYS, CLASS_NAMES, PRESET, ConfigError
from ..config.writer import parameter_file
from ..core import Shape
from ..core.settings import ClassSettings, Config, SensorSettings
from ..core.shapes.parts import height_of
from ..files import InputError
from .common import add_params, add_rate, config_of, say, warn, within
from .outputs import add_force, can_keep_keys, check_output, marked

_RADII = (0.05, 50.0)  # m, of a region.


def declare(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: floreo dictionary import cart.stl --name cart --add-to indoor -o mine.yaml"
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
    add_force(show)

    read = action(
        "import",
        _import,
        "make a class from a 3-D model, a drawing or a footprint",
        "cart.stl --name cart --add-to indoor -o mine.yaml",
    )
    _add_import_options(read)
    add_params(read)

    learn = action(
        "learn",
        _learn,
        "make a class from an object in a recording",
        "drive.mcap --params indoor --region 2 0.5 1 --name cart --add-to indoor -o mine.yaml",
    )
    learn.add_argument("bag", type=Path, metavar="BAG")
    which = learn.add_mutually_exclusive_group(required=True).add_argument
    which(
        "--region",
        type=within(-1e9, 1e9),
        nargs=3,
        metavar=("X", "Y", "RADIUS"),
        help="a circle in the tracking frame, in metres, that holds a standing thing and nothing else",
    )
    which(
        "--track",
        type=int,
        metavar="ID",
        help="its id from `floreo track` or `report`, with the same parameters",
    )
    add_params(learn, topic=True)
    add_rate(learn)
    for each in (read, learn):
        each.add_argument("--name", required=True)
        each.add_argument("--motion", choices=CLASS_KEYS["motion"].metadata["choices"], help="how it can move")
        each.add_argument("--add-to", metavar="P", help="also hold the classes of this preset or file")
        add_force(each)
        each.add_argument(
            "-o",
            "--output",
            type=Path,
            required=each is read,
            metavar="OUT.yaml",
            help=None if each is read else "default: standard output",
        )


def _add_import_options(parser: argparse.ArgumentParser) -> None:
    add, metres = parser.add_argument, within(0, 1000)
    add("file", metavar="FILE", help=importing.FORMATS)
    size = parser.add_mutually_exclusive_group().add_argument
    size("--length", type=within(0.001, 10_000), metavar="METRES", help="front to back")
    size("--unit", choices=UNITS, help="of the file (default: as it states, else m, or mm for a large model)")
    add(
        "--forward",
        choices=FORWARD,
        help="where the front points (default: up in pictures, +z in glTF, else right, +x)",
    )
    add(
        "--up",
        choices=("z", "y", "x"),
        help="a model's upward axis (default: as the file states, y in Blender's OBJ, else z)",
    )
    add("--height", type=metres, metavar="METRES", help="of an outline; a model is stretched to it")
    add("--bottom", type=metres, metavar="METRES", help="how far above the floor a model's lowest point is")
    add(
        "--tolerance",
        type=metres,
        metavar="METRES",
        help="how far the outline may move as vertices are dropped (default: what keeps IoU 0.99)",
    )
    add("--outline", type=int, metavar="N", help="which of several outlines, the largest first")
    add("--layer", action="append", default=[], metavar="NAME", help="read only these layers of a DXF")
    add(
        "--package-path",
        type=Path,
        action="append",
        default=[],
        metavar="DIR",
        help="where to look for package://, model:// and $(find ...)",
    )
    add("--arg", type=_argument, action="append", default=[], metavar="NAME:=VALUE", help="of a xacro file")
    add("--collision", action="store_true", help="take the collision shapes of a URDF or SDF, not the visual ones")


def _argument(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.removesuffix(":"):
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME:=VALUE")
    return name.removesuffix(":"), value


def _check(arguments: argparse.Namespace) -> None:
    arguments.params += arguments.files
    config = config_of(arguments)
    _print_by_class({entry.name: _summary(entry) for entry in config.dictionary})
    print(f"The parameters are valid: {len(config.dictionary)} classes.")
    for sensor in config.sensors:
        print()
        if sensor.model == "centres":
            print(f"Sensor '{sensor.name}' (centres) gives one point for each object, and so tells no class.")
            continue
        if sensor.model == "lidar":
            _print_sight(config, sensor)
        _print_confusion(config, sensor)


def _summary(entry: ClassSettings) -> str:
    height, parts = height_of(entry), len(entry.parts)
    size = _size(Shape(np.reshape(entry.vertices, (-1, 2))))
    anchors = f"; anchors: {', '.join(anchor.name for anchor in entry.anchors)}" * bool(entry.anchors)
    return size + f", {height:g} m high" * bool(height) + f", {parts} part{'s' * (parts > 1)}" * bool(parts) + anchors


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
    check_output(arguments.output, marked("dictionary-show"), force=arguments.force)
    picture.draw_dictionary(config_of(arguments), arguments.output)
    say(f"{arguments.output}: written")


def _import(arguments: argparse.Namespace) -> None:
    given = {field.name: getattr(arguments, field.name) for field in fields(ImportOptions) if field.name != "peers"}
    options = ImportOptions(**given, peers=_peers(arguments))
    draft = importing.import_class(arguments.file, options, say)
    _check_output(arguments, arguments.file)
    _write(arguments, draft)


def _peers(arguments: argparse.Namespace) -> list[float]:
    """The largest extent of each class that `--params` and `--add-to` name, m."""
    layers = [read_layer(source) for source in arguments.params]
    if arguments.add_to:
        layers.append(Layer(arguments.add_to, output.added_keys(arguments.add_to)))
    if not arguments.add_to and not any({PRESET, CLASS_NAMES} & layer.values.keys() for layer in layers):
        return []
    try:
        classes = load_config(*layers, warn=quiet).dictionary
    except ConfigError:  # They may name the class that is yet to come, and are checked once it is among them.
        return []
    return [max(*np.ptp(np.reshape(entry.vertices, (-1, 2)), axis=0), height_of(entry)) for entry in classes]


def _learn(arguments: argparse.Namespace) -> None:
    _check_output(arguments, arguments.bag)
    _write(arguments, (_learn_region if arguments.region else _learn_track)(arguments, config_of(arguments)))


def _learn_region(arguments: argparse.Namespace, config: Config) -> Draft:
    x, y, radius = arguments.region
    if not _RADII[0] <= radius <= _RADII[1]:
        raise InputError(f"--region: RADIUS must be from {_RADII[0]:g} to {_RADII[1]:g} m, not {radius:g}")
    if all(sensor.model != "lidar" for sensor in config.sensors):
        raise InputError("--region: needs a sensor whose model is `lidar`; for any other, give --track")
    watcher = RegionWatcher(config, complex(x, y), radius)
    with Bag(arguments.bag, say, config.input) as bag:
        deque(Replay(bag, config, say, watcher).as_recorded(), maxlen=0)
    try:
        return site.learn(watcher.views, complex(x, y), radius, arguments.bag.name)
    except ValueError as error:
        raise InputError(f"{arguments.bag}: --region {x:g} {y:g} {radius:g}: {error}") from None


def _learn_track(arguments: argparse.Namespace, config: Config) -> Draft:
    once = cache(say)  # A second pass would only repeat the warnings.
    with Bag(arguments.bag, say, config.input) as bag:
        looks, travels = watching.watch(lambda: Replay(bag, config, once), arguments.track)
    try:
        return lesson.learn(looks, travels, f"track {arguments.track} in {arguments.bag.name}")
    except ValueError as error:
        raise InputError(f"{arguments.bag}: track {arguments.track}: {error}") from None


def _check_output(arguments: argparse.Namespace, source: Path | str) -> None:
    read_only = [each for each in arguments.params if each != arguments.add_to]
    check_output(arguments.output, can_keep_keys, force=arguments.force, inputs=(source, *read_only))


def _write(arguments: argparse.Namespace, draft: Draft) -> None:
    name, earlier = arguments.name, stored.read(None if arguments.force else arguments.output)
    own = output.class_keys(name, draft)
    (entry,) = load_config(Layer("--name", {CLASS_NAMES: [name], **own})).dictionary
    asked = {f"dictionary.{name}.motion": arguments.motion} if arguments.motion else {}
    keys, chosen = output.file_keys(name, own, asked, arguments.add_to, earlier)
    source = str(arguments.output if earlier.keys else arguments.add_to or "--name")
    config = load_config(*arguments.params, Layer(source, keys), assignments(arguments.set, "--set"), warn=warn)
    with writer.lines(arguments.output) as write:
        write(parameter_file(keys, [*draft.notes, *earlier.checksums(keys, stored.DICTIONARY, chosen)]))
    say("\n".join([f"{name}: {_summary(entry)}", *draft.notes[1:]]))
    if lost := output.lost_anchors(name, earlier.keys, keys):
        say(f"Warning: the anchors {', '.join(lost)} are dropped, since they were placed on another outline.")
    for key in (key for key in own if key not in asked and not schema.anchor_key(key) and keys[key] != own[key]):
        say(f"{key} stays {keys[key]!r}, as the file has it. Remove it there to get {own[key]!r}.")
    _say_sight(config, entry, is_configured=bool(arguments.params or arguments.set or arguments.add_to))


def _say_sight(config: Config, entry: ClassSettings, is_configured: bool) -> None:
    for sensor in config.sensors:
        who = f"Sensor '{sensor.name}' ({sensor.model})"
        if sensor.model != "lidar":
            say(f"{who} {'tells no class' if sensor.model == 'centres' else 'uses the outline alone'}.")
            continue
        plane, cause = sight.plane_of(config, sensor), sight.blind_spots(config, sensor).get(entry.name)
        say(f"{who} {sight.viewpoint(sensor, plane)}")
        if cause:
            say(f"Warning: sensor '{sensor.name}' sees nothing of '{entry.name}': {cause}")
        else:
            length, width = sight.span(entry, plane)
            say(f"It sees: {sight.description(entry, plane)}. That spans {length:.3g} x {width:.3g} m.")
    if not is_configured:
        say("That is the default sensor; --params names yours.")


def _size(shape: Shape) -> str:
    return f"{shape.length:.3g} x {shape.width:.3g} m, {len(shape.vertices)} vertices"
