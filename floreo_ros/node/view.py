"""RViz 2's configuration for a set of parameters: config/floreo.rviz, with a display for each sensor and a view."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np
import yaml

from ..core.settings import Config, SensorSettings
from ..files import share
from ..messages.decoding import MessageError, decode
from ..messages.frames import BASE, transform_topics
from ..messages.markers import usual_length
from ..transforms import frame_name
from .topics import outside

DISPLAYS = {"point_cloud": "PointCloud2", "laser_scan": "LaserScan", "depth_image": "DepthCloud"}  # Livox has none.
_VIEW_LENGTHS = 12  # From the camera to what it looks at, in lengths of a usual class.
_FIXED = "<Fixed Frame>"


def configuration(config: Config, sensor: SensorSettings, scan: Any) -> dict[str, Any]:
    """scan: that sensor's first message, or None. It must be given where the parameters name no frame."""
    whole: dict[str, Any] = yaml.safe_load(share("config", "floreo.rviz").read_text(encoding="utf-8"))
    manager, length = whole["Visualization Manager"], usual_length(config.dictionary)
    shipped = {each["Class"].partition("/")[2]: each for each in manager["Displays"]}
    scan_frame = frame_name(sensor.frame or (scan.header.frame_id if scan is not None else ""))
    frame = frame_name(config.tracking_frame) or scan_frame
    followed, focus = _centre(config, sensor, scan, scan_frame, frame)
    point = dict(zip("XYZ", focus, strict=True))
    grid = shipped["Grid"] | {"Cell Size": 10.0 ** round(math.log10(length)), "Offset": point}
    # RViz gives up on a configuration that takes one topic as two types.
    shown = {each.topic: each for each in reversed(config.sensors) if each.type in DISPLAYS}
    sensors = [_display(shipped[DISPLAYS[each.type]], each) for each in reversed(shown.values())]
    manager["Displays"] = [grid, *sensors, shipped["MarkerArray"]]
    manager["Global Options"]["Fixed Frame"] = frame
    manager["Views"]["Current"] |= {"Distance": _VIEW_LENGTHS * length, "Target Frame": followed, "Focal Point": point}
    return whole


def remappings(config: Config) -> list[str]:
    """The words that make RViz take its transforms from where the node does."""
    pairs = [("/tf_static" if static else "/tf", topic) for topic, static in transform_topics(config.input).items()]
    rules = [word for usual, topic in pairs if topic != usual for word in ("-r", f"{usual}:={outside(topic)}")]
    return ["--ros-args", *rules] if rules else []


def _display(shipped: dict[str, Any], sensor: SensorSettings) -> dict[str, Any]:
    named, topic = shipped | {"Name": sensor.name, "Enabled": True, "Value": True}, outside(sensor.topic)
    if sensor.type == "depth_image":
        return named | {"Depth Map Topic": topic}
    return named | {"Topic": shipped["Topic"] | {"Value": topic}}


def _centre(config: Config, sensor: SensorSettings, scan: Any, scan_frame: str, frame: str) -> tuple[str, list[float]]:
    """The frame that the camera follows, and the point in it that it looks at."""
    if sensor.mounting:
        return _FIXED, [*sensor.mounting[:2], 0.0]
    if sensor.origin_frame or scan_frame != frame:  # RViz stays at the origin while a frame is unknown.
        return frame_name(sensor.origin_frame) or scan_frame or BASE, [0.0, 0.0, 0.0]
    if scan is not None and sensor.type in ("point_cloud", "laser_scan"):
        with suppress(MessageError):  # The node says what is wrong with it.
            points = decode(scan, sensor, config.limits.max_points).points
            if points.size:
                return _FIXED, [*np.median(points[:2], axis=1).tolist(), 0.0]
    return _FIXED, [0.0, 0.0, 0.0]
