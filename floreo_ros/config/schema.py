"""Keys and values, checked against the declarations in `core.settings`."""

from __future__ import annotations

import difflib
import math
import numbers
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import Field, fields, is_dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from ..core.settings import ANCHOR_KEY, ClassSettings, Config, PartSettings, SensorSettings
from ..files import InputError

SENSOR_NAMES, CLASS_NAMES, PRESET = "sensors.names", "dictionary.classes", "preset"
POSES, SCENERY = "output.poses", "output.scenery"
_ROS_OWN = re.compile(r"use_sim_time|start_type_description_service|qos_overrides\..*")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?\.?(inf|nan)", re.IGNORECASE)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_PART_NAMES = re.compile(r"dictionary\.(.+)\.parts\.names")
_PART_KEY = re.compile(r"dictionary\.(.+)\.parts\.([^.]+)\.([^.]+)")
_ANCHOR_KEY = re.compile(r"dictionary\.(.+)\.anchors\.([^.]+)")
TOPIC_TOKEN = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,99}")
TOPIC_TOKEN_RULE = "up to 100 of A-Z, a-z, 0-9 and _, no digit first"
MAX_ANCHORS = 32  # Of a class. Each is a topic and a frame.
_LARGEST_YAW = 7.0  # rad. A larger one is in degrees.
_PAIRED = ("vertices", "noise_covariance")


class ConfigError(InputError):
    """A parameter is wrong. The message names the file, the key and the cause."""


class PartKey(NamedTuple):
    """`dictionary.OWNER.parts.PART.FIELD`"""

    owner: str
    part: str
    field: str


class AnchorKey(NamedTuple):
    """`dictionary.OWNER.anchors.NAME`. The name `names` is the list's."""

    owner: str
    name: str


def declared(section: Any) -> dict[str, Field[Any]]:
    return {field.name: field for field in fields(section) if field.metadata}


SENSOR_KEYS, CLASS_KEYS, PART_KEYS = declared(SensorSettings), declared(ClassSettings), declared(PartSettings)
NO_ANCHOR_NAMES = ("names", *CLASS_KEYS)  # `dictionary.a.anchors.height` is a key of the class `a.anchors`.
SECTIONS: dict[str, Any] = {field.name: field.default for field in fields(Config) if is_dataclass(field.default)}
FIXED_KEYS = {
    **declared(Config),
    **{f"class_defaults.{name}": field for name, field in CLASS_KEYS.items() if name != "vertices"},
    **{f"{section}.{name}": field for section, kind in SECTIONS.items() for name, field in declared(kind).items()},
}


def belongs_to_ros(key: str) -> bool:
    return _ROS_OWN.fullmatch(key) is not None


def split(key: str) -> tuple[str, str, str]:
    """`sensors.front.topic` to its group, name and field. A name may hold dots."""
    group, _, rest = key.partition(".")
    name, _, field = rest.rpartition(".")
    return group, name, field


def part_names_key(owner: str) -> str:
    return f"dictionary.{owner}.parts.names"


def part_prefix(owner: str, part: str) -> str:
    return f"dictionary.{owner}.parts.{part}."


def lists_parts_of(key: str) -> str | None:
    """The class, where the key is its `parts.names`."""
    found = _PART_NAMES.fullmatch(key)
    return found[1] if found else None


def part_key(key: str) -> PartKey | None:
    """Where the key has the form of a part's. So have those of a class that is named like `a.parts.b`."""
    found = _PART_KEY.fullmatch(key)
    return PartKey(*found.groups()) if found and not lists_parts_of(key) else None


def key_of_anchor(owner: str, name: str = "names") -> str:
    return f"dictionary.{owner}.anchors.{name}"


def anchor_key(key: str) -> AnchorKey | None:
    """Where the key is an anchor's or their list's, and not that of a class or part whose name ends in `anchors`."""
    found = _ANCHOR_KEY.fullmatch(key)
    if not found or found[2] in CLASS_KEYS or (part_key(key) and found[2] in PART_KEYS):
        return None
    return AnchorKey(*found.groups())


def lists_names(key: str) -> bool:
    found = anchor_key(key)
    return key in (SENSOR_NAMES, CLASS_NAMES) or bool(lists_parts_of(key) or (found and found.name == "names"))


def is_section(key: str) -> bool:
    return key in (*SECTIONS, "sensors", "dictionary", "class_defaults")


def declaration(key: str) -> Field[Any]:
    if key in FIXED_KEYS:
        return FIXED_KEYS[key]
    if anchor_key(key):
        return cast("Field[Any]", ANCHOR_KEY)
    group, name, field = split(key)
    known = {"sensors": SENSOR_KEYS, "dictionary": CLASS_KEYS}.get(group, {})
    if part_key(key) and field in PART_KEYS:
        return PART_KEYS[field]
    if name and field in known:
        return known[field]
    raise ConfigError(f"{key}: {_why_unknown(key)}")


def _why_unknown(key: str) -> str:
    group, name, field = split(key)
    if is_section(key):
        return "is a section and takes keys, not a value"
    if group == "dictionary" and name and field == "parts":
        return "is a section: list the parts in its `names`, and give each its keys under its name"
    if group == "dictionary" and name and (field == "anchors" or ".anchors." in name):
        return "unknown parameter; `anchors` holds `names`, and under each of those names [x, y, yaw]"
    if found := part_key(key):
        meant = part_prefix(found.owner, found.part) + str(nearest(field, PART_KEYS))
        return f"unknown parameter; the nearest is {meant}"
    if group == "dictionary" and name.endswith(".parts"):
        return f"unknown parameter; `parts` holds `names`, and under each part's name its {', '.join(PART_KEYS)}"
    if group == "dictionary" and name and field in (*PART_KEYS, "names"):
        return "unknown parameter; it belongs under dictionary.NAME.parts" + (
            " or .anchors" if field == "names" else ".PART"
        )
    candidates = [*FIXED_KEYS, SENSOR_NAMES, CLASS_NAMES, PRESET, "use_sim_time"]
    candidates += [f"sensors.{name or 'main'}.{field}" for field in SENSOR_KEYS]
    candidates += [f"dictionary.{name or 'car'}.{field}" for field in (*CLASS_KEYS, "parts.names", "anchors.names")]
    misplaced = [other for other in candidates if other.rpartition(".")[2] == key.rpartition(".")[2]]
    return f"unknown parameter; the nearest is {nearest(key, misplaced or candidates)}"


def allowed(field: Field[Any]) -> str:
    """A key's range or choices, in words."""
    if "choices" in field.metadata:
        return ", ".join(field.metadata["choices"])
    return "" if field.metadata["low"] is None else f"{field.metadata['low']:g} to {field.metadata['high']:g}"


def nearest(word: str, candidates: Iterable[str], cutoff: float = 0.0) -> str | None:
    return next(iter(difflib.get_close_matches(word[:200], list(candidates), n=1, cutoff=cutoff)), None)


def checked(key: str, value: Any) -> Any:
    """The value in its declared type. Text is read as that type, so `2`, `1e-4` and a class named `737` all work."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if key in (SENSOR_NAMES, CLASS_NAMES):
        return _names(key, value)
    if key == POSES:
        return () if value == "" else _names(key, value)
    if lists_parts_of(key):
        return _part_names(key, value)
    if anchor := anchor_key(key):
        return _anchor_names(key, value) if anchor.name == "names" else _anchor(key, anchor.name, value)
    if key == PRESET:
        return _text(key, value)
    if belongs_to_ros(key):
        return _truth(key, value) if key in ("use_sim_time", "start_type_description_service") else value
    field = declaration(key)
    if field.type == "bool":
        return _truth(key, value)
    if field.type == "str":
        text, choices = _text(key, value), field.metadata.get("choices")
        if choices and text not in choices:
            raise ConfigError(f"{key}: '{text}' is not one of {', '.join(choices)}")
        return text
    if field.type in ("int", "float"):
        return _number(key, value, field)
    items = _listed(value)
    if field.name in _PAIRED and items and all(isinstance(item, list | tuple) for item in items):
        if any(len(item) != 2 for item in items):
            raise ConfigError(f"{key}: each pair must have two numbers")
        items = [number for item in items for number in item]
    lengths = field.metadata.get("lengths")
    if lengths and len(items) not in lengths:
        raise ConfigError(f"{key}: needs {' or '.join(str(n) for n in lengths if n)} numbers, not {len(items)}")
    return tuple(_number(key, item, field) for item in items)


def _names(key: str, value: Any) -> tuple[str, ...]:
    names = tuple(_text(key, name) for name in _listed(value))
    repeated = sorted(name for name, count in Counter(names).items() if count > 1)
    if repeated or "" in names:
        raise ConfigError(f"{key}: '{repeated[0]}' is named twice" if repeated else f"{key}: a name is empty")
    return names


def _part_names(key: str, value: Any) -> tuple[str, ...]:
    names = () if value == "" else _names(key, value)
    for name in names:
        if "." in name or name == "names":
            raise ConfigError(f"{key}: '{name}' cannot name a part, whose name holds no dot and is not 'names'")
    return names


def _anchor_names(key: str, value: Any) -> tuple[str, ...]:
    names = () if value == "" else _names(key, value)
    if len(names) > MAX_ANCHORS:
        raise ConfigError(f"{key}: {len(names)} anchors are past the limit of {MAX_ANCHORS} a class")
    for name in names:
        _check_anchor_name(key, name)
    return names


def _check_anchor_name(key: str, name: str) -> None:
    if not TOPIC_TOKEN.fullmatch(name):
        raise ConfigError(f"{key}: the anchor '{name}' cannot name a ROS topic. Rename it: {TOPIC_TOKEN_RULE}")
    if name in NO_ANCHOR_NAMES:
        raise ConfigError(f"{key}: '{name}' cannot name an anchor, since it is a key of every class. Rename it")


def _anchor(key: str, name: str, value: Any) -> tuple[float, ...]:
    _check_anchor_name(key, name)
    items = _listed(value)
    if len(items) != 3:
        raise ConfigError(f"{key}: needs 3 numbers, x, y and yaw, not {len(items)}")
    x, y, yaw = (_number(key, item, declaration(key)) for item in items)
    if abs(yaw) > _LARGEST_YAW:
        raise ConfigError(f"{key}: the yaw is in radians, from {-_LARGEST_YAW:g} to {_LARGEST_YAW:g}, not {yaw:g}")
    return x, y, yaw


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def _shown(value: Any) -> str:
    return "nothing" if value is None else "a list" if isinstance(value, list | tuple) else repr(value)[:60]


def _text(key: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | None):
        raise ConfigError(f"{key}: must be text, not {_shown(value)}")
    text = "" if value is None else str(value)
    if len(text) > 255 or not text.isprintable():
        raise ConfigError(f"{key}: must be at most 255 printable characters, not {_shown(value)}")
    return text


def _truth(key: str, value: Any) -> bool:
    if not isinstance(value, bool | str) or str(value).lower() not in _TRUTH:
        raise ConfigError(f"{key}: must be true or false, not {_shown(value)}")
    return _TRUTH[str(value).lower()]


def _number(key: str, value: Any, field: Field[Any]) -> float:
    if isinstance(value, str) and _NUMBER.fullmatch(text := value.strip().replace("\u2212", "-")):
        value = float(text.replace(".", "") if text[-1].isalpha() else text)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        hint = "; write a decimal point" if isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value) else ""
        raise ConfigError(f"{key}: must be a number, not {_shown(value)}{hint}")
    number, low, high = float(value), field.metadata["low"], field.metadata["high"]
    if not math.isfinite(number):
        raise ConfigError(f"{key}: must be a finite number, not {number}")
    if low is not None and not low <= number <= high:
        raise ConfigError(f"{key}: must be from {low:g} to {high:g}, not {number:g}")
    if field.type == "int" and not number.is_integer():
        raise ConfigError(f"{key}: must be a whole number, not {number:g}")
    return int(number) if field.type == "int" else number
