"""Motion within a sweep, sectors and clocks. The truth is a round room, whose wall lies at one distance."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recordings import START, STORE, XYZ, at, cloud, laser, write_bag
from robots import LIVOX, link, livox, placed, rigid

from floreo_ros.bags.types import constructor
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.settings import SensorSettings
from floreo_ros.messages.clocks import Lag
from floreo_ros.messages.decoding import MessageError, decode
from floreo_ros.messages.intake import Intake
from floreo_ros.messages.livox import as_cloud

RADIUS, RAYS, PERIOD = 8.0, 360, 0.1
ANGLES, DELAYS = np.linspace(-np.pi, np.pi, RAYS, endpoint=False), np.arange(RAYS) * PERIOD / RAYS


def pose(time):
    """x, y and yaw of a robot that swerves."""
    return 2 + 3 * time, 1 + 0 * time, 0.6 * np.sin(3 * time)


def ranges(sweep):
    x, y, yaw = pose(sweep * PERIOD + DELAYS)
    along = x * np.cos(yaw + ANGLES) + y * np.sin(yaw + ANGLES)
    return np.sqrt(RADIUS**2 - x**2 - y**2 + along**2) - along


def points(sweep):
    return np.column_stack([np.cos(ANGLES), np.sin(ANGLES), np.zeros(RAYS)]) * ranges(sweep)[:, None]


def timed(sweep, name, kind, values, stamp_ns):
    dtype = np.dtype([*XYZ.descr, (name, kind)])
    message = cloud(points(sweep), stamp_ns, "lidar", dtype)
    message.data.view(dtype)[name] = values
    return message


DRIVERS = {
    "laser": lambda k: laser(
        ranges(k), -np.pi, 2 * np.pi / RAYS, at(k), "lidar", time_increment=PERIOD / RAYS, range_max=20.0
    ),
    "velodyne": lambda k: timed(k, "time", "<f4", DELAYS, at(k)),
    "velodyne, stamped at the end": lambda k: timed(k, "time", "<f4", DELAYS - PERIOD, at(k + 1)),
    "ouster": lambda k: timed(k, "t", "<u4", DELAYS * 1e9, at(k)),
    "hesai": lambda k: timed(k, "timestamp", "<f8", at(k) / 1e9 + DELAYS, at(k)),
    "robosense": lambda k: timed(k, "timestamp", "<f8", at(k) / 1e9 + DELAYS, at(k + 1)),
    "livox cloud": lambda k: timed(k, "timestamp", "<f8", at(k) + DELAYS * 1e9, at(k)),
    "livox": lambda k: livox(points(k), at(k), "lidar", DELAYS * 1e9),
    "points by another clock": lambda k: timed(k, "timestamp", "<f8", 812 + k * PERIOD + DELAYS, at(k)),
}


def replayed(path, scans, *changes):
    poses = []
    for tick in range(-1, 36):
        x, y, yaw = pose(tick / 50)
        poses.append(
            ("/tf", at(tick / 5), link(at(tick / 5), "odom", "lidar", rigid((0, 0, np.degrees(yaw)), (x, y, 0))))
        )
    messages = sorted([*poses, *(("/scan", time_ns, scan) for time_ns, scan in scans)], key=lambda item: item[1])
    return placed(write_bag(path, messages), "indoor", *changes)[0]


def off_the_wall(scans):
    return max(np.abs(np.hypot(*scan.points.T[:2]) - RADIUS).max() for scan in scans)


@pytest.mark.parametrize("driver", DRIVERS)
def test_each_drivers_times_put_the_wall_where_it_is(tmp_path, driver):
    scans = [(at(k + 0.9), DRIVERS[driver](k)) for k in range(4)]
    assert off_the_wall(replayed(tmp_path / "a.mcap", scans)) < 0.01
    assert off_the_wall(replayed(tmp_path / "b.mcap", scans, {"sensors.main.deskew": False})) > 0.2


@pytest.mark.parametrize("values", [0.0, np.nan, np.arange(RAYS) * 1e12, np.where(DELAYS > 0, DELAYS, np.inf)])
def test_times_that_are_none_of_a_sweep_are_left_aside(values):
    reading = decode(timed(0, "time", "<f4", values, START), SensorSettings(), 1000)
    assert reading.times is None and reading.points.shape == (3, RAYS)


def sectors(count, rays=RAYS, lost=()):
    for k in range(4):
        for number, part in enumerate(np.array_split(np.arange(rays), count)):
            first, step = int(part[0]), 2 * np.pi / RAYS
            scan = laser(
                ranges(k)[part],
                ANGLES[first],
                step,
                at(k + first / RAYS),
                "lidar",
                range_max=20.0,
                time_increment=PERIOD / RAYS,
            )
            if (k, number) not in lost:
                yield at(k + part[-1] / RAYS), scan


@pytest.mark.parametrize(("count", "rays"), [(2, RAYS), (12, RAYS), (3, 120), (1, 120)])
def test_sectors_give_the_scans_of_whole_sweeps(tmp_path, count, rays):
    scans = replayed(tmp_path / "b.mcap", sectors(count, rays))
    assert [(scan.stamp_ns, len(scan.points)) for scan in scans] == [(at(k), rays) for k in range(4)]
    assert off_the_wall(scans) < 0.01


def test_a_lost_sector_costs_only_its_own_rays_and_joining_can_be_refused(tmp_path):
    scans = replayed(tmp_path / "a.mcap", sectors(4, lost={(1, 2)}))
    assert [len(scan.points) for scan in scans] == [360, 270, 360, 360]
    assert len(replayed(tmp_path / "b.mcap", sectors(4), {"sensors.main.join_sectors": False})) == 16


def test_a_shifted_clock_keeps_its_even_spacing_and_survives_a_restart():
    lag, rng = Lag(), np.random.default_rng(0)
    stamps = [10**8 * (k % 60) + 10**9 for k in range(120)]
    shifted = [stamp + lag.update(stamp, at(k) + int(rng.exponential(2e7))) for k, stamp in enumerate(stamps)]
    errors = np.reshape(np.array(shifted) - [at(k) for k in range(120)], (2, 60)) / 1e9
    assert errors.min() >= 0 and errors[:, 30:].max() < 0.004


@pytest.mark.parametrize("extra", [-5, 5])
def test_a_scan_a_few_rays_off_is_read_with_one_warning(extra):
    warnings = []
    intake = Intake(Pipeline(load_config("indoor")), warnings.append)
    for k in range(3):
        intake.add_scan("main", laser([2.0] * (RAYS + extra), 0.0, 0.01, at(k), angle_max=3.59), at(k), at(k))
    assert [len(result.scan.points) for result in intake.results(at(3))] == [RAYS + extra] * 3
    assert len(warnings) == 1 and f"{RAYS + extra} ranges" in warnings[0]


@given(st.text("abc/_", max_size=12), st.integers(0, 5), st.sampled_from(["little", "big", "ros1"]))
def test_livox_bytes_give_what_rosbags_put_in(frame, count, form):
    xyz = np.arange(1.0, 3 * count + 1).reshape(count, 3)
    raw = STORE.serialize_cdr(livox(xyz, at(0.5), frame, range(count)), LIVOX, little_endian=form != "big")
    message = as_cloud(constructor, bytes(STORE.cdr_to_ros1(raw, LIVOX) if form == "ros1" else raw), form == "ros1")
    assert (message.header.frame_id, message.header.stamp.nanosec) == (frame, 50_000_000)
    assert decode(message, SensorSettings(), 10).points.T.tolist() == xyz.tolist()


@given(st.integers(0, 110), st.binary(max_size=8), st.integers(0, 120))
def test_fuzzed_livox_bytes_give_finite_points_or_are_refused(where, damage, length):
    raw = bytearray(STORE.serialize_cdr(livox(np.ones((3, 3)), at(0), "lidar", range(3)), LIVOX))
    raw[where : where + len(damage)] = damage
    with contextlib.suppress(MessageError):
        assert np.isfinite(decode(as_cloud(constructor, bytes(raw[:length])), SensorSettings(), 10).points).all()


@pytest.mark.parametrize("scale", [(0, 0, 1), (1, 1, 0), (1, 1, 1), (1e-6, 1e-6, 1e-6), (1e10, 1, 1)])
@pytest.mark.parametrize("odometry", [False, True])
def test_the_checks_bear_clouds_of_any_shape(tmp_path, scale, odometry):
    if odometry:
        pytest.importorskip("kiss_icp")
    rng, counts = np.random.default_rng(0), [2500, 0, 1, 2500, 2500, 40, 2500, 2500]
    clouds = [("/points", at(5 * k), cloud(rng.normal(0, 3, (n, 3)) * scale, at(5 * k))) for k, n in enumerate(counts)]
    scans, _ = placed(write_bag(tmp_path / "b.mcap", clouds), "road", {"input.lidar_odometry": odometry})
    assert [len(scan.points) for scan in scans] == counts
