"""How far a sensor's clock is behind the receiver's, and whose is wrong where two sensors disagree."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

_WINDOW = 50  # Messages. Two clocks drift little over so many.
_JUMP_NS = 10**9  # No message is held up for this long: one of the clocks has been set.


class Lag:
    """The least delay of late is the one with the least jitter in it, so the stamps keep their own even spacing."""

    def __init__(self) -> None:
        self._delays: deque[int] = deque(maxlen=_WINDOW)
        self._taken_ns = 0

    def update(self, taken_ns: int, receipt_ns: int) -> int:
        """taken_ns: of the message's last point, by the sensor's clock."""
        delay = receipt_ns - taken_ns
        if self._delays and (taken_ns <= self._taken_ns or delay - self._delays[-1] > _JUMP_NS):
            self._delays.clear()
        self._taken_ns = taken_ns
        self._delays.append(delay)
        return min(self._delays)


@dataclass(frozen=True)
class Arrival:
    """A scan's times. lead_ns: of its stamp over the receiver's clock. clock_ns: when it came, on a steady clock."""

    sensor: str
    stamp_ns: int
    lead_ns: int
    clock_ns: int


class Timeline:
    """The tracks have one time, so a sensor that leaps ahead would end them all, and make the others late.

    slack_ns: how far clocks may differ. silence_ns: after which a sensor counts as gone, and a track ends.
    """

    def __init__(self) -> None:
        self.newest: Arrival | None = None  # The scan that gave the tracks their time.
        self._last: dict[str, Arrival] = {}

    def saw(self, scan: Arrival) -> None:
        self._last[scan.sensor] = scan

    def took(self, scan: Arrival, afresh: bool) -> None:
        if afresh or self.newest is None or scan.stamp_ns >= self.newest.stamp_ns:
            self.newest = scan

    def is_early(self, scan: Arrival, slack_ns: int, silence_ns: int) -> bool:
        """Whether the scan is ahead of the tracks and of all other sensors, and the receiver's clock is not with it."""
        others = [
            other
            for other in self._last.values()
            if other.sensor != scan.sensor and scan.clock_ns - other.clock_ns <= silence_ns
        ]
        if not others or self.newest is None or abs(scan.lead_ns) <= slack_ns:
            return False
        return all(_is_ahead(scan, other, slack_ns) for other in (self.newest, *others))

    def misled(self, late: Arrival, slack_ns: int, silence_ns: int) -> bool:
        """Whether a scan is late by the fault of the sensor that gave the tracks their time."""
        newest = self.newest
        if newest is None or newest.sensor == late.sensor or not _is_ahead(newest, late, slack_ns):
            return False
        has_died = late.clock_ns - self._last[newest.sensor].clock_ns > slack_ns
        is_from_the_future = newest.lead_ns > slack_ns >= abs(late.lead_ns)
        return is_from_the_future or (has_died and newest.stamp_ns - late.stamp_ns > silence_ns)


def _is_ahead(scan: Arrival, other: Arrival, slack_ns: int) -> bool:
    """By more than the time between their arrivals explains."""
    return min(scan.stamp_ns - other.stamp_ns, scan.lead_ns - other.lead_ns) > slack_ns
