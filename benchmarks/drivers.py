"""What drivers and earlier nodes send, by `tools/quirks.py` and `tools/habits.py` beside the data.

Each figure is pooled over seeds or drives. Exits 1 where one misses its floor.
"""

from __future__ import annotations

import argparse
import io
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from floreo_ros.bags import jsonl
from floreo_ros.bags.reader import Bag
from floreo_ros.bags.replay import Replay
from floreo_ros.cli import main as floreo
from floreo_ros.config import Config, load_config
from floreo_ros.core.navigation.sieve import Sieve
from floreo_ros.evaluation import scoring
from floreo_ros.messages.intake import Result

from . import tools
from .cases import DRIVES
from .common import DATA, finish, table

CENTRE_ERROR, WRONGLY_DROPPED, MOVING_RECALL, MARGIN = 0.015, 0.005, 0.9, 0.02
FAULTY_MOTA = 0.93
_SEEDS, _MANY_SEEDS = range(3), range(12)  # The MOTA of a faulty sensor differs by 0.1 between seeds.
_GATE, _SKIP = 0.5, 10
_ROUND_MOVERS = 0.4  # m. A walker's legs swing so far out of the outline.


@dataclass(frozen=True, eq=False)
class Run:
    config: Config
    truth: list[jsonl.Json]
    results: list[Result]
    warnings: list[str]


def _replayed(stem: Path, sources: list[str], set_up: bool) -> Run:
    bag, warnings = stem.with_suffix(".mcap"), list[str]()
    if set_up:
        output = str(stem.with_name("robot.yaml"))
        with redirect_stderr(io.StringIO()) as said:
            if floreo(["setup", str(bag), *(f"--params={each}" for each in sources), "-o", output]):
                sys.exit(said.getvalue())
        sources = [*sources, output]
    config = load_config(*sources)
    with Bag(bag, warnings.append) as opened:
        results = list(Replay(opened, config, warnings.append))
    return Run(config, jsonl.read(stem.with_suffix(".truth.jsonl")), results, warnings)


def in_hall(sensor: str, quirk: str, set_up: bool = False, seeds: range = _SEEDS, **strengths: float) -> Iterator[Run]:
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            stem = Path(folder, "hall")
            tools.module("quirks").write_quirk(stem, sensor, quirk, seed, **strengths)
            yield _replayed(stem, ["indoor", f"{stem}.yaml"], set_up)


def on_road(habit: str) -> Iterator[Run]:
    for drive in DRIVES:
        with tempfile.TemporaryDirectory() as folder:
            habits, stem = tools.module("habits"), Path(folder, "drive")
            habits.write_habit(DATA / f"{drive}.mcap", stem, habits.HABITS[habit])
            yield _replayed(stem, ["road"], set_up=True)


def scores(runs: Sequence[Run], gate: float = _GATE, skip: int = _SKIP, standing: bool = False) -> dict[str, Any]:
    """standing: only what stands counts, and no person."""

    def counted(item: jsonl.Json) -> jsonl.Json:
        return item | {"ignore": True} if standing and (item["speed"] or item["label"] == "person") else item

    pairs = [
        (
            [row | {"objects": [counted(item) for item in row["objects"]]} for row in run.truth],
            [{"stamp_ns": each.stamp_ns, "objects": [vars(o) for o in each.objects]} for each in run.results],
        )
        for run in runs
    ]
    return scoring.score(pairs, gate, skip)


def wrongly_dropped(run: Run) -> float:
    """The share of all returns that the scenery lacks, though they lie on nothing that moves."""
    sieve, wrong = Sieve(run.config, run.config.sensors[0]), []
    for row, result in zip(run.truth, run.results, strict=True):
        movers = [shapely.Polygon(item["polygon"]).buffer(_ROUND_MOVERS) for item in row["objects"] if item["speed"]]
        on_mover = shapely.contains_xy(shapely.union_all(movers), *np.asarray(result.scan.points)[:, :2].T)
        wrong.append(sieve.moving(result.scan, result.objects) & ~on_mover)
    return float(np.concatenate(wrong).mean())


def rows() -> Iterator[tuple[str, str, bool]]:
    """The input, its figure, and whether that meets its floor."""
    for quirk in ("swerving", "clockwise", "late_stamps", "clockwise_late"):
        for set_up in (False, True):
            error = scores(list(in_hall("laser", quirk, set_up)), standing=True)["all"]["centre_m"]
            yield quirk + ", after setup" * set_up, f"what stands is {1e3 * error:.0f} mm off", error <= CENTRE_ERROR
    for degrees in (0.0, 1.5):
        named = sum("one by one" in "".join(run.warnings) for run in in_hall("laser", "merged", degrees=degrees))
        yield f"merged, {degrees:g}° askew", f"{named} of {len(_SEEDS)} warn", named == len(_SEEDS) * bool(degrees)
    for sensor, quirk in (("laser", "lost_rays"), ("laser", "masked"), ("camera", "stereo_noise")):
        mota = scores(list(in_hall(sensor, quirk, seeds=_MANY_SEEDS)))["all"]["mota"]
        yield quirk, f"MOTA {mota:.2f}", mota >= FAULTY_MOTA
    hobby = list(in_hall("laser", "hobby_laser", set_up=True, seeds=_MANY_SEEDS))
    mota, alarms = scores(hobby)["all"]["mota"], sum(len(run.warnings) for run in hobby)
    yield "hobby_laser, after setup", f"MOTA {mota:.2f}, {alarms} warnings", mota >= 0.8 and not alarms
    dropped = float(np.mean([wrongly_dropped(run) for run in in_hall("laser", "wheel_slip", share=0.04)]))
    yield "wheel_slip of 4 %", f"the scenery wrongly lacks {dropped:.2%}", dropped < WRONGLY_DROPPED
    cloud, image = (scores(list(in_hall("camera", each, True)))["all"]["mota"] for each in ("clean", "depth_image"))
    yield "depth_image, after setup", f"MOTA {image:.2f}; as a cloud {cloud:.2f}", image >= cloud - MARGIN
    recall = scores(list(on_road("centres_only")), 2.0, 0)["moving_recall"]
    yield "centres_only, after setup", f"moving recall {recall:.2f}", recall >= MOVING_RECALL


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    tools.require()
    measured = list(rows())
    table(["input", "figure"], [row[:2] for row in measured])
    finish([f"{name}: {figure}" for name, figure, is_met in measured if not is_met])


if __name__ == "__main__":
    main()
