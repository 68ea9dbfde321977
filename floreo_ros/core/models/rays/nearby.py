"""The columns in and round each candidate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import groups
from ...geometry import Array, which
from ...groups import NONE
from ...sensing.scenery import IS_SCENERY
from ...table import Table
from ..state import position_variance
from .candidates import Candidates
from .context import Context

_RING = 2.0  # Links. The width of the ring round a candidate in which other returns crowd it.
_GATE = (1.5, 0.4)  # Returns are fitted up to so many standard deviations off, but no more than so many radii.
_OUTSIZED, _BESIDE = 12.0, 0.3  # Radii of columns in a piece, and the share of the margin that holds for it.
# Radii. A piece that comes no nearer is something else, unless the candidate is coming out of hiding. A standing
# track has no such reach, or it would grow over its neighbour.
_DETACHED = 0.1
_NEW = 3  # Scans in which a track rests only because no speed is known yet.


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
        self._radius = solids.radius[predicted.kind]
        self._margin = 2 * solids.sigma[predicted.kind] + 0.7 * cloud.grid.size_at(predicted.distance)
        self._most_columns = _OUTSIZED * self._radius / cloud.grid.size_at(predicted.distance)
        unsure = np.sqrt(position_variance(covariance) + covariance[:, 3, 3] * self._radius**2)
        tracks = context.belief.tracks
        self._moving = groups.lookup(~tracks.resting & tracks.has_moved, predicted.track, False)
        emerging = self._moving & groups.lookup(tracks.point_count == 0, predicted.track, False)
        standing = groups.lookup(tracks.resting & (tracks.hits > _NEW), predicted.track, False) & ~predicted.fresh
        self._gate = np.minimum(_GATE[0] * unsure, np.where(emerging, 1.0, _GATE[1]) * self._radius)
        self._touch = np.where(emerging, self._gate, _DETACHED * self._radius * ~standing)
        reach = self._margin + np.maximum(self._gate, _RING * cloud.link)
        pairs = self._measured(predicted, *self._beneath(predicted, reach))
        self._pairs = pairs.take((pairs.outside < reach[pairs.candidate]) & ~self._foreign(predicted, pairs))

    def gated(self) -> Pairs:
        """The columns to fit to. An uncertain candidate reaches further, but only along pieces that it touches."""
        pairs, pieces = self._pairs, len(self._context.piece_size) + 1
        beyond = self._beyond(pairs)
        key = pairs.candidate * pieces + self._context.piece[pairs.column] + 1
        touched = np.zeros(self._count * pieces, dtype=bool)
        touched[key[beyond < self._touch[pairs.candidate]]] = True
        return pairs.take((beyond < self._gate[pairs.candidate]) & touched[key])

    def split(self, fitted: Candidates) -> tuple[Pairs, Pairs]:
        """The columns that the fitted candidates cover, and those in the rings round them."""
        pairs = self._measured(fitted, self._pairs.candidate, self._pairs.column)
        own = self._beyond(pairs) < 0
        close = pairs.outside < self._margin[pairs.candidate] + _RING * self._context.cloud.link
        return pairs.take(own), pairs.take(close & ~own)

    def _beyond(self, pairs: Pairs) -> Array:
        """How far each column lies past what its candidate covers.

        A wall that runs along its edge is never its own, nor is what lies beside it of a far larger piece.
        """
        context, margin = self._context, self._margin[pairs.candidate]
        along_edge = context.cloud.wall[pairs.column] & (pairs.outside > -margin / 2)
        size = groups.lookup(context.piece_size, context.piece[pairs.column], 0)
        beside = (size > self._most_columns[pairs.candidate]) & (pairs.outside > _BESIDE * margin)
        return np.where(along_edge | beside, np.inf, pairs.outside - margin)

    def _beneath(self, candidates: Candidates, reach: Array) -> tuple[Array, Array]:
        """Pairs (candidate, column) within each one's bounding box, but for the columns that pass over it."""
        context, pose = self._context, candidates.pose
        along, across = candidates.half_size.real * pose[:, 3], candidates.half_size.imag * pose[:, 4]
        cos, sin = np.abs(np.cos(pose[:, 2])), np.abs(np.sin(pose[:, 2]))
        half_size = cos * along + sin * across + reach + 1j * (sin * along + cos * across + reach)
        candidate, column = context.index.within(candidates.position, half_size)
        roof = context.solids.roof[candidates.kind] * candidates.stretch
        beneath = which(context.cloud.columns.low[column] < roof[candidate])
        return candidate[beneath], column[beneath]

    def _measured(self, candidates: Candidates, candidate: Array, column: Array) -> Pairs:
        local = candidates.frames().take(candidate).to_class(self._context.cloud.columns.place[column][:, None])
        return Pairs(candidate, column, self._context.solids.faces.outside(candidates.kind[candidate], local[:, 0]))

    def _foreign(self, candidates: Candidates, pairs: Pairs) -> Array:
        """A named neighbour explains its own columns, and what moves takes none of the scenery that it passes."""
        context, moving = self._context, self._moving[pairs.candidate]
        named = (context.named_holder[pairs.column] != NONE) & (pairs.outside > 0)
        scenery = context.cloud.history.stood[pairs.column] > IS_SCENERY
        return (context.holder[pairs.column] != candidates.track[pairs.candidate]) & (named | (moving & scenery))
