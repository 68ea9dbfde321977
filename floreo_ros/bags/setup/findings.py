"""What has been found so far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ...config import schema
from ...core.settings import Config, SensorSettings


@dataclass
class Findings:
    """config: with the findings in it. reasons: for each key that was set."""

    config: Config
    say: Callable[[str], None]
    reasons: dict[str, str] = field(default_factory=dict)

    def sensor(self, name: str) -> SensorSettings:
        return next(sensor for sensor in self.config.sensors if sensor.name == name)

    def tell(self, subject: str, text: str) -> None:
        self.say(f"  {subject:<9} {text}")

    def set(self, key: str, value: Any, reason: str) -> None:
        """key: of the top level, of a section, or of a sensor."""
        config, (group, name, leaf) = self.config, schema.split(key)
        change = {leaf or group: schema.checked(key, value)}
        if group == "sensors":
            change = {group: tuple(replace(each, **change) if each.name == name else each for each in config.sensors)}
        elif leaf:
            change = {group: replace(getattr(config, group), **change)}
        self.config, self.reasons[key] = replace(config, **change), reason

    def add_sensor(self, name: str, reason: str) -> None:
        self.config = replace(self.config, sensors=(*self.config.sensors, SensorSettings(name)))
        self.reasons[schema.SENSOR_NAMES] = reason

    def drop_sensor(self, name: str) -> None:
        self.config = replace(self.config, sensors=tuple(each for each in self.config.sensors if each.name != name))

    def mend(self, name: str, subject: str, key: str, value: Any, reason: str) -> None:
        """Set one key of a sensor, and say why."""
        self.set(f"sensors.{name}.{key}", value, reason)
        self.tell(subject, reason)
