"""Goals as they come, in any frame, and as the targets need them, in the tracking frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ..core.navigation.targets import Targets
from ..transforms import TransformBuffer, TransformError, frame_name

_FARTHEST = 1e9  # m
_PATIENCE_NS = 1_000_000_000  # For a goal's transform, before its lack is said.


def topic(name: str) -> str:
    """Of a class's goals, under the node's name."""
    return f"goals/{name}"


class Goals:
    def __init__(self, targets: Targets, transforms: TransformBuffer, warn: Callable[[str], None]) -> None:
        self._targets, self._transforms, self._warn = targets, transforms, warn
        self._given: dict[str, tuple[str, tuple[float, float, float]]] = {}  # By class: its frame and position.
        self._lacking_since: dict[str, float] = {}

    def add(self, name: str, message: Any) -> None:
        """A PoseStamped. The goal of a target that has a pose may be sent again, and changes nothing."""
        position = message.pose.position
        goal = frame_name(message.header.frame_id), (position.x, position.y, position.z)
        if goal == self._given.get(name) and self._targets.status[name][0] is not None:
            return
        self._lacking_since.pop(name, None)
        if all(abs(value) < _FARTHEST for value in goal[1]):
            self._given[name] = goal
            self._targets.aim(name, "no scan has come since the goal")
        else:
            self._given.pop(name, None)
            self._refuse(name, f"the goal's position {goal[1]} has NaN or is endless", say=True)

    def place(self, frame: str, stamp_ns: int) -> None:
        """By the newest transforms: a goal is a place, whenever it was sent. One with no frame is in `frame`."""
        for name, (source, position) in self._given.items():
            try:
                self._targets.aim(name, self._moved(frame, source or frame, position), afresh=False)
            except TransformError:
                overdue = stamp_ns - self._lacking_since.setdefault(name, stamp_ns) >= _PATIENCE_NS
                self._lacking_since[name] = math.inf if overdue else self._lacking_since[name]
                self._refuse(name, f"no transform leads from the goal's frame '{source}' to '{frame}'", overdue)

    def _moved(self, frame: str, source: str, position: tuple[float, float, float]) -> complex:
        if source == frame:
            return complex(*position[:2])
        pose = self._transforms.lookup(frame, source, self._transforms.newest(frame, source) or 0)
        return complex(*(pose @ (*position, 1))[:2])

    def _refuse(self, name: str, cause: str, say: bool) -> None:
        self._targets.aim(name, cause)
        if say:
            self._warn(f"{topic(name)}: {cause}, so there is no target. Send another goal")
