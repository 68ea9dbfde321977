"""One sensor's messages to sweeps, in metres and in the frame that they name."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..calibration.sparse import SPARSE_KINDS, SparseWatch
from ..core.settings import SensorSettings
from ..transforms import frame_name
from . import units
from .clocks import Lag
from .decoding import MessageError, Reading, decode, nanoseconds
from .depth import Camera, decode_image, info_topic
from .health import Health
from .sweeps import SectorJoiner, Source, Sweep

_DEFAULTS = SensorSettings()
_IMAGES_BEFORE_INFO = 10  # The two topics are matched one after the other, so a few images may come first.


def is_default(sensor: SensorSettings, key: str) -> bool:
    """Whether the parameter is left open. `clock: stamp` rules out an offset."""
    return getattr(sensor, key) == getattr(_DEFAULTS, key) and (key, sensor.clock) != ("stamp_offset", "stamp")


class Feed:
    """topic: the one that is heard, where a remapping or the bag has put another in the place of the configured one."""

    def __init__(self, health: Health, keeps_messages: bool = False) -> None:
        self.keeps_messages = keeps_messages
        self.topic = ""
        self.joiner, self.sparse = SectorJoiner(), SparseWatch()
        self._health, self._lag = health, Lag()
        self._adopted: dict[str, Any] = {}
        self._unit_is_judged = False
        self._info: Any = None
        self._early: tuple[Any, int, int] | None = None  # An image that came before any CameraInfo, and when.

    def adopt(self, key: str, value: Any) -> None:
        """Take what the data has shown, for as long as that parameter is left at its default."""
        self._adopted[key] = value

    def in_force(self, given: SensorSettings) -> SensorSettings:
        adopted = {key: value for key, value in self._adopted.items() if is_default(given, key)}
        return replace(given, **adopted) if adopted else given

    def add(
        self, message: Any, given: SensorSettings, max_points: int, receipt_ns: int, clock_ns: int
    ) -> Iterable[Sweep]:
        """The sweeps that this scan or CameraInfo ends. `receipt_ns` stands in for a stamp of zero."""
        if hasattr(message, "distortion_model"):
            self._info, early, self._early = message, self._early, None
            return self._sweeps(early[0], given, max_points, *early[1:]) if early else ()
        self._health.received += 1
        if hasattr(message, "encoding") and self._info is None:
            self._hold(message, given, receipt_ns, clock_ns)
            return ()
        return self._sweeps(message, given, max_points, receipt_ns, clock_ns)

    def _hold(self, image: Any, given: SensorSettings, receipt_ns: int, clock_ns: int) -> None:
        health = self._health
        if health.received > _IMAGES_BEFORE_INFO:
            health.fault(
                "no_camera_info",
                f"no CameraInfo has come on {info_topic(given, self.topic or given.topic)}, so the images are skipped. "
                f"Set sensors.{given.name}.info_topic",
                1,
            )
        elif self._early is not None:
            health.dropped += 1
        self._early = image, receipt_ns, clock_ns

    def _decode(self, message: Any, given: SensorSettings, max_points: int) -> Reading:
        if hasattr(message, "encoding"):
            return decode_image(message, Camera.of(self._info, self.topic or given.topic), max_points)
        return decode(message, self.in_force(given), max_points)

    def _sweeps(
        self, message: Any, given: SensorSettings, max_points: int, receipt_ns: int, clock_ns: int
    ) -> Iterable[Sweep]:
        health = self._health
        try:
            reading = self._decode(message, given, max_points)
        except MessageError as error:
            health.fault("bad_message", f"{error}. The scan is skipped; check its driver", 1)
            return ()
        if reading.flaw:
            health.once("odd_message", reading.flaw)
        if given.unit == "auto" and not self._unit_is_judged:
            self._judge_unit(reading, given)
        reading, stamp_ns = units.in_metres(reading, self.in_force(given).unit), nanoseconds(message.header.stamp)
        if given.model == "lidar" and not self.sparse.is_decided:
            self.sparse.add(reading.points.T, reading.misses is not None, reading.speeds is not None)
            if self.sparse.kind:
                health.doubt("sparse", f"{SPARSE_KINDS[self.sparse.kind]}, which the model `lidar` does not suit")
        lag_ns = self._lag.update(stamp_ns + round(reading.span[1] * 1e9), receipt_ns) if stamp_ns else 0
        if not stamp_ns:
            health.fault(
                "zero_stamp", "scans have a stamp of zero, so the time of receipt is used. Stamp them in the driver"
            )
        frame = frame_name(given.frame or message.header.frame_id)
        sources = (Source(message, reading.used),) if self.keeps_messages else ()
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
