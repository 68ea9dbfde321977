"""Accuracy on recordings, in simulated warehouses and on simulated streets.

Exits 1 where a figure is past its floor.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from floreo_ros.core import Pipeline
from floreo_ros.evaluation import scoring
from floreo_ros.evaluation.requirements import unmet
from floreo_ros.simulation import warehouse
from floreo_ros.simulation.scenarios import Options

from . import cases
from .cases import DRIVES
from .common import DATA, finish, new_figure, on_all_cores, parser, table

# One track that goes another way moves these figures, and rounding can decide that. So the floors leave some room.
POOLED = (
    "vehicle.mota>=0.8",
    "vehicle.recall>=0.88",
    "vehicle.precision>=0.89",
    "vehicle.iou>=0.83",
    "vehicle.centre_m<=0.19",
    "vehicle.speed_mps<=0.25",
    "vehicle.moving_heading_deg<=3.2",
    "vehicle.inside_95>=0.88",
    "cyclist.mota>=0.85",
    "moving_recall>=0.95",
)
OTHERS = {
    **dict.fromkeys(DRIVES, ("vehicle.mota>=0.7",)),
    "scale_cars": ("mota>=0.96", "centre_m<=0.022", "axis_deg<=2.8"),
    "legs_following": ("mota>=0.9",),
    "legs_corridor": ("mota>=0",),  # Nobody moves in it.
    "small_cylinders": ("mota>=0.8",),
    "cones_estoril": ("mota>=0.8",),
    "kitchen_table": ("mota>=0.2",),  # It holds one thing, so the figure is rough.
    "yard_crossing": ("mota>=0.9",),
    "factory_aisle": ("mota>=0.95",),
    "flight": ("mota>=0.99", "label_right>=0.99", "iou>=0.89"),
    "formation": ("mota>=0.99", "label_right>=0.99", "iou>=0.85"),
}
# The drives hold 150 sightings of vehicles that move, and one that faces backwards adds 1.2° to their mean.
STARTS = dict.fromkeys((*DRIVES, "cones_estoril", "small_cylinders", "kitchen_table"), range(3))
WAREHOUSE_SEEDS = range(100, 106)  # The weights are fitted on others.
WAREHOUSE_FLOORS = {"laser": 0.45, "spinning": 0.65, "dome": 0.65, "wide": 0.7, "camera": 0.5}
RIGID = ("mota>=0.45", "centre_m<=0.03", "label_right>=0.95", "inside_95>=0.8")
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
STREET_FLOORS = ("vehicle.mota>=0.85", "vehicle.iou>=0.85", "pedestrian.mota>=0.65", "moving_recall>=0.85")
EDGES = np.array([0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0001])


@dataclass(frozen=True, eq=False)
class Outcome:
    run: scoring.Run
    gate: float
    skip: int


def tracked(job: tuple[Callable[[], cases.Case], str]) -> Outcome:
    make, correction = job
    case = make()
    return Outcome(case.run(Pipeline(case.config({"tracker.correction": correction}))), case.gate, case.skip)


def pooled(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    return scoring.score([each.run for each in outcomes], outcomes[0].gate, outcomes[0].skip)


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
    keys = [(name, each, start) for each in corrections for name in OTHERS for start in STARTS.get(name, [0])]
    jobs = [(partial(cases.recording, name, start), correction) for name, correction, start in keys]
    outcomes = dict(zip(keys, on_all_cores(tracked, jobs), strict=True))

    def of(names: Sequence[str], correction: str) -> list[Outcome]:
        return [outcome for (name, each, _), outcome in outcomes.items() if name in names and each == correction]

    groups: list[tuple[str, Sequence[str], Sequence[str]]] = [("the three drives", DRIVES, POOLED)]
    groups += [(f"`{name}`", [name], floors) for name, floors in OTHERS.items()]
    rows, failures = [], []
    for title, names, floors in groups:
        figures = [pooled(of(names, correction)) for correction in corrections]
        rows += [
            [title * (floor == floors[0]), f"`{name_of(floor)}`", *(cell(each, floor) for each in figures)]
            for floor in floors
        ]
        failures += missed(title, figures[0], floors)
    table(["recording", "figure", *(f"`{correction}`" for correction in corrections)], rows)
    claimed, true, count = reliability([each.run for each in of(DRIVES, "shape")])
    table(["claimed, on the three drives", *(f"{each:.2f}" for each in claimed)], [["true", *true], ["claims", *count]])
    return failures


def in_warehouses(sensors: Sequence[str], seeds: Sequence[int]) -> list[str]:
    """Each seed has classes, a layout, a ceiling and a mounting of its own."""
    rows, failures = [], []
    for sensor in sensors:
        jobs = [(partial(cases.random_warehouse, sensor, seed, 5.0), "shape") for seed in seeds]
        outcomes = on_all_cores(tracked, jobs)
        everything, rigid = pooled(outcomes), pooled([without_people(each) for each in outcomes])
        rows.append([sensor, cell(everything, "mota"), *(cell(rigid, name) for name in RIGID)])
        failures += missed(sensor, everything, [f"mota>={WAREHOUSE_FLOORS[sensor]}"])
        failures += missed(f"{sensor}, rigid classes", rigid, RIGID)
    table(["sensor", "`mota`", *(f"rigid `{name_of(name)}`" for name in RIGID)], rows)
    return failures


def without_people(outcome: Outcome) -> Outcome:
    truth, tracks = (
        [{**scan, "objects": [each for each in scan["objects"] if each["label"] != warehouse.PERSON]} for scan in scans]
        for scans in outcome.run
    )
    return replace(outcome, run=(truth, tracks))


def on_streets(streets: Sequence[Options], plots: Path | None) -> list[str]:
    runs = [each.run for each in on_all_cores(tracked, [(partial(cases.street, each), "shape") for each in streets])]
    rows, failures = [], []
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
        print(f"The recordings are not in {DATA} (FLOREO_DATA), so only simulated runs are scored.\n")
    failures += in_warehouses(
        ("laser", "spinning", "camera") if arguments.quick else list(warehouse.SENSORS), WAREHOUSE_SEEDS
    )
    finish(failures + on_streets(STREETS[:3] if arguments.quick else STREETS, arguments.plots))


if __name__ == "__main__":
    main()
