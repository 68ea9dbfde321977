"""The node in a process of its own, and a second real node that talks to it over DDS on loopback."""

import itertools
import json
import os
import signal
import subprocess
import time
from contextlib import ExitStack

import pytest
from helpers import SMALL, command

from floreo_ros.node import interfaces
from floreo_ros.node.loopback import isolated_environment

NAMESPACES = (f"/test{number}" for number in itertools.count())


@pytest.fixture(scope="session")
def rclpy():
    if not interfaces.has_ros() and not os.environ.get("CI"):
        pytest.skip("ROS 2 is not installed")
    os.environ.update(isolated_environment())
    interfaces.prepare(print)
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    yield rclpy
    rclpy.shutdown()


@pytest.fixture
def start(rclpy, tmp_path):
    """Starts a node. At the end each must still be alive, and must leave on Ctrl-C with 0 and no traceback."""
    from peer import Peer

    (tmp_path / "small.yaml").write_text(json.dumps({"/**": {"ros__parameters": SMALL}}))
    with ExitStack() as stack:

        def call(*settings, params=("--params", "small.yaml"), ros_args=(), words=None, active=True, env=None):
            namespace = next(NAMESPACES)
            log = tmp_path / f"{namespace[1:]}.log"
            own = command(
                "node",
                *params,
                *(f"--set={each}" for each in settings),
                "--ros-args",
                "-r",
                f"__ns:={namespace}",
                *ros_args,
            )
            with log.open("w") as file:
                process = subprocess.Popen(
                    words(namespace) if words else own, cwd=tmp_path, stdout=file, stderr=file, env=env
                )
            stack.callback(stop, process, log)
            peer = Peer(namespace, process, log)
            stack.callback(peer.close)
            if active:
                peer.until(lambda: "Active" in peer.log, 60)
                peer.connect()
            return peer

        yield call


def stop(process, log):
    try:
        assert process.poll() is None, log.read_text()
        process.send_signal(signal.SIGINT)
        time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0 and "Traceback" not in log.read_text(), log.read_text()
    finally:
        process.kill()
