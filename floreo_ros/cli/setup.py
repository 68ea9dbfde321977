"""floreo setup"""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from ..bags.reader import Bag
from ..bags.survey import survey
from ..config import load_config
from ..config.layers import DEFAULT_PRESET, keys_of, locate
from ..config.writer import commented_file
from ..files import InputError, refuse_to_overwrite, write_text
from .common import BAG_HELP, add_params, add_rate, config_of, say


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help=BAG_HELP)
    add_params(parser, topic=True)
    add_rate(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT.yaml", help="layers over the same --params"
    )
    parser.epilog = "example: floreo setup my_robot.mcap --params indoor -o robot.yaml"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    config, output, sources = config_of(arguments), arguments.output, arguments.params or [DEFAULT_PRESET]
    if output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{output}: the parameters must end in .yaml")
    refuse_to_overwrite(output, arguments.bag, arguments.bag / "metadata.yaml", *map(locate, sources))
    with Bag(arguments.bag, say, config.input.folder_rate) as bag:
        findings = survey(bag, config, say)
    beneath = keys_of(load_config(*sources))
    keys = {key: value for key, value in keys_of(findings.config).items() if beneath.get(key) != value}
    params = shlex.join(word for source in (*sources, str(output)) for word in ("--params", source))
    notes = [f"Written by floreo setup from {arguments.bag.resolve().name}.", f"Use it with: {params}"]
    write_text(output, commented_file(keys, findings.reasons, notes))
    say(f"\n{output}: {len(keys) or 'no'} parameter{'s differ' if len(keys) > 1 else ' differs'}. Next:")
    say(f"  floreo track {shlex.quote(str(arguments.bag))} {params} -o tracks.jsonl\n  floreo node {params}")
