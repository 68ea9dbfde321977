"""Vehicle MOTA of the drives as other robots would have recorded them, by `tools/habits.py` beside the data.

The world's habits run with no setting, and the wiring's after `floreo setup`.
Exits 1 where a habit is further below the clean drive than the margin.
"""

from __future__ import annotations

import argparse
import io
import sys
import tempfile
from collections.abc import Sequence
from contextlib import redirect_stderr
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from floreo_ros.bags import jsonl
from floreo_ros.bags.reader import Bag
from floreo_ros.bags.replay import Replay
from floreo_ros.cli import main as floreo
from floreo_ros.config import Config, load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.core.geometry import as_pairs
from floreo_ros.core.settings import UNKNOWN
from floreo_ros.evaluation import scoring

from . import tools
from .cases import DRIVES
from .common import DATA, finish, table

MARGIN = 0.05
SNOW_UNKNOWN = 1.2  # Times the clean drive's `unknown` tracks.
_GATE = 2.0  # m
_STARTS = 3  # Every third scan searches. Which ones do moves a drive's MOTA by up to 0.1, so each gets its turn.
_QUICK = "kitti_0009"
# A drive's own odometry drifts, and its truth with it. Seen from the sensor, that cancels.
_FROM_SENSOR = "no_odometry, seen from the sensor"


@dataclass(frozen=True, eq=False)
class Outcome:
    """runs: the tracks from each start. The figures are means over those."""

    truth: list[jsonl.Json]
    scans: list[Scan]
    runs: list[list[jsonl.Json]]
    warnings: int

    @property
    def mota(self) -> float:
        scores = (scoring.score([(self.truth, tracks)], _GATE, start) for start, tracks in enumerate(self.runs))
        return float(np.mean([each["vehicle"]["mota"] for each in scores]))

    @property
    def unknown_tracks(self) -> float:
        labels = ({each["id"]: each["label"] for row in tracks for each in row["objects"]} for tracks in self.runs)
        return float(np.mean([list(last.values()).count(UNKNOWN) for last in labels]))


def _tracked(config: Config, scans: Sequence[Scan]) -> list[jsonl.Json]:
    pipeline = Pipeline(config)
    return [{"stamp_ns": scan.stamp_ns, "objects": [vars(each) for each in pipeline.update(scan)]} for scan in scans]


def run(drive: str, name: str) -> Outcome:
    habits, sources = tools.module("habits"), ["road"]
    with tempfile.TemporaryDirectory() as folder:
        bag, parameters = Path(folder, "drive.mcap"), Path(folder, "robot.yaml")
        habits.write_habit(DATA / f"{drive}.mcap", bag.with_suffix(""), habits.HABITS[name])
        if habits.HABITS[name] in habits.WIRING:
            with redirect_stderr(io.StringIO()) as said:
                if floreo(["setup", str(bag), "-o", str(parameters)]):
                    sys.exit(said.getvalue())
            sources.append(str(parameters))
        warnings: list[str] = []
        config = load_config(*sources)
        with Bag(bag, warnings.append) as opened:
            results = list(Replay(opened, config, warnings.append))
        scans = [each.scan for each in results]
        runs = [[{"stamp_ns": each.stamp_ns, "objects": [vars(o) for o in each.objects]} for each in results]]
        runs += [_tracked(config, scans[start:]) for start in range(1, _STARTS)]
        doubts = sum("floreo setup" in warning for warning in warnings)
        return Outcome(jsonl.read(bag.with_suffix(".truth.jsonl")), scans, runs, doubts)


def from_sensor(clean: Outcome, other: Outcome) -> Outcome:
    """The other run, against the clean truth as it lies about the sensor in each scan."""
    truth = []
    for row, given, found in zip(clean.truth, clean.scans, other.scans, strict=True):
        start, end = (complex(*np.asarray(each.origin)[:2]) for each in (given, found))
        truth.append(_carried(row, start, end, found.yaw - given.yaw))
    return replace(other, truth=truth)


def _carried(row: jsonl.Json, start: complex, end: complex, turn: float) -> jsonl.Json:
    def moved(points: Sequence[Sequence[float]]) -> np.ndarray:
        return as_pairs((np.asarray(points) @ [1, 1j] - start) * np.exp(1j * turn) + end)

    objects = []
    for item in row["objects"]:
        ((x, y),) = moved([(item["x"], item["y"])])
        objects.append(item | {"x": x, "y": y, "heading": item["heading"] + turn, "polygon": moved(item["polygon"])})
    return row | {"region": moved(row["region"]), "objects": objects}


def measure(drive: str, names: Sequence[str], failures: list[str]) -> dict[str, str]:
    """The cells of one drive."""
    outcomes = {name: run(drive, name) for name in tqdm(names, desc=drive, leave=False, disable=None)}
    clean, cells = outcomes["clean"], {}
    if "no_odometry" in outcomes:
        outcomes[_FROM_SENSOR] = from_sensor(clean, outcomes["no_odometry"])
    for name, outcome in outcomes.items():
        mota = outcome.mota
        cells[name] = f"{mota:.2f}" + ", warned" * bool(outcome.warnings)
        if mota < clean.mota - MARGIN and name != "no_odometry":
            failures.append(f"{drive}, {name}: {mota:.2f} against {clean.mota:.2f}")
    if "snow" in outcomes:
        ratio = outcomes["snow"].unknown_tracks / max(clean.unknown_tracks, 1)
        cells["snow, times the `unknown` tracks"] = f"{ratio:.2f}"
        failures += [f"{drive}, snow: {ratio:.2f} times the unknown tracks"] * (ratio > SNOW_UNKNOWN)
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help=f"only {_QUICK}")
    parser.add_argument("--habit", action="append", metavar="NAME", help="only these, and the clean drive")
    arguments = parser.parse_args()
    tools.require()
    known = [name for name in tools.module("habits").HABITS if name != "centres_only"]  # That one tells no class.
    if unknown := set(arguments.habit or ()) - set(known):
        parser.error(f"{min(unknown)} is not one of {', '.join(known)}")
    names = list(dict.fromkeys(["clean", *(arguments.habit or known)]))
    failures: list[str] = []
    columns = {drive: measure(drive, names, failures) for drive in ([_QUICK] if arguments.quick else DRIVES)}
    table(["habit", *columns], [[name, *(cells[name] for cells in columns.values())] for name in columns[_QUICK]])
    finish(failures)


if __name__ == "__main__":
    main()
