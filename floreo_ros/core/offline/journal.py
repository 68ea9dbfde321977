"""What is kept of a run: a few numbers for each object that a scan hit, and none of its points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..geometry import Array
from ..table import Table

_TableT = TypeVar("_TableT", bound=Table)


@dataclass(frozen=True, eq=False)
class LoggedDetections(Table):
    """One row for each object that a scan hit, whatever it is."""

    scan: Array  # Counted in the order of arrival.
    serial: Array  # Of its live track.
    centroid: Array  # Complex, in the tracking frame,
    std: Array  # and its error on each axis.
    count: Array
    base: Array
    height: Array  # Its live track's.
    moving: Array  # Whether its live track is moving, and has plainly moved.


@dataclass(frozen=True, eq=False)
class PoseFits(Table):
    """The best class fit of each detection that has one.

    A pose is x and y from the detection's centroid, the heading, and the length and width in metres. This scan alone
    gives another pose the log likelihood -|root (other - pose) - target|² / 2. What it could not see, such as a
    far end, is left free.
    """

    detection: Array
    kind: Array
    pose: Array  # (n, 5)
    root: Array  # (n, 5, 5)
    target: Array  # (n, 5)
    velocity: Array  # The live estimate, complex.
    probabilities: Array  # (n, kinds): the live class probabilities.


@dataclass(frozen=True, eq=False)
class Hulls(Table):
    """The outlines of the detections that are worth publishing with no class."""

    detection: Array
    corners: Array  # (n, 12, 2), from the detection's centroid.


@dataclass(frozen=True, eq=False)
class Scans(Table):
    """An epoch lasts until tracking starts afresh. No object outlives its epoch."""

    epoch: Array
    stamp_ns: Array
    origin: Array  # Complex.
    outlines: Array  # Whether its sensor casts rays.


class GrowingTable(Generic[_TableT]):
    """A table that grows. Each column is one block of bytes, since an array a scan would weigh more than its rows."""

    def __init__(self) -> None:
        self._columns: dict[str, bytearray] = {}
        self.rows = 0

    def add(self, table: _TableT) -> None:
        self._last = table
        self.rows += len(table)
        for name, column in vars(table).items():
            self._columns.setdefault(name, bytearray()).extend(column.tobytes())

    def whole(self) -> _TableT:
        """All rows, with no copy. None can be added while they are in use."""
        columns = {
            name: np.frombuffer(self._columns[name], like.dtype).reshape(self.rows, *like.shape[1:])
            for name, like in vars(self._last).items()
        }
        return type(self._last)(**columns)


class Journal:
    """A finished run. A scan's step is its place in the order of time, which several sensors need not arrive in."""

    def __init__(self, scans: Scans, detections: LoggedDetections, fits: PoseFits, hulls: Hulls) -> None:
        self.detections, self.fits, self.hulls = detections, fits, hulls
        self._arrival = np.lexsort((scans.stamp_ns, scans.epoch))
        self.scans = scans.take(self._arrival)
        self.step_of_scan = np.argsort(self._arrival)
        first = np.searchsorted(self.scans.epoch, self.scans.epoch)
        self.time = (self.scans.stamp_ns - self.scans.stamp_ns[first]) / 1e9  # s, from the start of the epoch.
        self._first_detection = np.searchsorted(detections.scan, np.arange(len(scans) + 1, dtype=detections.scan.dtype))

    def steps(self, detections: Array) -> Array:
        return self.step_of_scan[self.detections.scan[detections]]

    def times(self, detections: Array) -> Array:
        return self.time[self.steps(detections)]

    def fit_steps(self, fits: Array) -> Array:
        return self.steps(self.fits.detection[fits])

    def fit_returns(self, fits: Array) -> Array:
        return self.detections.count[self.fits.detection[fits]]

    def classed(self, fits: Array) -> Array:
        """The live probability that the object has any class."""
        return 1 - self.fits.probabilities[fits, -1].astype(float)

    def detections_in(self, step: int) -> slice:
        scan = self._arrival[step]
        return slice(self._first_detection[scan], self._first_detection[scan + 1])

    def places(self, fits: Array) -> Array:
        """The fitted positions, complex."""
        pose = self.fits.pose[fits]
        return self.detections.centroid[self.fits.detection[fits]] + pose[:, 0] + 1j * pose[:, 1]


def rows_of(column: Array, detections: Array) -> Array:
    """The fits or the hulls that these detections have. column: their `detection`, which rises."""
    first, end = (np.searchsorted(column, detections.astype(column.dtype) + past) for past in (0, 1))
    return first[end > first]
