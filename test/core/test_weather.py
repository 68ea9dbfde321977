"""What the world does to a scan: the objects stay those of the clean one."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import nearest, overlap, track
from transforms3d.euler import euler2mat

from floreo_ros.config import load_config
from floreo_ros.core.sensing.preparation import CloudMaker
from floreo_ros.core.sensing.rays import elevation
from floreo_ros.core.sensing.scan import Returns
from floreo_ros.simulation import bodies
from floreo_ros.simulation.bodies import block, box
from floreo_ros.simulation.lidar import Lidar, record
from floreo_ros.simulation.trajectories import standing, straight

RNG = np.random.default_rng
THINGS = [
    bodies.car(standing(14, 4, 0.1), RNG(0)),
    bodies.car(standing(29, -4), RNG(1)),
    bodies.van(straight(-14, -3, 0, 7), RNG(0)),
    bodies.person(straight(9, -6, 0.3, 1.3), RNG(0)),
    block(standing(10, 11), box(60, 0.3), 3.5),
]
CLEAN = list(record(Lidar(columns=1024), straight(0, 0, 0, 4), THINGS, RNG(0), 2.0))


def snow(rays, number, origin, share=0.05):
    rng, ranges = RNG(number), np.linalg.norm(rays, axis=1)
    flakes = np.where(rng.random(len(rays)) < share, rng.gamma(4, 1.6, len(rays)), np.inf)
    return rays * np.minimum(flakes / ranges, 1)[:, None]


def wet_road(rays, number, origin):
    rng = RNG(number)
    mirrored = (rays[:, 2] + origin[2] < 0.1) & (rng.random(len(rays)) < 0.12)
    return rays * np.where(mirrored, rng.uniform(1.05, 2, len(rays)), 1)[:, None]


def nodding(rays, number, origin):
    return rays @ euler2mat(0.01 * np.cos(0.7 * number), 0.03 * np.sin(number), 0)


def two_lidars_askew(rays, number, origin):
    return np.where(RNG(0).random((len(rays), 1)) < 0.5, rays, rays @ euler2mat(0.01, -0.012, 0))


def hills(rays, number, origin):
    def rise(x):
        return -0.08 * x + 0.7 * np.cos(x / 10)

    return rays + np.outer(rise(rays[:, 0] + origin[0]) - rise(origin[0]), (0, 0, 1))


@pytest.mark.parametrize("habit", [snow, wet_road, nodding, two_lidars_askew, hills])
def test_the_same_objects_are_found_and_no_others(habit):
    frames = []
    for number, frame in enumerate(CLEAN):
        origin = np.asarray(frame.scan.origin)
        points = origin + habit(frame.scan.points - origin, number, origin)
        frames.append(replace(frame, scan=replace(frame.scan, points=points)))
    run = track(frames, "road")
    frame, objects = run[-1]
    found = [nearest(objects, truth, 0.6) for truth in frame.truth]
    assert [each and each.label for each in found] == ["car", "car", "van", "pedestrian"]
    assert [each.is_stationary for each in found] == [True, True, False, False]
    assert overlap(found[0].polygon, frame.truth[0]["polygon"]) > 0.8
    others = [each for _, objects in run for each in objects if each.id not in {each.id for each in found}]
    assert all(each.label == "unknown" and np.hypot(each.x, each.y) > 20 for each in others)
    assert len({each.id for each in others if np.hypot(each.x, each.y) < 35}) <= 1


def test_flakes_that_lie_side_by_side_are_no_things():
    config, (frame,) = load_config("road"), record(Lidar(columns=2048), standing(0, 0), [], RNG(0), 0.1)
    origin = np.asarray(frame.scan.origin)
    points = origin + snow(frame.scan.points - origin, 0, origin, 0.1)
    returns = Returns.of(replace(frame.scan, points=points), config.sensors[0], 10**6)
    columns = CloudMaker(config, config.sensors[0]).prepare(returns).columns
    assert np.count_nonzero(np.abs(columns.place) < 10) < 0.02 * np.count_nonzero(points[:, 2] > 0.3)


def test_flakes_hide_nothing():
    config, scan = load_config("road"), CLEAN[0].scan
    rays = scan.points - np.asarray(scan.origin)
    flakes = snow(rays, 0, scan.origin)
    stopped = rays[(flakes != rays).any(axis=1) & (np.linalg.norm(flakes, axis=1) < np.linalg.norm(rays, axis=1) - 2)]
    distance = np.hypot(stopped[:, 0], stopped[:, 1])
    returns = Returns.of(replace(scan, points=flakes + scan.origin), config.sensors[0], 10**6)
    image = CloudMaker(config, config.sensors[0]).prepare(returns).image
    ends = image.towards(np.arctan2(stopped[:, 1], stopped[:, 0]), elevation(stopped[:, 2], distance))
    assert len(stopped) > 500 and np.mean(ends.found & (ends.distance < distance / 1.5)) < 0.2
