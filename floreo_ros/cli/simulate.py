"""floreo simulate"""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from pathlib import Path

from ..bags import jsonl, writer
from ..bags.types import constructor
from ..config import Config, stored
from ..config.layers import keys_of
from ..config.writer import parameter_file
from ..core import Scan
from ..files import InputError, mark
from ..messages.encoding import as_driver
from ..simulation.scenarios import SCENARIOS, Options
from ..simulation.sensors import SENSORS
from .common import add_params, config_of, say, within
from .outputs import add_force, check_output, is_saved_parameters, is_simulated_bag, is_simulated_truth


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        choices=SCENARIOS,
        metavar="SCENARIO",
        help="; ".join(f"{name}: {each.about}" for name, each in SCENARIOS.items()),
    )
    add_params(parser, default="the scenario's preset")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.mcap")
    parser.add_argument("--truth", type=Path, metavar="OUT.jsonl")
    parser.add_argument(
        "--save-params", type=Path, metavar="OUT.yaml", help="write the parameters to track the bag with"
    )
    add_force(parser)
    parser.add_argument("--seed", type=within(0, 2**63, int), default=0, metavar="N")
    parser.add_argument("--duration", type=within(1, 3600), metavar="SECONDS")
    parser.add_argument(
        "--rate", type=within(1, 1000), action="append", metavar="HZ", help="once for each sensor (default: 10)"
    )
    parser.add_argument(
        "--class", dest="label", metavar="NAME", help="flight: the class that flies (default: the first)"
    )
    parser.add_argument("--beams", type=int, choices=(16, 32, 64, 128), default=Options.beams, help="street")
    parser.add_argument(
        "--height", type=within(0.1, 20), default=Options.height, metavar="METRES", help="street: of the lidar"
    )
    parser.add_argument("--slope", type=within(-0.3, 0.3), default=Options.slope, help="street: rise per metre")
    parser.add_argument("--sensor", choices=SENSORS, default=Options.sensor, help="warehouse (default: laser)")
    parser.epilog = (
        "example: floreo simulate flight --set sensors.main.model=surface -o flight.mcap --truth flight.jsonl"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    scenario = SCENARIOS[arguments.scenario]
    config, rates = config_of(arguments, scenario.sources_for(arguments.sensor)), tuple(arguments.rate or Options.rates)
    _check_outputs(arguments)
    options = Options(
        arguments.seed,
        arguments.duration,
        rates,
        arguments.label,
        arguments.beams,
        arguments.height,
        arguments.slope,
        arguments.sensor,
    )
    scans, types = 0, dict[str, str]()
    with ExitStack() as outputs:
        add_truth = outputs.enter_context(writer.lines(arguments.truth)) if arguments.truth else None
        save_params = outputs.enter_context(writer.lines(arguments.save_params)) if arguments.save_params else None
        write = outputs.enter_context(writer.mcap(arguments.output, mark("simulate")))
        for frame in scenario.frames(config, options):
            scans += 1
            types |= _type_key(frame.scan, config)
            for topic, message in as_driver(constructor, frame.scan, config, lambda values: values):
                write(topic, frame.scan.stamp_ns, message)
            if add_truth:
                add_truth(
                    jsonl.line(frame_id=config.tracking_frame or "odom", source=mark("simulate"), **frame.as_json())
                )
        if save_params:
            keys = keys_of(config) | types
            save_params(parameter_file(keys, [f"The parameters of {arguments.output.name}.", stored.seal(keys)]))
    say(f"{arguments.output}: {scans} scans of {scenario.about}")


def _check_outputs(arguments: argparse.Namespace) -> None:
    if arguments.output.suffix.lower() != ".mcap" or (arguments.truth and arguments.truth.suffix.lower() == ".mcap"):
        raise InputError(f"{arguments.output}: the bag must end in .mcap, and the truth must not")
    if arguments.save_params and arguments.save_params.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{arguments.save_params}: the parameters must end in .yaml")
    for path, is_own in (
        (arguments.output, is_simulated_bag),
        (arguments.truth, is_simulated_truth),
        (arguments.save_params, is_saved_parameters),
    ):
        check_output(path, is_own, force=arguments.force, inputs=arguments.params)


def _type_key(scan: Scan, config: Config) -> dict[str, str]:
    """The scenario decides the type of a sensor's messages, whatever `--params` says."""
    name = scan.sensor or config.sensors[0].name
    return {f"sensors.{name}.type": "point_cloud" if scan.misses is None else "laser_scan"}
