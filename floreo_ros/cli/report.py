"""floreo report"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from ..bags import jsonl
from ..bags.reader import Bag
from ..bags.replay import Replay
from ..bags.smoothed import SmoothedReplay
from ..config import Config
from ..evaluation.report import Report
from ..explanation.witness import RecordingWitness, Witness
from ..files import InputError
from .common import add_gate, add_params, add_rate, add_smooth, config_of, say
from .evaluate import check_comparable
from .outputs import add_force, check_output, is_report
from .track import progress


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG")
    add_params(parser, topic=True)
    add_rate(parser)
    add_smooth(parser)
    parser.add_argument("--truth", type=Path, metavar="FILE", help="adds the figures and the worst moments")
    add_gate(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.html")
    add_force(parser)
    parser.epilog = "example: floreo report drive.mcap --truth truth.jsonl -o drive.html"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    config, truth = config_of(arguments), jsonl.read(arguments.truth) if arguments.truth else None
    if arguments.output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{arguments.output}: the report must end in .html")
    check_output(arguments.output, is_report, force=arguments.force, inputs=(arguments.bag, arguments.truth))
    tracks = []
    with Bag(arguments.bag, say, config.input) as bag:
        replay, witness = _replay(bag, config, arguments.smooth)
        report = Report(arguments.bag.resolve().name, config, replay.scans)
        for result in replay.finished(map(report.add_points, progress(replay))):
            report.add_objects(result)
            if truth:
                tracks.append(
                    {
                        "stamp_ns": result.stamp_ns,
                        "frame_id": result.frame_id,
                        "objects": [vars(o) for o in result.objects],
                    }
                )
    if truth:
        check_comparable(arguments.truth, truth, tracks)
    report.explain(witness.explanations(), _explain_command(arguments), arguments.smooth)
    report.write(arguments.output, (truth, tracks) if truth else None, arguments.gate)
    say(f"{arguments.output}: open it in a browser")


def _replay(bag: Bag, config: Config, smooth: bool) -> tuple[Replay, Witness]:
    config = replace(config, output=replace(config.output, scenery=False))
    if smooth:
        recorder = RecordingWitness(config)
        return SmoothedReplay(bag, config, say, recorder), recorder
    witness = Witness(config)
    return Replay(bag, config, say, witness), witness


def _explain_command(arguments: argparse.Namespace) -> list[str]:
    """Its first words, for the same bag and parameters."""
    given = {
        "params": arguments.params,
        "set": arguments.set,
        "topic": [arguments.topic],
        "rate": [arguments.folder_rate],
    }
    options = [f"--{name}={value}" for name, values in given.items() for value in values if value is not None]
    return ["floreo", "explain", str(arguments.bag), *options]
