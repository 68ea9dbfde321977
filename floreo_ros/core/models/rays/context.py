"""What every step of the ray model reads: the scan, the classes, the prediction, and who held what a scan ago."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import groups
from ...fast import clip
from ...geometry import Array, which
from ...groups import NONE
from ...sensing.cloud import Cloud
from ...sensing.columns import ColumnIndex
from ...sensing.rims import find_rims
from ...shapes.patches import PatchTables
from ...shapes.solids import Solids
from ..state import Belief, position

SURE_ODDS = 4.0  # Log odds against `unknown` from which a name is sure.


@dataclass(frozen=True, eq=False)
class Context:
    """A track is named where it more likely has a class than not.

    A fragment is all that one named track holds, or what such tracks leave of a segment.
    """

    belief: Belief
    cloud: Cloud
    solids: Solids
    patches: PatchTables
    index: ColumnIndex
    best: Array  # Each track's best hypothesis with a class,
    odds: Array  # its log odds against `unknown`,
    leader: Array  # and the more probable of the two.
    holder: Array  # For each column, the track that held its place, or NONE;
    named_holder: Array  # the same, where that track is named;
    fragment: Array  # and its fragment, or NONE where it is in no segment.
    fragment_size: Array
    rim: Array | None  # For each column, a place on the rim of a top at a deck's height, or NaN. None with no such top.

    def sureness(self, track: Array) -> Array:
        """From 0 for a track with no name, or for NONE, to 1 for one whose name is sure."""
        return groups.lookup(clip(self.odds / SURE_ODDS, 0, 1), track, 0)

    def is_plain(self, kind: Array) -> Array:
        """Whether each class is exact, and either a mere outline or, to a planar scanner, all in one piece."""
        dictionary = self.belief.dictionary
        whole = self.solids.in_one_piece if self.cloud.planar else ~dictionary.has_parts
        return dictionary.alike[kind] & whole[kind]

    @classmethod
    def of(cls, belief: Belief, cloud: Cloud, solids: Solids, patches: PatchTables) -> Context:
        best, odds = belief.best_classes()
        leader = np.where(odds > 0, best, np.arange(len(belief)))
        holder = _holders(belief, cloud, leader)
        named_holder = np.where(groups.lookup(odds > 0, holder, False), holder, NONE)
        fragment, fragment_size = _fragments(cloud.segment, named_holder)
        index = ColumnIndex(cloud.columns, cloud.link)
        held = holder, named_holder, fragment, fragment_size
        return cls(belief, cloud, solids, patches, index, best, odds, leader, *held, _rims(cloud, solids))


def _rims(cloud: Cloud, solids: Solids) -> Array | None:
    decks = which(solids.deck < -cloud.floor.plane[0])
    if not len(decks):
        return None
    at_a_deck = which(np.logical_or.reduce(solids.is_at_deck(decks[:, None], cloud.columns.top)))
    return find_rims(cloud, at_a_deck) if len(at_a_deck) else None


def _holders(belief: Belief, cloud: Cloud, leader: Array) -> Array:
    """The last scan's returns move on with their tracks, and each column takes the nearest within two cells."""
    trails = belief.trails.get(cloud.returns.sensor.name)
    if not trails or not len(belief):
        return np.full(len(cloud.columns), NONE)
    trail, track = trails[-1], belief.track_of(trails[-1].serial)
    moved = (position(belief.hypotheses.mean[leader]) - belief.hypotheses.previous[leader]) * ~belief.tracks.resting
    places = trail.place + (groups.lookup(moved, track, 0) - cloud.position)[trail.detection]
    held = np.full(cloud.grid.side**2, NONE, np.int16)
    held[cloud.grid.cells(places.astype(np.complex64))] = track[trail.detection]

    cells, side = cloud.columns.cell, cloud.grid.side
    holder = held[cells]
    for reach in (1, 2):
        unheld = which(holder == NONE)
        holder[unheld] = held[cells[unheld] + reach * np.array([[1], [-1], [side], [-side]])].max(axis=0)
    return holder.astype(np.intp)


def _fragments(segment: Array, named_holder: Array) -> tuple[Array, Array]:
    """Each column's fragment, and each fragment's number of columns."""
    fragment, standing = groups.nones(len(segment)), which(segment != NONE)
    segments, holder = int(segment.max(initial=-1)) + 1, named_holder[standing]
    numbers = np.unique(np.where(holder == NONE, segment[standing], segments + holder), return_inverse=True)[1]
    fragment[standing] = numbers
    return fragment, np.bincount(numbers)
