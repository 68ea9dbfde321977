"""`dictionary learn --region`: a drive round a thing gives a class, which is then tracked in another warehouse.

The odometry drifts, and someone walks through the region. The thing's own model is the control.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from floreo_ros.authoring import output
from floreo_ros.authoring.draft import Draft
from floreo_ros.authoring.learning import site
from floreo_ros.authoring.learning.region import RegionWatcher
from floreo_ros.config import Config, load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.core.geometry import as_complex, as_pairs
from floreo_ros.core.settings import ClassSettings
from floreo_ros.core.shapes.parts import parts_of
from floreo_ros.evaluation import scoring
from floreo_ros.simulation import families, warehouse
from floreo_ros.simulation.bodies import Body, Prism, block, box, person
from floreo_ros.simulation.frames import Frame
from floreo_ros.simulation.lidar import Lidar, record
from floreo_ros.simulation.sensors import SENSORS
from floreo_ros.simulation.trajectories import State, driven, standing, straight

from .common import table

THINGS = {
    "cart": families.legged("thing", 0.9, 0.6, 0.9, 4, 0.04),
    "table": families.legged("thing", 1.6, 0.8, 0.75, 4, 0.06),
    "pallet": replace(load_config("indoor").dictionary[1], name="thing"),
}
RIGS = {"laser": replace(SENSORS["laser"], height=0.08), "spinning": SENSORS["spinning"], "dome": SENSORS["dome"]}
_LAP, _ROOM = 12.0, 0.35  # s, and m between the thing and the region's rim.
_SLIP = 0.02  # The odometry overstates turns by this share.
_GATE, _SKIP = 0.5, 10


def drive(entry: ClassSettings, lidar: Lidar, rng: np.random.Generator, laps: float = 1.0) -> Iterator[Scan]:
    """Round a thing at the origin. The sensor faces it. The circle widens, as nobody drives a true one."""
    thing = Body(
        [Prism(p.vertices, p.bottom, p.top, p.opacity) for p in parts_of(entry)], standing(0, 0, rng.uniform(0, 3))
    )
    walls = [
        block(standing(*(6 * np.array([np.cos(a), np.sin(a)])), a), box(0.2, 12), 3) for a in np.pi / 2 * np.arange(4)
    ]
    walker = person(straight(-5, _radius(entry) - 0.1, 0, 1.2), rng)
    rate = 2 * np.pi / _LAP
    robot = driven(State(0, -2.2, 0), [0, _LAP], [2.0 * rate, 3.0 * rate], [rate, rate])
    told, last = 0j, 0j
    for number, frame in enumerate(
        record(replace(lidar, yaw=np.pi / 2), robot, [thing, walker, *walls], rng, laps * _LAP, ceiling=3.0)
    ):
        error, place = _SLIP * rate * number / lidar.rate, complex(*np.asarray(frame.scan.origin)[:2])
        told, last = told + (place - last) * np.exp(1j * error), place
        yield _misplaced(frame.scan, place, complex(told), error)


def _misplaced(scan: Scan, place: complex, told: complex, turn: float) -> Scan:
    def moved(points: np.ndarray) -> np.ndarray:
        return np.column_stack([as_pairs((as_complex(points[:, :2]) - place) * np.exp(1j * turn) + told), points[:, 2]])

    points, origin = moved(np.asarray(scan.points)), moved(np.array([scan.origin]))[0]
    misses = None if scan.misses is None else moved(np.asarray(scan.misses))
    return replace(scan, points=points, origin=origin, yaw=scan.yaw + turn, misses=misses)


def _radius(entry: ClassSettings) -> float:
    return float(np.hypot(*np.reshape(entry.vertices, (-1, 2)).T).max()) + _ROOM


def learned(entry: ClassSettings, lidar: Lidar, seed: int, laps: float = 1.0) -> Draft:
    watcher = RegionWatcher(load_config("indoor", warehouse.parameters(lidar, ())), 0j, _radius(entry))
    for scan in drive(entry, lidar, np.random.default_rng(seed), laps):
        watcher.update(scan)
    return site.learn(watcher.views, 0j, _radius(entry), "a drive")


def size_error(entry: ClassSettings, lidar: Lidar, draft: Draft) -> float:
    """The larger of the length's and the width's, m, against what the sensor can see."""
    seen = [part.vertices for part in parts_of(entry) if not lidar.planar or part.bottom <= lidar.height < part.top]
    return float(np.abs(np.ptp(draft.outline, axis=0) - np.ptp(np.vstack(seen), axis=0)).max())


def tracked(config: Config, frames: Sequence[Frame]) -> tuple[list[dict], list[dict]]:
    """The truth and the tracks of the thing alone."""
    pipeline, truth, tracks = Pipeline(config), [], []
    for frame in frames:
        objects = [vars(each) for each in pipeline.update(frame.scan) if each.label == "thing"]
        things = [item for item in frame.truth if item["label"] == "thing"]
        truth.append({"stamp_ns": frame.scan.stamp_ns, "region": frame.region, "objects": things})
        tracks.append({"stamp_ns": frame.scan.stamp_ns, "objects": objects})
    return truth, tracks


def row(name: str, rig: str, seeds: int) -> list[str]:
    entry, lidar = THINGS[name], RIGS[rig]
    errors, whole, with_lesson, with_model = [], 0, [], []
    for seed in range(seeds):
        draft = learned(entry, lidar, seed)
        errors.append(size_error(entry, lidar, draft))
        whole += "All sides were seen." in draft.notes
        frames = list(warehouse.frames(lidar, np.random.default_rng(100 + seed), 5.0, [entry]))
        keys = warehouse.parameters(lidar, ()) | {"dictionary.classes": ["person", "thing"]}
        with_lesson.append(tracked(load_config("indoor", keys | output.class_keys("thing", draft)), frames))
        with_model.append(tracked(load_config("indoor", warehouse.parameters(lidar, [entry])), frames))
    scores = [scoring.score(runs, _GATE, _SKIP)["all"] for runs in (with_lesson, with_model)]
    figures = [f"{each['mota']:.2f}, {1e3 * each.get('centre_m', np.nan):.0f} mm" for each in scores]
    return [f"{name}, {rig}", f"{1e3 * max(errors):.0f} mm", f"{whole} of {seeds}", *figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = parser.parse_args().seeds
    head = ["thing, sensor", "worst size error", "all sides seen", "learned: MOTA, centre", "by its model"]
    table(head, [row(name, rig, seeds) for name in THINGS for rig in RIGS])


if __name__ == "__main__":
    main()
