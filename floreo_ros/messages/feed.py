"""One sensor's messages to sweeps, in metres and in the frame that they name."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..core.sensing.transforms import frame_name
from ..core.settings import SensorSettings
from . import units
from .clocks import Lag
from .decoding import MessageError, Reading, decode, nanoseconds
from .health import Health
from .sweeps import SectorJoiner, Source, Sweep

_DEFAULTS = SensorSettings()


class Feed:
    def __init__(self, health: Health, keeps_messages: bool = False) -> None:
        self._keeps_messages = keeps_messages
        self.joiner = SectorJoiner()
        self._health, self._lag = health, Lag()
        self._adopted: dict[str, str] = {}
        self._unit_is_judged = False

    def adopt(self, key: str, value: str) -> None:
        """Take what the data has shown, for as long as that parameter is left at its default."""
        self._adopted[key] = value

    def in_force(self, given: SensorSettings) -> SensorSettings:
        adopted: dict[str, Any] = {
            key: value for key, value in self._adopted.items() if getattr(given, key) == getattr(_DEFAULTS, key)
        }
        return replace(given, **adopted) if adopted else given

    def add(
        self, message: Any, given: SensorSettings, max_points: int, receipt_ns: int, clock_ns: int
    ) -> Iterable[Sweep]:
        """The sweeps that this message ends. `receipt_ns` stands in for a stamp of zero."""
        health = self._health
        health.received += 1
        try:
            reading = decode(message, given, max_points)
        except MessageError as error:
            health.fault("bad_message", f"{error}. The scan is skipped; check its driver", 1)
            return ()
        if reading.flaw:
            health.once("odd_message", reading.flaw)
        if given.unit == "auto" and not self._unit_is_judged:
            self._judge_unit(reading, given)
        reading, stamp_ns = units.in_metres(reading, self.in_force(given).unit), nanoseconds(message.header.stamp)
        lag_ns = self._lag.update(stamp_ns + round(reading.span[1] * 1e9), receipt_ns) if stamp_ns else 0
        if not stamp_ns:
            health.fault(
                "zero_stamp", "scans have a stamp of zero, so the time of receipt is used. Stamp them in the driver"
            )
        frame = frame_name(given.frame or message.header.frame_id)
        sources = (Source(message, reading.used),) if self._keeps_messages else ()
        sweep = Sweep(reading, frame, stamp_ns or receipt_ns, lag_ns, clock_ns, sources)
        return self.joiner.add(sweep) if given.join_sectors and given.model == "lidar" else (sweep,)

    def _judge_unit(self, reading: Reading, sensor: SensorSettings) -> None:
        width = units.width(reading)
        self._unit_is_judged = width is not None
        if width is not None and (unit := units.likely(width, sensor)) != "m":
            self.adopt("unit", unit)
            self._health.doubt(
                "unit",
                f"half of the points lie over {width:.0f} from their middle, far past max_range. Their unit is likely "
                f"the {unit}, and is taken so",
            )
