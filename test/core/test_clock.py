"""What is done in which scan."""

import numpy as np
import pytest

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.sensing.clock import Clock
from floreo_ros.core.shapes.solids import solids_for
from floreo_ros.simulation import ground
from floreo_ros.simulation.lidar import Lidar, look
from floreo_ros.simulation.trajectories import standing


def ticks(rate):
    clock = Clock()
    return [clock.tick(round(number * 1e9 / rate)) for number in range(30 * rate)][2:]


@pytest.mark.parametrize("rate", [1, 3, 5, 7, 10, 40])
def test_searches_and_chores_get_their_turns_at_any_rate(rate):
    for times in ([t.time for t in ticks(rate) if t.thorough], [t.time for t in ticks(rate) if t.has_room]):
        assert times[-1] > 28 and np.diff(times).max() < 0.31 + 1 / rate


@pytest.mark.parametrize(
    ("lidar", "sensor"), [(Lidar(columns=256), {}), (ground.SCANNER, {"type": "laser_scan", "height": 0.23})]
)
def test_the_first_scan_builds_no_tables(lidar, sensor):
    pipeline = Pipeline(load_config("road", {"sensors.main": sensor}))
    scan = look(lidar, standing(0, 0), [], np.random.default_rng(0), 0.0).scan
    built = solids_for.cache_info()
    pipeline.update(scan)
    assert solids_for.cache_info() == built
