"""Counts and throttled warnings, a sensor."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic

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
