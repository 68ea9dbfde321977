"""`~/scenery` in simulated warehouses, against the truth."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from floreo_ros.config import Config, load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.navigation.sieve import Sieve
from floreo_ros.simulation import warehouse
from floreo_ros.simulation.frames import Frame

from .common import finish, on_all_cores, parser, table

SECONDS = 12.0
SHARES = {"movers removed": ("removed", "moving"), "others kept": ("kept", "still")}  # The part and the whole.
FLOORS = {"removed": 0.8, "kept": 0.99}
LASER_FLOORS = FLOORS | {"removed": 0.9}


def count(job: tuple[str, int, bool]) -> Counter[str]:
    """job: the sensor, the seed, and whether the tracker is told of the warehouse's classes."""
    sensor, seed, told = job
    only = {} if told else {"dictionary.classes": ["small_robot"]}
    return _count(
        load_config("indoor", warehouse.parameters(sensor), only),
        warehouse.frames(sensor, np.random.default_rng(seed), SECONDS),
    )


def _count(config: Config, frames: Iterator[Frame]) -> Counter[str]:
    pipeline, sieve = Pipeline(config), Sieve(config, config.sensors[0])
    counts, have_moved = Counter[str](), set()
    for frame in frames:
        scan, objects = frame.scan, pipeline.update(frame.scan)
        have_moved |= {each["id"] for each in frame.truth if each["speed"] > 0}
        moves, gone = np.isin(frame.owners, list(have_moved)), sieve.moving(scan, objects, pipeline.cloud)
        counts.update(
            moving=moves.sum(), removed=(moves & gone).sum(), still=(~moves).sum(), kept=(~moves & ~gone).sum()
        )
    return counts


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
