"""One status a sensor and a target on /diagnostics, and the reasons that a topic may be silent for."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from statistics import fmean
from time import monotonic

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from ..core.settings import SensorSettings
from ..messages.decoding import TYPES
from ..messages.health import Health

_RECENT = 5.0  # s for which a fault colours the status, and over which the rate is taken.


class SensorWatch:
    def __init__(self, node: Node, sensor: SensorSettings, topic: str, health: Health) -> None:
        self._node, self._sensor, self._topic, self._health = node, sensor, topic, health
        self._arrivals: deque[float] = deque(maxlen=500)
        self._heard = monotonic()
        self.delay = 0.0
        self.tracks = 0

    def listen(self) -> None:
        """Start counting silence from now."""
        self._heard = monotonic()

    def arrived(self) -> None:
        self._heard = monotonic()
        self._arrivals.append(self._heard)

    def status(self, active: bool, patience: float) -> DiagnosticStatus:
        health, now = self._health, monotonic()
        level, message = DiagnosticStatus.OK, "OK" if active else "inactive"
        if active and now - self._heard > patience:
            kind, message = self._why_silent(now - self._heard)
            health.fault(kind, message)
            level = DiagnosticStatus.WARN if kind == "silent" else DiagnosticStatus.ERROR
        elif active and (concerns := self._concerns(now)):
            level, message = DiagnosticStatus.WARN, ". ".join(concerns)
        recent = [time for time in self._arrivals if now - time < _RECENT]
        values = {
            "topic": self._topic,
            "rate_hz": f"{(len(recent) - 1) / max(recent[-1] - recent[0], 1e-6) if len(recent) > 1 else 0:.2f}",
            "delay_ms": f"{1e3 * self.delay:.1f}",
            "processing_time_ms": f"{1e3 * fmean(health.seconds or [0]):.2f}",
            "received": health.received,
            "processed": health.processed,
            "dropped": health.dropped,
            "tracks": self.tracks,
            **{f"measured.{key}": value for key, value in sorted(health.measured.items())},
            **{f"warnings.{kind}": count for kind, count in sorted(health.faults.items())},
        }
        return DiagnosticStatus(
            level=level, name=f"{self._node.get_fully_qualified_name().lstrip('/')}: {health.name}", message=message,
            hardware_id=self._topic, values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )  # fmt: skip

    def _concerns(self, now: float) -> list[str]:
        fault = self._health.last_fault
        return [*self._health.doubts.values(), *([fault[1]] if fault and now - fault[0] < _RECENT else [])]

    def _why_silent(self, seconds: float) -> tuple[str, str]:
        sensor, topic, key = self._sensor, self._topic, f"sensors.{self._sensor.name}"
        publishers = self._node.get_publishers_info_by_topic(topic)
        fitting = [publisher for publisher in publishers if publisher.topic_type == TYPES[sensor.type]]
        if publishers and not fitting:
            return (
                "wrong_type",
                f"wrong type: {topic} carries {publishers[0].topic_type}, not {TYPES[sensor.type]}. "
                f"Set {key}.type or {key}.topic, by hand or by `floreo setup`",
            )
        if sensor.reliable and any(each.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for each in fitting):
            return (
                "qos_mismatch",
                f"QoS mismatch: {topic} is published best effort, and we ask for reliable. Set {key}.reliable to false",
            )
        cure = (
            "Its publisher is paused or its messages are lost"
            if fitting
            else f"It has no publisher; start the driver or set {key}.topic"
        )
        return "silent", f"{topic} is silent: no message for {seconds:.0f} s. {cure}"


def of_targets(node: Node, status: Mapping[str, tuple[int | None, str]]) -> list[DiagnosticStatus]:
    return [
        DiagnosticStatus(
            level=DiagnosticStatus.WARN if track is None else DiagnosticStatus.OK,
            name=f"{node.get_fully_qualified_name().lstrip('/')}: target {name}",
            message=text,
            values=[KeyValue(key="class", value=name), KeyValue(key="track", value=str(track or ""))],
        )
        for name, (track, text) in status.items()
    ]


def report(node: Node, statuses: list[DiagnosticStatus]) -> DiagnosticArray:
    array = DiagnosticArray(status=statuses)
    array.header.stamp = node.get_clock().now().to_msg()
    return array
