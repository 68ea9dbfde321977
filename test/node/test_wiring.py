"""Faults of wiring on the live node: named in its log and on /diagnostics, and mended by what `floreo setup` writes."""

import json
import time
from dataclasses import replace

import pytest
from helpers import floreo
from recordings import at, cloud, ell_points, transform, write_bag
from robots import robot, turned, with_odometry_topic

from floreo_ros.messages.decoding import nanoseconds


def street():
    return replace(robot("street"), frames=robot("street").frames[:6])


def play(peer, messages):
    for topic, _, message in messages:
        peer.ask(message) if topic == "/points" else peer.send(message, topic)
    return [
        value for each in peer.arrays[-1].objects for value in (each.pose.pose.position.x, each.pose.pose.position.y)
    ]


def set_up(tmp_path, messages):
    """The parameters for the node, and the places of the last objects of the replay."""
    bag, params = write_bag(tmp_path / "b.mcap", messages), ("--params", "road", "--params", tmp_path / "robot.yaml")
    floreo("setup", bag, "-o", params[-1])
    objects = json.loads(floreo("track", bag, *params).stdout.splitlines()[-1])["objects"]
    assert len(objects) > 3
    return params, [value for each in objects for value in (each["x"], each["y"])]


def test_a_tilt_is_said_once_and_stays_on_diagnostics_until_it_is_mended(start):
    peer, messages = start(params=()), list(street().messages(turned(0, 20, 0)))
    play(peer, messages)
    status, _ = peer.status(when=lambda status, _: "floreo setup" in status.message)
    assert status.level == status.WARN and "20° from level" in status.message and peer.log.count("floreo setup") == 1
    assert peer.set({"sensors.main.rotation": [0.0, 0.349, 0.0]}).successful
    peer.status(when=lambda status, _: "floreo setup" not in status.message and "level" not in status.message)


@pytest.mark.parametrize("record", [lambda r: r.messages(turned(0, 20, 0)), with_odometry_topic], ids=["tilt", "odom"])
def test_the_file_of_setup_serves_the_node_as_it_does_replay(start, tmp_path, record):
    messages = list(record(street()))
    params, replayed = set_up(tmp_path, messages)
    peer = start("sensors.main.topic=points", params=params)
    assert play(peer, messages) == pytest.approx(replayed) and "floreo setup" not in peer.log


def test_a_clock_from_the_sensors_start_is_shifted_onto_the_nodes(start):
    from sensor_msgs.msg import PointCloud2

    peer, sent = start(), []
    peer.advertise(PointCloud2, "points")
    peer.send(transform(time.time_ns(), "odom", "lidar", y=5), "/tf")
    for number in range(5):
        sent.append(time.time_ns())
        peer.send(transform(sent[-1], "odom", "lidar", y=5), "/tf")
        peer.send(cloud(ell_points(number), 812 * 10**9 + sent[-1] - sent[0], "lidar"))
        peer.pause(0.1)
        peer.send(transform(time.time_ns(), "odom", "lidar", y=5), "/tf")
    last = peer.until(lambda: [each for each in peer.arrays if nanoseconds(each.header.stamp) >= sent[-1]])[0]
    assert nanoseconds(last.header.stamp) - sent[-1] < 10**8 * 2
    assert last.objects[0].pose.pose.position.y == pytest.approx(8, abs=0.1)
    assert "clock of its own" in peer.status()[0].message and peer.log.count("floreo setup") == 1


def test_scans_with_no_pose_point_to_setup_and_other_transform_topics_are_heard(start):
    peer = start("input.tf_topic=/one/tf")
    for number in range(12):
        peer.send(cloud(ell_points(number), at(number), "lidar"))
    peer.status(when=lambda status, _: "floreo setup" in status.message and "[odometry]" in status.message)
    peer.send(transform(at(12), "odom", "lidar", y=5), "/one/tf")
    assert peer.ask(cloud(ell_points(12), at(12), "lidar")).objects[0].pose.pose.position.y == pytest.approx(8, abs=0.1)
    assert peer.log.count("floreo setup") == 1
