"""Follow an object through the scans in which it had no class: before its first look, between them and after."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, as_complex
from ..groups import NONE
from ..shapes.dictionary import Dictionary
from .journal import Journal
from .pieces import end_of

_MARGIN = 0.15  # Radii by which a centroid may lie outside the outline,
_MOVING_MARGIN = 0.3  # and this share of the way that the object has gone unseen.
_LARGEST = 1.5  # Radii that the returns may reach from their centroid. A larger thing is scenery.
_LOST_AFTER = 0.5  # s unseen, for a thing that moves.
_FARTHEST = 10.0  # s from the nearest look.
_GAIN = 0.5  # The share of a centroid's surprise that is believed.


@dataclass(frozen=True, eq=False)
class Box:
    """Where an object is expected. half_size: along its heading and across, complex."""

    place: complex
    heading: float
    half_size: complex
    margin: float


class Follower:
    """free: which glimpses no object has taken."""

    def __init__(self, journal: Journal, dictionary: Dictionary, free: Array, max_coast: float) -> None:
        self._journal, self._dictionary, self._free, self._max_coast = journal, dictionary, free, max_coast

    def follow(self, looks: Array, stands_at: complex | None) -> tuple[Array, Array]:
        """The object's glimpses that have none of these looks, and the places (complex) that they give it."""
        found = self._beyond(looks, -1, stands_at), self._between(looks), self._beyond(looks, 1, stands_at)
        return np.concatenate([glimpses for glimpses, _ in found]), np.concatenate([places for _, places in found])

    def _between(self, looks: Array) -> tuple[Array, Array]:
        """Along the straight lines from look to look."""
        journal = self._journal
        seen = journal.looks.glimpse[looks]
        slots, places = journal.slots(seen), journal.places(looks)
        offsets = places - journal.glimpses.centroid[seen]
        missing = np.setdiff1d(np.arange(slots[0], slots[-1]), slots)
        found = [
            self._find(slot, self._box(looks[before], place, 0.0), journal.glimpses.serial[seen[before]])
            for slot, before, place in zip(
                missing, np.searchsorted(slots, missing) - 1, np.interp(missing, slots, places), strict=True
            )
        ]
        glimpses = np.array([each for each in found if each != NONE], dtype=int)
        return glimpses, journal.glimpses.centroid[glimpses] + np.interp(journal.slots(glimpses), slots, offsets)

    def _beyond(self, looks: Array, way: int, stands_at: complex | None) -> tuple[Array, Array]:
        """Past the last look (way 1), or before the first (-1), for as long as it is found."""
        journal, centroid = self._journal, self._journal.glimpses.centroid
        look = looks[::-way][0]
        end = end_of(journal, self._dictionary, looks[::-way], stands_at is not None)
        place, velocity = end.place[0] if stands_at is None else stands_at, end.velocity[0]
        last_seen, offset = end.time[0], place - centroid[journal.looks.glimpse[look]]
        patience = _LOST_AFTER if stands_at is None else self._max_coast
        glimpses, places = [], []
        last_slot = int(journal.slots(journal.looks.glimpse[look]))
        for slot in self._slots_from(last_slot, way):
            unseen = journal.time[slot] - last_seen
            if abs(unseen) > patience and slot != last_slot + way:
                break
            expected = place + velocity * unseen
            found = self._find(slot, self._box(look, expected, _MOVING_MARGIN * abs(unseen * velocity)), NONE)
            if found != NONE:
                glimpses.append(found)
                places.append(centroid[found] + offset)
                place = expected + _GAIN * (places[-1] - expected) * (stands_at is None)
                last_seen, last_slot = journal.time[slot], slot
        return np.array(glimpses, dtype=int), np.array(places, dtype=complex)

    def _slots_from(self, start: int, way: int) -> range:
        journal = self._journal
        first, end = np.searchsorted(journal.scans.stretch, journal.scans.stretch[start] + np.arange(2))
        earliest, latest = first + np.searchsorted(
            journal.time[first:end], journal.time[start] + np.array([-_FARTHEST, _FARTHEST])
        )
        return range(start + 1, latest) if way > 0 else range(start - 1, earliest - 1, -1)

    def _box(self, look: int, place: complex, leeway: float) -> Box:
        pose = self._journal.looks.pose[look]
        half_size = complex(as_complex(pose[3:])) / 2
        return Box(place, float(pose[2]), half_size, _MARGIN * abs(half_size) + leeway)

    def _find(self, slot: int, box: Box, serial: int) -> int:
        """The largest free glimpse in the box, or NONE. That of the live track `serial` may lie a radius outside."""
        rows, glimpses = self._journal.glimpses_in(slot), self._journal.glimpses
        local = (glimpses.centroid[rows] - box.place) * np.exp(-1j * box.heading)
        outside = np.maximum(np.abs(local.real) - box.half_size.real, np.abs(local.imag) - box.half_size.imag)
        radius = abs(box.half_size)
        inside = outside < box.margin + radius * (glimpses.serial[rows] == serial)
        count = glimpses.count[rows] * (inside & self._free[rows] & (glimpses.reach[rows] < _LARGEST * radius))
        return rows.start + int(count.argmax()) if count.any() else NONE
