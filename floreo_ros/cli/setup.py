"""floreo setup"""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ..bags.reader import Bag
from ..bags.setup import survey
from ..bags.setup.findings import Findings
from ..config import load_config, stored
from ..config.layers import DEFAULT_PRESET, Layer, assignments, keys_of, locate, quiet
from ..config.schema import SENSOR_NAMES
from ..config.writer import commented_file
from ..core.settings import SensorSettings
from ..files import InputError, write_text
from .common import BAG_HELP, add_params, add_rate, config_of, say
from .outputs import add_force, can_keep_keys, check_output


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help=BAG_HELP)
    add_params(parser, topic=True)
    add_rate(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT.yaml", help="layers over the same --params"
    )
    add_force(parser)
    parser.epilog = "example: floreo setup my_robot.mcap --params indoor -o robot.yaml"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    output, sources = arguments.output, arguments.params or [DEFAULT_PRESET]
    if output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{output}: the parameters must end in .yaml")
    check_output(output, can_keep_keys, force=arguments.force, inputs=(arguments.bag, *map(locate, sources)))
    earlier = stored.read(None if arguments.force else output)
    renewed = _renewed(earlier)
    kept = {key: value for key, value in earlier.keys.items() if key not in renewed}
    config = config_of(arguments, over=[Layer(str(output), kept)])
    with Bag(arguments.bag, say, config.input) as bag:
        findings = survey(bag, config, say, adds_sensors=not _names_topic(arguments, kept))
    beneath, given = keys_of(load_config(*sources, kept, warn=quiet)), keys_of(config)
    users = kept | {key: value for key, value in given.items() if beneath.get(key) != value}
    found = _found(findings, given, kept)
    keys = users | found
    params = shlex.join(word for source in (*sources, str(output)) for word in ("--params", source))
    notes = [f"Written by floreo setup from {arguments.bag.resolve().name}.", f"Use it with: {params}"]
    notes += earlier.checksums(keys, stored.SETUP, found)
    write_text(output, commented_file(keys, {key: findings.reasons[key] for key in found}, notes))
    say(f"\n{output}: {_summary(len(keys) - len(kept), len(kept))}. Next:")
    say(f"  floreo track {shlex.quote(str(arguments.bag))} {params} -o tracks.jsonl\n  floreo node {params}")


def _renewed(earlier: stored.Stored) -> set[str]:
    """The keys that setup chose. Once the user has edited a sensor that it added, the list of sensors stays."""
    chosen = earlier.chosen_by(stored.SETUP)
    added = earlier.keys.get(SENSOR_NAMES, ())[1:]
    if not any(key not in chosen for name in added for key in earlier.keys if key.startswith(f"sensors.{name}.")):
        return chosen
    return chosen - {SENSOR_NAMES, *(f"sensors.{name}.topic" for name in earlier.keys[SENSOR_NAMES])}


def _names_topic(arguments: argparse.Namespace, kept: Collection[str]) -> bool:
    """Whether the user has chosen one of the recording's sensors, here or in an earlier run."""
    keys = [*kept, *assignments(arguments.set, "--set").values]
    return arguments.topic is not None or any(key.startswith("sensors.") and key.endswith(".topic") for key in keys)


def _summary(new: int, kept: int) -> str:
    beside = f", beside the {kept} that it held and keeps" * bool(kept)
    return f"{new or 'no'} parameter{'s differ' if new > 1 else ' differs'}{beside}"


def _found(findings: Findings, given: stored.Keys, kept: Collection[str]) -> stored.Keys:
    """The keys that the survey has changed, but for those that the user has put into the file."""
    unset = tuple(SensorSettings(sensor.name) for sensor in findings.config.sensors)
    before = keys_of(replace(findings.config, sensors=unset)) | given
    found = {key: value for key, value in keys_of(findings.config).items() if before[key] != value}
    for key in [key for key in found if key in kept]:
        say(f"Warning: {key} stays {given[key]!r}, as the file has it. Remove it there to get {found.pop(key)!r}.")
    return found
