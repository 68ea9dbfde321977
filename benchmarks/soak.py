"""100,000 laser scans with transforms, through the node's intake and encoder. Exits 1 if memory grows."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np
import psutil

from floreo_ros.bags.types import constructor
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.messages import wire
from floreo_ros.messages.encoding import as_driver
from floreo_ros.messages.intake import Intake
from floreo_ros.simulation import ground

from .common import finish, parser, table

BLOCKS, GROWTH_MB = 10, 10


def main() -> None:
    block = 200 if parser(__doc__).parse_args().quick else 10_000
    config = load_config("indoor")
    # The scene jumps back every 200 scans while the clock goes on, so tracks keep ending and starting.
    scans = [frame.scan for frame in ground.hall(replace(ground.SCANNER, columns=360), np.random.default_rng(0), 20)]
    intake, rows, last_id = Intake(Pipeline(config), print), [], 0
    for first in range(0, BLOCKS * block, block):
        seconds = []
        for number in range(first, first + block):
            stamp_ns = (number + 1) * 10**8
            (_, pose), (_, scan) = as_driver(
                constructor, replace(scans[number % 200], stamp_ns=stamp_ns), config, lambda a: a
            )
            started = time.process_time()
            intake.add_transforms(pose, False, stamp_ns)
            intake.add_scan("main", scan, stamp_ns, stamp_ns)
            (result,) = intake.results(stamp_ns)
            wire.object_array(stamp_ns, result.frame_id, result.objects)
            seconds.append(time.process_time() - started)
            last_id = max([last_id, *(each.id for each in result.objects)])
        rows.append(
            [first + block, 1e3 * float(np.median(seconds)), psutil.Process().memory_info().rss / 2**20, last_id]
        )
    table(["scans", "median ms", "memory, MB", "ids given"], rows)
    finish([f"memory grew by {rows[-1][2] - rows[1][2]:.0f} MB"] * (rows[-1][2] - rows[1][2] > GROWTH_MB))


if __name__ == "__main__":
    main()
