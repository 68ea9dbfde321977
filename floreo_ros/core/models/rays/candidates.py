"""Candidates: a class at a pose, to be fitted to one scan and weighed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ... import groups
from ...geometry import Array, coordinates, from_coordinates, scaled, which
from ...groups import NONE
from ...shapes.solids import Solids
from ...table import Table
from ..state import FITTED, IN_DOUBT, position
from .context import Context

_IN_PAIRS = np.array([0, 1, 2, 2, 3, 4])  # Of a pose.


@dataclass(frozen=True, eq=False)
class Candidates(Table):
    kind: Array
    track: Array  # That of its hypothesis, or the one that held its seed a scan ago, or NONE.
    row: Array  # Its hypothesis; NONE for a proposal.
    pose: Array  # (n, 5): x and y from the sensor, heading, and the scales of length and width.
    covariance: Array  # (n, 5, 5)
    stretch: Array  # The scale of its heights.
    lift: Array  # How far above the floor it seems to stand, m.
    half_size: Array  # Its class's, as in `Solids`.

    @classmethod
    def of(cls, context: Context, kind: Array, track: Array, pose: Array, covariance: Array, top: Array) -> Candidates:
        """Proposals. top: the height that is seen of each, or zero."""
        stretch, half_size = stretch_to(context.solids, kind, top), context.solids.half_size[kind]
        return cls(kind, track, groups.nones(len(kind)), pose, covariance, stretch, 0 * stretch, half_size)

    @classmethod
    def following(cls, context: Context) -> Candidates:
        """The predicted hypotheses that this scan is to fit."""
        belief, rows = context.belief, _worth_fitting(context)
        hypotheses = belief.hypotheses
        kind, track, pose = hypotheses.kind[rows], hypotheses.track[rows], hypotheses.mean[rows[:, None], FITTED]
        pose[:, :2] -= context.cloud.returns.origin[:2]
        covariance = hypotheses.covariance[rows[:, None, None], FITTED[:, None], FITTED]
        return cls.of(context, kind, track, pose, covariance, belief.tracks.height[track]).but(row=rows)

    @property
    def fresh(self) -> Array:
        return self.row == NONE

    @property
    def position(self) -> Array:
        return position(self.pose)


def _worth_fitting(context: Context) -> Array:
    """The hypotheses of the classes that this sensor can see. A resting track's weak ones wait for a thorough scan."""
    belief, hypotheses = context.belief, context.belief.hypotheses
    wanted = context.solids.visible[hypotheses.kind[len(belief) :]]
    if not context.cloud.tick.thorough:
        posterior = belief.posterior()
        least = np.where(belief.tracks.resting, posterior[context.leader] - IN_DOUBT, -np.inf)
        wanted &= (posterior > least[hypotheses.track])[len(belief) :]
    return len(belief) + which(wanted)


@dataclass(frozen=True, eq=False)
class Transforms(Table):
    """Poses as transforms of points, one for each. All are complex64."""

    position: Array
    turn: Array
    scale: Array  # Of the length, and of the width.

    def to_class(self, places: Array) -> Array:
        """From the sensor's places to the class's own coordinates."""
        return from_coordinates(coordinates((places - self.position) * np.conj(self.turn)) / coordinates(self.scale))

    def to_sensor(self, points: Array) -> Array:
        return scaled(points, self.scale) * self.turn + self.position


@lru_cache(maxsize=1)
def frames_of(candidates: Candidates) -> Transforms:
    """Cached, as several steps in a row ask for those of the same poses."""
    pairs = candidates.pose.take(_IN_PAIRS, 1).astype(np.float32)
    heading = pairs[:, 2]
    pairs[:, 2], pairs[:, 3] = np.cos(heading), np.sin(heading)
    return Transforms(*from_coordinates(pairs).T.copy())


def stretch_to(solids: Solids, kind: Array, top: Array) -> Array:
    """The scale that takes a class of any height to the top that is seen; 1 for other classes."""
    return np.where(solids.stretches[kind] & (top > 0), top / solids.top[kind], 1.0).astype(np.float32)
