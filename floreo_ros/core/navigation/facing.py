"""Which of the poses that look alike is published for a member, and where its anchors then lie."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import area_centroid, wrap
from ..objects import HEADING_KNOWN, HEADING_UNKNOWN, TrackedObject
from ..settings import ClassSettings
from ..shapes.symmetry import Symmetry


class Pose(NamedTuple):
    place: complex
    heading: float

    def of(self, local: Pose) -> Pose:
        """A pose in this one's frame, in the frame that this one is in."""
        place = self.place + local.place * np.exp(1j * self.heading)
        return Pose(complex(place), float(wrap(self.heading + local.heading)))


class Facing:
    """symmetry: the class's, as far as the sensors see it. period: its true one."""

    def __init__(self, entry: ClassSettings, symmetry: Symmetry, period: float) -> None:
        self._entry, self._symmetry, self._period = entry, symmetry, period
        self.shows_front = symmetry.period > np.pi

    def pose(self, member: TrackedObject, sensor: complex, last: float | None) -> Pose:
        """Of the headings that look alike, the nearest to the last; at first, the one that points from the sensor."""
        place = complex(member.x, member.y)
        heading = self._heading(member, float(np.angle(place - sensor)), last)
        # The parts in sight stay where they were found, whichever way the rest is taken to point.
        return Pose(place + self._symmetry.pivot * (np.exp(1j * member.heading) - np.exp(1j * heading)), heading)

    def anchors(self, member: Pose, sensor: complex) -> dict[str, Pose]:
        """In the member's frame. On a symmetric class each is the copy that is nearest to the sensor."""
        centroid = complex(*area_centroid(np.reshape(self._entry.vertices, (-1, 2))))
        period, pivot = self._symmetry
        turns = [Pose(pivot * (1 - np.exp(1j * turn)), turn) for turn in np.arange(0, 2 * np.pi - 1e-6, period)]
        nearest = {}
        for anchor in self._entry.anchors:
            copies = [turn.of(Pose(complex(anchor.x, anchor.y) - centroid, anchor.yaw)) for turn in turns]
            # One in the middle is on no side, and keeps the member's heading.
            is_central = abs(copies[0].place - pivot) < self._entry.roughness
            nearest[anchor.name] = min(copies, key=lambda copy: abs(member.of(copy).place - sensor) * (not is_central))
        return nearest

    def _heading(self, member: TrackedObject, bearing: float, last: float | None) -> float:
        period, motion = self._symmetry.period, self._entry.motion
        follows_heading, known = motion in ("forward", "reversible"), member.heading_status == HEADING_KNOWN
        travel_tells_front = motion == "walking" or (follows_heading and self._period > np.pi)
        if (known or self.shows_front) if last is None else (known and (self.shows_front or travel_tells_front)):
            return member.heading
        if follows_heading and member.heading_status != HEADING_UNKNOWN:
            period = np.pi  # Its travel tells its axis, however round it is.
        reference = bearing if last is None else last
        return float(wrap(reference + wrap(member.heading - reference, min(period, np.pi))))
