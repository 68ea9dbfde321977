"""100,000 laser scans with transforms, through the node's intake and encoder. Exits 1 if memory grows.

The robot drives down an aisle that never ends, so it keeps meeting new ground and new things.
"""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np
import psutil

from floreo_ros.bags.types import constructor
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.messages import wire
from floreo_ros.messages.encoding import as_driver
from floreo_ros.messages.intake import Intake
from floreo_ros.simulation import bodies, ground
from floreo_ros.simulation.bodies import Body, block, box, oval
from floreo_ros.simulation.lidar import record
from floreo_ros.simulation.trajectories import standing, straight

from .common import finish, parser, table

BLOCKS, GROWTH_MB, MOST_MB = 10, 10, 300
_BAY, _SPEED = 20.0, 1.0  # The aisle repeats after so many metres, and so do walkers at the robot's speed, m/s.


def bay(x: float) -> list[Body]:
    return [
        *(block(standing(x + 8, y), box(17, 0.2), 3) for y in (-4, 4)),
        *(block(standing(x + along, 3), oval(0.2, 0.2), 3) for along in (2, 12)),
        block(standing(x + 5, -2.5, 0.3), box(1.2, 0.8), 1.0, "pallet"),
        block(standing(x + 15, 2.2, 1.1), box(0.9, 0.58), 1.0, "trolley"),
        bodies.person(straight(x + 9, 1.2, np.pi, _SPEED), np.random.default_rng(0), "person"),
    ]


def scan_at(lap: list[Scan], number: int) -> Scan:
    """lap: the scans of one bay."""
    scan, shift = lap[number % len(lap)], np.array([number // len(lap) * _BAY, 0, 0])
    moved = {name: getattr(scan, name) + shift for name in ("points", "misses", "origin")}
    return replace(scan, stamp_ns=(number + 1) * 10**8, **moved)


def main() -> None:
    size = 200 if parser(__doc__).parse_args().quick else 10_000
    config, aisle = load_config("indoor"), [body for number in range(-2, 4) for body in bay(number * _BAY)]
    frames = record(ground.SCANNER, straight(0, 0, 0, _SPEED), aisle, np.random.default_rng(0), _BAY / _SPEED)
    lap = [frame.scan for frame in frames]
    intake, rows, last_id = Intake(Pipeline(config), print), [], 0
    for first in range(0, BLOCKS * size, size):
        seconds = []
        for number in range(first, first + size):
            scan = scan_at(lap, number)
            (_, pose), (_, message) = as_driver(constructor, scan, config, lambda a: a)
            started = time.process_time()
            intake.add_transforms(pose, False, scan.stamp_ns)
            intake.add_scan("main", message, scan.stamp_ns, scan.stamp_ns)
            (result,) = intake.results(scan.stamp_ns)
            wire.object_array(scan.stamp_ns, result.frame_id, result.objects)
            seconds.append(time.process_time() - started)
            last_id = max([last_id, *(each.id for each in result.objects)])
        megabytes = psutil.Process().memory_info().rss / 2**20
        rows.append([first + size, 1e3 * float(np.median(seconds)), megabytes, last_id])
    table(["scans", "median ms", "memory, MB", "ids given"], rows)
    early, last = rows[1][2], rows[-1][2]
    finish([f"memory went from {early:.0f} to {last:.0f} MB"] * (last - early > GROWTH_MB or last > MOST_MB))


if __name__ == "__main__":
    main()
