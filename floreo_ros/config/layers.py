"""Presets, files and overrides, layered key by key into one checked Config."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.settings import UNKNOWN, ClassSettings, Config, SensorSettings
from ..core.shapes.likelihood import is_covariance
from ..core.shapes.shape import Shape
from ..files import InputError, read_text, share
from . import reader, schema
from .schema import CLASS_NAMES, PRESET, SENSOR_NAMES, ConfigError

DEFAULT_PRESET = "road"
MAX_CLASSES, MAX_SENSORS, MAX_DICTIONARY_VERTICES = 500, 32, 50_000


@dataclass(frozen=True)
class Layer:
    """Dotted keys with unchecked values, and where they are from."""

    source: str
    values: Mapping[str, Any]


Source = str | os.PathLike[str] | Mapping[str, Any] | Layer


def load_config(*sources: Source) -> Config:
    """Layer presets (by name), parameter files and mappings of keys, in order, over the defaults.

    Where no source says anything of the dictionary, the `road` preset lies underneath.
    Raises ConfigError, a ValueError, with the file, the key and the cause.
    """
    layers = [layer for source in sources for layer in _with_preset(read_layer(source))]
    if not any(key.startswith("dictionary.") for layer in layers for key in layer.values):
        layers.insert(0, read_layer(DEFAULT_PRESET))
    values: dict[str, Any] = {}
    origins: dict[str, Layer] = {}
    for layer in layers:
        for key, value in layer.values.items():
            if value is None and key in (*schema.SECTIONS, "sensors", "dictionary", "class_defaults"):
                continue
            try:
                values[key], origins[key] = schema.checked(key, value), layer
            except ConfigError as error:
                raise ConfigError(f"{layer.source}: {error}") from None
            covariance = key.removesuffix("noise_std") + "noise_covariance"
            if key.endswith(".noise_std") and covariance not in layer.values:
                values.pop(covariance, None)
    return _Assembler(values, origins).config()


def _with_preset(layer: Layer) -> list[Layer]:
    """A file may name a preset that lies directly under it."""
    if PRESET not in layer.values:
        return [layer]
    name = layer.values[PRESET]
    if name not in presets():
        raise ConfigError(f"{layer.source}: {PRESET}: {name!r:.60} is not one of {', '.join(presets())}")
    own = Layer(layer.source, {key: value for key, value in layer.values.items() if key != PRESET})
    return [*_with_preset(read_layer(name)), own]


def presets() -> list[str]:
    return sorted(path.stem for path in share("config").glob("*.yaml"))


def locate(source: str | os.PathLike[str]) -> Path:
    """The file of a preset's name, or the path as given."""
    name, path = os.fspath(source), Path(source)
    if name in presets() or (name.removesuffix(".yaml") in presets() and not path.exists()):
        return share("config", name.removesuffix(".yaml") + ".yaml")
    if not os.path.exists(path):
        raise ConfigError(f"{name}: no such file, and not one of the presets {', '.join(presets())}")
    return path


def read_layer(source: Source, node: str | None = None) -> Layer:
    if isinstance(source, Layer):
        return source
    if isinstance(source, Mapping):
        return Layer("parameters", reader.flatten(source))
    try:
        text = read_text(locate(source), reader.MAX_FILE_BYTES)
    except InputError as error:
        raise ConfigError(str(error)) from None
    try:
        return Layer(os.fspath(source), reader.parameters(text, node))
    except ConfigError as error:
        raise ConfigError(f"{os.fspath(source)}: {error}") from None


def assignments(texts: Iterable[str], source: str, sign: str = "=") -> Layer:
    """KEY=VALUE words. Lists and quoted text are YAML; anything else is taken as written."""
    values = {}
    for text in texts:
        key, found, value = text.partition(sign)
        if not found:
            raise ConfigError(f"{source} {text}: expected KEY{sign}VALUE")
        try:
            values[key.strip()] = reader.parse(value) if value.lstrip()[:1] in ("[", '"', "'") else value.strip()
        except ConfigError as error:
            raise ConfigError(f"{source}: {key}: {error}") from None
    return Layer(source, values)


def keys_of(config: Config) -> dict[str, Any]:
    """Every dotted key of a Config, with its value."""
    parts: dict[str, Any] = {"": config, **{f"{name}.": getattr(config, name) for name in schema.SECTIONS}}
    parts |= {f"sensors.{sensor.name}.": sensor for sensor in config.sensors}
    parts |= {f"dictionary.{entry.name}.": entry for entry in config.dictionary}
    return {
        SENSOR_NAMES: tuple(sensor.name for sensor in config.sensors),
        CLASS_NAMES: tuple(entry.name for entry in config.dictionary),
        **{prefix + name: getattr(part, name) for prefix, part in parts.items() for name in schema.declared(part)},
    }


class _Assembler:
    """The checks that need more than one key."""

    def __init__(self, values: dict[str, Any], origins: dict[str, Layer]) -> None:
        self._values, self._origins = values, origins

    def config(self) -> Config:
        sensors = self._names(SENSOR_NAMES, ("main",), MAX_SENSORS)
        classes = self._names(CLASS_NAMES, (), MAX_CLASSES)
        self._check_unlisted(sensors, classes)
        vertices = sum(len(self._values.get(f"dictionary.{name}.vertices", ())) for name in classes) // 2
        if vertices > MAX_DICTIONARY_VERTICES:
            raise self._error(
                CLASS_NAMES, f"{vertices} vertices in all are past the limit of {MAX_DICTIONARY_VERTICES}"
            )
        return Config(
            sensors=tuple(self._sensor(name) for name in sensors),
            dictionary=tuple(self._class(name) for name in classes),
            **self._under("", Config),
            **{name: type(part)(**self._under(f"{name}.", part)) for name, part in schema.SECTIONS.items()},
        )

    def _error(self, key: str, cause: str) -> ConfigError:
        return ConfigError(
            f"{self._origins[key].source}: {key}: {cause}" if key in self._origins else f"{key}: {cause}"
        )

    def _under(self, prefix: str, section: Any) -> dict[str, Any]:
        return {name: self._values[prefix + name] for name in schema.declared(section) if prefix + name in self._values}

    def _names(self, key: str, default: tuple[str, ...], most: int) -> tuple[str, ...]:
        names: tuple[str, ...] = self._values.get(key, default)
        if not names:
            raise self._error(key, "names nothing; list the names to use, or layer the file over a preset")
        if len(names) > most:
            raise self._error(key, f"{len(names)} names are past the limit of {most}")
        return names

    def _check_unlisted(self, sensors: tuple[str, ...], classes: tuple[str, ...]) -> None:
        """An entry that is not listed is simply not used, unless it looks like a slip of the pen."""
        for key, layer in self._origins.items():
            group, name, _ = schema.split(key)
            if group == "sensors" and name and name not in sensors and name != "main":
                meant = schema.nearest(name, sensors, cutoff=0.7)
                if meant and not any(other.startswith(f"sensors.{meant}.") for other in layer.values):
                    raise self._error(key, f"'{name}' is not in {SENSOR_NAMES}; the nearest is '{meant}'")
                if SENSOR_NAMES not in layer.values and not any(
                    name in o.values.get(SENSOR_NAMES, ()) for o in self._origins.values()
                ):
                    raise self._error(key, f"'{name}' is not in {SENSOR_NAMES}, which has {', '.join(sensors)}")
            if (
                group == "dictionary"
                and name
                and name not in classes
                and f"dictionary.{name}.vertices" not in self._values
            ):
                raise self._error(key, f"'{name}' is not a class; the nearest is '{schema.nearest(name, classes)}'")

    def _sensor(self, name: str) -> SensorSettings:
        prefix = f"sensors.{name}."
        sensor = SensorSettings(name, **self._under(prefix, SensorSettings))
        if not is_covariance(sensor.covariance) or not 1e-6 <= sensor.sigma <= 1e3:
            raise self._error(prefix + "noise_covariance", "must be symmetric and positive definite, from 1e-12 to 1e6")
        if 0 < sensor.max_range <= sensor.min_range:
            raise self._error(prefix + "max_range", f"must be more than min_range ({sensor.min_range:g})")
        if not sensor.topic:
            raise self._error(prefix + "topic", "is empty")
        return sensor

    def _class(self, name: str) -> ClassSettings:
        key = f"dictionary.{name}.vertices"
        if name == UNKNOWN:
            raise self._error(CLASS_NAMES, f"'{UNKNOWN}' is the label of what fits no class; choose another name")
        if key not in self._values:
            meant = schema.nearest(name, (schema.split(k)[1] for k in self._values if k.endswith(".vertices")), 0.6)
            hint = f"; the nearest class is '{meant}'" if meant else ""
            raise self._error(CLASS_NAMES, f"the class '{name}' is missing: there is no {key}{hint}")
        own = self._under(f"dictionary.{name}.", ClassSettings)
        entry = ClassSettings(name, **self._under("class_defaults.", ClassSettings) | own)
        if len(entry.vertices) % 2:
            raise self._error(key, f"has an odd count of numbers ({len(entry.vertices)}); each vertex needs x and y")
        try:
            shape = Shape(np.reshape(entry.vertices, (-1, 2)))
        except ValueError as error:
            raise self._error(key, str(error)) from None
        if min(shape.length, shape.width) < 1e-3:
            raise self._error(key, "the polygon is less than 1 mm across; vertices are in metres")
        return entry
