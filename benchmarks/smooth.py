"""`--smooth` beside the live run: accuracy, time and memory.

Exits 1 where a figure is past its floor.
"""

from __future__ import annotations

import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from floreo_ros.core import Pipeline
from floreo_ros.core.offline.journal import Journal
from floreo_ros.core.offline.recorder import Recorder
from floreo_ros.core.offline.smoother import Smoother
from floreo_ros.core.settings import Config
from floreo_ros.simulation import warehouse

from . import cases
from .accuracy import STARTS, STREETS, WAREHOUSE_SEEDS, Outcome, cell, missed, name_of, pooled
from .common import DATA, finish, on_all_cores, parser, table

DRIVES = (
    "vehicle.mota>=0.8",
    "vehicle.iou>=0.845",
    "vehicle.centre_m<=0.17",
    "vehicle.moving_heading_deg<=2",
    "vehicle.inside_95>=0.88",
    "cyclist.mota>=0.9",
)
OTHERS = {
    "scale_cars": ("mota>=0.97", "centre_m<=0.02"),
    "legs_following": ("mota>=0.9",),
    "legs_corridor": ("mota>=0",),
    "yard_crossing": ("mota>=0.95",),
    "factory_aisle": ("mota>=0.95",),
    "flight": ("mota>=0.99", "iou>=0.93"),
    "formation": ("mota>=0.99", "iou>=0.91"),
}
QUICK = ("scale_cars", "formation")
WAREHOUSES = ("mota>=0.65", "centre_m<=0.05", "inside_95>=0.85")
ON_STREETS = ("vehicle.mota>=0.9", "vehicle.iou>=0.87", "vehicle.moving_heading_deg<=1.5")
MOST_TIME = 2.0  # Times the live run's. A quick run, as on a shared machine, is not held to it.
MOST_MEGABYTES = 850  # For an hour, which leaves the rest of a gigabyte to the live run.


@dataclass(frozen=True)
class Group:
    title: str
    makers: Sequence[Callable[[], cases.Case]]
    floors: Sequence[str]


@dataclass(frozen=True, eq=False)
class Comparison:
    live: Outcome
    smoothed: Outcome
    time_ratio: float
    megabytes_an_hour: float


def compare(make: Callable[[], cases.Case]) -> Comparison:
    case = make()
    config = case.config()
    replace(case, scans=case.scans[:3]).run(Pipeline(config))  # Tables are built once, and for neither run's account.
    started = time.process_time()
    live = case.run(Pipeline(config))
    between, recorder = time.process_time(), Recorder(config)
    for scan in case.scans:
        recorder.update(scan)
    journal = recorder.journal()
    smoother = Smoother(journal, config)
    tracks = [
        {"stamp_ns": scan.stamp_ns, "objects": [vars(each) for each in smoother.objects(number)]}
        for number, scan in enumerate(case.scans)
    ]
    ratio = (time.process_time() - between) / (between - started)
    hours = (case.scans[-1].stamp_ns - case.scans[0].stamp_ns) / 3600e9
    outcomes = (Outcome(run, case.gate, case.skip) for run in (live, (case.truth, tracks)))
    return Comparison(next(outcomes), next(outcomes), ratio, kept_bytes(journal, config) / 1e6 / hours)


def kept_bytes(journal: Journal, config: Config) -> int:
    """What grows with the recording: the journal, and the tracks that are settled from it."""
    tracemalloc.start()
    smoother = Smoother(journal, config)
    with_tracks = tracemalloc.get_traced_memory()[0]
    del smoother
    tracks = with_tracks - tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    tables = journal.scans, journal.detections, journal.fits, journal.hulls
    return tracks + sum(column.nbytes for each in tables for column in vars(each).values())


def groups_of(quick: bool) -> list[Group]:
    groups = []
    if DATA.is_dir():
        drives = [partial(cases.recording, name, start) for name in cases.DRIVES for start in STARTS[name]]
        groups.append(Group("the three drives", drives, DRIVES))
        names = QUICK if quick else OTHERS
        groups += [Group(f"`{name}`", [partial(cases.recording, name)], OTHERS[name]) for name in names]
    else:
        print(f"The recordings are not in {DATA} (FLOREO_DATA), so only simulated runs are scored.\n", file=sys.stderr)
    seeds = WAREHOUSE_SEEDS[: 1 if quick else 2]
    halls = [partial(cases.random_warehouse, sensor, seed, 5.0) for sensor in warehouse.SENSORS for seed in seeds]
    streets = [partial(cases.street, each) for each in STREETS[: 1 if quick else 3]]
    return [*groups, Group("simulated warehouses", halls, WAREHOUSES), Group("simulated streets", streets, ON_STREETS)]


def main() -> None:
    figures, costs, failures = [], [], []
    quick = parser(__doc__).parse_args().quick
    for group in groups_of(quick):
        runs = on_all_cores(compare, group.makers)
        live, smoothed = pooled([each.live for each in runs]), pooled([each.smoothed for each in runs])
        for floor in group.floors:
            title = group.title if floor == group.floors[0] else ""
            figures.append([title, f"`{name_of(floor)}`", cell(live, floor), cell(smoothed, floor)])
        failures += missed(group.title, smoothed, group.floors)
        ratio, megabytes = max(each.time_ratio for each in runs), max(each.megabytes_an_hour for each in runs)
        costs.append([group.title, ratio, round(megabytes)])
        if (ratio > MOST_TIME and not quick) or megabytes > MOST_MEGABYTES:
            failures.append(f"{group.title}: {ratio:.2f} times the live run's time, and {megabytes:.0f} MB an hour")
    table(["run", "figure", "live", "`--smooth`"], figures)
    table(["the worst of", "time over live", "MB kept an hour"], costs)
    finish(failures)


if __name__ == "__main__":
    main()
