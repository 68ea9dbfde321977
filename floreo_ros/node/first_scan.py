"""Listens for one scan, which tells the frame that the parameters leave open."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from ..core.settings import Config, SensorSettings
from ..files import InputError
from ..messages.decoding import TYPES
from .interfaces import types
from .topics import outside

_PATIENCE = 4.0  # s for discovery and the first scan.


def first_scan(config: Config, running: Callable[[], bool], say: Callable[[str], None]) -> tuple[SensorSettings, Any]:
    """A sensor and its message. That is None if none comes soon, unless nothing else tells the objects' frame."""
    node, heard = Node("floreo_view"), list[tuple[SensorSettings, Any]]()
    try:
        for sensor in config.sensors:
            keep = partial(lambda sensor, message: heard.append((sensor, message)), sensor)
            try:
                with suppress(ImportError):  # The node names the package that is missing.
                    node.create_subscription(
                        types(TYPES[sensor.type]), outside(sensor.topic), keep, qos_profile_sensor_data
                    )
            except Exception as error:  # rclpy has no common class for a bad name and a clash of types.
                raise InputError(
                    f"sensors.{sensor.name}.topic: cannot subscribe to '{sensor.topic}': {error}"
                ) from None
        deadline = time.monotonic() + _PATIENCE
        while running() and not heard and time.monotonic() < deadline:
            rclpy.spin_once(node, timeout_sec=0.1)
        if not (heard or config.tracking_frame or config.sensors[0].frame):
            say("RViz opens with the first scan: tracking_frame is empty, so only a scan tells the frame")
            while running() and not heard:
                rclpy.spin_once(node, timeout_sec=0.1)
    finally:
        node.destroy_node()
    return heard[0] if heard else (config.sensors[0], None)
