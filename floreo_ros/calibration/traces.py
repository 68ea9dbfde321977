"""A sweep with the sensor's path round its stamp, so that it can be placed again under another timing."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.geometry import Array
from ..core.navigation.registration import Facets, Registration, register
from ..transforms import TransformError
from .ray_order import ray_times
from .top_view import stands

OFFSETS = (-0.35, 0.2)  # s from the stamp offset in force: those that the paths cover.
_STEP_NS = 20_000_000  # Between two poses of a path.
_CACHED_POSES = 500


class Timing(NamedTuple):
    """As the parameters `ray_order` and `stamp_offset`."""

    order: str = "forward"
    offset: float = 0.0


class PoseSeries:
    """A sensor's place and heading in the plane. pose_at: its 4 x 4 pose at a time; it raises TransformError."""

    def __init__(self) -> None:
        self.pose_at: Callable[[int], Array] = lambda _: np.eye(4)
        self._first: Array | None = None
        self._known: dict[int, tuple[complex, float]] = {}

    def heading(self, pose: Array) -> float:
        """Counted from the first pose, since the sensor's own axes may point any way."""
        if self._first is None:
            self._first = pose[:3, :3]
        turn = pose[:2, :3] @ self._first[0]
        return float(np.arctan2(turn[1], turn[0]))

    def forget(self) -> None:
        self._known.clear()

    def between(self, first_ns: int, last_ns: int) -> dict[int, tuple[complex, float]]:
        """Those that are known, by time."""
        if len(self._known) > _CACHED_POSES:
            self.forget()
        times = range(first_ns - first_ns % _STEP_NS, last_ns + _STEP_NS, _STEP_NS)
        for time_ns in (each for each in times if each not in self._known):
            with suppress(TransformError):
                pose = self.pose_at(time_ns)
                self._known[time_ns] = complex(*pose[:2, 3]), self.heading(pose)
        return {each: self._known[each] for each in times if each in self._known}


@dataclass(frozen=True, eq=False)
class Path:
    """times: s after a stamp, rising. places: complex. headings: unwrapped."""

    times: Array
    places: Array
    headings: Array

    def place(self, times: Array | float) -> Array:
        return self._at(times, self.places)

    def heading(self, times: Array | float) -> Array:
        return self._at(times, self.headings)

    def _at(self, times: Array | float, values: Array) -> Array:
        """Past either end the motion is continued."""
        known, within = self.times, np.clip(times, self.times[0], self.times[-1])
        if len(known) < 2:
            return values[0] + 0 * within
        first, last = np.diff(values)[[0, -1]] / np.diff(known)[[0, -1]]
        return np.interp(within, known, values) + (times - within) * np.where(times < within, first, last)


@dataclass(frozen=True, eq=False)
class TimedReturns:
    """Some returns of a sweep. offsets: (3, m), metres from the sensor, along the axes of the tracking frame.

    duration: from a laser's first ray to its last, s; 0 for a cloud.
    times: (m,): for a laser, from 0 at its first range to 1 at its last; for a cloud, seconds after the stamp.
    span: seconds from the stamp to the start of the sweep, and to its end.
    """

    offsets: Array
    duration: float
    times: Array
    span: tuple[float, float]
    is_planar: bool


class Trace:
    """place, heading: the sensor's, as the sweep was placed, at `offset` s from its stamp.

    turn_rate: since the last trace.
    """

    def __init__(self, stamp_ns: int, returns: TimedReturns, pose: Array, poses: PoseSeries, offset: float) -> None:
        self.stamp_ns, self.returns = stamp_ns, returns
        self.place, self.heading = complex(*pose[:2, 3]), poses.heading(pose)
        self.turn_rate: float | None = None
        self._poses, self._offset = poses, offset
        self._path: Path | None = None
        self._path_is_whole = False

    @cached_property
    def facets(self) -> Facets:
        """From the sensor, with no heading. Their rows are those of `returns`."""
        x, y, z = self.returns.offsets
        places = (x + 1j * y) * np.exp(-1j * self.heading)
        rows = np.arange(len(z)) if self.returns.is_planar or not len(z) else np.flatnonzero(stands(places, z))
        facets = Facets.of(places[rows])
        return Facets(facets.places, facets.normals, rows[facets.rows], facets.cell)

    @property
    def middle(self) -> float:
        """Of the sweep, s after the stamp."""
        return sum(self.returns.span) / 2

    @property
    def path(self) -> Path:
        """It grows until the poses after the sweep have come."""
        if self._path is None or not self._path_is_whole:
            first, last = (round(1e9 * end) for end in np.add(self.returns.span, OFFSETS) + self._offset)
            known = self._poses.between(self.stamp_ns + first, self.stamp_ns + last)
            self._path_is_whole = max(known, default=0) >= self.stamp_ns + last
            if known or self._path is None:
                places, headings = zip(*known.values() or [(self.place, self.heading)], strict=True)
                times = (np.array(list(known) or [self.stamp_ns]) - self.stamp_ns) / 1e9
                self._path = Path(times, np.array(places), np.unwrap(headings))
        return self._path

    def cover(self, offset: float) -> None:
        """Let the path lie round another offset."""
        self._offset, self._path_is_whole = offset, False

    def placed(self, timing: Timing) -> Facets:
        times, duration, path = self.returns.times[self.facets.rows], self.returns.duration, self.path
        times = (ray_times(times, duration, timing.order) if duration else times) + timing.offset
        return self.facets.moved(path.heading(times), path.place(times))

    def registered(self, earlier: Trace, timing: Timing) -> Registration:
        return register(earlier.placed(timing), self.placed(timing), self.place)
