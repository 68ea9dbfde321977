"""What players give the live node, and what a recorder needs of it."""

import subprocess
from pathlib import Path

from helpers import SMALL, command
from recordings import at, drive, header, make, write_bag

from floreo_ros.config import load_config
from floreo_ros.node import topics


def test_rosbag2_is_asked_for_just_what_the_node_subscribes_to(start):
    keys = {
        "sensors.main.type": "depth_image",
        "sensors.main.topic": "camera/depth",
        "input.odometry_topic": "odom",
        "input.map_topic": "/map",
        "output.poses": ["ell"],
    }
    peer = start(*(f"{key}={value}" for key, value in keys.items()))
    expected = topics.inputs(load_config(SMALL, keys), peer.namespace)

    def subscribed():
        return sorted(name for name, _ in peer.node.get_subscriber_names_and_types_by_node("floreo", peer.namespace))

    peer.until(lambda: ("floreo", peer.namespace) in peer.node.get_node_names_and_namespaces())
    peer.until(lambda: subscribed() == expected)


def test_our_player_publishes_goals_but_no_earlier_poses(start, tmp_path):
    from geometry_msgs.msg import PoseStamped

    peer = start()
    place, turn = make("geometry_msgs/Point", 10.0, 3.0, 0.0), make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
    pose = make("geometry_msgs/PoseStamped", header(at(0), "odom"), make("geometry_msgs/Pose", place, turn))
    names = [f"{peer.namespace}/floreo/{kind}/ell" for kind in ("poses", "goals")]
    poses, goals = (peer.listen(PoseStamped, name) for name in names)
    messages = [*((name, at(0), pose) for name in names), *drive(2, f"{peer.namespace}/points")]
    subprocess.run(command("play", str(write_bag(tmp_path / "drive.mcap", messages))), check=True, timeout=60)
    assert peer.until(lambda: goals)[0].pose.position.x == 10 and not poses


def test_the_objects_type_lies_where_rosbag2_looks_for_it(rclpy):
    from ament_index_python import get_package_prefix

    prefix = Path(get_package_prefix("floreo_ros"))
    assert (prefix / "lib" / "libfloreo_ros__rosidl_typesupport_cpp.so").is_file()
    assert (prefix / "share" / "floreo_ros" / "msg" / "ExtendedObjectArray.msg").is_file()
