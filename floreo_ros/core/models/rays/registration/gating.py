"""The columns in and round each candidate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .... import groups
from ....geometry import Array, coordinates, from_coordinates, pair, scaled, which
from ....groups import NONE
from ....sensing.scenery import IS_SCENERY
from ....table import Table
from ...state import position_variance
from ..candidates import Candidates, frames_of
from ..context import Context

# Of the usual margin round an outline: in a scanner's view of a row, the next leg is the neighbour's.
_LEG_MARGIN_SHARE = 0.6
_RING_LINKS = 2.0  # Links. The width of the ring round a candidate in which other returns crowd it.
_GATE = (1.5, 0.4)  # Returns are fitted up to so many standard deviations off, but no more than so many radii.
_SCENERY_RADII = 12.0  # A fragment whose columns would reach so far in a row is no part of the candidate.
# The shares of the margin in which a candidate covers such scenery, and in which one of no exact shape covers a wall.
_SCENERY_MARGIN, _LOOSE_WALL_MARGIN = 0.3, -0.5
# Radii. A fragment that comes no nearer is something else, unless the candidate is coming out of hiding. A standing
# track has no such reach, or it would grow over its neighbour. Nor has an exact shape, which the next in a row
# would pull off its place.
_TOUCH_RADII = 0.1


@dataclass(frozen=True, eq=False)
class Pairs(Table):
    """Candidates with columns, sorted by candidate."""

    candidate: Array
    column: Array
    outside: Array  # The column's distance from the candidate's footprint, m; negative inside.


class Neighbourhood:
    """The columns that each candidate could own or be crowded by."""

    def __init__(self, context: Context, predicted: Candidates) -> None:
        self._context, self._count = context, len(predicted)
        cloud, solids, covariance = context.cloud, context.solids, predicted.covariance
        self._exact = (context.belief.dictionary.alike & context.belief.dictionary.has_parts)[predicted.kind]
        self._radius = solids.radius[predicted.kind]
        cell = cloud.grid.size_at(np.abs(frames_of(predicted).position))
        on_legs = self._exact & cloud.planar & ~context.is_plain(predicted.kind)
        self._margin = (2 * solids.sigma[predicted.kind] + 0.7 * cell) * np.where(on_legs, _LEG_MARGIN_SHARE, 1)
        unsure = np.sqrt(position_variance(covariance) + covariance[:, 3, 3] * self._radius**2)
        tracks = context.belief.tracks
        self._moving = groups.lookup(~tracks.resting & tracks.has_moved, predicted.track, False)
        emerging = self._moving & groups.lookup(tracks.point_count == 0, predicted.track, False)
        standing = groups.lookup(tracks.stands, predicted.track, False) & ~predicted.fresh
        self._gate = np.minimum(_GATE[0] * unsure, np.where(emerging, 1.0, _GATE[1]) * self._radius)
        self._touch = np.where(emerging, self._gate, _TOUCH_RADII * self._radius * ~(standing | self._exact))
        reach = self._margin + np.maximum(self._gate, _RING_LINKS * cloud.link)
        pairs = self._measured(predicted, *self._beneath(predicted, reach))
        self._pairs = pairs.take((pairs.outside < reach[pairs.candidate]) & ~self._foreign(predicted, pairs))
        self._fragment = context.fragment[self._pairs.column]
        self._covers, self._free = self._coverage(_SCENERY_RADII * self._radius / cell)

    def lifted(self, predicted: Candidates) -> Candidates:
        """Each with the height at which its deck is seen. Neither floor nor model is known to a centimetre."""
        pairs, solids, columns = self._pairs, self._context.solids, self._context.cloud.columns
        deck, sigma = solids.deck[predicted.kind], solids.sigma[predicted.kind]
        if not np.isfinite(deck).any():
            return predicted
        inner = pairs.take(pairs.outside < -sigma[pairs.candidate])
        top, sigma = columns.top[inner.column], sigma[inner.candidate]
        above = top - deck[inner.candidate]
        is_flat = top - columns.low[inner.column] < sigma
        on_deck = which(solids.is_at_deck(predicted.kind[inner.candidate], top) & is_flat)
        total, count = (np.bincount(inner.candidate[on_deck], each, self._count) for each in (above[on_deck], None))
        return predicted.but(lift=(total / (count + 1)).astype(np.float32))

    def gated(self) -> Pairs:
        """The columns to fit to. An uncertain candidate reaches further, but only along fragments that it touches."""
        pairs, fragments = self._pairs, len(self._context.fragment_size) + 1
        beyond, key = pairs.outside - self._covers, pairs.candidate * fragments + self._fragment
        touched = np.zeros(self._count * fragments, dtype=bool)
        touched[key[beyond < self._touch[pairs.candidate] * self._free]] = True
        return pairs.take((beyond < self._gate[pairs.candidate] * self._free) & touched[key])

    def split(self, fitted: Candidates) -> tuple[Pairs, Pairs]:
        """The columns that the fitted candidates cover, and those in the rings round them."""
        pairs = self._measured(fitted, self._pairs.candidate, self._pairs.column)
        own = pairs.outside < self._covers
        close = pairs.outside < (self._margin + _RING_LINKS * self._context.cloud.link)[pairs.candidate]
        return pairs.take(own), pairs.take(close & ~own)

    def _coverage(self, most_columns: Array) -> tuple[Array, Array]:
        """For each pair, how far outside the footprint it is still covered, and whether a fit may reach further.

        No fit reaches out for a wall, or for a fragment of more columns. A house front would draw a walker into it.
        """
        context, pairs = self._context, self._pairs
        wall, exact = context.cloud.wall[pairs.column], self._exact[pairs.candidate]
        scenery = wall | (groups.lookup(context.fragment_size, self._fragment, 0) > most_columns[pairs.candidate])
        share = np.where(wall & ~exact, _LOOSE_WALL_MARGIN, np.where(scenery, _SCENERY_MARGIN, 1))
        return share * self._margin[pairs.candidate], ~scenery

    def _beneath(self, candidates: Candidates, reach: Array) -> tuple[Array, Array]:
        """Pairs (candidate, column) within each one's bounding box, but for the columns that pass over it."""
        context, frames = self._context, frames_of(candidates)
        corner, turn = scaled(candidates.half_size, frames.scale), from_coordinates(np.abs(coordinates(frames.turn)))
        half_size = pair((np.conj(corner) * turn).real + reach, (corner * turn).imag + reach)
        candidate, column = context.index.within(frames.position, half_size)
        roof = context.solids.roof[candidates.kind] * candidates.stretch
        beneath = which(context.cloud.columns.low[column] < roof[candidate])
        return candidate[beneath], column[beneath]

    def _measured(self, candidates: Candidates, candidate: Array, column: Array) -> Pairs:
        faces, kind = self._context.solids.faces, candidates.kind[candidate]
        local = frames_of(candidates).take(candidate).to_class(self._context.cloud.columns.place[column])
        return Pairs(candidate, column, faces.outside(kind, faces.grids.take(kind), local))

    def _foreign(self, candidates: Candidates, pairs: Pairs) -> Array:
        """A named neighbour explains its own columns, and a mover takes none of the scenery that it passes.

        Otherwise a cart that goes behind a wall would settle on the wall.
        """
        context, moving = self._context, self._moving[pairs.candidate]
        named = (context.named_holder[pairs.column] != NONE) & (pairs.outside > 0)
        scenery = context.cloud.history.stood[pairs.column] > IS_SCENERY
        return (context.holder[pairs.column] != candidates.track[pairs.candidate]) & (named | (moving & scenery))
