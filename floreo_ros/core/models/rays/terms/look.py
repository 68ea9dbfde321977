"""What one scan shows of each fitted candidate."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .... import groups
from ....geometry import Array, clip
from ....groups import NONE
from ..candidates import Candidates, frames_of
from ..context import Context
from ..nearby import Pairs
from ..probes import WITHIN, Probes
from ..sampling import draw, usual_weight
from ..surfaces import Surfaces

_RETURNS = 32
_HALF_RESOLVED = (4, 10)  # Columns; and the returns of a planar scan.


class Look:
    """own: the columns that each candidate covers. ring: those round it."""

    def __init__(self, context: Context, fitted: Candidates, own: Pairs, ring: Pairs, probes: Probes) -> None:
        self.fitted, self.frames, self.own, self.ring, self.probes = fitted, frames_of(fitted), own, ring, probes
        self._segment = context.cloud.segment
        self._weight = usual_weight(context.cloud, own.column)
        self._total = np.maximum(self.sum(self._weight), 1)
        self.sample = draw(context.cloud, own.candidate, own.column, len(fitted), _RETURNS, self._weight)
        self.on_face, self.nearest = Surfaces(fitted, context.solids, self.sample).match(self.frames)
        self.centres = context.cloud.floor.sites(self.frames.position)
        self.floor_doubt = context.cloud.floor.doubt_at(self.centres)
        self.columns = np.bincount(own.candidate, minlength=len(fitted))
        self.returns = self.sum(context.cloud.columns.count[own.column])
        detail = self.returns if context.cloud.planar else self.columns
        self.resolved = detail / (detail + _HALF_RESOLVED[context.cloud.planar])
        # (parts, probes within): the ray ended on that very part, and how surely it went through it instead.
        reach = 2 * probes.parts.prisms.width[:, None] / np.pi + probes.margin
        self.on_part = (probes.hit & ~probes.passed & (np.abs(probes.behind) < reach))[WITHIN]
        self.edges = self.frames.take(probes.parts.candidate).wide(2).to_sensor(probes.parts.edges)  # From the sensor.
        self.crossed = _crossings(probes, self.edges)
        self.hidden = probes.share(probes.hidden[WITHIN])

    def sum(self, values: Array) -> Array:
        """Of one value for each own column."""
        return np.bincount(self.own.candidate, values, len(self.fitted))

    def share(self, values: Array) -> Array:
        """The mean of one value for each own column, by their returns."""
        return self.sum(self._weight * values) / self._total

    def extent(self, weight: Array) -> tuple[Array, Array]:
        """The length and thickness of each one's sample of returns, with these weights."""
        weight = (weight + 1e-6) / (weight + 1e-6).sum(axis=1, keepdims=True)
        offset = self.sample.place - (self.sample.place * weight).sum(axis=1, keepdims=True)
        return groups.extent((weight * np.abs(offset) ** 2).sum(axis=1), (weight * offset**2).sum(axis=1))

    @cached_property
    def whole_extent(self) -> tuple[Array, Array]:
        return self.extent(self.sample.valid)

    @cached_property
    def by_segment(self) -> tuple[Array, Array, Array]:
        """Each candidate, each segment of its own columns, and how many of those lie in it."""
        segment = self._segment[self.own.column]
        return groups.tally(self.own.candidate[segment != NONE], segment[segment != NONE])


def _crossings(probes: Probes, edges: Array) -> Array:
    """(parts, probes within): how surely each ray went right through its part, from 0 to 1."""
    depth = np.minimum(*probes.depths(edges))
    return (probes.passed * probes.in_band * clip(depth / (1.5 * probes.parts.sigma), 0, 1))[WITHIN]
