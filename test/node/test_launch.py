"""The launch files, under the real `ros2 launch`."""

import shutil
import subprocess

import pytest
from helpers import ROOT
from recordings import drive, write_bag

needs_launch = pytest.mark.skipif(
    shutil.which("ros2") is None, reason="launch_ros and ros2launch are in no package registry"
)


def launch(name, *arguments):
    pytest.importorskip("launch_ros")
    return ["ros2", "launch", "--noninteractive", str(ROOT / "launch" / f"{name}.launch.py"), *arguments]


@needs_launch
def test_live(start, tmp_path):
    (tmp_path / "my file.yaml").write_bytes("sensors.main.noise_std: 5e-2\r\n".encode("utf-16"))
    peer = start(
        words=lambda namespace: launch(
            "floreo", "params:=small.yaml,my file.yaml", "topic:=cloud", f"namespace:={namespace}"
        )
    )
    assert peer.scan(0, topic="cloud")[0].label == "ell"


@needs_launch
def test_replay(start, tmp_path):
    bag = write_bag(tmp_path / "a b.mcap", drive(20, "/lidar"))
    peer = start(
        words=lambda namespace: launch(
            "replay", f"bag:={bag}", "params:=small.yaml", "loop:=true", f"namespace:={namespace}"
        )
    )
    assert peer.until(lambda: peer.arrays[25:], 40)[0].objects[0].label == "ell"


@needs_launch
def test_demo(rclpy):
    done = subprocess.run(
        launch("demo", "scenario:=hall", "loop:=false", "rviz:=false"), capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0 and "Active" in done.stdout and done.stdout.count("finished cleanly") == 2, done.stdout
