"""All that the pipeline remembers: tracks, and each track's hypotheses of class and state.

Both are tables of arrays, so that every step handles all rows in one operation.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .. import groups
from ..geometry import Array
from ..shapes.dictionary import Dictionary
from . import motion

DIRECTIONS = np.exp(2j * np.pi * np.arange(12) / 12)  # Those in which an outline built from points is held.
_TableT = TypeVar("_TableT", bound="Table")


class Table:
    """A dataclass whose fields are arrays of the same length."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self: _TableT, rows: Array) -> _TableT:
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return type(self)(**{name: column.take(rows, axis=0) for name, column in vars(self).items()})

    def join(self: _TableT, other: _TableT) -> _TableT:
        return type(self)(**{name: np.concatenate([ours, getattr(other, name)]) for name, ours in vars(self).items()})


@dataclass(eq=False)
class Hypotheses(Table):
    track: Array
    kind: Array
    mean: Array
    covariance: Array
    evidence: Array  # Log likelihood, up to a constant a track.
    travel: Array  # m along the heading, with sign. It tells front from back.
    previous: Array  # The position before the prediction, complex.


@dataclass(eq=False)
class Tracks(Table):
    serial: Array  # Rises with each birth.
    id: Array  # 0 until first published.
    existence: Array  # Log odds.
    first_seen: Array
    last_seen: Array
    last_outlined: Array  # When a `lidar` sensor last saw it; -1 if none has.
    hits: Array
    point_count: Array
    searched_size: Array  # Its number of columns when a lidar last sought new hypotheses for it.
    base: Array
    height: Array
    change: Array  # Log odds that it moves, from space that it took or left.
    compact: Array  # How often lately it stood free and had a size like a class's, from 0 to 1.
    resting: Array
    moved: Array  # How far it has been seen to move, in seconds at `tracker.stationary_speed`.
    extent: Array  # (n, 12) complex: its outermost points, from the position of its `unknown` hypothesis.

    @property
    def has_moved(self) -> Array:
        return self.moved > 2.0


@dataclass(eq=False)
class Sightings(Table):
    """What one scan showed of each track that it hit."""

    track: Array
    count: Array
    centroid: Array  # Complex.
    variance: Array  # Of the centroid, on each axis.
    extremes: Array  # (n, 12) complex.
    base: Array
    height: Array
    compact: Array
    whole_height: Array  # Whether the top was in view.
    doppler: Array  # NaN where there is none.


class Scene:
    """Hypothesis i, for i below the number of tracks, is track i's `unknown` one: a plain filter on its centroid."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary
        self._births = 0
        self.tracks, self.hypotheses = self._newborn(np.empty(0, dtype=complex), 0, 0)

    def __len__(self) -> int:
        return len(self.tracks.serial)

    def start(self, places: Array, stamp_ns: int) -> None:
        """Append a track at each place, with no knowledge of its velocity."""
        if len(places):
            count = len(self)
            tracks, hypotheses = self._newborn(places, stamp_ns, count)
            total = len(self.hypotheses)
            order = np.concatenate([np.arange(count), total + np.arange(len(places)), np.arange(count, total)])
            self.tracks, self.hypotheses = self.tracks.join(tracks), self.hypotheses.join(hypotheses).take(order)

    def keep(self, alive: Array) -> None:
        """End the tracks whose entry is false."""
        if not alive.all():
            hypotheses = self.hypotheses.take(alive[self.hypotheses.track])
            self.tracks = self.tracks.take(alive)
            self.hypotheses = replace(hypotheses, track=(np.cumsum(alive) - 1)[hypotheses.track])

    def drop(self, rows: Array) -> None:
        """Remove the class hypotheses whose entry is true."""
        rows[: len(self)] = False
        if rows.any():
            self.hypotheses = self.hypotheses.take(~rows)

    def posterior(self) -> Array:
        """Each hypothesis's log probability, up to a constant a track."""
        return self.hypotheses.evidence + self.dictionary.log_prior[self.hypotheses.kind]

    def leaders(self) -> Array:
        """Each track's most probable hypothesis."""
        return groups.best(self.hypotheses.track, self.posterior(), len(self))

    def best_classes(self) -> tuple[Array, Array]:
        """Each track's best hypothesis with a class, where it has one, and its log odds against `unknown`."""
        posterior, count = self.posterior(), len(self)
        found = groups.best(self.hypotheses.track[count:], posterior[count:], count)
        rows = np.where(found == groups.NONE, np.arange(count), found + count)
        return rows, np.where(found == groups.NONE, -np.inf, posterior[rows] - posterior[:count])

    def _newborn(self, places: Array, stamp_ns: int, first: int) -> tuple[Tracks, Hypotheses]:
        count, dictionary = len(places), self.dictionary
        serial = self._births + np.arange(count)
        self._births += count

        def full(value: object, dtype: type) -> Array:
            return np.full(count, value, dtype=dtype)

        tracks = Tracks(
            serial=serial,
            id=full(0, np.int64),
            existence=full(0, float),
            first_seen=full(stamp_ns, np.int64),
            last_seen=full(stamp_ns, np.int64),
            last_outlined=full(-1, np.int64),
            hits=full(0, int),
            point_count=full(0, int),
            searched_size=full(0, int),
            base=full(0, float),
            height=full(0, float),
            change=full(0, float),
            compact=full(0, float),
            resting=full(True, bool),
            moved=full(0, float),
            extent=np.zeros((count, len(DIRECTIONS)), dtype=complex),
        )
        mean, variance = np.zeros((count, motion.SIZE)), np.zeros(motion.SIZE)
        mean[:, motion.X], mean[:, motion.Y], mean[:, motion.LENGTH :] = places.real, places.imag, 1.0
        variance[[motion.X, motion.Y]] = (10 * dictionary.radius.max()) ** 2
        variance[[motion.SPEED, motion.SIDEWAYS]] = (dictionary.max_speed[-1] / 3) ** 2
        covariance = np.repeat(np.diag(variance)[None], count, axis=0)
        kind, zero = full(dictionary.unknown, int), full(0, float)
        return tracks, Hypotheses(first + np.arange(count), kind, mean, covariance, zero, zero.copy(), places.copy())


def outermost(points: Array) -> Array:
    """(n, m) complex points to (n, 12): the outermost of each row in each of DIRECTIONS."""
    along = (points[:, None, :] * np.conj(DIRECTIONS)[:, None]).real
    return points[np.arange(len(points))[:, None], along.argmax(axis=2)]
