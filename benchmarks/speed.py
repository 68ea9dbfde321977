"""Time and memory, beside the peers of the `bench` extra. Ours and theirs take turns, so both meet the same load."""

from __future__ import annotations

import subprocess
import sys
import time
import tracemalloc
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from floreo_ros.config import Config, load_config
from floreo_ros.config.layers import presets
from floreo_ros.core import Pipeline, Scan, pipeline
from floreo_ros.core.geometry import as_pairs
from floreo_ros.core.models.rays import judgement, model
from floreo_ros.core.navigation.sieve import Sieve
from floreo_ros.core.sensing.preparation import CloudMaker
from floreo_ros.core.settings import ClassSettings, PartSettings
from floreo_ros.core.tracking import updater
from floreo_ros.simulation import air, dock, trajectories, warehouse
from floreo_ros.simulation.bodies import box
from floreo_ros.simulation.ground import street
from floreo_ros.simulation.lidar import Lidar

from . import furnished, round_trip
from .common import DATA, new_figure, parser, replayed, table

SETTLING = 25  # Scans of a flight that are left out: a track's first are spent on the search for its class.
INDOORS = {  # Sensors, and seconds of their scans.
    **{f"`{name}`": (warehouse.SENSORS[name], 10.0) for name in ("laser", "dome", "camera")},
    "640 × 480 depth image": (replace(warehouse.SENSORS["camera"], columns=640, beams=480), 2.0),
}
STAGES = {
    "floor, range image, columns, segments, scenery": (CloudMaker, "prepare"),
    "seeds": (model, "choose_searches"),
    "search": (model, "propose"),
    "fit": (judgement, "fit"),
    "evidence": (judgement, "weigh"),
    "correction": (updater, "correct"),
    "objects": (pipeline, "report"),
}
START_UP = """import resource, sys, time
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
started = time.perf_counter()
Pipeline(load_config(*eval(sys.argv[1])))
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(time.perf_counter() - started, int(peak) / 1024)"""


def timed(work: Callable[..., Any], *arguments: Any) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def row(name: str, ours: Sequence[float], theirs: Sequence[float]) -> list[str]:
    means, peer = (float(np.mean(ours)), float(np.mean(theirs))), np.median(theirs)
    ratios = means[0] / means[1], *(np.percentile(ours, [50, 99]) / peer)
    shown = [f"{ratio:.2f}" if ratio > 0.1 else f"1/{1 / ratio:.0f}" for ratio in ratios]
    return [name, *(f"{1e3 * mean:.1f}" for mean in means), *shown]


def flights(points: int, objects: int = 1, classes: int = 21, duration: float = 15.0) -> tuple[Config, list[Scan]]:
    """Fighters with that many contour points each. Classes past the preset's are its own, at other sizes."""
    base = load_config("aircraft")
    entries = {
        f"class{i}": {"vertices": (np.array(base.dictionary[i % 21].vertices) * (1 - 0.05 * (i // 21))).tolist()}
        for i in range(classes)
    }
    resolution = 0.9 * air.shape_of(base, "flanker").perimeter / points
    config = load_config(
        "aircraft", {"sensors.main.resolution": resolution, "dictionary": {"classes": list(entries), **entries}}
    )
    rng = np.random.default_rng(0)
    lead = trajectories.manoeuvres(rng, duration)
    paths = [("class0", trajectories.shifted(lead, 150.0 * (i % 10), 150.0 * (i // 10))) for i in range(objects)]
    return config, [frame.scan for frame in air.fly(config, paths, rng, duration, [10])]


def against_gaussian_process(points: int, rounds: int) -> list[Any]:
    from pyrecest.filters import FullSCGPTracker

    config, scans = flights(points, duration=SETTLING / 10 + 3 * rounds)
    ours, theirs, tracker = [], [], Pipeline(config)
    peer = FullSCGPTracker(
        24, dt=0.1, sys_noise=0.01 * np.eye(5), measurement_noise=np.eye(2), kernel_params=(2.0, 0.3)
    )
    for stretch in np.array_split(np.arange(len(scans)), rounds + 1):
        # The peer gets the points about their mean: it cannot catch a jet, and its time is the same.
        points_now = np.asarray(scans[stretch[0]].points)
        theirs.append(timed(peer.predict) + timed(peer.update, points_now - points_now.mean(axis=0)))
        tracker.update(scans[stretch[0]])  # This one finds the caches full of the peer's matrices.
        ours += [timed(tracker.update, scans[number]) for number in stretch[1:]]
    return row(f"one aircraft, 21 classes, {points} points", ours[SETTLING:], theirs[1:])


def against_patchwork(name: str, config: Config, scans: Sequence[Scan], road: Sequence[Scan], laps: int) -> list[Any]:
    """The peer always takes the scans of the `road`, as a yardstick. Each of our laps starts afresh."""
    import pypatchworkpp

    peer, tracker = pypatchworkpp.patchworkpp(pypatchworkpp.Parameters()), Pipeline(config)
    offsets = (np.asarray(scan.points) - scan.origin for scan in road)
    clouds = [np.pad(each, ((0, 0), (0, 1)), constant_values=0.5).astype(np.float32, order="C") for each in offsets]
    ours, theirs = [], []
    for _ in range(laps + 1):
        tracker.reset()
        ours += [timed(tracker.update, scan) for scan in scans]
        theirs += [timed(peer.estimateGround, cloud) for cloud in clouds]
    turns = np.reshape(ours[len(scans) :], (-1, len(config.sensors))).sum(axis=1)  # A scan of each sensor.
    return row(name, turns.tolist(), theirs[len(road) :])


def scenery_share(config: Config, scans: Sequence[Scan]) -> float:
    """The time of the scenery's sieve, over that of the pipeline."""
    tracker, sieves = Pipeline(config), {each.name: Sieve(config, each) for each in config.sensors}
    tracking = sifting = 0.0
    for scan in scans:
        started = time.perf_counter()
        objects = tracker.update(scan)
        tracking += time.perf_counter() - started
        sifting += timed(sieves[tracker.sensor(scan.sensor).name].moving, scan, objects, tracker.cloud)
    return sifting / tracking


def indoor_runs() -> Iterator[tuple[str, tuple[Config, Sequence[Scan]]]]:
    if DATA.is_dir():
        room = furnished.room("laser", 100, 10.0)
        yield "a laser in a furnished room", (room.config(), room.scans)
    for name, (lidar, duration) in INDOORS.items():
        yield f"warehouse, {name}", warehouse_scans(lidar, duration)
    docking, scans = dock.Docking(np.random.default_rng(0), "three"), []
    for frame in docking.frames(6.0):
        scans.append(frame.scan)
        docking.steer(docking.cart)
    yield "two lasers and a camera, 0.1 s of all three", (load_config("indoor", dock.parameters("three")), scans)


def warehouse_scans(
    lidar: Lidar, duration: float, classes: Sequence[ClassSettings] = warehouse.CLASSES
) -> tuple[Config, list[Scan]]:
    """The room always holds the usual classes, whichever the dictionary has."""
    frames = warehouse.frames(lidar, np.random.default_rng(0), duration)
    return load_config("indoor", warehouse.parameters(lidar, classes)), [frame.scan for frame in frames]


def more_classes(times: int) -> list[ClassSettings]:
    return [replace(entry, name=f"{entry.name}{n}") for n in range(times) for entry in warehouse.CLASSES]


def more_parts(posts: int) -> list[ClassSettings]:
    """A round cage of so many posts, beside the usual classes."""
    feet = as_pairs(np.exp(2j * np.pi * np.arange(posts) / posts))
    parts = [PartSettings(f"post{n}", tuple((box(0.04, 0.04) + at).ravel()), 0.0, 1.2) for n, at in enumerate(feet)]
    return [*warehouse.CLASSES, ClassSettings("pen", tuple(box(2.1, 2.1).ravel()), height=1.2, parts=tuple(parts))]


def stages(scans: Sequence[Scan], laps: int) -> None:
    spent: dict[str, float] = defaultdict(float)
    tracker, total = Pipeline(load_config("road")), 0.0

    def metered(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.perf_counter()
            result = function(*arguments)
            spent[name] += time.perf_counter() - started
            return result

        return call

    with ExitStack() as stack:
        for name, (home, attribute) in STAGES.items():
            stack.enter_context(patch.object(home, attribute, metered(name, getattr(home, attribute))))
        for _ in range(laps):
            tracker.reset()
            total += sum(timed(tracker.update, scan) for scan in scans)
    spent["prediction, births, merging and the rest"] = total - sum(spent.values())
    table(
        ["stage", "share of `Pipeline.update`"],
        [[name, f"{100 * seconds / total:.0f} %"] for name, seconds in spent.items()],
    )


def cost(config: Config, scans: Sequence[Scan], skip: int) -> tuple[float, float]:
    """The median time of an update in ms, and the peak memory of a whole run in MB."""
    tracemalloc.start()
    tracker = Pipeline(config)
    tracemalloc.reset_peak()
    for scan in scans[:skip]:
        tracker.update(scan)
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return 1e3 * float(np.median([timed(tracker.update, scan) for scan in scans[skip:]])), peak


def street_scans(points: int) -> tuple[Config, list[Scan]]:
    return load_config("road"), [
        frame.scan for frame in street(Lidar(columns=points // 64), np.random.default_rng(0), 2.0)
    ]


def scaling(plots: Path | None) -> None:
    short = partial(flights, duration=6.0)
    indoors = partial(warehouse_scans, warehouse.SENSORS["dome"], 2.0)
    curves = {
        "contour points": {n: cost(*short(n), SETTLING) for n in (100, 300, 1000, 3000, 10_000)},
        "objects": {n: cost(*short(100, objects=n), SETTLING) for n in (1, 3, 10, 30, 100)},
        "classes": {n: cost(*short(100, classes=n), SETTLING) for n in (2, 6, 20, 60, 200)},
        "lidar points": {n: cost(*street_scans(n), 6) for n in (30_000, 100_000, 300_000)},
        "lidar classes": {6 * n: cost(*indoors(more_classes(n)), 6) for n in (1, 3, 10)},
        "parts of a class": {n: cost(*indoors(more_parts(n)), 6) for n in (6, 20, 60)},
    }
    rows = []
    for name, curve in curves.items():
        growth = np.max([np.divide(curve[10 * n], curve[n]) for n in curve if 10 * n in curve], axis=0)
        rows.append([name, f"{min(curve)} to {max(curve)}", *(f"{each:.1f}" for each in growth)])
    table(["ten times the", "range", "time, at worst", "memory, at worst"], rows)
    if plots:
        figure, axes = new_figure(2, len(curves) // 2, 10, 5.5)
        for axis, (name, curve) in zip(axes.flat, curves.items(), strict=True):
            axis.loglog(list(curve), list(curve.values()), "o-", label=["ms a scan", "peak MB"])
            axis.set(xlabel=name, ylim=(0.3, 1000))
            axis.minorticks_off()
        axes[0, 0].legend()
        figure.savefig(plots / "scaling.png")


def start_up() -> None:
    cases: dict[str, tuple[Any, ...]] = {f"`{name}`": (name,) for name in presets()}
    for kind in ("contour", "surface"):
        cases[f"`aircraft`, {kind}, σ = 0.1 m"] = "aircraft", {"sensors.main": {"model": kind, "noise_std": 0.1}}
    measured = {
        name: subprocess.check_output([sys.executable, "-c", START_UP, repr(sources)]).split()
        for name, sources in cases.items()
    }
    table(
        ["parameters", "to configure, s", "peak memory, MB"],
        [[name, float(s), round(float(mb))] for name, (s, mb) in measured.items()],
    )


def main() -> None:
    arguments = parser(__doc__).parse_args()
    laps = 2 if arguments.quick else 15
    if (DATA / "kitti_full_circle.mcap").exists():
        scans = [result.scan for result in replayed("kitti_full_circle.mcap", load_config("road"))]
    else:
        print("kitti_full_circle.mcap is absent, so a simulated street stands in for it.\n")
        scans = street_scans(120_000)[1][:10]
    rows = [against_gaussian_process(100, laps), against_gaussian_process(1000, laps)]
    rows.append(against_patchwork("`road`", load_config("road"), scans, scans, laps))
    indoors = dict(indoor_runs())
    rows += [against_patchwork(name, *run, scans, laps // 5 + 1) for name, run in indoors.items()]
    ours, empty, memory = round_trip.measure(scans, laps)
    rows.append(row("the `road` over DDS, less `Pipeline.update`", ours, empty))
    table(["work", "our mean, ms", "the peer's", "ratio of means", "of medians", "of our p99 to its median"], rows)
    print(f"The node held {memory:.0f} MB.\n")
    runs = {"`road`": (load_config("road"), scans), **indoors}
    table(["work", "added by `output.scenery`"], [[name, f"{scenery_share(*run):.0%}"] for name, run in runs.items()])
    stages(scans, laps)
    if not arguments.quick:
        scaling(arguments.plots)
        start_up()


if __name__ == "__main__":
    main()
