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
                time, (first, last) = journal.times(run), journal.times(shown[[0, -1]])
                yield run[(time >= first - _LEAD) & (time <= last)]


def blobs_of(journal: Journal, glimpses: Array) -> Array:
    """The rows of the blobs that these glimpses have."""
    rows = np.minimum(np.searchsorted(journal.blobs.glimpse, glimpses.astype(np.int32)), len(journal.blobs) - 1)
    return rows[journal.blobs.glimpse[rows] == glimpses]


def next_blobs(journal: Journal, glimpses: Array) -> Array:
    """For each scan from the first glimpse to the last, the row of the blob of that scan or of the next with one."""
    blobs, (first, last) = blobs_of(journal, glimpses), journal.slots(glimpses[[0, -1]])
    return blobs[np.searchsorted(journal.slots(journal.blobs.glimpse[blobs]), np.arange(first, last + 1))]
