"""What Nav2 takes from the live node: poses, scenery and the bond."""

import json
import os
from importlib.util import find_spec

import numpy as np
import pytest
import yard
from recordings import at

from floreo_ros.messages import livox
from floreo_ros.messages.decoding import TYPES, nanoseconds
from floreo_ros.node.interfaces import provide, types

LAST = yard.SCANS - 1


def play(start, tmp_path, form, kind):
    """The peer, and the poses and scenery that it got. It subscribes reliably, as Nav2's docking does."""
    (tmp_path / "yard.yaml").write_text(json.dumps(yard.PARAMETERS))
    peer = start(f"sensors.main.type={kind}", params=("--params", "yard.yaml"))
    poses = peer.listen(types("geometry_msgs/msg/PoseStamped"), "floreo/poses/crate")
    scenery = peer.listen(types(TYPES[kind]), "floreo/scenery/main")
    peer.connect("floreo/scenery/main")
    for number in range(yard.SCANS):
        peer.ask(*form(number))
    peer.until(lambda: len(scenery) == yard.SCANS and poses and nanoseconds(poses[-1].header.stamp) == at(LAST))
    assert abs(complex(poses[-1].pose.position.x, poses[-1].pose.position.y) - yard.CRATE_AT) < 0.02
    assert poses[-1].header == peer.arrays[-1].header == scenery[-1].header
    return peer, poses, scenery


def test_a_laser(start, tmp_path):
    peer, poses, scenery = play(start, tmp_path, yard.as_laser, "laser_scan")
    (sent,), turn = yard.as_laser(LAST), poses[-1].pose.orientation
    np.testing.assert_array_equal(scenery[-1].ranges, np.where(yard.on_drum(LAST), np.nan, sent.ranges))
    assert 2 * np.arctan2(turn.z, turn.w) == pytest.approx(yard.CRATE_HEADING - np.pi, abs=np.radians(1.5))
    assert list(peer.get("output.poses").string_array_value) == ["crate"]
    assert "cannot change while configured" in peer.set({"output.scenery": False}).reason
    assert peer.set({"output.pose_probability": 0.5}).successful
    assert peer.change("deactivate") and peer.change("cleanup")
    assert peer.set({"output.poses": ["my crate"]}).successful and not peer.change("configure")
    assert "output.poses: 'my crate' is not in dictionary.classes" in peer.log


def test_a_cloud(start, tmp_path):
    (sent,), got = yard.as_cloud(LAST), play(start, tmp_path, yard.as_cloud, "point_cloud")[2][-1]
    assert bytes(got.data) == sent.data.reshape(sent.width, -1)[~yard.on_drum(LAST)].tobytes()
    assert [field.name for field in got.fields] == ["x", "y", "z", "ring"]


def test_livox(start, tmp_path):
    """Livox's package is in no wheel, so types with its fields are generated where it is absent."""
    provide(
        "livox_ros_driver2", {f"{name.split('/')[-1]}.msg": text for name, text in livox.DEFINITIONS.items()}, print
    )
    got = play(start, tmp_path, yard.as_livox, "livox")[2][-1]
    assert [point.offset_time for point in got.points] == np.flatnonzero(~yard.on_drum(LAST)).tolist()
    assert (got.point_num, got.timebase, got.points[-1].line) == (len(got.points), at(LAST), 1)


def managed(start, env=None):
    peer = start("autostart=false", active=False, env=env)
    assert peer.change("configure") and peer.change("activate")
    return peer


def test_another_package_named_bondpy_is_passed_over(start, tmp_path):
    (tmp_path / "other" / "bondpy").mkdir(parents=True)
    (tmp_path / "other" / "bondpy" / "__init__.py").write_text("YIELD = 0.04\n")
    path = os.pathsep.join(filter(None, [str(tmp_path / "other"), os.environ.get("PYTHONPATH")]))
    assert "bond_timeout: 0.0" in managed(start, os.environ | {"PYTHONPATH": path}).log


@pytest.mark.skipif(find_spec("bond") is None, reason="ROS's bondpy is in no package registry")
def test_a_bond_lasts_from_each_activation_to_its_deactivation(start):
    """The peer holds the other end, under the topic and the id that Nav2's lifecycle manager uses."""
    from bondpy.bondpy import Bond

    peer = managed(start)
    for _ in range(2):
        formed = []
        other = Bond(peer.node, "bond", "floreo", on_formed=lambda formed=formed: formed.append(True))
        other.heartbeat_timeout = 1.0
        other.start()
        peer.until(lambda formed=formed: formed, 2)  # The manager waits for half of its `bond_timeout`.
        peer.pause(1.5)
        assert not other.is_broken() and peer.change("deactivate")
        peer.until(other.is_broken, 0.9)
        peer.node.destroy_subscription(other.sub)
        assert peer.change("activate")
    peer.connect()
    assert peer.scan(0)[0].label == "ell" and "dropped" not in peer.log
