"""floreo evaluate"""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from ..bags import jsonl
from ..evaluation import scoring
from ..evaluation.requirements import unmet
from ..files import InputError
from .common import add_gate, say, within


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("truth", type=Path, metavar="TRUTH.jsonl", help="labels, or the last good run")
    parser.add_argument("tracks", type=Path, metavar="TRACKS.jsonl")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--require", action="append", default=[], metavar="EXPR", help="exit 1 unless this holds")
    add_gate(parser)
    parser.add_argument(
        "--skip", type=within(0, 1e9, int), default=0, metavar="SCANS", help="scans left out at the start"
    )
    parser.epilog = "example: floreo evaluate truth.jsonl tracks.jsonl --require 'vehicle.mota>=0.6'"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    truth, tracks = jsonl.read(arguments.truth), jsonl.read(arguments.tracks)
    check_comparable(arguments.truth, truth, tracks)
    figures = scoring.score([(truth, tracks)], arguments.gate, arguments.skip)
    if not figures:
        raise InputError(f"{arguments.truth}: has no object that counts, so there is nothing to score")
    failures = [failure for requirement in arguments.require if (failure := unmet(requirement, figures))]
    print(json.dumps(figures, indent=1) if arguments.json else scoring.table(figures))
    for failure in failures:
        say(f"floreo: not met: {failure}")
    return 1 if failures else 0


def check_comparable(path: Path, truth: list[jsonl.Json], tracks: list[jsonl.Json]) -> None:
    """Say so where the score would be low only because the files are of different runs."""
    stamps = {scan["stamp_ns"] for scan in tracks}
    absent = sum(scan["stamp_ns"] not in stamps for scan in truth)
    if absent:
        say(f"{path}: {absent} of {len(truth)} stamps are not in the run; their objects count as missed")
    frames = [scans[0].get("frame_id") for scans in (truth, tracks)]
    if all(frames) and frames[0] != frames[1]:
        say(f"{path}: is in the frame {frames[0]!r}, but the run is in {frames[1]!r}")
