import json
import signal
import time

import numpy as np
import pytest
from helpers import DATA, floreo, needs_data
from recordings import at, cloud, drive, ell_points, laser, make, transform, write_bag

from floreo_ros.bags.reader import Bag
from floreo_ros.messages.decoding import nanoseconds
from floreo_ros.messages.encoding import tracked_object


def same_live_as_replayed(peer, bag, lines):
    with Bag(bag, print) as opened:
        for topic, kind, _, message in opened.messages({topic for topic, _ in opened.counts}):
            peer.send(message, topic) if "TF" in kind else peer.ask(message)
    assert [nanoseconds(array.header.stamp) for array in peer.arrays] == [line["stamp_ns"] for line in lines]
    for array, line in zip(peer.arrays, lines, strict=True):
        keys = "id", "label", "x", "y", "speed", "point_count"
        assert [[getattr(tracked_object(each), key) for key in keys] for each in array.objects] == [
            [each[key] for key in keys] for each in line["objects"]
        ]
    assert lines[-1]["objects"]


def test_live_equals_replay(start, tmp_path):
    peer, bag = start(), write_bag(tmp_path / "b.mcap", drive())
    same_live_as_replayed(
        peer,
        bag,
        [json.loads(line) for line in floreo("track", bag, "--params", tmp_path / "small.yaml").stdout.splitlines()],
    )


@needs_data
def test_live_equals_replay_on_a_real_drive(start):
    bag = DATA / "kitti_0005.mcap"
    same_live_as_replayed(
        start(params=()), bag, [json.loads(line) for line in floreo("track", bag).stdout.splitlines()]
    )


def test_markers_come_and_go_and_best_effort_is_heard(start):
    from visualization_msgs.msg import MarkerArray

    peer = start()
    arrays = peer.listen(MarkerArray, "floreo/markers")
    peer.connect("floreo/markers")
    peer.scan(0, reliable=False)
    assert {"outline", "label", "uncertainty"} <= {marker.ns for marker in peer.until(lambda: arrays)[0].markers}
    assert peer.ask(cloud(np.empty((0, 3)), at(60))).objects == []
    assert [marker.action for marker in peer.until(lambda: arrays[1:])[0].markers] == [3]


def test_bad_messages_and_clocks_are_survived_and_counted(start):
    peer = start()
    for number in range(10):
        peer.scan(number)
    peer.send(cloud(ell_points(10), at(10), data=np.zeros(7, np.uint8)))
    peer.send(cloud(ell_points(8), at(8)))
    peer.send(cloud(ell_points(11), at(11), "nowhere"))
    values = peer.status(when=lambda _, values: values["dropped"] == "3")[1]
    assert {
        "warnings.bad_message",
        "warnings.late",
        "warnings.no_transform",
        "rate_hz",
        "delay_ms",
        "processing_time_ms",
    } <= set(values)
    assert values["tracks"] == "1" and "'nowhere' to 'odom'" in peer.log
    wide = np.dtype([("y", ">f8"), ("pad", "u1"), ("x", ">f8")])
    assert (
        peer.ask(cloud([*ell_points(12), (np.nan, 1, 0), (0, 0, 0)], at(12), dtype=wide, rows=2)).objects[0].point_count
        == 56
    )
    assert [peer.scan(number)[0].id for number in (13, 0, 1, 90)] == [1, 2, 2, 3]


def test_a_transform_may_come_after_its_cloud(start):
    peer = start("input.transform_wait=5")
    peer.send(transform(0, "base", "lidar", x=1), "/tf_static")
    peer.send(cloud(ell_points(0), at(0), "/lidar"))
    peer.pause(0.3)
    assert peer.arrays == []
    (each,) = peer.ask(transform(at(0), "odom", "base", y=20), "/tf").objects
    assert (each.pose.pose.position.x, each.pose.pose.position.y) == pytest.approx((11, 23), abs=0.1)


def test_sim_time_zero_stamps_a_paused_clock_and_prediction(start):
    peer = start("use_sim_time=true", "output.predict_to_now=true")

    def set_clock(number):
        peer.send(make("rosgraph_msgs/Clock", cloud([(1, 1, 1)], at(number)).header.stamp), "/clock")
        peer.pause(0.2)

    set_clock(0)
    assert nanoseconds(peer.ask(cloud(ell_points(0), 0)).header.stamp) == at(0)
    for number in range(1, 15):
        peer.scan(number)
    set_clock(20)
    array = peer.ask(cloud(ell_points(15), at(15)))
    assert nanoseconds(array.header.stamp) == at(20) and array.objects[0].pose.pose.position.x == pytest.approx(
        14, abs=0.25
    )
    assert peer.status()[1]["delay_ms"] == "500.0"


def test_silent_wrong_and_mismatched_topics_are_reported_and_stall_no_other(start):
    from sensor_msgs.msg import LaserScan, PointCloud2

    others = {"dead": "", "wrong": "", "strict": "reliable: true", "laser": "type: laser_scan"}
    settings = [f"sensors.{name}.topic={name}" for name in others] + [
        f"sensors.{n}.{v.replace(': ', '=')}" for n, v in others.items() if v
    ]
    peer = start(f"sensors.names=[main, {', '.join(others)}]", "input.silence_warning=0.5", *settings)
    peer.advertise(LaserScan, "wrong", heard=False)
    peer.advertise(PointCloud2, "strict", reliable=False, heard=False)
    for sensor, cause in (
        ("dead", "no publisher"),
        ("wrong", "carries sensor_msgs/msg/LaserScan"),
        ("strict", "QoS mismatch"),
    ):
        assert (
            peer.status(sensor, lambda status, _, cause=cause: cause in status.message)[0].level != b"\x00"
            and cause in peer.log
        )
    assert len(peer.scan(0)) == 1 and nanoseconds(
        peer.ask(laser([2] * 9, 1.0, -0.1, at(1)), "laser").header.stamp
    ) == at(1)


def test_under_overload_the_newest_scan_wins_and_drops_are_counted(start):
    peer = start("shaper.likelihood=monte_carlo", "shaper.particles=30000", "sensors.main.reliable=true")
    peer.scan(0)
    peer.process.send_signal(signal.SIGSTOP)
    for number in range(1, 19):
        peer.send(cloud(ell_points(number), at(number)))
    time.sleep(0.2)
    peer.process.send_signal(signal.SIGCONT)
    peer.until(lambda: nanoseconds(peer.arrays[-1].header.stamp) == at(18), 60)
    values = peer.status(when=lambda _, values: int(values["processed"]) == len(peer.arrays))[1]
    assert int(values["dropped"]) == 19 - len(peer.arrays) > 5


VISION = {
    "ObjectHypothesis.msg": "string class_id\nfloat64 score\n",
    "ObjectHypothesisWithPose.msg": "ObjectHypothesis hypothesis\ngeometry_msgs/PoseWithCovariance pose\n",
    "BoundingBox3D.msg": "geometry_msgs/Pose center\ngeometry_msgs/Vector3 size\n",
    "Detection3D.msg": "std_msgs/Header header\nObjectHypothesisWithPose[] results\nBoundingBox3D bbox\nstring id\n",
    "Detection3DArray.msg": "std_msgs/Header header\nDetection3D[] detections\n",
}


def test_detections(start):
    """vision_msgs is in no wheel, so types with its fields are generated where it is absent."""
    from floreo_ros.node import interfaces

    interfaces.provide("vision_msgs", VISION, print)
    peer = start("output.detections=true")
    arrays = peer.listen(interfaces.types("vision_msgs/msg/Detection3DArray"), "floreo/detections")
    peer.connect("floreo/detections")
    peer.scan(0)
    (each,) = peer.until(lambda: arrays)[0].detections
    assert (each.id, each.results[0].hypothesis.class_id) == ("1", "ell")
    assert (each.bbox.center.position.x, each.bbox.center.position.y, each.bbox.size.x) == pytest.approx(
        (10.525, 3.44, 4), abs=0.1
    )
