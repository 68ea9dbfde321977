"""Cloud published to answer received over DDS, for our node and for an empty one.

As a program it is one of the two nodes: `empty`, or `floreo FILE`, which logs each `Pipeline.update` time to FILE.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import psutil

from floreo_ros.cli import main
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.node import interfaces
from floreo_ros.node.loopback import isolated_environment

OBJECTS = "floreo_ros/msg/ExtendedObjectArray"


def measure(scans: Sequence[Scan], laps: int) -> tuple[Any, Any, float]:
    """Seconds of each round trip, ours less its update and the empty node's, and our node's peak memory in MB."""
    os.environ.update(isolated_environment())
    interfaces.prepare(print)
    from floreo_ros.node.lifecycle import ros
    from floreo_ros.node.player import Player, simulated

    config, times = load_config("road"), {"floreo": list[float](), "empty": list[float]()}
    with ExitStack() as stack:
        log = stack.enter_context(tempfile.NamedTemporaryFile("r"))
        nodes = [
            stack.enter_context(subprocess.Popen([sys.executable, "-m", __name__, name, log.name])) for name in times
        ]
        for node in nodes:
            stack.callback(node.send_signal, signal.SIGINT)
        player, answers = Player(stack.enter_context(ros())), list[float]()
        for name in times:
            player.node.create_subscription(
                interfaces.types(OBJECTS),
                f"/{name}/objects",
                lambda _: answers.append(time.perf_counter()),
                10,
                raw=True,
            )
            player.wait(lambda name=name: player.node.count_publishers(f"/{name}/objects") > 0, 60)
        for lap in range(laps + 1):
            for scan in scans:  # Each lap lies a gap after the last, so that tracking starts afresh.
                (_, _, pose), (_, _, cloud) = simulated([replace(scan, stamp_ns=scan.stamp_ns + lap * 10**10)], config)
                player.publish("/tf", pose, 10)
                for name, seconds in times.items():
                    player.wait(lambda: False, 0.02)
                    started = time.perf_counter()
                    player.publish(f"/{name}/points", cloud, 10)
                    if not player.wait(lambda: bool(answers), 10):
                        raise SystemExit(f"the {name} node lost a cloud")
                    seconds.append(answers.pop() - started)
        memory = psutil.Process(nodes[0].pid).memory_info().rss / 2**20
        updates = np.array(log.read().split(), dtype=float)
    return (times["floreo"] - updates)[len(scans) :], np.array(times["empty"][len(scans) :]), memory


def _floreo(path: str) -> None:
    update = Pipeline.update
    with open(path, "w", buffering=1) as log:

        def timed(pipeline: Pipeline, scan: Scan) -> Any:
            started = time.perf_counter()
            objects = update(pipeline, scan)
            print(time.perf_counter() - started, file=log)
            return objects

        Pipeline.update = timed  # type: ignore[assignment,method-assign]
        main(["node", "--topic", "/floreo/points", "--ros-args", "--log-level", "error"])


def _empty() -> None:
    import rclpy
    from rclpy.qos import qos_profile_sensor_data

    from floreo_ros.node.lifecycle import ros

    with ros() as running:
        node, array = rclpy.create_node("empty"), interfaces.types(OBJECTS)
        publisher, cloud = (
            node.create_publisher(array, "~/objects", 10),
            interfaces.types("sensor_msgs/msg/PointCloud2"),
        )
        node.create_subscription(
            cloud, "~/points", lambda message: publisher.publish(array(header=message.header)), qos_profile_sensor_data
        )
        executor = rclpy.executors.SingleThreadedExecutor()
        executor.add_node(node)
        while running():
            executor.spin_once(timeout_sec=0.2)


if __name__ == "__main__":
    _floreo(sys.argv[2]) if sys.argv[1] == "floreo" else _empty()
