import json
import os

import psutil
import pytest
from helpers import ELL, floreo
from recordings import at, cloud, ell_points


def test_transitions_reset_and_ids(start):
    from std_srvs.srv import Trigger

    peer = start("autostart=false", active=False)
    assert peer.state() == "unconfigured" and not peer.change("activate") and peer.change("configure")
    peer.connect()
    peer.send(cloud(ell_points(0), at(0)))
    peer.pause(0.5)
    assert peer.arrays == [] and peer.change("activate")
    assert [peer.scan(number)[0].id for number in (1, 2)] == [1, 1]
    assert peer.call(Trigger, "reset").success and peer.scan(3)[0].id == 2
    assert all(peer.change(name) for name in ("deactivate", "cleanup", "configure", "activate"))
    peer.pause(1)
    assert peer.scan(4)[0].id == 3
    assert peer.change("active_shutdown") and peer.state() == "finalized"


def test_a_hundred_cycles_leak_nothing(start):
    peer = start()
    process, usage = psutil.Process(peer.process.pid), []
    for _ in range(110):
        assert all(peer.change(name) for name in ("deactivate", "cleanup", "configure", "activate"))
        usage.append((process.memory_full_info().uss / 2**20, process.num_fds(), process.num_threads()))
    assert usage[-1][0] - usage[10][0] < 15 and usage[-1][1] <= usage[10][1] + 2 and usage[-1][2] <= usage[10][2]
    peer.pause(1)
    assert peer.node.count_publishers(f"{peer.namespace}/floreo/objects") == 1 and len(peer.scan(0)) == 1


def test_a_failed_configure_says_why_and_can_be_mended_by_parameter_or_file(start, tmp_path):
    (tmp_path / "mine.yaml").write_text("dictionary.ell.vertices: [0, 0, 1, 1, 1, 0, 0, 1]\ntracker.gate: -1")
    peer = start(params=("--params", "small.yaml", "--params", "mine.yaml"), active=False)
    assert peer.state() == "unconfigured" and "tracker.gate: must be from" in peer.log
    (tmp_path / "mine.yaml").write_text("dictionary.ell.vertices: [0, 0, 1, 1, 1, 0, 0, 1]")
    assert not peer.change("configure") and "ell.vertices: the polygon crosses itself" in peer.log
    assert peer.set(
        {"dictionary.ell.vertices": ELL.ravel().tolist(), "sensors.main.topic": "no such/topic!"}
    ).successful
    assert not peer.change("configure") and "sensors.main.topic: cannot subscribe" in peer.log
    assert (
        peer.set({"sensors.main.topic": "points"}).successful and peer.change("configure") and peer.change("activate")
    )
    peer.connect()
    assert peer.scan(0)[0].label == "ell"


def test_parameters_change_while_running_and_bad_ones_change_nothing(start):
    peer = start()
    for number in range(5):
        peer.scan(number)
    for key, value, reason in (
        ("sensors.main.noise_std", -1.0, "must be from"),
        ("sensors.main.noise_sdt", 1.0, "nearest is sensors.main.noise_std"),
        ("dictionary.classes", ["ghost"], "'ghost' is missing"),
        ("dictionary.new.vertices", [0.0, 1.0, 2.0], "odd count"),
        ("sensors.main.topic", "other", "clean up"),
    ):
        result = peer.set({"tracker.gate": 9.0, key: value})
        assert not result.successful and reason in result.reason
    assert peer.get("tracker.gate").double_value == 3.5
    sharp = peer.scan(5)[0].pose.covariance[0]
    assert peer.set({"dictionary.bracket.vertices": ELL.ravel().tolist()}).successful
    assert peer.set({"dictionary.classes": ["bracket"], "sensors.main.noise_std": 0.5, "tracker.gate": 4}).successful
    (each,) = [peer.scan(number) for number in range(6, 16)][-1]
    assert (each.id, each.label) == (1, "bracket") and each.pose.covariance[0] > 3 * sharp


def test_a_file_that_ros_would_refuse(start, tmp_path):
    text = "floreo:\r\n  ros__parameters:\r\n    sensors.main: {model: contour, noise_std: 5e-2, resolution: 0.25}\r\n"
    text += "    dictionary:\r\n      classes: [737]\r\n"
    text += "      737: {vertices: [[0, 0], [4, 0], [4, 1], [1.2, 1], [1.2, 3], [0, 3], [0, 0]]}\r\n"
    (tmp_path / "typed.yaml").write_bytes(text.encode("utf-16"))
    peer = start(params=(), ros_args=("--params-file", "typed.yaml", "-p", "tracker.centroid_noise:=[1, 1.5, 2]"))
    assert peer.scan(0)[0].label == "737" and list(peer.get("tracker.centroid_noise").double_array_value) == [1, 1.5, 2]


def test_two_namespaces_do_not_disturb_each_other(start):
    left, right = start(), start("dictionary.classes=[ell]")
    assert [len(peer.scan(0)[0].classes) for peer in (left, right)] == [3, 2]
    assert left.change("deactivate") and right.scan(1) and (len(left.arrays), right.state()) == (1, "active")


@pytest.mark.parametrize(
    ("words", "cause"), [(["--params", "nothing.yaml"], "no such file"), (["--ros-args", "--nonsense"], "ROS refuses")]
)
def test_bad_arguments_are_exit_2(rclpy, words, cause):
    assert cause in floreo("node", *words, code=2).stderr


def test_the_demo_goes_through_the_node(rclpy, tmp_path):
    done = floreo("demo", "--scenario", "hall", "-o", tmp_path)
    assert "real ROS 2 node" in done.stderr and float(done.stdout.split("mota")[1].split()[0]) > 0.85
    assert (tmp_path / "demo.gif").read_bytes().startswith(b"GIF") and json.loads(
        (tmp_path / "tracks.jsonl").read_text().splitlines()[-1]
    )["objects"]


def test_a_missing_compiler_is_named(rclpy, monkeypatch, tmp_path):
    from floreo_ros.node import interfaces

    monkeypatch.setitem(os.environ, "CXX", "no-such-compiler")
    with pytest.raises(ValueError, match=r"C\+\+ compiler.*apt install build-essential"):
        interfaces.provide("absent_msgs", {"A.msg": "bool a"}, print, tmp_path)
