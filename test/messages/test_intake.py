"""Time and frames. The node and replay both go through this class."""

import numpy as np
import pytest
from helpers import SMALL
from recordings import at, cloud, ell_points, transform

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.messages.intake import Intake


class Rig:
    def __init__(self, *changes):
        self.warnings = []
        self.intake = Intake(Pipeline(load_config(SMALL, *changes)), self.warnings.append)

    def scan(self, number, frame="odom", clock=None, sensor="main", message=None):
        clock = at(number if clock is None else clock)
        self.intake.add_scan(sensor, message or cloud(ell_points(number), at(number), frame), clock, clock)
        return list(self.intake.results(clock))

    def pose(self, number, y=0.0, child="lidar"):
        self.intake.add_transforms(transform(at(number), "odom", child, y=y), False, at(number))


def test_a_zero_stamp_becomes_the_time_of_receipt_and_warnings_are_throttled():
    rig = Rig()
    assert [rig.scan(k, message=cloud(ell_points(k), 0))[0].stamp_ns for k in range(5)] == [at(k) for k in range(5)]
    assert len(rig.warnings) == 1 and rig.intake.health["main"].faults == {"zero_stamp": 5}


def test_an_empty_cloud_is_a_scan_and_a_broken_one_changes_no_track():
    rig, clean = Rig(), Rig()
    for each in (rig, clean):
        for number in range(-9, 1):
            each.scan(number)
        assert each.scan(1, message=cloud(np.empty((0, 3)), at(1)))[0].objects[0].point_count == 0
    assert rig.scan(2, message=cloud(ell_points(2), at(2), data=np.zeros(5, np.uint8))) == []
    assert rig.scan(3)[0].objects[0].polygon.tolist() == clean.scan(3)[0].objects[0].polygon.tolist()
    assert "truncated" in rig.warnings[0] and rig.intake.health["main"].dropped == 1


def test_a_late_transform_is_waited_for_and_interpolated():
    rig = Rig()
    rig.pose(-1, y=10)
    assert rig.scan(0, "/lidar") == []
    rig.pose(1, y=20)
    assert next(rig.intake.results(at(1))).objects[0].y == pytest.approx(18, abs=0.1)


def test_a_missing_transform_is_named_and_holds_up_no_other_sensor():
    rig = Rig({"sensors.names": ["main", "rear"]})
    assert rig.scan(0, "rear_lidar", sensor="rear") == [] and len(rig.scan(1)) == 1 and not rig.warnings
    rig.scan(3)
    assert "'rear_lidar' to 'odom'" in rig.warnings[0] and not rig.intake.waiting


def test_empty_frames_and_mountings():
    assert Rig().scan(0, "")[0].frame_id == "odom"
    assert Rig({"tracking_frame": ""}).scan(0, "/laser")[0].frame_id == "laser"
    for mounting in ([1, 2, np.pi / 2], [1, 2, 0, 0, 0, np.pi / 2]):
        (each,) = Rig({"sensors.main.mounting": mounting}).scan(0, "laser")[0].objects
        assert (each.x, each.y) == pytest.approx((-2, 12), abs=0.1)


@pytest.mark.parametrize("transform_first", [True, False])
def test_a_restarted_simulator_resets_tracks_and_transforms(transform_first):
    rig = Rig()
    for number in range(12):
        rig.pose(number)
        rig.scan(number, "lidar")
    if transform_first:
        rig.pose(1, y=50)
    results = rig.scan(1, "lidar", clock=12)
    rig.pose(1, y=50)
    (each,) = [*results, *rig.intake.results(at(12))][0].objects
    assert (each.id, round(each.y)) == (2, 53) and "went back" in rig.warnings[0]


def test_late_and_repeated_scans_reset_nothing():
    rig = Rig()
    results = [rig.scan(number, clock=clock) for clock, number in enumerate([0, 1, 2, 3, 3, 1, 4])]
    assert [[each.id for result in found for each in result.objects] for found in results] == [[1]] * 4 + [[], [], [1]]


def test_under_overload_the_newest_scan_wins():
    rig = Rig()
    for number in range(8):
        rig.intake.add_scan("main", cloud(ell_points(number), at(number)), at(number), at(number))
    assert [result.stamp_ns for result in rig.intake.results(at(8), newest_only=True)] == [at(7)]
    assert rig.intake.health["main"].dropped == 7


TWO = {"sensors.names": ["main", "rear"], "sensors.rear": SMALL["sensors.main"]}
HOUR = 36_000  # Scans.


def two_sensors(rear, receiver=0):
    """rear: its stamps, by the main sensor's scan that each precedes. receiver: how far that clock is off."""
    rig, results = Rig(TWO), []
    for number in range(30):
        if number in rear:
            message = cloud(ell_points(number), at(rear[number]))
            rig.scan(number, clock=number + receiver, sensor="rear", message=message)
        results += rig.scan(number, clock=number + receiver)
    return rig, results


@pytest.mark.parametrize("receiver", [0, 100 * HOUR], ids=["live", "a bag without its clock"])
@pytest.mark.parametrize(
    "rear",
    [{10: HOUR}, {**{k: k for k in range(10)}, 10: HOUR}, {10: 25}, {k: k + HOUR for k in range(1, 30)}],
    ids=["once", "after good scans", "by 1.5 s", "always"],
)
def test_a_sensor_that_leaps_ahead_is_named_and_costs_the_other_nothing(rear, receiver):
    rig, results = two_sensors(rear, receiver)
    assert [[each.id for each in result.objects] for result in results] == [[1]] * 30
    (warning,) = rig.warnings
    assert warning.startswith("sensor 'rear'") and "ahead" in warning


def test_a_first_scan_from_the_future_holds_up_no_sensor():
    rig, results = two_sensors({0: HOUR})
    assert len(results) == 30 and [warning[:13] for warning in rig.warnings] == ["sensor 'rear'"]
    rig, results = two_sensors({0: HOUR}, receiver=100 * HOUR)  # Only its silence shows which of the two is wrong.
    assert len(results) == 24 and "behind 'rear'" in rig.warnings[0] and rig.warnings[1].startswith("sensor 'rear'")


def test_a_sensor_that_is_behind_is_the_late_one():
    rig, results = two_sensors({k: k - HOUR for k in range(30)})
    assert len(results) == 30 and all(warning.startswith("sensor 'rear'") for warning in rig.warnings) and rig.warnings


@pytest.mark.parametrize(("receiver", "lost"), [(HOUR, 0), (0, 1)], ids=["a pause", "both clocks are set"])
def test_sensors_that_leap_together_go_on(receiver, lost):
    rig, results = Rig(TWO), []
    for number in range(10):
        for sensor in "main", "rear":
            message = cloud(ell_points(number), at(number + HOUR * (number >= 5)))
            results += rig.scan(number, clock=number + receiver * (number >= 5), sensor=sensor, message=message)
    assert len(results) == 20 - lost


def test_the_library_alone_recovers_from_a_sensor_that_leapt_and_died():
    pipeline = Pipeline(load_config(SMALL, TWO))
    pipeline.update(Scan(at(HOUR), ell_points(0), "rear"))
    for number in range(10):
        objects = pipeline.update(Scan(at(number), ell_points(number), "main"))
    assert [each.last_seen_ns for each in objects] == [at(9)]
