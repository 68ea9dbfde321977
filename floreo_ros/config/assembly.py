"""The keys in force to a Config, with the checks that need more than one key."""

from __future__ import annotations

from collections.abc import Callable

from ..core.settings import Config, InputSettings, SensorSettings
from ..core.shapes.likelihood import is_covariance
from . import schema
from .classes import class_settings, vertex_count
from .schema import CLASS_NAMES, POSES, SCENERY, SENSOR_NAMES
from .stack import Stack

MAX_CLASSES, MAX_SENSORS, MAX_DICTIONARY_VERTICES = 500, 32, 50_000


def assemble(stack: Stack, owner: Callable[[str], str]) -> Config:
    """owner: the sensor or class that a key belongs to."""
    sensors = _names(stack, SENSOR_NAMES, ("main",), MAX_SENSORS)
    classes = _names(stack, CLASS_NAMES, (), MAX_CLASSES)
    # An entry that is not listed is simply not used, unless it looks like a slip of the pen.
    for key in stack.origins:
        group, name = schema.split(key)[0], owner(key)
        if group == "sensors" and name and name not in (*sensors, "main"):
            _check_unlisted_sensor(stack, key, name, sensors)
        if group == "dictionary" and name and name not in classes and f"dictionary.{name}.vertices" not in stack.values:
            raise stack.error(key, f"'{name}' is not a class; the nearest is '{schema.nearest(name, classes)}'")
        if (anchor := schema.anchor_key(key)) and anchor.name != "names":
            _check_anchor_is_listed(stack, key, anchor)
    vertices = sum(vertex_count(stack, name) for name in classes)
    if vertices > MAX_DICTIONARY_VERTICES:
        raise stack.error(CLASS_NAMES, f"{vertices} vertices in all are past the limit of {MAX_DICTIONARY_VERTICES}")
    _check_outputs(stack, sensors, classes)
    config = Config(
        sensors=tuple(_sensor(stack, name) for name in sensors),
        dictionary=tuple(class_settings(stack, name) for name in classes),
        **stack.under("", Config),
        **{name: type(section)(**stack.under(f"{name}.", section)) for name, section in schema.SECTIONS.items()},
    )
    _check_sparse_sensors(stack, config)
    _check_maps(stack, config.input)
    return config


def _check_sparse_sensors(stack: Stack, config: Config) -> None:
    first = config.sensors[0]
    if config.input.doppler_odometry and config.input.lidar_odometry:
        raise stack.error("input.doppler_odometry", "cannot be on together with input.lidar_odometry")
    if config.input.doppler_odometry and not first.doppler_field:
        raise stack.error("input.doppler_odometry", f"needs sensors.{first.name}.doppler_field")
    if not config.shaper.unknown_prior and all(sensor.model == "centres" for sensor in config.sensors):
        raise stack.error("shaper.unknown_prior", "must be above 0: a `centres` sensor gives only unknown objects")


def _check_maps(stack: Stack, settings: InputSettings) -> None:
    for key in ("map_topic", "map_file"):
        if getattr(settings, key) and settings.has_own_odometry:
            raise stack.error(f"input.{key}", "no transform leads from a lidar's or radar's own odometry to a map")
        if getattr(settings, key) and not settings.map_frame.strip("/ "):
            raise stack.error("input.map_frame", "is empty")


def _names(stack: Stack, key: str, default: tuple[str, ...], most: int) -> tuple[str, ...]:
    names: tuple[str, ...] = stack.values.get(key, default)
    if not names:
        raise stack.error(key, "names nothing; list the names to use, or layer the file over a preset")
    if len(names) > most:
        raise stack.error(key, f"{len(names)} names are past the limit of {most}")
    return names


def _check_unlisted_sensor(stack: Stack, key: str, name: str, sensors: tuple[str, ...]) -> None:
    layer, meant = stack.origins[key], schema.nearest(name, sensors, cutoff=0.7)
    if meant and not any(other.startswith(f"sensors.{meant}.") for other in layer.values):
        raise stack.error(key, f"'{name}' is not in {SENSOR_NAMES}; the nearest is '{meant}'")
    ever_listed = any(name in other.values.get(SENSOR_NAMES, ()) for other in stack.origins.values())
    if SENSOR_NAMES not in layer.values and not ever_listed:
        raise stack.error(key, f"'{name}' is not in {SENSOR_NAMES}, which has {', '.join(sensors)}")


def _check_anchor_is_listed(stack: Stack, key: str, anchor: schema.AnchorKey) -> None:
    names, layer = schema.key_of_anchor(anchor.owner), stack.origins[key]
    if layer.staged or names in layer.values:
        return
    if not any(anchor.name in other.values.get(names, ()) for other in stack.origins.values()):
        raise stack.error(key, f"the anchor '{anchor.name}' is given, but {names} does not list it")


def _check_outputs(stack: Stack, sensors: tuple[str, ...], classes: tuple[str, ...]) -> None:
    for name in stack.values.get(POSES, ()):
        if name not in classes:
            raise stack.error(
                POSES, f"'{name}' is not in {CLASS_NAMES}; the nearest is '{schema.nearest(name, classes)}'"
            )
        _check_topic_token(stack, POSES, "class", name)
    for name in sensors if stack.values.get(SCENERY) else ():
        _check_topic_token(stack, SCENERY, "sensor", name)


def _check_topic_token(stack: Stack, key: str, kind: str, name: str) -> None:
    if not schema.TOPIC_TOKEN.fullmatch(name):
        raise stack.error(key, f"the {kind} '{name}' cannot name a ROS topic. Rename it: {schema.TOPIC_TOKEN_RULE}")


def _sensor(stack: Stack, name: str) -> SensorSettings:
    prefix = f"sensors.{name}."
    sensor = SensorSettings(name, **stack.under(prefix, SensorSettings))
    if 0 < sensor.noise_std < 1e-6:
        raise stack.error(prefix + "noise_std", f"must be 0, or from 1e-06 to 1000, not {sensor.noise_std:g}")
    if not is_covariance(sensor.covariance) or not 1e-6 <= sensor.sigma <= 1e3:
        raise stack.error(prefix + "noise_covariance", "must be symmetric and positive definite, from 1e-12 to 1e6")
    if 0 < sensor.max_range <= sensor.min_range:
        raise stack.error(prefix + "max_range", f"must be more than min_range ({sensor.min_range:g})")
    if not sensor.topic:
        raise stack.error(prefix + "topic", "is empty")
    return sensor
