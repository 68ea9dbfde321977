"""What the intake measures from the stream with no setting, and what it warns of."""

import numpy as np
import pytest
from recordings import cloud
from room import LEGS, NOISE, WALLS, Drive, box, circling, disc, ns, off_the_walls, slipping, standing, swerving

from floreo_ros.calibration.floor import find_floor
from floreo_ros.calibration.snapshots import Snapshot
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.navigation.drift import DriftEstimator
from floreo_ros.core.navigation.sieve import Sieve
from floreo_ros.core.sensing.noise import NoiseGauge
from floreo_ros.messages.intake import Intake

ORDERS = {
    "forward": lambda share: share,
    "backward": lambda share: 1 - share,
    "forward_from_middle": lambda share: (share + 0.5) % 1,
    "backward_from_middle": lambda share: (0.5 - share) % 1,
    "at_once": lambda share: 0 * share,
}


class Idle(Pipeline):
    def update(self, scan):
        return []


def take_in(messages, keys=None, pipeline=Idle):
    """The results, the sensor's health, and the warnings."""
    warnings, results = [], []
    intake = Intake(pipeline(load_config("indoor", {"sensors.main": keys or {}})), warnings.append)
    for topic, time_ns, message in messages:
        if topic.startswith("/tf"):
            intake.add_transforms(message, topic == "/tf_static", time_ns)
        else:
            intake.add_scan("main", message, time_ns, time_ns)
        results += intake.results(time_ns)
    return results, intake.health["main"], warnings


@pytest.mark.parametrize(
    ("order", "late"),
    [
        *((order, 0) for order in ORDERS),
        ("forward", 0.1),
        ("backward", 0.1),
        ("forward", 0.03),
        ("backward", -0.06),
        ("backward", 0.3),
    ],
)
def test_the_order_of_rays_and_the_offset_of_stamps_are_measured(order, late):
    drive = Drive()
    results, health, warnings = take_in(drive.messages(drive.laser(ORDERS[order], late)))
    assert health.measured.get("ray_order", "forward") == order and not warnings
    assert health.measured.get("stamp_offset", 0) == pytest.approx(-late, abs=0.004 * bool(late))
    assert max(off_the_walls(each.scan) for each in results[-10:]) < 3 * NOISE
    assert [each.stamp_ns for each in results] == [ns(time + late) for time in drive.times]


@pytest.mark.parametrize("late", [0, 0.08])
def test_an_odometry_that_slips_is_not_taken_for_an_offset(late):
    drive = Drive(odometry=slipping(swerving, 0.1))
    measured = take_in(drive.messages(drive.laser(ORDERS["forward"], late)))[1].measured
    assert measured == ({"stamp_offset": pytest.approx(-late, abs=0.012)} if late else {})


def test_given_timing_holds_from_the_first_scan_and_is_never_overruled():
    drive = Drive()
    messages = drive.messages(drive.laser(ORDERS["backward"], 0.1))
    results, health, _ = take_in(messages, {"ray_order": "backward", "stamp_offset": -0.1})
    assert max(off_the_walls(each.scan) for each in results) < 3 * NOISE and not health.measured
    assert not take_in(messages, {"ray_order": "forward", "clock": "stamp"})[1].measured


@pytest.mark.parametrize("degrees", [0, 1.5, -3])
def test_a_scan_that_is_merged_askew_is_named(degrees):
    drive = Drive(circling, 12, period=0.2)
    warnings = take_in(drive.messages(drive.merged(degrees)))[2]
    assert ["one by one" in each for each in warnings] == [True] * bool(degrees)


def test_an_odometry_is_named_each_time_that_it_freezes_however_late():
    def odometry(time):
        return circling(40.0 if 40 < time < 44 else min(time, 56.0))

    drive = Drive(circling, 60, odometry, period=0.5)
    messages = drive.messages(drive.laser(rays=360))
    assert ["stopped changing" in each for each in take_in(messages)[2]] == [True, True]
    assert not take_in([each for each in messages if each[1] < ns(55)])[1].doubts


def test_things_that_go_along_with_a_short_sighted_laser_are_not_the_scenery():
    def escort(time):
        place, heading = circling(time)
        return [box(place + side * np.exp(1j * heading), 1.4, 0.8, heading) for side in (1.6j, 1 - 1.8j)]

    drive = Drive(circling, 8, movers=escort, scenery=LEGS, period=0.2)
    assert take_in(drive.messages(drive.laser(rays=360, reach=3.5)))[2] == []


def test_a_lorry_that_passes_a_fixed_laser_is_not_the_scenery():
    drive = Drive(standing, 6, movers=lambda time: [box(time - 3 + 1.6j, 6, 2)])
    assert take_in(drive.messages(drive.laser()))[2] == []


def test_a_small_object_alone_is_not_a_list_of_centres():
    arc = 0.2 * np.exp(1j * np.linspace(1.6, 4.7, 6))
    points = np.column_stack([3 + arc.real, arc.imag, np.zeros(6)])
    assert take_in([("/scan", ns(k / 10), cloud(points, ns(k / 10))) for k in range(12)])[2] == []


@pytest.mark.parametrize("noise", [0.0, 0.03])
def test_noise_that_is_not_given_is_measured(noise):
    drive, rng = Drive(standing, 0.3), np.random.default_rng(1)
    scans = list(drive.laser())
    for *_, message in scans:
        message.ranges += rng.normal(0, noise, len(message.ranges)).astype(np.float32)
    results, health, _ = take_in(drive.messages(scans), {"noise_std": 0}, Pipeline)
    assert results[0].sensor.noise_std == health.measured["noise_std"] == pytest.approx(max(noise, 0.01), rel=0.25)
    assert take_in(drive.messages(scans), {"noise_std": 0.2}, Pipeline)[0][0].sensor.noise_std == 0.2


def test_thin_things_before_a_coarse_laser_are_not_taken_for_noise():
    legs = [disc(2.5 * np.exp(0.12j * k) * (1 + 0.1 * (k % 2)), 0.05) for k in range(8, 46)]
    drive = Drive(standing, 7, scenery=[*legs, box(2, 0.3, 0.36)])
    gauge = NoiseGauge()
    for result in take_in(drive.messages(drive.laser(rays=360, reach=3.5)))[0]:
        gauge.add(result.scan.points - result.scan.origin)
    assert gauge.scatter == pytest.approx(NOISE, rel=0.4)


def spinning(time):
    return 0j + 0 * time, 0.8 * time


@pytest.mark.parametrize(
    ("path", "odometry"),
    [
        (spinning, slipping(spinning, 0.02)),
        (circling, slipping(circling, 0.1)),
        (circling, lambda time: circling(min(time, 2.0))),
    ],
    ids=["yaw error", "wheel slip", "frozen"],
)
def test_the_scenery_stays_whole_under_a_wrong_odometry_and_the_walker_goes(path, odometry):
    def walker(time):
        return 0.8 * time - 3 - 3.5j

    drive = Drive(path, 6, odometry, lambda time: [disc(walker(time), 0.2)])
    results = take_in(drive.messages(drive.laser(rays=1080)), pipeline=Pipeline)[0]
    sieve, moving, places, on_walker = Sieve(load_config("indoor"), results[0].sensor), [], [], []
    for time, result in zip(drive.times, results, strict=True):
        (place, heading), (told_place, told_heading) = path(time), odometry(time)
        places.append(
            (result.scan.points[:, :2] @ (1, 1j) - told_place) * np.exp(1j * (heading - told_heading)) + place
        )
        on_walker.append(np.abs(places[-1] - walker(time)) < 0.3)
        moving.append(sieve.moving(result.scan, result.objects))
    moving, places, on_walker = (np.concatenate(each[10:]) for each in (moving, places, on_walker))
    on_cart = np.abs(places - np.mean(LEGS)) < 0.7
    assert moving[~on_walker].mean() < 0.005 and moving[on_cart].mean() < 0.05 and moving[on_walker].mean() > 0.9


def test_a_lone_mover_is_not_taken_for_drift():
    drive = Drive(circling, 4, movers=lambda time: [box(5 + 0.4j * time, 2.4, 1.6, 0.7)], scenery=[WALLS[0] * 99])
    scans = [each.scan for each in take_in(drive.messages(drive.laser(rays=1080)))[0]]

    def drift(longest):
        estimator = DriftEstimator(longest)
        told = ((scan.stamp_ns, scan.points[:, :2] @ (1, 1j), complex(*scan.origin[:2]), scan.yaw) for scan in scans)
        return abs([estimator.update(*each) for each in told][-1](4) - 4)

    assert drift(longest=3.0) == 0 and drift(longest=0.5) > 0.3


@pytest.mark.parametrize("seed", range(4))
def test_the_feet_of_posts_are_no_floor_until_it_shows_between_them(seed):
    rng, up = np.random.default_rng(seed), np.array([0.0, 0.0, 1.0])
    places = rng.uniform((-8, 3), (8, 9), (40, 2)).repeat(100, axis=0)
    posts = np.column_stack([places, rng.uniform(-3, -1.5, 4000)]) + rng.normal(0, 0.01, (4000, 3))
    floor = rng.uniform((-6, 3, -3.01), (6, 8, -2.99), (1000, 3))
    bare, whole = ([Snapshot(0.0, points, np.eye(4), False)] for points in (posts, np.vstack([posts, floor])))
    assert find_floor(bare, up) is None
    assert find_floor(whole, up).normal == pytest.approx(up, abs=0.01)
