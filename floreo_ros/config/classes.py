"""One class with its parts and anchors, from the keys in force."""

from __future__ import annotations

import numpy as np

from ..core import geometry
from ..core.geometry import Array
from ..core.settings import UNKNOWN, AnchorSettings, ClassSettings, PartSettings
from ..core.shapes.shape import Shape
from . import schema
from .schema import CLASS_NAMES, part_names_key, part_prefix
from .stack import Stack

MAX_PARTS = 64
# A part may reach past the outline by the larger of these: enough for a stride, too little for a shifted origin.
_OVERHANG = 0.3  # m
_OVERHANG_SHARE = 0.5  # Of the outline's longer side.
_SLACK_SHARE = 0.1  # Of a new outline's shorter side: how much further a part may reach past it, and stay.
_CONTOUR_POINTS = 64  # Along a part's edges, which may span a notch of the outline.


def vertex_count(stack: Stack, name: str) -> int:
    """Of the outline and the listed parts."""
    prefixes = [f"dictionary.{name}.", *(part_prefix(name, part) for part in _part_names(stack, name))]
    return sum(len(stack.values.get(prefix + "vertices", ())) for prefix in prefixes) // 2


def class_settings(stack: Stack, name: str) -> ClassSettings:
    key = f"dictionary.{name}.vertices"
    if name == UNKNOWN:
        raise stack.error(CLASS_NAMES, f"'{UNKNOWN}' is the label of what fits no class; choose another name")
    if key not in stack.values:
        meant = schema.nearest(name, (schema.split(k)[1] for k in stack.values if k.endswith(".vertices")), 0.6)
        hint = f"; the nearest class is '{meant}'" if meant else ""
        raise stack.error(CLASS_NAMES, f"the class '{name}' is missing: there is no {key}{hint}")
    outline = polygon(stack, key)
    parts = tuple(_part(stack, name, part, outline) for part in _part_names(stack, name))
    if parts and not any(part.opacity for part in parts):
        raise stack.error(
            part_prefix(name, parts[-1].name) + "opacity", f"every part of '{name}' has opacity 0, so no ray can see it"
        )
    keys = stack.under("class_defaults.", ClassSettings) | stack.under(f"dictionary.{name}.", ClassSettings)
    return ClassSettings(name, parts=parts, anchors=_anchors(stack, name), **keys)


def _anchors(stack: Stack, owner: str) -> tuple[AnchorSettings, ...]:
    names = schema.key_of_anchor(owner)
    keys = {name: schema.key_of_anchor(owner, name) for name in stack.values.get(names, ())}
    for name, key in keys.items():
        if key not in stack.values:
            raise stack.error(names, f"the anchor '{name}' is missing: there is no {key}")
    return tuple(AnchorSettings(name, *stack.values[key]) for name, key in keys.items())


def polygon(stack: Stack, key: str) -> Array:
    """(n, 2): a key's vertices as given, once they are known to make a simple polygon."""
    numbers = stack.values[key]
    if len(numbers) % 2:
        raise stack.error(key, f"has an odd count of numbers ({len(numbers)}); each vertex needs x and y")
    vertices = np.reshape(numbers, (-1, 2))
    try:
        shape = Shape(vertices)
    except ValueError as error:
        raise stack.error(key, str(error)) from None
    if min(shape.length, shape.width) < 1e-3:
        raise stack.error(key, "the polygon is less than 1 mm across; vertices are in metres")
    return vertices


def _part_names(stack: Stack, name: str) -> tuple[str, ...]:
    names: tuple[str, ...] = stack.values.get(part_names_key(name), ())
    if len(names) > MAX_PARTS:
        raise stack.error(part_names_key(name), f"{len(names)} parts are past the limit of {MAX_PARTS} a class")
    return names


def _part(stack: Stack, owner: str, name: str, outline: Array) -> PartSettings:
    prefix, names = part_prefix(owner, name), part_names_key(owner)
    given = stack.under(prefix, PartSettings)
    if schema.split(prefix + "vertices")[1] in stack.values[CLASS_NAMES]:
        raise stack.error(names, f"the part '{name}' and a class share the keys {prefix}*; rename one of them")
    if "vertices" not in given:
        raise stack.error(names, f"the part '{name}' is missing: there is no {prefix}vertices")
    _check_overhang(stack, prefix + "vertices", outline)
    if "top" not in given:
        source = stack.origins[prefix + "vertices"].source
        raise schema.ConfigError(f"{source}: {prefix}top: is missing; give the height of the part's top, in metres")
    part = PartSettings(name, **given)
    if part.top <= part.bottom:
        last = prefix + ("bottom" if stack.is_over(prefix + "bottom", prefix + "top") else "top")
        raise stack.error(last, f"top ({part.top:g}) must be above bottom ({part.bottom:g})")
    return part


def still_holds(outline: Array, before: Array, part: Array) -> bool:
    """Whether a part reaches hardly further past a class's new outline than past the one before. Each is (n, 2)."""
    contour = np.vstack([part, geometry.along_contour(part, np.arange(_CONTOUR_POINTS) / _CONTOUR_POINTS)[0]])
    growth = _overhang(outline, contour) - _overhang(before, contour)
    is_legal = _overhang(outline, part) <= _allowed_overhang(outline)
    return bool(is_legal and growth <= _SLACK_SHARE * np.ptp(outline, axis=0).min())


def _overhang(outline: Array, points: Array) -> float:
    return float(geometry.contour_distance(outline, points[~geometry.contains(outline, points)]).max(initial=0.0))


def _allowed_overhang(outline: Array) -> float:
    return float(max(_OVERHANG, _OVERHANG_SHARE * np.ptp(outline, axis=0).max()))


def _check_overhang(stack: Stack, key: str, outline: Array) -> None:
    overhang, allowed = _overhang(outline, polygon(stack, key)), _allowed_overhang(outline)
    if overhang > allowed:
        raise stack.error(
            key,
            f"the part reaches {overhang:.3g} m outside the class's outline, and {allowed:.3g} m is the most; "
            "give it in metres, in the same coordinates as the class's vertices",
        )
