"""What one scan shows of each fitted candidate."""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array, clip
from ..candidates import Candidates, frames_of
from ..context import Context
from ..nearby import Pairs
from ..probes import WITHIN, Probes
from ..sampling import draw, roofs
from ..surfaces import Surfaces

_RETURNS = 32
_HALF_THE_DETAIL = (4, 10)  # Columns; and the returns of a planar scan.


class Look:
    """own: the columns that each candidate covers. ring: those round it."""

    def __init__(self, context: Context, fitted: Candidates, own: Pairs, ring: Pairs, probes: Probes) -> None:
        self.fitted, self.frames, self.own, self.ring, self.probes = fitted, frames_of(fitted), own, ring, probes
        self.sample = draw(context.cloud, own.candidate, own.column, roofs(context.solids, fitted.kind), _RETURNS)
        self.centres = context.cloud.floor.sites(self.frames.position)
        self.floor_doubt = context.cloud.floor.doubt_at(self.centres)
        self.on_face, self.explained = Surfaces(fitted, context.solids, self.sample).match(self.frames)
        if context.cloud.floor.is_split:
            raised = self.sample.but(height=self.sample.height + context.cloud.floor.split_at(self.centres)[:, None])
            self.explained = np.maximum(self.explained, Surfaces(fitted, context.solids, raised).match(self.frames)[1])
        self.extent = _extent(self.sample.place, self.sample.valid * self.explained)
        self.columns = np.bincount(own.candidate, minlength=len(fitted))
        self.returns = self.sum(context.cloud.columns.count[own.column])
        detail = self.returns if context.cloud.planar else self.columns
        self.detail = detail / (detail + _HALF_THE_DETAIL[context.cloud.planar])
        # (parts, probes within): the ray ended on that very part, and how surely it went through it instead.
        reach = 2 * probes.parts.prisms.width[:, None] / np.pi + probes.margin
        self.on_part = (probes.hit & ~probes.passed & (np.abs(probes.behind) < reach))[WITHIN]
        self.edges = self.frames.take(probes.parts.candidate).wide(2).to_sensor(probes.parts.edges)  # From the sensor.
        self.through = _crossings(probes, self.edges)
        self.crossed = probes.share(self.through * np.sqrt(probes.parts.prisms.opacity)[:, None])
        self.hidden = probes.share(probes.hidden[WITHIN])

    def sum(self, values: Array) -> Array:
        """Of one value for each own column."""
        return np.bincount(self.own.candidate, values, len(self.fitted))


def _extent(places: Array, weight: Array) -> tuple[Array, Array]:
    """The length and thickness of each row of places, with these weights."""
    weight = (weight + 1e-6) / (weight + 1e-6).sum(axis=1, keepdims=True)
    offset = places - (weight * places).sum(axis=1, keepdims=True)
    return groups.extent((weight * np.abs(offset) ** 2).sum(axis=1), (weight * offset * offset).sum(axis=1))


def _crossings(probes: Probes, edges: Array) -> Array:
    """(parts, probes within): how surely each ray went right through its part, from 0 to 1."""
    depth = np.minimum(*probes.depths(edges))
    return (probes.passed * probes.in_band * clip(depth / (1.5 * probes.parts.sigma), 0, 1))[WITHIN]
