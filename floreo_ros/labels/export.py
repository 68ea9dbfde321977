"""Clouds go to disk as they are tracked. Their boxes follow once the whole recording has settled the tracks."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..core.geometry import Array
from ..core.settings import UNKNOWN, Config, SensorSettings
from ..messages.intake import Result
from . import clouds, folder
from .boxes import box_of
from .layouts import LAYOUTS, label_names


class Export:
    """Of one sensor's scans. min_points: the returns that a box must hold. unknown: keep what has no class."""

    def __init__(
        self,
        root: Path,
        form: str,
        config: Config,
        sensor: SensorSettings,
        say: Callable[[str], None],
        *,
        min_points: int,
        unknown: bool,
    ) -> None:
        self._root, self._form, self._layout = root, form, LAYOUTS[form]
        self._config, self._sensor, self._say, self._min_points = config, sensor, say, min_points
        self.names = label_names([entry.name for entry in config.dictionary] + [UNKNOWN] * unknown, self._layout)
        self._levels: bool | None = None
        self._poses: deque[Array] = deque()  # Of the clouds that wait for their boxes.
        self._labelled: list[str] = []
        self._tracking_frame = ""
        self.frames: list[dict[str, Any]] = []
        self.boxes: Counter[str] = Counter()
        self.left_out = 0  # Boxes with too few returns.

    def add_cloud(self, result: Result) -> Result:
        """Hands the result on."""
        if result.scan.sensor == self._sensor.name:
            assert result.pose is not None
            pose = self._frame_of(result.pose)
            frame = _name(len(self.frames) + len(self._poses))
            self._layout.write_cloud(self._root, frame, clouds.cloud_of(result, pose))
            self._poses.append(pose)
        return result

    def add_boxes(self, result: Result) -> None:
        """The same scans in the same order, with their smoothed objects."""
        if result.scan.sensor != self._sensor.name:
            return
        frame, pose = _name(len(self.frames)), self._poses.popleft()
        cloud = self._layout.read_cloud(self._root, frame)
        boxes = [box_of(each, pose, self._config, self._sensor) for each in result.objects if each.label in self.names]
        kept = [box for box in boxes if box.returns_in(cloud) >= self._min_points]
        self._layout.write_boxes(self._root, frame, kept, self.names)
        self._labelled += [frame] * bool(kept)
        self._tracking_frame = result.frame_id
        self.frames.append({"name": frame, "stamp_ns": result.stamp_ns, "pose": pose[:3].round(9).ravel().tolist()})
        self.boxes.update(box.label for box in kept)
        self.left_out += len(boxes) - len(kept)

    def finish(self) -> None:
        self._layout.finish(self._root, self._labelled)
        facts = {"sensor": self._sensor.name, "levelled": self._levels, "tracking_frame": self._tracking_frame}
        folder.seal(self._root, self._form, {**facts, "names": self.names, "frames": self.frames})

    def _frame_of(self, pose: Array) -> Array:
        """The first scan decides, so that all clouds are in one frame."""
        if self._levels is None:
            self._levels = bool(clouds.tilt(pose) > clouds.MOST_TILT)
            if self._levels:
                self._say(
                    f"The frame of sensor '{self._sensor.name}' is {np.degrees(clouds.tilt(pose)):.0f}° from upright. "
                    "Boxes have only a heading, so its clouds are turned to have z up."
                )
        return clouds.levelled(pose) if self._levels else pose


def _name(number: int) -> str:
    return f"{number:06d}"
