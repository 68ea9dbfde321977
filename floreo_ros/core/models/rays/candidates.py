"""Candidates: a class at a pose, to be fitted to one scan and weighed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry import Array, pair, unit, which
from ...groups import NONE
from ...shapes.solids import Solids
from ...table import Table
from ..state import FITTED, position, position_variance
from .context import Context

_STANDING = 0.4  # Radii: the most that the place of a resting track is taken to be uncertain by.


@dataclass(frozen=True, eq=False)
class Candidates(Table):
    kind: Array
    track: Array  # That of its hypothesis, or the one that held its seed a scan ago, or NONE.
    row: Array  # Its hypothesis; NONE for a proposal.
    pose: Array  # (n, 5): x and y from the sensor, heading, and the scales of length and width.
    covariance: Array  # (n, 5, 5)
    stretch: Array  # The scale of its heights.
    half_size: Array  # Its class's, as in `Solids`.

    @classmethod
    def following(cls, context: Context) -> Candidates:
        """The predicted hypotheses of those classes that this sensor can see."""
        belief, solids = context.belief, context.solids
        rows = len(belief) + which(solids.visible[belief.hypotheses.kind[len(belief) :]])
        hypotheses = belief.hypotheses
        kind, track, pose = hypotheses.kind[rows], hypotheses.track[rows], hypotheses.mean[rows[:, None], FITTED]
        pose[:, :2] -= context.cloud.returns.origin[:2]
        covariance = hypotheses.covariance[rows[:, None, None], FITTED[:, None], FITTED]
        # Most things stand still. One that does not is found by a search, and need not be sought far and wide.
        excess = (
            np.sqrt(position_variance(covariance)) / (_STANDING * solids.radius[kind]) * belief.tracks.resting[track]
        )
        narrowing = np.where(np.arange(5) < 2, 1 / np.maximum(excess, 1)[:, None], 1)
        covariance *= narrowing[:, :, None] * narrowing[:, None, :]
        stretch = stretch_to(solids, kind, belief.tracks.height[track])
        return cls(kind, track, rows, pose, covariance, stretch, solids.half_size[kind])

    @property
    def fresh(self) -> Array:
        return self.row == NONE

    @property
    def position(self) -> Array:
        return position(self.pose)

    @property
    def distance(self) -> Array:
        return np.hypot(self.pose[:, 0], self.pose[:, 1])

    def frames(self) -> Frames:
        x, y, heading, length, width = self.pose.T.astype(np.float32, order="C")[:, :, None]
        return Frames(pair(x, y), unit(heading), length, width, self.half_size[:, None])


@dataclass(frozen=True, eq=False)
class Frames(Table):
    """Poses as transforms of (n, m) complex64 points. Each field is (n, 1)."""

    position: Array
    turn: Array
    length_scale: Array
    width_scale: Array
    half_size: Array

    def to_class(self, places: Array) -> Array:
        """From the sensor's places to the class's own coordinates."""
        local = (places - self.position) * np.conj(self.turn)
        local.real /= self.length_scale
        local.imag /= self.width_scale
        return local

    def to_sensor(self, points: Array) -> Array:
        return pair(points.real * self.length_scale, points.imag * self.width_scale) * self.turn + self.position


def stretch_to(solids: Solids, kind: Array, top: Array) -> Array:
    """The scale that takes a class of any height to the top that is seen; 1 for other classes."""
    return np.where(solids.stretches[kind] & (top > 0), top / solids.top[kind], 1.0).astype(np.float32)
