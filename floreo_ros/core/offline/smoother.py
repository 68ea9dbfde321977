"""A journal in, objects out."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ..geometry import Array
from ..objects import TrackedObject
from ..settings import Config
from ..shapes.dictionary import Dictionary
from . import pieces, verdict
from .history import History, object_at
from .journal import Journal
from .settling import Settler
from .standing import stand


class Smoother:
    """The objects of every scan of a run, each known from its whole track. Ids rise with the first appearance."""

    def __init__(self, journal: Journal, config: Config) -> None:
        self._journal, self._dictionary = journal, Dictionary(config)
        settler = Settler(journal, self._dictionary, config)
        chains = sorted(self._chains(config.tracker.max_coast), key=self._support, reverse=True)
        histories = [history for looks in chains for history in self._settled(settler, looks)]
        histories += settler.without_class()
        self._histories = sorted(histories, key=lambda history: history.slots[0])
        self._first, self._last = (np.array([each.slots[end] for each in self._histories]) for end in (0, -1))

    def objects(self, scan: int) -> list[TrackedObject]:
        """scan: counted from zero in the order of arrival, without those that were late."""
        slot = int(self._journal.slot_of_scan[scan])
        present = np.flatnonzero((self._first <= slot) & (slot <= self._last)).tolist()
        return [object_at(self._journal, self._dictionary, self._histories[each], slot, each + 1) for each in present]

    def _chains(self, max_coast: float) -> Iterator[Array]:
        journal, dictionary = self._journal, self._dictionary

        def stretch_of(looks: Array) -> int:
            return int(journal.scans.stretch[journal.slots(journal.looks.glimpse[looks[0]])])

        for _, group in itertools.groupby(pieces.cut(journal, dictionary), stretch_of):
            cut = list(group)
            at_rest = [stand(journal, dictionary, each, verdict.likeliest_class(journal, each)).stays for each in cut]
            yield from pieces.join(journal, dictionary, cut, at_rest, max_coast)

    def _settled(self, settler: Settler, looks: Array) -> Iterator[History]:
        """The looks before an object's life, and those after it, may be of other objects."""
        waiting = [looks]
        while waiting:
            looks = waiting.pop()
            if (history := settler.with_class(looks)) is not None:
                yield history
                slots = self._journal.slots(self._journal.looks.glimpse[looks])
                waiting += [looks[slots < history.slots[0]], looks[slots > history.slots[-1]]]

    def _support(self, looks: Array) -> float:
        return float(np.sum(1 - self._journal.looks.chances[looks, -1].astype(float)))
