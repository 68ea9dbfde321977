"""What one scan shows of each fitted candidate."""

from __future__ import annotations

import numpy as np

from ..... import groups
from .....fast import clip
from .....geometry import Array
from ...candidates import Candidates, frames_of
from ...context import Context
from ...registration.gating import Pairs
from ...registration.probes import WITHIN, Probes
from ...registration.surfaces import Surfaces
from ...sampling import draw, usual_weight

_RETURNS = 32
_HALF_DETAIL_COUNTS = (4, 10)  # Columns; and the returns of a planar scan.
# Of the columns that reach this share of the top, so many are asked, and rays must pass over so many.
_TALL_SHARE, _TOP_PROBES, _CLEAR_PROBES = 0.85, 8, 3


class Look:
    """own: the columns that each candidate covers. ring: those round it."""

    def __init__(self, context: Context, fitted: Candidates, own: Pairs, ring: Pairs, probes: Probes) -> None:
        self.fitted, self.frames, self.own, self.ring, self.probes = fitted, frames_of(fitted), own, ring, probes
        pairs, inside = (
            (own.candidate, own.column, fitted.kind),
            own.outside < -context.solids.sigma[fitted.kind][own.candidate],
        )
        self.sample = draw(context, *pairs, _RETURNS, usual_weight(context, *pairs, inside))
        self.centres = context.cloud.floor.sites(self.frames.position)
        self.floor_std = context.cloud.floor.std_at(self.centres)
        self.on_face, self.explained = Surfaces(fitted, context.solids, self.sample).match(self.frames)
        if context.cloud.floor.is_split:
            raised = self.sample.but(height=self.sample.height + context.cloud.floor.split_at(self.centres)[:, None])
            self.explained = np.maximum(self.explained, Surfaces(fitted, context.solids, raised).match(self.frames)[1])
        deck = context.solids.deck[fitted.kind] + fitted.lift
        self.load = self.sample.mean((1 - self.explained) * (self.sample.height > deck[:, None]))  # Its share.
        self.extent = _extent(self.sample.place, self.sample.valid * self.explained)
        self.columns = np.bincount(own.candidate, minlength=len(fitted))
        self.returns = self.sum(context.cloud.columns.count[own.column])
        detail = self.returns if context.cloud.planar else self.columns
        self.detail = detail / (detail + _HALF_DETAIL_COUNTS[context.cloud.planar])
        # (parts, probes within): the ray ended on that very part, and how surely it went through it instead.
        reach = 2 * probes.parts.prisms.width[:, None] / np.pi + probes.margin
        self.on_part = (probes.hit & ~probes.passed & (np.abs(probes.behind) < reach))[WITHIN]
        self.edges = self.frames.take(probes.parts.candidate).wide(2).to_sensor(probes.parts.edges)  # From the sensor.
        self.through = _crossings(probes, self.edges)
        self.crossed = probes.share(self.through * np.sqrt(probes.parts.prisms.opacity)[:, None])
        self.top, self.top_in_view = np.zeros(len(fitted)), np.ones(len(fitted), dtype=bool)
        if not context.cloud.planar:
            self.top = _top(context, self)
            self.top_in_view = _top_in_view(context, self, self.top)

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


def _top(context: Context, look: Look) -> Array:
    """The highest return within each candidate."""
    own, kind = look.own, look.fitted.kind
    inner = own.outside < context.solids.sigma[kind][own.candidate] + context.cloud.grid.cell / 2
    return groups.maximum(own.candidate, context.cloud.columns.top[own.column] * inner, len(kind), empty=0.0)


def _top_in_view(context: Context, look: Look, top: Array) -> Array:
    """Whether rays pass over some of its tallest columns. A house front ends at the edge of the field in every one."""
    columns, own, in_view = context.cloud.columns, look.own, np.zeros(len(top), dtype=bool)
    tall = own.take(columns.top[own.column] > _TALL_SHARE * top[own.candidate])
    first = groups.starts(tall.candidate)
    column = tall.column[groups.spread_evenly(first, groups.lengths(first, len(tall)), _TOP_PROBES)[0].T]
    asked = tall.candidate[first]
    sites = context.cloud.floor.sites(columns.place[column])
    in_view[asked] = context.cloud.passes_over(sites, top[asked]).sum(axis=0) >= _CLEAR_PROBES
    return in_view
