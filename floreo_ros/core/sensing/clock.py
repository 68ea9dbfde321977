"""When a sensor's scans come, and which of them are looked at thoroughly."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

SEARCH_INTERVAL = 0.3  # s. Searches that are made together cost little more than a few.
_FIRST_SCANS = 2  # In so many scans everything is new.
_CLOCK_OFFSET = 0.04  # s. Scans at round rates keep clear of the moments at which a thorough one falls due.
USUAL_INTERVAL = 0.1  # s
SEARCH_ROUND = 3 * SEARCH_INTERVAL - _CLOCK_OFFSET  # s. Three searches give all in view their turn.


@dataclass(frozen=True)
class Tick:
    number: int  # Of scans before it, since the last reset.
    time: float  # s since the first of those,
    interval: float  # and since the last.

    @cached_property
    def thorough(self) -> bool:
        """Whether this scan seeks classes for new objects, and surveys an uneven floor."""
        last, now = ((time - _CLOCK_OFFSET) // SEARCH_INTERVAL for time in (self.time - self.interval, self.time))
        return self.number < _FIRST_SCANS or now != last

    @property
    def has_room(self) -> bool:
        """Whether work that can wait is best done now. Most scans of a slow sensor are thorough."""
        return not self.thorough or self.interval > SEARCH_INTERVAL / 2


class Clock:
    def __init__(self) -> None:
        self._first_stamp_ns, self._last = 0, Tick(-1, -USUAL_INTERVAL, 0.0)

    def tick(self, stamp_ns: int) -> Tick:
        if self._last.number < 0:
            self._first_stamp_ns = stamp_ns
        time = (stamp_ns - self._first_stamp_ns) / 1e9
        self._last = Tick(self._last.number + 1, time, time - self._last.time)
        return self._last
