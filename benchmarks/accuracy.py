"""Accuracy on recordings and on simulated streets, with the paper's `centroid` correction beside it.

Exits 1 where a figure is past its floor.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from floreo_ros.bags import jsonl
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.evaluation import scoring
from floreo_ros.evaluation.requirements import unmet
from floreo_ros.simulation.scenarios import SCENARIOS, Options

from .common import DATA, finish, new_figure, on_all_cores, parser, replayed, table

DRIVES = ("kitti_0005", "kitti_0009", "lyft_junction")
# One track that goes another way moves these figures, and rounding can decide that. So the floors leave some room.
POOLED = (
    "vehicle.mota>=0.75",
    "vehicle.recall>=0.83",
    "vehicle.precision>=0.88",
    "vehicle.iou>=0.78",
    "vehicle.centre_m<=0.25",
    "vehicle.speed_mps<=0.25",
    "vehicle.moving_heading_deg<=4",
    "cyclist.mota>=0.75",
    "pedestrian.mota>=0.4",
    "moving_recall>=0.95",
)
# Preset, gate, scans skipped, and floors.
OTHERS = {
    "scale_cars": ("indoor", 0.3, 0, ("mota>=0.9", "centre_m<=0.03", "axis_deg<=6")),
    "flight": ("aircraft", 10.0, 20, ("mota>=0.99", "label_right>=0.99", "iou>=0.89")),
    "formation": ("aircraft", 10.0, 20, ("mota>=0.99", "label_right>=0.99", "iou>=0.85")),
}
STREETS = [
    Options(seed, None, (rate,), None, beams, height, slope)
    for seed, (beams, height, slope, rate) in enumerate(
        [
            (16, 1.0, -0.04, 10.0), (32, 2.0, 0.06, 20.0), (64, 2.6, 0.1, 5.0), (64, 1.8, 0.0, 10.0),
            (16, 1.8, 0.0, 20.0), (32, 0.8, 0.0, 10.0), (32, 1.8, -0.1, 5.0), (128, 3.5, 0.0, 10.0),
        ],
        start=100,
    )
]  # fmt: skip
STREET_FLOORS = ("vehicle.mota>=0.7", "vehicle.iou>=0.85", "moving_recall>=0.85")
EDGES = np.array([0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0001])


def recorded(job: tuple[str, str]) -> scoring.Run:
    name, correction = job
    sources = (OTHERS[name][0], DATA / f"{name}.yaml") if name in OTHERS else ("road",)
    results = replayed(f"{name}.mcap", load_config(*sources, {"tracker.correction": correction}))
    return jsonl.read(DATA / f"{name}.truth.jsonl"), [
        {"stamp_ns": r.stamp_ns, "objects": [vars(o) for o in r.objects]} for r in results
    ]


def simulated(options: Options) -> scoring.Run:
    pipeline, truth, tracks = Pipeline(load_config("road")), [], []
    for frame in SCENARIOS["street"].frames(pipeline.config, options):
        truth.append(frame.as_json())
        tracks.append(
            {"stamp_ns": frame.scan.stamp_ns, "objects": [vars(each) for each in pipeline.update(frame.scan)]}
        )
    return truth, tracks


def cell(figures: dict[str, Any], requirement: str) -> str:
    *group, name = name_of(requirement).split(".")
    value = figures.get(name) if name in figures else figures.get(group[0] if group else "all", {}).get(name)
    return "-" if value is None else f"{value:.3f}"


def name_of(requirement: str) -> str:
    return requirement.replace("<", ">").partition(">")[0]


def missed(where: str, figures: dict[str, Any], floors: Sequence[str]) -> list[str]:
    return [f"{where}: {failure}" for floor in floors if (failure := unmet(floor, figures))]


def reliability(runs: Sequence[scoring.Run]) -> Any:
    """For each band of probability: the mean claimed, the share that was true, and the count.

    Every class of every published object is a claim. An object on no truth is truly `unknown`.
    """
    claims = []
    for verdict in (each for run in runs for each in scoring.judge(run, lambda _: True, lambda _: True, 2.0, 0)):
        for label, track in [(truth["label"], track) for truth, track in verdict.pairs] + [
            (None, track) for track in verdict.false
        ]:
            claims += [(chance, name == label) for name, chance in track["classes"].items() if name != "unknown"]
    chance, true = np.array(claims).T
    band = np.digitize(chance, EDGES) - 1
    count = np.bincount(band, minlength=len(EDGES) - 1)
    return (
        np.bincount(band, chance, len(count)) / np.maximum(count, 1),
        np.bincount(band, true, len(count)) / np.maximum(count, 1),
        count,
    )


def on_recordings(corrections: Sequence[str]) -> list[str]:
    jobs = [(name, correction) for correction in corrections for name in (*DRIVES, *OTHERS)]
    runs = dict(zip(jobs, on_all_cores(recorded, jobs), strict=True))
    cases: list[tuple[str, Sequence[str], float, int, Sequence[str]]] = [("the three drives", DRIVES, 2.0, 0, POOLED)]
    cases += [(f"`{name}`", [name], 2.0, 0, ["vehicle.mota>=0.6"]) for name in DRIVES]
    cases += [(f"`{name}`", [name], gate, skip, floors) for name, (_, gate, skip, floors) in OTHERS.items()]
    rows, failures = [], []
    for title, names, gate, skip, floors in cases:
        figures = [scoring.score([runs[name, correction] for name in names], gate, skip) for correction in corrections]
        rows += [
            [title * (floor == floors[0]), f"`{name_of(floor)}`", *(cell(each, floor) for each in figures)]
            for floor in floors
        ]
        failures += missed(title, figures[0], floors)
    table(["recording", "figure", *(f"`{correction}`" for correction in corrections)], rows)
    claimed, true, count = reliability([runs[name, "shape"] for name in DRIVES])
    table(["claimed, on the three drives", *(f"{each:.2f}" for each in claimed)], [["true", *true], ["claims", *count]])
    return failures


def on_streets(streets: Sequence[Options], plots: Path | None) -> list[str]:
    runs, rows, failures = on_all_cores(simulated, streets), [], []
    shown = "vehicle.mota", "vehicle.iou", "cyclist.mota", "pedestrian.mota", "moving_recall"
    for options, run in zip(streets, runs, strict=True):
        figures, title = (
            scoring.score([run]),
            f"{options.beams}, {options.height:g} m, {options.slope:.0%}, {options.rates[0]:g} Hz",
        )
        rows.append([title, *(cell(figures, name) for name in shown)])
        failures += missed(title, figures, STREET_FLOORS)
    table(["beams, height, slope, rate", *(f"`{name}`" for name in shown)], rows)
    if plots:
        figure, axis = new_figure(1, 1, 5, 4.5)
        claimed, true, count = reliability(runs)
        axis.plot([0, 1], [0, 1], "k:", claimed, true, "o-")
        for x, y, number in zip(claimed, true, count, strict=True):
            axis.annotate(str(number), (x, y), xytext=(5, -11), textcoords="offset points", fontsize=8)
        axis.set(xlabel="class probability", ylabel="share that was true", title="Simulated streets; claims a band")
        figure.savefig(plots / "reliability.png")
    return failures


def main() -> None:
    arguments, failures = parser(__doc__).parse_args(), []
    if DATA.is_dir():
        failures += on_recordings(["shape"] if arguments.quick else ["shape", "centroid"])
    else:
        print(f"The recordings are not in {DATA} (FLOREO_DATA), so only the simulated streets are scored.\n")
    finish(failures + on_streets(STREETS[:3] if arguments.quick else STREETS, arguments.plots))


if __name__ == "__main__":
    main()
