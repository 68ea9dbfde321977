"""What `floreo rviz` gives RViz 2, read as RViz reads it."""

import subprocess

import numpy as np
import pytest
import yaml
from helpers import SMALL, command
from recordings import at, cloud, drive, ell_points, laser, write_bag

from floreo_ros.config import load_config
from floreo_ros.node import view


def printed(*words):
    done = subprocess.run(command("rviz", "--print", *map(str, words)), capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["Visualization Manager"]


def shown(*sources, scan=None):
    config = load_config(*sources)
    return view.configuration(config, config.sensors[0], scan)["Visualization Manager"]


def subscriptions(manager):
    return [
        (each["Class"].removeprefix("rviz_default_plugins/"), each.get("Depth Map Topic") or each["Topic"]["Value"])
        for each in manager["Displays"]
        if each["Enabled"] and not each["Class"].endswith("Grid")
    ]


def test_a_bags_laser_gets_one_display_of_its_type_and_its_frame(tmp_path):
    bag = write_bag(tmp_path / "a b.mcap", [("/points", at(0), laser([2.0] * 90, 0.0, 0.01, frame="/no"))])
    manager = printed(bag, "--params", "road")
    assert subscriptions(manager) == [("LaserScan", "/points"), ("MarkerArray", "floreo/markers")]
    assert manager["Global Options"]["Fixed Frame"] == "no"


def test_the_camera_follows_a_sensor_that_moves(tmp_path):
    manager = printed(write_bag(tmp_path / "drive.mcap", drive(3, "/lidar")))
    assert (manager["Global Options"]["Fixed Frame"], manager["Views"]["Current"]["Target Frame"]) == ("odom", "lidar")


def test_each_topic_has_one_display():
    types = {"a": "laser_scan", "b": "point_cloud", "c": "depth_image", "d": "livox", "e": "laser_scan"}
    topics = {"a": "scan", "b": "~/in", "c": "/camera/depth", "d": "livox", "e": "scan"}
    sensors = {name: {"type": kind, "topic": topics[name]} for name, kind in types.items()}
    assert sorted(subscriptions(shown("indoor", {"sensors": {"names": list(types), **sensors}}))) == [
        ("DepthCloud", "/camera/depth"),
        ("LaserScan", "scan"),
        ("MarkerArray", "floreo/markers"),
        ("PointCloud2", "floreo/in"),
    ]


def test_scans_are_heard_from_a_best_effort_driver():
    for kind in ("point_cloud", "laser_scan"):
        assert shown("road", {"sensors.main.type": kind})["Displays"][1]["Topic"]["Reliability Policy"] == "Best Effort"


@pytest.mark.parametrize(("preset", "least", "most"), [("indoor", 7, 15), ("road", 40, 90), ("aircraft", 150, 400)])
def test_the_view_is_as_wide_as_the_presets_scenes(preset, least, most):
    manager = shown(preset)
    distance = manager["Views"]["Current"]["Distance"]
    assert least < distance < most and 4 < distance / manager["Displays"][0]["Cell Size"] < 40


def test_the_camera_looks_at_a_scan_that_comes_in_the_fixed_frame():
    points = ell_points(0) + (4000, -900, 0)
    camera = shown(SMALL, scan=cloud(points))["Views"]["Current"]
    assert camera["Target Frame"] == "<Fixed Frame>"
    assert np.hypot(camera["Focal Point"]["X"] - 4010, camera["Focal Point"]["Y"] + 897) < 2


def test_rviz_takes_the_nodes_transforms():
    assert view.remappings(load_config("road")) == []
    words = view.remappings(load_config("road", {"input.tf_topic": "/robot/tf"}))
    assert words == ["--ros-args", "-r", "/tf:=/robot/tf", "-r", "/tf_static:=/robot/tf_static"]


def test_with_no_tracking_frame_it_opens_in_that_of_the_objects(start, tmp_path):
    peer = start("tracking_frame=")
    words = ["rviz", "--print", "--params=small.yaml", "--set=tracking_frame=", "--ros-args", "-r"]
    with subprocess.Popen(command(*words, f"__ns:={peer.namespace}"), cwd=tmp_path, stdout=subprocess.PIPE) as viewer:
        try:
            for number in range(300):
                array = peer.ask(cloud(ell_points(number % 20), at(number), "front_laser"))
                peer.pause(0.1)
                if viewer.poll() is not None:
                    break
            manager = yaml.safe_load(viewer.communicate(timeout=5)[0])["Visualization Manager"]
        finally:
            viewer.kill()
    assert manager["Global Options"]["Fixed Frame"] == array.header.frame_id == "front_laser"


def test_it_opens_with_no_scan_where_the_frame_is_known(rclpy):
    assert printed("--params", "indoor", "--topic", "silent")["Global Options"]["Fixed Frame"] == "odom"


def test_the_player_waits_for_a_viewer(start, tmp_path):
    from visualization_msgs.msg import MarkerArray

    peer = start()
    bag = write_bag(tmp_path / "drive.mcap", drive(5, f"{peer.namespace}/points"))
    words = ["play", str(bag), "--wait=60", f"--after={peer.namespace}/floreo/markers"]
    with subprocess.Popen(command(*words)) as player:
        try:
            peer.until(lambda: "floreo_player" in peer.node.get_node_names(), 60)
            peer.pause(3)
            assert not peer.arrays
            markers = peer.listen(MarkerArray, "floreo/markers")
            peer.until(lambda: markers and peer.arrays)
        finally:
            player.terminate()
