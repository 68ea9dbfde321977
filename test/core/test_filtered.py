"""What cheap lasers, filters and earlier nodes leave of a scan."""

from dataclasses import replace

import numpy as np
import pytest

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.core.geometry import as_complex, as_pairs, wrap
from floreo_ros.core.sensing.preparation import CloudMaker
from floreo_ros.core.sensing.scan import Returns
from floreo_ros.simulation import bodies, families, warehouse
from floreo_ros.simulation.bodies import Body, Prism, block, box
from floreo_ros.simulation.lidar import Lidar, record
from floreo_ros.simulation.sensors import SENSORS
from floreo_ros.simulation.trajectories import State, driven, standing, straight

CARS = [(9, 3.5), (16, 3.6), (12, -4), (-10, 3.4), (-14, -4), (22, -3.8)]
TABLE = families.legged("table", 1.2, 0.7, 0.75, 4, 0.05)
CRATE = families.slab("crate", 1.2, 0.8, 0.6, 0)
ROOM = [block(standing(5 * np.cos(a), 5 * np.sin(a), a), box(0.2, 10), 2.5) for a in np.pi / 2 * np.arange(4)]


def body(entry, path):
    return Body([Prism(np.reshape(p.vertices, (-1, 2)), p.bottom, p.top) for p in entry.parts], path, entry.name)


def indoors(lidar, entry):
    return load_config("indoor", warehouse.parameters(lidar, [entry]))


def tracked(config, scans):
    pipeline = Pipeline(config)
    return [pipeline.update(scan) for scan in scans]


def clouds(config, scans):
    maker = CloudMaker(config, config.sensors[0])
    return [maker.prepare(Returns.of(scan, config.sensors[0], 10**6)) for scan in scans]


def is_named(objects, label, x, y, within):
    return any(each.label == label and np.hypot(each.x - x, each.y - y) < within for each in objects)


@pytest.fixture(scope="module")
def street():
    """Up a slope, in a frame whose z = 0 is nowhere near the road."""
    rng, lidar = np.random.default_rng(0), Lidar(columns=900, slope=0.06)
    scene = [bodies.car(standing(x, y), rng) for x, y in CARS]
    scene += [block(standing(0, y), box(70, 0.3), 6) for y in (-10, 10)]
    return list(record(lidar, straight(0, 0, 0, 3), scene, rng, 0.8))


def filtered(frame, habit):
    points, lift = frame.scan.points, np.array([0, 0, 7.0])
    stands = points[:, 2] - 0.06 * points[:, 0] > 0.25
    if habit == "voxel_grid":
        voxel = np.unique(np.floor(points / 0.2), axis=0, return_inverse=True)[1].ravel()
        points = np.column_stack([np.bincount(voxel, axis) / np.bincount(voxel) for axis in points.T])
    else:
        points = points[stands & ((frame.owners < len(CARS)) | (habit == "no_ground"))]
    return replace(frame.scan, points=points + lift, origin=frame.scan.origin + lift)


@pytest.mark.parametrize("habit", ["no_ground", "detections_only", "voxel_grid"])
def test_cars_are_named_and_stand_on_the_road(street, habit):
    objects = tracked(load_config("road"), [filtered(frame, habit) for frame in street])[-1]
    assert all(is_named(objects, "car", x, y, 0.7) for x, y in CARS)
    named = [each for each in objects if each.label != "unknown"]
    assert len(named) == len(CARS) and all(abs(each.z - 7 - 0.06 * each.x) < 0.2 for each in named)


@pytest.mark.parametrize("sensor", ["wide", "camera"])
def test_a_lone_tables_top_is_no_floor(sensor):
    lidar = replace(SENSORS[sensor], height=1.3, pitch=0.35 * (sensor == "camera"))
    frames = record(lidar, standing(0, 0), [body(TABLE, standing(2, 0.2, 0.5))], np.random.default_rng(0), 0.8)
    scans = [replace(f.scan, points=f.scan.points[(f.owners == 0) & (f.scan.points[:, 2] > 0.05)]) for f in frames]
    (table,) = tracked(indoors(lidar, TABLE), scans)[-1]
    assert is_named([table], "table", 2, 0.2, 0.05) and abs(table.z) < 0.03


@pytest.mark.parametrize("heights", [(), (0.2, 0.3, 0.4, 0.5)])
@pytest.mark.parametrize(("start", "course"), [(2 - 1j, 1j), (-3 + 1j, 1), (4 + 2j, -1), (1 + 1j, 0.6 + 0.8j)])
def test_a_noiseless_half_circle_that_passes_is_published(start, course, heights):
    def scan(number):
        centre = start + 0.08 * number * course
        points = as_pairs(centre - 0.2 * centre / abs(centre) * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 20)))
        points = np.vstack([np.column_stack([points, np.full(20, z)]) for z in heights]) if heights else points
        return Scan(number * 10**8, points, origin=(0, 0, 0.3))

    later = tracked(load_config("indoor"), map(scan, range(20)))[10:]
    assert [len(objects) for objects in later] == [1] * 10 and len({objects[0].id for objects in later}) == 1
    assert abs(complex(later[-1][0].x, later[-1][0].y) - start - 0.08 * 19 * course) < 0.3


def silenced(scan, silent, lidar):
    """Those returns become rays that met nothing."""
    sensor = complex(*scan.origin[:2])
    ends = sensor + lidar.reach * np.exp(1j * np.angle(as_complex(scan.points[silent, :2]) - sensor))
    misses = np.column_stack([as_pairs(ends), scan.points[silent, 2]])
    return replace(scan, points=scan.points[~silent], misses=np.vstack([scan.misses, misses]))


def test_rays_that_are_lost_at_random_do_not_go_through_a_thing():
    rng, lidar = np.random.default_rng(0), SENSORS["laser"]
    frames = list(record(lidar, straight(0, 0, 0, 0.3), [body(CRATE, standing(2.5, 1, 0.9)), *ROOM], rng, 1.0))
    scans = [silenced(f.scan, rng.random(len(f.scan.points)) < 0.4, lidar) for f in frames]
    (crate,) = tracked(indoors(lidar, CRATE), scans)[-1]
    assert is_named([crate], "crate", 2.5, 1, 0.03) and crate.point_count < 0.8 * np.sum(frames[-1].owners == 0)


def test_a_blanked_sector_is_no_free_space_and_an_open_door_is():
    lidar, turning = SENSORS["laser"], driven(State(0, 0, 0), [0, 2], [0, 0], [0.3, 0.3])
    scans = [frame.scan for frame in record(lidar, turning, ROOM[:3], np.random.default_rng(0), 0.8)]
    blanked = [silenced(s, np.abs(wrap(np.angle(as_complex(s.points[:, :2])) - s.yaw - 1)) < 0.2, lidar) for s in scans]
    cloud = clouds(indoors(lidar, CRATE), blanked)[-1]
    ends = cloud.image.towards(np.array([cloud.returns.yaw + 1, -np.pi / 2]), np.zeros(2))
    assert ends.found.tolist() == [False, True] and ends.distance[1] == pytest.approx(lidar.reach)


@pytest.mark.parametrize(
    "lidar",
    [replace(SENSORS["laser"], columns=360, rate=5.0, reach=3.5), replace(SENSORS["camera"], noise_std=0.03)],
    ids=["hobby laser", "stereo camera"],
)
def test_a_cheap_sensor_names_a_table(lidar):
    scene = [body(TABLE, standing(2.4, 0.3, 0.4)), *ROOM]
    scans = [frame.scan for frame in record(lidar, straight(0, 0, 0, 0.4), scene, np.random.default_rng(0), 1.2)]
    assert is_named(tracked(indoors(lidar, TABLE), scans)[-1], "table", 2.4, 0.3, 0.05)
