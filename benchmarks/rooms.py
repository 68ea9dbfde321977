"""Names in furnished worlds, in real buildings, in rows and under loads, by the tools beside the data.

Exits 1 where a figure is past its floor.
"""

from __future__ import annotations

import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from floreo_ros.bags import jsonl
from floreo_ros.bags.reader import Bag
from floreo_ros.bags.replay import Replay
from floreo_ros.config import load_config
from floreo_ros.core.settings import UNKNOWN
from floreo_ros.evaluation import scoring
from floreo_ros.evaluation.metrics import Json

from . import tools
from .cases import BUILDINGS
from .common import DATA, finish, on_all_cores, parser, table

_WORLDS = {"warehouse": "house", "house": "warehouse"}  # And whose classes each holds none of.
_GATE, _SKIP = 0.5, 10
_LASTING, _WALKED = 0.5, 1.0  # A name counts after so many seconds; a person who goes so many metres is real.
_IN_PLACE, _DISPLACED = 0.03, 0.2  # m
_SURE = 0.9
_SEEDS = ("0", "1", "2", "3")
# The least MOTA, and the most false things and false persons a minute.
_MOTA, _MOTA_IN_HALLS, _IN_WORLDS, _IN_BUILDINGS = 0.9, 0.96, (2.0, 2.0), (0.2, 1.5)
_BAD_PALLETS, _SURELY_RIGHT = 1 / 30, 0.99


@dataclass(frozen=True)
class Job:
    """tool: a script and its arguments after the stem; none for a recording. classes: each lies under its keys."""

    name: str
    tool: tuple[str, ...]
    classes: tuple[str, ...] = ("indoor",)


def tracked(job: tuple[Job, Path]) -> list[scoring.Run]:
    """One run for each of its classes."""
    (name, tool, classes), folder = vars(job[0]).values(), job[1]
    stem = folder / name if tool else DATA / name
    if tool:
        tools.run(tool[0], stem, *tool[1:])
    truth, runs = jsonl.read(Path(f"{stem}.truth.jsonl")) if tool else [], []
    for layer in classes:
        config = load_config(folder / f"{layer}.yaml" if layer in _WORLDS else layer, *stem.parent.glob(f"{name}.yaml"))
        with Bag(Path(f"{stem}.mcap"), lambda _: None) as bag:
            results = Replay(bag, config, lambda _: None)
            runs.append(
                (truth, [{"stamp_ns": each.stamp_ns, "objects": list(map(vars, each.objects))} for each in results])
            )
    return runs


def false_names(run: scoring.Run) -> tuple[float, float]:
    """Things and standing persons a minute, where all that bears a name is false but for what the truth names alike."""
    truth, scans = {row["stamp_ns"]: row["objects"] for row in run[0]}, run[1]
    named: dict[tuple[int, str], list[tuple[int, Json]]] = defaultdict(list)
    for scan in scans:
        for each in scan["objects"]:
            real = truth.get(scan["stamp_ns"], [])
            if each["label"] != UNKNOWN and not any(_is(each, other) for other in real):
                named[each["id"], each["label"]].append((scan["stamp_ns"], each))
    lasting = [(label, seen) for (_, label), seen in named.items() if seen[-1][0] - seen[0][0] >= _LASTING * 1e9]
    things = sum(label != "person" for label, _ in lasting)
    persons = sum(label == "person" and _apart(seen[0][1], seen[-1][1]) < _WALKED for label, seen in lasting)
    minutes = (scans[-1]["stamp_ns"] - scans[0]["stamp_ns"]) / 6e10
    return things / minutes, persons / minutes


def _apart(one: Json, other: Json) -> float:
    return float(np.hypot(one["x"] - other["x"], one["y"] - other["y"]))


def _is(track: Json, truth: Json) -> bool:
    return bool(track["label"] == truth["label"] and _apart(track, truth) < _DISPLACED)


def is_misplaced(run: scoring.Run) -> bool:
    """Whether the first true thing is ever named in another place, or not at its own in the end."""
    truth = run[0][0]["objects"][0]
    off = [[_apart(each, truth) for each in scan["objects"] if each["label"] == truth["label"]] for scan in run[1]]
    return min(off[-1], default=np.inf) > _IN_PLACE or any(max(each, default=0) > _DISPLACED for each in off)


def sure_names(runs: Sequence[scoring.Run]) -> list[bool]:
    """Whether each rigid name that is given at `_SURE` or more is right, in each scan."""
    return [
        any(_is(each, real) for real in truth.get(scan["stamp_ns"], []))
        for truth, scans in (({row["stamp_ns"]: row["objects"] for row in run[0]}, run[1]) for run in runs)
        for scan in scans
        for each in scan["objects"]
        if each["label"] not in (UNKNOWN, "person") and each["classes"][each["label"]] >= _SURE
    ]


class Rooms:
    """Runs the scenes, prints their tables, and notes what is past a floor."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.failures, self.runs = folder, list[str](), list[scoring.Run]()

    def in_worlds(self, sensors: Sequence[str]) -> None:
        tools.import_classes(self._folder)
        rows = []
        for sensor in sensors:
            jobs = [
                Job(f"{world}_{sensor}", ("worlds.py", world, sensor), (world, other))
                for world, other in _WORLDS.items()
            ]
            own, crossed = zip(*self._run(jobs), strict=True)
            rows.append([sensor, self._mota(sensor, own), *np.mean([false_names(run) for run in crossed], axis=0)])
        table(["sensor", "MOTA", "false things a minute", "false persons a minute"], rows)
        if len(rows) > 1:  # With one sensor, a single track is 2.5 a minute.
            self._hold("the worlds with each other's classes", np.mean([row[2:] for row in rows], axis=0), _IN_WORLDS)

    def in_halls(self, sensors: Sequence[str]) -> None:
        runs = self._run([Job(f"hall_{sensor}", ("hall.py", sensor)) for sensor in sensors])
        motas = [self._mota(f"hall, {name}", run, _MOTA_IN_HALLS) for name, run in zip(sensors, runs, strict=True)]
        table(["`hall.py`", *sensors], [["MOTA", *motas]])

    def in_buildings(self, names: Sequence[str]) -> None:
        rates = [false_names(run) for (run,) in self._run([Job(name, ()) for name in names])]
        table(
            ["building", "false things a minute", "standing persons a minute"],
            [[a, *b] for a, b in zip(names, rates, strict=True)],
        )
        for name, rate in zip(names, rates, strict=True):
            self._hold(name, rate, _IN_BUILDINGS)

    def in_hard_places(self, scenes: Sequence[tuple[str, ...]], pallets: int) -> None:
        """One thing that is found late moves a run's MOTA by 0.05, so each scene is pooled over seeds."""
        rows = []
        for scene in scenes:
            runs = self._run([Job("_".join((*scene[1:], seed)), (*scene, "--seed", seed)) for seed in _SEEDS])
            rows.append([f"`{' '.join(scene)}`", self._mota(" ".join(scene), [run for (run,) in runs])])
        table(["scene", "MOTA"], rows)
        jobs = [Job(f"pallet_{seed}", ("docks.py", "pallet", "laser", "--seed", str(seed))) for seed in range(pallets)]
        bad = sum(is_misplaced(run) for (run,) in self._run(jobs))
        print(f"{bad} of {pallets} pallets in clutter were displaced or missed.")
        self.failures += [f"{bad} of {pallets} pallets"] * bool(bad > np.ceil(_BAD_PALLETS * pallets))

    def of_sure_names(self) -> None:
        right = sure_names(self.runs)
        print(
            f"Of {len(right)} rigid names at {_SURE} or more, {np.mean(right):.4f} were right, within {_DISPLACED} m."
        )
        self.failures += ["sure names"] * bool(np.mean(right) < _SURELY_RIGHT)

    def _run(self, jobs: Sequence[Job]) -> list[list[scoring.Run]]:
        done = on_all_cores(tracked, [(job, self._folder) for job in jobs])
        self.runs += [run for runs in done for run in runs]
        return done

    def _mota(self, title: str, runs: Sequence[scoring.Run], least: float = _MOTA) -> float:
        mota = float(scoring.score(list(runs), _GATE, _SKIP)["all"]["mota"])
        self.failures += [f"{title}: MOTA {mota}"] * (mota < least)
        return mota

    def _hold(self, title: str, rates: Sequence[float], most: tuple[float, float]) -> None:
        named = zip(("things", "persons"), rates, most, strict=True)
        self.failures += [
            f"{title}: {rate:.2f} false {what} a minute" for what, rate, limit in named if round(rate, 1) > limit
        ]


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    if not tools.FOLDER.is_dir():
        print(f"The worlds and their tools are not beside {DATA} (FLOREO_DATA), so nothing is scored.")
        return
    rigs = ("laser",) if quick else ("laser", "camera", "dome", "sixteen", "three")
    scenes = [("docks.py", "row", rig) for rig in rigs]
    scenes += [
        ("quirks.py", sensor, quirk)
        for quirk in ("loaded", "stacked")[: 2 - quick]
        for sensor in ("sixteen", "camera")[: 2 - quick]
    ]
    with tempfile.TemporaryDirectory() as folder:
        rooms = Rooms(Path(folder))
        rooms.in_worlds(("laser",) if quick else ("laser", "sixteen", "dome", "camera"))
        rooms.in_buildings(BUILDINGS[:1] if quick else BUILDINGS)
        rooms.in_hard_places(scenes, 6 if quick else 30)
        rooms.of_sure_names()
        if not quick:
            rooms.in_halls(list(tools.module("hall").MOUNTS))
    finish(rooms.failures)


if __name__ == "__main__":
    main()
