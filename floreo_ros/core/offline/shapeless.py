"""The things that have no class: which glimpses are of one, and its outline in each scan."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..geometry import Array
from .journal import Journal
from .pieces import in_order

_FEWEST_BLOBS = 3
_LEAD = 2.0  # s before it was first published. Earlier, its track may have been on the scenery.


def things(journal: Journal, free: Array) -> Iterator[Array]:
    """The glimpses of each, in the order of time: a run of one live track that no object with a class has taken."""
    serial = journal.glimpses.serial
    has_blob, published = np.zeros(len(serial), dtype=bool), np.zeros(serial.max(initial=0) + 1, dtype=bool)
    has_blob[journal.blobs.glimpse] = published[serial[journal.blobs.glimpse]] = True
    candidates = np.flatnonzero(published[serial])
    for track in in_order(journal, candidates):
        glimpses = candidates[track]
        for run in np.split(glimpses, np.flatnonzero(np.diff(free[glimpses])) + 1):
            shown = run[has_blob[run] & free[run]]
            if len(shown) >= _FEWEST_BLOBS:
                early = journal.times(run) < journal.times(shown[:1]) - _LEAD
                yield run[~early & (journal.slots(run) <= journal.slots(shown[-1:]))]


def next_blobs(journal: Journal, blobs: Array, first_slot: int) -> Array:
    """For each scan from `first_slot` to the last of these blobs: its own blob, or else the next."""
    slots = journal.slots(journal.blobs.glimpse[blobs])
    return blobs[np.searchsorted(slots, np.arange(first_slot, slots[-1] + 1))]
