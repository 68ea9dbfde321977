"""floreo track"""

from __future__ import annotations

import argparse
import os
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from tqdm import tqdm

from ..bags import batch, writer
from ..bags.reader import Bag
from ..bags.replay import Replay
from ..bags.smoothed import replay_of
from ..config import Config
from ..files import InputError
from ..messages.intake import Result
from .common import BAG_HELP, add_params, add_rate, add_smooth, config_of, say, within
from .outputs import add_force, check_output, is_tracks


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bags", nargs="+", type=Path, metavar="BAG", help=BAG_HELP)
    add_params(parser, topic=True)
    add_rate(parser)
    add_smooth(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help=".jsonl, .mcap or a folder (default: JSON Lines on standard output)",
    )
    add_force(parser)
    parser.add_argument("--format", choices=("jsonl", "mcap"), default="jsonl", help="of the files in a folder")
    parser.add_argument("--jobs", type=within(1, 1024, int), metavar="N", help="bags at once (default: all cores)")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, whose workers see the same paths"
    )
    parser.epilog = (
        "examples:\n  floreo track drive.mcap -o tracks.jsonl\n  floreo track bags/* --params indoor -o results/"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    config, output = config_of(arguments), arguments.output
    check_output(output, is_tracks, force=arguments.force, inputs=arguments.bags)
    to_folder = output is not None and (output.is_dir() or (not output.suffix and not output.exists()))
    if len(arguments.bags) == 1 and not to_folder and not arguments.scheduler:
        return _one(arguments.bags[0], config, output, arguments.smooth)
    if output is None or (output.suffix.lower() in (".jsonl", ".mcap") and not output.is_dir()):
        raise InputError("several bags, or a cluster, need a folder for their results: -o DIR")
    return _many(arguments, config)


def progress(replay: Replay) -> Iterator[Result]:
    return counted(replay, replay.scans)


def counted(results: Iterable[Result], total: int) -> Iterator[Result]:
    """The bar shows on a terminal, and now and then in a log. It starts with the first result."""
    results = iter(results)
    first = list(islice(results, 1))
    every = 0.1 if os.isatty(2) else 5
    yield from tqdm(chain(first, results), total=total, unit="scan", leave=False, delay=0.5, mininterval=every)


def _one(path: Path, config: Config, output: Path | None, smooth: bool) -> int:
    labels: dict[int, str] = {}
    started = time.monotonic()
    with Bag(path, say, config.input) as bag, writer.results(output, config, say) as write:
        replay = replay_of(bag, config, say, smooth, writer.is_mcap(output))
        for result in replay.finished(progress(replay)):
            write(result)
            labels.update({each.id: each.label for each in result.objects})
    healths, seconds = replay.intake.health.values(), time.monotonic() - started
    scans, faults = (
        sum(health.processed for health in healths),
        sum((health.faults for health in healths), Counter[str]()),
    )
    tracks = ", ".join(f"{count} {label}" for label, count in Counter(labels.values()).most_common())
    say(
        f"{scans} scans in {seconds:.1f} s ({scans / seconds:.0f} a second); {len(labels)} tracks"
        + f": {tracks}" * bool(labels)
    )
    for health in (each for each in healths if each.measured):
        say(f"Measured for '{health.name}': " + ", ".join(f"{key} {value}" for key, value in health.measured.items()))
    if faults:
        say(
            f"{sum(health.dropped for health in healths)} scans skipped. Warnings: "
            + ", ".join(f"{n} {kind}" for kind, n in faults.items())
        )
    return 0


def _many(arguments: argparse.Namespace, config: Config) -> int:
    jobs = batch.plan(arguments.bags, arguments.output, f".{arguments.format}", config, arguments.smooth)
    waiting = [job for job in jobs if not job.is_done()]
    for job in waiting:
        check_output(job.output, is_tracks, force=arguments.force, inputs=arguments.bags)
    if arguments.scheduler:
        outcomes = batch.run_on_cluster(waiting, arguments.scheduler)
    else:
        outcomes = batch.run_locally(waiting, arguments.jobs or os.cpu_count() or 1)
    failed = 0
    for outcome in tqdm(outcomes, total=len(waiting), unit="bag", leave=False, disable=None):
        for warning in outcome.warnings:
            say(warning if str(outcome.bag) in warning else f"{outcome.bag}: {warning}")
        say(f"floreo: {outcome.error}" if outcome.error else f"{outcome.bag}: {outcome.scans} scans")
        failed += outcome.error is not None
    say(f"{len(waiting) - failed} bags tracked, {len(jobs) - len(waiting)} skipped as finished, {failed} failed")
    return 2 if failed else 0
