"""floreo export"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..bags.reader import Bag
from ..bags.replay import Replay
from ..bags.smoothed import replay_of
from ..config import Config
from ..core.settings import SensorSettings
from ..files import InputError
from ..labels import folder
from ..labels.export import Export
from ..labels.layouts import LAYOUTS
from .common import BAG_HELP, add_params, add_rate, config_of, say, warn, within
from .track import counted, progress


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help=BAG_HELP)
    add_params(parser, topic=True)
    add_rate(parser)
    parser.add_argument(
        "--format", choices=LAYOUTS, required=True, help="OpenPCDet's, to train; SUSTechPOINTS', to correct by hand"
    )
    parser.add_argument("--sensor", metavar="NAME", help="whose scans are written (default: the first); all are used")
    parser.add_argument(
        "--min-points",
        type=within(0, 1e9, int),
        default=1,
        metavar="N",
        help="leave out a box that holds fewer returns (default: 1; 0 keeps what is hidden)",
    )
    parser.add_argument("--unknown", action="store_true", help="also write the objects that have no class")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument("--force", action="store_true", help="replace the format's folders in DIR, whatever they hold")
    parser.epilog = "example: floreo export drive.mcap --format openpcdet -o data/custom"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    config, output, form = config_of(arguments), arguments.output, arguments.format
    folder.check(output, form, arguments.bag, arguments.force)
    with Bag(arguments.bag, say, config.input) as bag, folder.drafted(output, form) as draft:
        replay = replay_of(bag, config, say, smooth=True)
        replay.intake.keep_messages()
        sensor = _sensor(arguments.sensor, config, replay)
        export = Export(draft, form, config, sensor, say, min_points=arguments.min_points, unknown=arguments.unknown)
        for result in counted(replay.finished(map(export.add_cloud, progress(replay))), replay.scans):
            export.add_boxes(result)
        if not export.frames:
            raise InputError(f"{arguments.bag}: no scan of sensor '{sensor.name}' could be tracked")
        export.finish()
        folder.check(output, form, arguments.bag, arguments.force)  # Labels may have been saved there meanwhile.
    boxes = ", ".join(f"{count} {label}" for label, count in export.boxes.most_common())
    say(f"{output}: {len(export.frames)} scans of sensor '{sensor.name}', with boxes: {boxes or 'none'}")
    if export.left_out:
        say(f"{export.left_out} more held too few returns, and are left out; --min-points 0 keeps them")
    if renamed := [f"'{name}' as {export.names[name]}" for name in export.boxes if export.names[name] != name]:
        say(f"The labels give {', '.join(renamed)}")
    if not boxes:
        warn("nothing is labelled. `floreo report --smooth` shows what is found")


def _sensor(name: str | None, config: Config, replay: Replay) -> SensorSettings:
    recorded = [sensor for sensor in config.sensors if sensor.name in replay.topics]
    for sensor in recorded:
        if name in (None, sensor.name):
            return sensor
    raise InputError(f"--sensor: '{name}' is not among the sensors in the bag: {', '.join(replay.topics)}")
