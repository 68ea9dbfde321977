"""What is kept of a run: a few numbers for each thing that a scan hit, and none of its points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..geometry import Array
from ..table import Table

_TableT = TypeVar("_TableT", bound=Table)


@dataclass(frozen=True, eq=False)
class Glimpses(Table):
    """One row for each thing that a scan hit, whatever it is."""

    scan: Array  # Counted in the order of arrival.
    serial: Array  # Of its live track.
    centroid: Array  # Complex, in the tracking frame,
    std: Array  # and its error on each axis.
    reach: Array  # From the centroid to the farthest return, m.
    count: Array
    base: Array
    height: Array  # Its live track's.
    moving: Array  # Whether its live track is moving, and has plainly moved.


@dataclass(frozen=True, eq=False)
class Looks(Table):
    """The best class fit of each glimpse that has one.

    A pose is x and y from the glimpse's centroid, the heading, and the length and width in metres. This scan alone
    gives another pose the log likelihood -|root (other - pose) - target|² / 2. What it could not see, such as a
    far end, is left free.
    """

    glimpse: Array
    kind: Array
    pose: Array  # (n, 5)
    root: Array  # (n, 5, 5)
    target: Array  # (n, 5)
    velocity: Array  # The live estimate, complex.
    chances: Array  # (n, kinds): the live class probabilities.


@dataclass(frozen=True, eq=False)
class Blobs(Table):
    """The outlines of the glimpses that are worth publishing with no class."""

    glimpse: Array
    corners: Array  # (n, 12, 2), from the glimpse's centroid.


@dataclass(frozen=True, eq=False)
class Scans(Table):
    """A stretch lasts until tracking starts afresh. No object outlives its stretch."""

    stretch: Array
    stamp_ns: Array
    origin: Array  # Complex.
    outlines: Array  # Whether its sensor casts rays.


class Ledger(Generic[_TableT]):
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
    """A finished run. A scan's slot is its place in the order of time, which several sensors need not arrive in."""

    def __init__(self, scans: Scans, glimpses: Glimpses, looks: Looks, blobs: Blobs) -> None:
        self.glimpses, self.looks, self.blobs = glimpses, looks, blobs
        self._arrival = np.lexsort((scans.stamp_ns, scans.stretch))
        self.scans = scans.take(self._arrival)
        self.slot_of_scan = np.argsort(self._arrival)
        first = np.searchsorted(self.scans.stretch, self.scans.stretch)
        self.time = (self.scans.stamp_ns - self.scans.stamp_ns[first]) / 1e9  # s, from the start of the stretch.
        self._first_glimpse = np.searchsorted(glimpses.scan, np.arange(len(scans) + 1, dtype=glimpses.scan.dtype))

    def slots(self, glimpses: Array) -> Array:
        return self.slot_of_scan[self.glimpses.scan[glimpses]]

    def times(self, glimpses: Array) -> Array:
        return self.time[self.slots(glimpses)]

    def glimpses_in(self, slot: int) -> slice:
        scan = self._arrival[slot]
        return slice(self._first_glimpse[scan], self._first_glimpse[scan + 1])

    def places(self, looks: Array) -> Array:
        """The fitted positions, complex."""
        pose = self.looks.pose[looks]
        return self.glimpses.centroid[self.looks.glimpse[looks]] + pose[:, 0] + 1j * pose[:, 1]


def rows_of(column: Array, glimpses: Array) -> Array:
    """The looks or the blobs that these glimpses have. column: their `glimpse`, which rises."""
    first, end = (np.searchsorted(column, glimpses.astype(column.dtype) + past) for past in (0, 1))
    return first[end > first]
