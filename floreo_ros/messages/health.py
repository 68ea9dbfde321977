"""Counts and throttled warnings, a sensor."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic

CURE = "Run `floreo setup` on a recording to get the parameters for it"
_REPEAT_AFTER = 10.0  # s between two warnings of one kind.
_WINDOW = 50  # Scans over which times are averaged.


@dataclass
class Health:
    name: str
    warn: Callable[[str], None]
    received: int = 0
    processed: int = 0
    dropped: int = 0
    faults: Counter[str] = field(default_factory=Counter)
    last_fault: tuple[float, str] | None = None
    seconds: deque[float] = field(default_factory=lambda: deque(maxlen=_WINDOW))
    doubts: dict[str, str] = field(default_factory=dict)  # What looks wrong with the input, by kind.
    measured: dict[str, str | float] = field(default_factory=dict)  # Parameters that the data has shown.
    _warned: dict[str, float] = field(default_factory=dict)

    def fault(self, kind: str, text: str, dropped: int = 0) -> None:
        """Count a fault, and say it unless one of its kind was said lately."""
        now = monotonic()
        self.faults[kind] += max(dropped, 1)
        self.dropped += dropped
        self.last_fault = now, text
        if now - self._warned.get(kind, -_REPEAT_AFTER) >= _REPEAT_AFTER:
            self._warned[kind] = now
            total = self.faults[kind]
            self.warn(f"sensor '{self.name}': {text}" + (f" ({total} so far)" if total > 1 else ""))

    def once(self, kind: str, text: str) -> None:
        """Count a fault, and say it the first time."""
        self.faults[kind] += 1
        if self.faults[kind] == 1:
            self.last_fault = monotonic(), text
            self.warn(f"sensor '{self.name}': {text}")

    def doubt(self, kind: str, text: str, cure: str = CURE) -> None:
        """Say once what was seen and what it likely means. It stays among the doubts until it is taken out."""
        self.doubts[kind] = f"{text}. {cure}" if cure else text
        if kind not in self._warned:
            self._warned[kind] = monotonic()
            self.faults[kind] += 1
            self.warn(f"sensor '{self.name}': {self.doubts[kind]}")

    def forget(self, kind: str) -> None:
        """Take out a doubt, so that it is said again if it comes back."""
        self.doubts.pop(kind, None)
        self._warned.pop(kind, None)
