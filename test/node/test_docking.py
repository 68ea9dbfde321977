"""Goals, anchors and transforms on the live node, and the same from a bag."""

import json
import math

import numpy as np
import pytest
import yard
from mcap.reader import make_reader
from recordings import STORE, at, write_bag

from floreo_ros.bags.types import constructor
from floreo_ros.cli import main
from floreo_ros.messages import encoding
from floreo_ros.messages.decoding import nanoseconds
from floreo_ros.messages.frames import TRANSFORMS
from floreo_ros.messages.navigation import POSE
from floreo_ros.node.interfaces import types

GOALS = "floreo/goals/crate"
ANCHORS = {"dictionary.crate.anchors": {"names": ["hitch"], "hitch": [-0.5, 0.1, 0.0]}, "output.tf": True}
HITCH = yard.CRATE_AT - (-0.5 + 0.1j) * np.exp(1j * yard.CRATE_HEADING)  # On the sensor's side.


def goal(frame, x, y):
    return constructor(POSE)(
        header=encoding.header(constructor, 0, frame), pose=encoding.pose(constructor, x, y, 0.0, 0)
    )


def map_frame():
    """The map's origin lies at (10, 0), and it is turned to the left."""
    head, pose = encoding.header(constructor, at(0), "odom"), encoding.pose(constructor, 10.0, 0.0, 0.0, np.pi / 2)
    return constructor(TRANSFORMS)(transforms=[encoding.link(constructor, head, "map", pose)])


def place(position):
    return complex(position.x, position.y)


@pytest.fixture
def node(start, tmp_path):
    (tmp_path / "yard.yaml").write_text(json.dumps(yard.PARAMETERS | ANCHORS))
    peer = start("sensors.main.type=laser_scan", params=("--params", "yard.yaml"))
    poses = peer.listen(types(POSE), "floreo/poses/crate/hitch")
    peer.connect("floreo/poses/crate/hitch")
    return peer, poses


def test_a_goal_in_the_map_gives_the_anchor_and_its_frame_live_and_in_replay(node, tmp_path):
    (peer, poses), sent = node, goal("map", -1.1, 11.9)
    links = peer.listen(types(TRANSFORMS), "/tf")
    peer.send(map_frame(), "/tf_static")
    peer.send(sent, GOALS)
    peer.pause(0.3)
    for number in range(yard.SCANS):
        peer.ask(*yard.as_laser(number))
    peer.until(lambda: poses and nanoseconds(poses[-1].header.stamp) == at(yard.SCANS - 1) and len(links) >= len(poses))
    assert abs(place(poses[-1].pose.position) - HITCH) < 0.02 and len(poses) > 6
    frames = {link.child_frame_id: place(link.transform.translation) for link in links[-1].transforms}
    assert frames == pytest.approx({"floreo/crate": yard.CRATE_AT, "floreo/crate/hitch": HITCH}, abs=0.02)
    status, values = peer.status("target crate")
    assert status.message == f"track {values['track']} is the target" and "is chosen" in peer.log

    before = [("/tf_static", at(0) - 2, map_frame()), (f"/{GOALS}", at(0) - 1, sent)]
    bag, output = write_bag(tmp_path / "in.mcap", before + yard.recording(yard.as_laser)), tmp_path / "out.mcap"
    for _ in range(2):  # With its /tf, the output is still taken for one of our own.
        assert main(["track", str(bag), "--params", str(tmp_path / "yard.yaml"), "-o", str(output)]) == 0
    with output.open("rb") as file:
        records = list(make_reader(file).iter_messages(["/floreo/poses/crate/hitch", "/tf"]))
    replayed = [STORE.deserialize_cdr(record.data, POSE) for schema, _, record in records if schema.name == POSE]
    assert [place(each.pose.position) for each in replayed] == pytest.approx(
        [place(each.pose.position) for each in poses]
    )
    assert len(records) == 2 * len(poses)


def test_a_bad_goal_gives_no_pose_and_names_its_cause_until_a_good_one_comes(node):
    (peer, poses), scans = node, iter(range(1000))
    for sent, cause in [
        (goal("odom", math.nan, 0.0), "has NaN"),
        (goal("mop", -2.0, -1.0), "from the goal's frame 'mop'"),
        (goal("odom", -2.0, 3.0), "no member is within output.goal_radius"),
        (goal("odom", -2.0, -1.0), "is the target"),
    ]:
        assert not poses
        peer.send(sent, GOALS)
        peer.pause(0.3)
        for _ in range(12):
            peer.ask(*yard.as_laser(next(scans)))
        assert peer.status("target crate", lambda status, _, cause=cause: cause in status.message)
    assert poses and "has NaN" in peer.log and "'mop'" in peer.log
