"""The scenery of ray-cast scenes."""

from dataclasses import replace

import numpy as np
import pytest

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.navigation.sieve import Sieve
from floreo_ros.simulation import bodies, lidar, warehouse
from floreo_ros.simulation.sensors import SENSORS
from floreo_ros.simulation.trajectories import State, driven, standing, straight


def removed(frames, *sources):
    """For each frame, whether each point is taken out."""
    config = load_config(*sources)
    pipeline, sieve = Pipeline(config), Sieve(config, config.sensors[0])
    return [sieve.moving(frame.scan, pipeline.update(frame.scan), pipeline.cloud) for frame in frames]


def share(frames, gone, wanted):
    return np.concatenate([out[wanted(frame.owners)] for frame, out in zip(frames, gone, strict=True)]).mean()


def room(sensor, mover, seconds):
    """The mover is body 0."""
    walls = [
        bodies.block(standing(6 * np.cos(a), 6 * np.sin(a), a), bodies.box(0.2, 12), 2.5)
        for a in np.arange(4) * np.pi / 2
    ]
    return list(lidar.record(sensor, straight(-1, 0, 0, 0.1), [mover, *walls], np.random.default_rng(0), seconds))


@pytest.mark.parametrize("kind", ["laser", "spinning"])
def test_a_mover_of_no_class_is_out_until_it_has_settled(kind):
    path = driven(State(2, -2, np.pi / 2), [0, 2.5, 2.7, 7], [0.8, 0.8, 0, 0], [0] * 4)
    frames = room(replace(SENSORS[kind], columns=600, rate=5.0), bodies.block(path, bodies.oval(0.7, 1.3), 1.2), 6.4)
    gone = removed(frames, "indoor", {"dictionary.classes": ["small_robot"], "output.settle_time": 2})
    assert share(frames[5:17], gone[5:17], lambda owner: owner == 0) > 0.9
    assert share(frames[-2:], gone[-2:], lambda owner: owner == 0) == 0
    assert share(frames, gone, lambda owner: owner != 0) < 0.01


def test_a_walker_stays_out_through_a_long_pause():
    path = driven(State(2, -2, np.pi / 2), [0, 2.5, 2.9, 8], [1, 1, 0, 0], [0] * 4)
    frames = room(SENSORS["laser"], bodies.person(path, np.random.default_rng(0), "person"), 7)
    gone = removed(frames, "indoor", {"output.settle_time": 1})
    assert share(frames[30:], gone[30:], lambda owner: owner == 0) > 0.95
    assert share(frames, gone, lambda owner: owner != 0) < 0.01


def test_a_jump_of_the_odometry_does_not_empty_the_scenery():
    frames = room(SENSORS["laser"], bodies.block(standing(2, 2), bodies.box(0.4, 0.4), 1), 3)
    shift = np.array([0.5, 0.4, 0])
    for k, scan in enumerate([frame.scan for frame in frames[15:]], 15):
        frames[k] = replace(frames[k], scan=replace(scan, points=scan.points + shift, origin=scan.origin + shift))
    assert max(out.mean() for out in removed(frames, "indoor")) < 0.05


def test_the_warehouse_by_laser():
    frames = list(warehouse.frames("laser", np.random.default_rng(0), 6))
    gone = removed(frames, "indoor", warehouse.parameters())
    movers = list({each["id"] for frame in frames for each in frame.truth if each["speed"] > 0})
    assert share(frames, gone, lambda owner: np.isin(owner, movers)) > 0.9
    assert share(frames, gone, lambda owner: ~np.isin(owner, movers)) < 0.01
