"""Docking poses in the hard approaches of `tools/docks.py` and `tools/worlds.py` beside the data, by their own judge.

Exits 1 where too few runs are good, or any pose is wrong.
"""

from __future__ import annotations

import argparse
import io
import sys
import tempfile
from collections.abc import Sequence
from contextlib import redirect_stderr
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from floreo_ros.bags import jsonl
from floreo_ros.cli import main as floreo

from . import tools
from .common import finish, on_all_cores, table

_RIGS, _SENSORS, _SEEDS = ("laser", "camera", "dome", "three"), ("laser", "sixteen", "dome", "camera"), "012"
_IN_WORLDS = {"jack": "warehouse", "bin": "warehouse", "mir": "warehouse", "chair": "house"}
_GOOD_STAGED, _GOOD_IN_WORLDS = 0.97, 14 / 16


class Approach(NamedTuple):
    """arguments: the script's, after its stem. options: those of `floreo track`, before the script's own parameters."""

    script: str
    arguments: tuple[str, ...]
    options: tuple[str, ...]


def judged(approach: Approach) -> jsonl.Json:
    with tempfile.TemporaryDirectory() as folder:
        stem, output = Path(folder, "approach"), str(Path(folder, "poses.mcap"))
        tools.run(approach.script, stem, *approach.arguments)
        with redirect_stderr(io.StringIO()) as said:
            if floreo(["track", f"{stem}.mcap", *approach.options, f"--params={stem}.yaml", "-o", output]):
                raise RuntimeError(said.getvalue())
        return dict(tools.module("judge").poses(jsonl.read(Path(f"{stem}.truth.jsonl")), output))


def measure(title: str, approaches: Sequence[Approach], least_good: float, failures: list[str]) -> list[object]:
    verdicts = on_all_cores(judged, approaches)
    for approach, verdict in zip(approaches, verdicts, strict=True):
        if not verdict["good"]:
            print(f"not good: {' '.join(approach.arguments)}: {verdict}", file=sys.stderr)
    good, wrong = (sum(bool(each[key]) for each in verdicts) for key in ("good", "wrong"))
    failures += [f"{title}: {good} of {len(verdicts)} good"] * (good < least_good * len(verdicts))
    failures += [f"{title}: {wrong} with a wrong pose"] * bool(wrong)
    return [title, len(verdicts), good, float(np.mean([each["close"] for each in verdicts])), wrong]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    tools.require()
    failures: list[str] = []
    staged = [
        Approach("docks.py", (scene, rig, "--seed", seed), ("--params=indoor",))
        for scene, rig, seed in product(tools.module("docks").SCENES, _RIGS, _SEEDS)
    ]
    with tempfile.TemporaryDirectory() as folder:
        tools.import_classes(Path(folder))
        in_worlds = [
            Approach(
                "worlds.py", (f"dock_{name}", sensor), (f"--params={folder}/{world}.yaml", f"--set=output.poses={name}")
            )
            for (name, world), sensor in product(_IN_WORLDS.items(), _SENSORS)
        ]
        rows = [
            measure("staged", staged, _GOOD_STAGED, failures),
            measure("in furnished rooms", in_worlds, _GOOD_IN_WORLDS, failures),
        ]
    table(["approaches", "runs", "good", "share of scans with a close pose", "with a wrong pose"], rows)
    finish(failures)


if __name__ == "__main__":
    main()
