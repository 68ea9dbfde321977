"""What is believed about the scene. Models read it; only `tracking` changes it.

A state is the paper's six numbers and three more: the sideways speed, and the scales of the class's length and
width. Means are (n, 9) and covariances (n, 9, 9).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import groups
from ..geometry import Array, wrap
from ..groups import NONE
from ..shapes.dictionary import Dictionary
from ..table import Table

X, Y, HEADING, SPEED, ACCELERATION, TURN_RATE, SIDEWAYS, LENGTH, WIDTH = range(9)
SIZE = 9
FITTED = np.array([X, Y, HEADING, LENGTH, WIDTH])  # What a scan can tell: the pose, and with rays the size.
SAME_HEADING = 0.35  # rad. Headings this close are one, and one that is less certain is not known.

IN_DOUBT = 1.5  # Log odds. Two answers that lie nearer to each other are both still open.
SUREST = 7.0  # The log odds of a thousand to one. No existence, credit or single scan counts for more.
MOVING_ODDS = 3.0  # The log odds from which an object is known to move.
GOAL_ODDS = 4.5  # What a robot's waiting for a class at a place adds to its log odds there.
WALKING_SPEED = 1.2  # m/s
SEARCH_SLOTS = 1 << 15


def position(mean: Array) -> Array:
    """Complex."""
    return mean[:, X : Y + 1].astype(float, order="C").view(complex)[:, 0]


def velocity(mean: Array) -> Array:
    """In the tracking frame, complex."""
    return (mean[:, SPEED] + 1j * mean[:, SIDEWAYS]) * np.exp(1j * mean[:, HEADING])


def position_variance(covariance: Array) -> Array:
    """Summed over both axes."""
    return covariance[:, X, X] + covariance[:, Y, Y]


def velocity_variance(covariance: Array) -> Array:
    """Summed over both axes."""
    return covariance[:, SPEED, SPEED] + covariance[:, SIDEWAYS, SIDEWAYS]


def placed(points: Array, mean: Array) -> Array:
    """Points (n, m) of classes' own frames, complex, at the sizes and poses of the states `mean`."""
    scaled = points.real * mean[:, LENGTH, None] + 1j * points.imag * mean[:, WIDTH, None]
    return scaled * np.exp(1j * mean[:, HEADING, None]) + position(mean)[:, None]


@dataclass(eq=False)
class Hypotheses(Table):
    track: Array
    kind: Array
    mean: Array
    covariance: Array
    evidence: Array  # Log likelihood, up to a constant a track.
    memory: Array  # Objects: what the ray model remembers of each, or None.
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

    @property
    def stands(self) -> Array:
        """Whether it is known to rest. A new track rests only because it has no speed yet."""
        return self.resting & (self.hits >= 3)

    @property
    def is_changing(self) -> Array:
        """Whether it has just been seen to take or leave space."""
        return self.change > 1.0

    @property
    def sets_off(self) -> Array:
        """Whether it has, though its best hypothesis still stands. That one has then been left behind."""
        return self.resting & self.is_changing


@dataclass(frozen=True, eq=False)
class Trail:
    """The returns that one scan gave to tracks: places in the tracking frame (complex), and heights above the floor."""

    stamp_ns: int
    place: Array
    height: Array
    upright: Array  # Whether its going would show.
    detection: Array  # Of each return.
    serial: Array  # Of each detection's track, or NONE.


class Belief:
    """Hypothesis i, for i below the number of tracks, is track i's `unknown` one: a plain filter on its centroid."""

    dictionary: Dictionary
    tracks: Tracks
    hypotheses: Hypotheses
    trails: dict[str, Sequence[Trail]]  # Each sensor's last few, oldest first.
    usual_size: Array  # (kinds, 2): the mean scales of length and width of each class's members round here.
    attention: Array  # (kinds,), complex: near where each class is wanted first, or NaN.
    goals: Array  # The same for where a member is said to stand.
    searches: Array  # How often the ray model has lately searched, by a hash of the place and the class.

    def __len__(self) -> int:
        return len(self.tracks.serial)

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
        rows = np.where(found == NONE, np.arange(count), found + count)
        return rows, np.where(found == NONE, -np.inf, posterior[rows] - posterior[:count])

    def track_of(self, serial: Array) -> Array:
        """The tracks with these serials; NONE for those that have ended."""
        track = self.tracks.serial.searchsorted(serial, "right") - 1
        return np.where(groups.lookup(self.tracks.serial, track, NONE) == serial, track, NONE)

    def twins(self, track: Array, kind: Array, heading: Array) -> Array:
        """For each of these candidates, a hypothesis that stands for it already, or NONE."""
        hypotheses, kinds = self.hypotheses, len(self.dictionary.names)
        keys, wanted = hypotheses.track * kinds + hypotheses.kind, track * kinds + kind
        order = np.argsort(keys, kind="stable")
        first, last = np.searchsorted(keys[order], wanted), np.searchsorted(keys[order], wanted + 1)
        rival, candidate = groups.ranges(first, last - first)
        turn = heading[candidate] - hypotheses.mean[order[rival], HEADING]
        alike = np.abs(wrap(turn, self.dictionary.period[kind[candidate]])) < SAME_HEADING
        found = np.full(len(track), NONE)
        found[candidate[alike]] = order[rival[alike]]
        return found
