"""How far a sensor's clock is behind the receiver's."""

from __future__ import annotations

from collections import deque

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
