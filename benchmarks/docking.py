"""Docking poses and the scenery in simulated warehouses, against their truth."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from floreo_ros.config import Config, load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.geometry import wrap
from floreo_ros.core.navigation.sieve import Sieve
from floreo_ros.core.navigation.targets import Target, Targets
from floreo_ros.simulation import warehouse
from floreo_ros.simulation.frames import Frame

from .common import finish, on_all_cores, parser, table

SECONDS = 12.0
CLOSE_M, CLOSE_RAD = 0.02, np.radians(1.5)
SAME_THING = 0.5  # m
ROUND = "courier"  # Its heading cannot be seen.
STRICT = 0.8  # A value of `output.pose_probability`.
SHARES = {  # Heading: the counts of the part and of the whole.
    "poses on a member": ("right", "poses"),
    f"the same from {STRICT} on": ("strict right", "strict poses"),
    "close, of those on a member": ("close", "right"),
    "movers removed": ("removed", "moving"),
    "others kept": ("kept", "still"),
}
FLOORS = {"removed": 0.8, "kept": 0.99}
LASER_FLOORS = FLOORS | {"close": 0.9, "removed": 0.9}


def count(job: tuple[str, int, bool]) -> Counter[str]:
    """job: the sensor, the seed, and whether the tracker is told of the warehouse's classes."""
    sensor, seed, told = job
    names = [entry.name for entry in warehouse.CLASSES]
    only = {"output.poses": names} if told else {"dictionary.classes": ["small_robot"]}
    return _count(
        load_config("indoor", warehouse.parameters(sensor), only),
        warehouse.frames(sensor, np.random.default_rng(seed), SECONDS),
    )


def _count(config: Config, frames: Iterator[Frame]) -> Counter[str]:
    pipeline, targets, sieve = Pipeline(config), Targets(config), Sieve(config, config.sensors[0])
    strict = Targets(replace(config, output=replace(config.output, pose_probability=STRICT)))
    counts, have_moved = Counter[str](), set()
    for frame in frames:
        scan, objects = frame.scan, pipeline.update(frame.scan)
        for name, target in targets.update(scan.stamp_ns, objects, scan.origin).items():
            counts.update(_verdict(name, target, frame.truth))
        for name, target in strict.update(scan.stamp_ns, objects, scan.origin).items():
            counts.update({f"strict {key}": value for key, value in _verdict(name, target, frame.truth).items()})
        have_moved |= {each["id"] for each in frame.truth if each["speed"] > 0}
        moves, gone = np.isin(frame.owners, list(have_moved)), sieve.moving(scan, objects)
        counts.update(
            moving=moves.sum(), removed=(moves & gone).sum(), still=(~moves).sum(), kept=(~moves & ~gone).sum()
        )
    return counts


def _verdict(name: str, target: Target, truth: list[Mapping[str, Any]]) -> dict[str, int]:
    """A pose on a member that moves does not count."""
    true = min(truth, key=lambda each: abs(complex(each["x"], each["y"]) - target.place))
    distance = abs(complex(true["x"], true["y"]) - target.place)
    if true["label"] != name or distance > SAME_THING:
        return {"poses": 1}
    if true["speed"] > 0:
        return {}
    turn = 0 if name == ROUND else abs(wrap(target.heading - true["heading"], np.pi))
    return {"poses": 1, "right": 1, "close": int(distance <= CLOSE_M and turn <= CLOSE_RAD)}


def main() -> None:
    quick = parser(__doc__).parse_args().quick
    sensors = {"laser": 2} if quick else {"laser": 10, "spinning": 2, "dome": 2, "wide": 2, "camera": 2}
    rows, failures = [], []
    for sensor, seeds in sensors.items():
        for told in (True, False):
            total = sum(on_all_cores(count, [(sensor, 100 + seed, told) for seed in range(seeds)]), Counter[str]())
            shares = {part: total[part] / total[whole] for part, whole in SHARES.values() if total[whole]}
            cells = [f"{shares[part]:.1%}" if part in shares else "" for part, _ in SHARES.values()]
            rows.append([sensor, seeds, "known" if told else "unknown", *cells])
            floors = LASER_FLOORS if sensor == "laser" else FLOORS
            failures += [
                f"{sensor}: {name} {shares[name]:.3f}" for name in floors if shares.get(name, 1) < floors[name]
            ]
    table(["sensor", "scenes", "classes", *SHARES], rows)
    finish(failures)


if __name__ == "__main__":
    main()
