"""Presets, files and overrides, layered key by key into one checked Config."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.settings import ClassSettings, Config
from ..files import InputError, read_text, share
from . import reader, schema
from .assembly import assemble
from .part_layers import PartLayers
from .schema import CLASS_NAMES, PRESET, SENSOR_NAMES, ConfigError
from .stack import Layer as Layer
from .stack import Stack

DEFAULT_PRESET = "road"
_LOG = logging.getLogger("floreo_ros")

Source = str | os.PathLike[str] | Mapping[str, Any] | Layer


def load_config(*sources: Source, warn: Callable[[str], object] = _LOG.warning) -> Config:
    """Layer presets (by name), parameter files and mappings of keys, in order, over the defaults.

    Where no source says anything of the dictionary, the `road` preset lies underneath.
    Raises ConfigError, a ValueError, with the file, the key and the cause. warn: is told of parts that a layer drops.
    """
    layers = _with_presets([read_layer(source) for source in sources])
    if not any(key.startswith("dictionary.") for layer in layers for key in layer.values):
        layers.insert(0, read_layer(DEFAULT_PRESET))
    layers = [_checked(layer) for layer in layers]
    stack, parts = Stack(), PartLayers(layers)
    for layer in layers:
        parts.make_way(stack, layer)
        stack.add(layer)
    config = assemble(stack, parts.owner)
    for name, text in parts.losses:
        if name in stack.values[CLASS_NAMES]:
            warn(text)
    return config


def quiet(text: str) -> None:
    """A `warn` for layers that are loaded once more."""


def _checked(layer: Layer) -> Layer:
    """The layer with its values in their declared types, and without its empty sections."""
    given = {key: value for key, value in layer.values.items() if value is not None or not schema.is_section(key)}
    try:
        return replace(layer, values={key: schema.checked(key, value) for key, value in given.items()})
    except ConfigError as error:
        raise ConfigError(f"{layer.source}: {error}") from None


def _with_presets(given: Iterable[Layer]) -> list[Layer]:
    """The preset in force is not laid again for a file that names it: that would undo the files between."""
    layers: list[Layer] = []
    in_force: list[str] = []
    for layer in given:
        *under, own = _with_preset(layer)
        if not under or under[-1].source not in in_force:
            layers += under
            in_force = [each.source for each in (*under, own) if each.source in presets()] or in_force
        layers.append(own)
    return layers


def _with_preset(layer: Layer) -> list[Layer]:
    """A file may name a preset that lies directly under it."""
    if PRESET not in layer.values:
        return [layer]
    name = layer.values[PRESET]
    if name not in presets():
        raise ConfigError(f"{layer.source}: {PRESET}: {name!r:.60} is not one of {', '.join(presets())}")
    own = replace(layer, values={key: value for key, value in layer.values.items() if key != PRESET})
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
    sections: dict[str, Any] = {"": config, **{f"{name}.": getattr(config, name) for name in schema.SECTIONS}}
    sections |= {f"sensors.{sensor.name}.": sensor for sensor in config.sensors}
    keys = {
        SENSOR_NAMES: tuple(sensor.name for sensor in config.sensors),
        CLASS_NAMES: tuple(entry.name for entry in config.dictionary),
    }
    for prefix, section in sections.items():
        keys |= _fields(prefix, section)
    for entry in config.dictionary:
        keys |= keys_of_class(entry)
    return keys


def keys_of_class(entry: ClassSettings) -> dict[str, Any]:
    """Every dotted key of a class, its parts and its anchors."""
    keys = _fields(f"dictionary.{entry.name}.", entry)
    keys[schema.part_names_key(entry.name)] = tuple(part.name for part in entry.parts)
    for part in entry.parts:
        keys |= _fields(schema.part_prefix(entry.name, part.name), part)
    keys[schema.key_of_anchor(entry.name)] = tuple(anchor.name for anchor in entry.anchors)
    for anchor in entry.anchors:
        keys[schema.key_of_anchor(entry.name, anchor.name)] = anchor.x, anchor.y, anchor.yaw
    return keys


def _fields(prefix: str, section: Any) -> dict[str, Any]:
    return {prefix + name: getattr(section, name) for name in schema.declared(section)}
