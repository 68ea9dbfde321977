"""From when to when an object is told. It starts and ends in a scan that plainly shows it, so it never coasts out."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from .journal import Journal

_PLAIN_RETURNS = 20  # Fewer may be of anything that stands in its place,
_PLAIN_SHARE = 0.2  # unless they are this share of its best view.
_PLAIN_CLASS, _SURE_CLASS = 0.5, 0.9  # Live probabilities that it has a class.
_SURE_LOOKS = 3
_BREAK = 0.5  # s unseen that part two spells of sight.
_BRIDGE = 2.0  # A spell at either end bears out a break of so many times its own length. A briefer one is chance.


def lifetime(journal: Journal, looks: Array, followed: Array) -> tuple[int, int]:
    """The first slot and the last. followed: its glimpses with no look."""
    glimpses = np.concatenate([journal.looks.glimpse[looks], followed])
    count = journal.glimpses.count[glimpses]
    plain = count >= min(_PLAIN_RETURNS, _PLAIN_SHARE * count.max())
    plain[: len(looks)] |= journal.looks.chances[looks, -1] < 1 - _PLAIN_CLASS
    slots, plain_slots = np.sort(journal.slots(glimpses)), journal.slots(glimpses[plain])
    slots = slots[(slots >= plain_slots.min()) & (slots <= plain_slots.max())]
    sure = journal.slots(journal.looks.glimpse[looks[journal.looks.chances[looks, -1] < 1 - _SURE_CLASS]])
    first, last = _borne_out(journal.time[slots], np.isin(slots, sure))
    return int(slots[first]), int(slots[last])


def _borne_out(time: Array, sure: Array) -> tuple[int, int]:
    """The first and the last of these times, without the brief spells beyond a long break.

    sure: for each time, whether the class was. A spell with several such stays, or else the longest does.
    """
    breaks = np.flatnonzero(np.diff(time) > _BREAK)
    starts, ends = np.append(0, breaks + 1), np.append(breaks, len(time) - 1)
    length, pause = time[ends] - time[starts], time[breaks + 1] - time[breaks]
    if not length.any():  # The scans themselves come so seldom.
        return 0, len(time) - 1
    certain = np.flatnonzero(np.add.reduceat(sure.astype(int), starts) >= _SURE_LOOKS)
    staying = certain if len(certain) else [length.argmax()]
    first, last = 0, len(length) - 1
    while first < staying[0] and pause[first] > _BREAK + _BRIDGE * length[first]:
        first += 1
    while last > staying[-1] and pause[last - 1] > _BREAK + _BRIDGE * length[last]:
        last -= 1
    return int(starts[first]), int(ends[last])
