"""Layers of keys, and the keys in force once they lie on each other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from . import schema
from .schema import ConfigError


@dataclass(frozen=True)
class Layer:
    """Dotted keys with their values, and where they are from.

    staged: its keys come one by one, as on a running node, so a part may wait for a `parts.names` that lists it.
    """

    source: str
    values: Mapping[str, Any]
    staged: bool = False


@dataclass
class Stack:
    """The checked value in force for each key, and the layer that gave it."""

    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, Layer] = field(default_factory=dict)
    _depths: dict[str, int] = field(default_factory=dict)
    _layers: int = 0

    def add(self, layer: Layer) -> None:
        self._layers += 1
        for key, value in layer.values.items():
            self.values[key], self.origins[key], self._depths[key] = value, layer, self._layers
            covariance = key.removesuffix("noise_std") + "noise_covariance"
            if key.endswith(".noise_std") and covariance not in layer.values:
                self.values.pop(covariance, None)

    def remove(self, key: str) -> None:
        self.values.pop(key, None)
        self.origins.pop(key, None)

    def is_over(self, key: str, other: str) -> bool:
        """Whether `key` is from a later layer than `other`."""
        return key in self.values and self._depths[key] > self._depths[other]

    def under(self, prefix: str, section: Any) -> dict[str, Any]:
        """The values given for a section's fields."""
        return {name: self.values[prefix + name] for name in schema.declared(section) if prefix + name in self.values}

    def error(self, key: str, cause: str) -> ConfigError:
        return ConfigError(f"{self.origins[key].source}: {key}: {cause}" if key in self.origins else f"{key}: {cause}")
