"""What a layer does to the parts that lie beneath it.

Parts describe one outline at one height. A file that overrides either, and knows nothing of parts, must get the
class that it describes: with the parts that its outline still holds, at its height.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from ..core.settings import ClassSettings
from . import schema
from .classes import polygon, still_holds
from .schema import PART_KEYS, ConfigError, PartKey, part_names_key, part_prefix
from .stack import Layer, Stack


class PartLayers:
    """Tells the keys of parts from those of classes with dotted names, and lays them over each other."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self._listed = {name for layer in layers for name in layer.values.get(schema.CLASS_NAMES, ())}
        keys = [key for layer in layers for key in layer.values if key.startswith("dictionary.")]
        self._classes = self._listed | {schema.split(key)[1] for key in keys if key.endswith(".vertices")}
        self._named: dict[str, set[str]] = defaultdict(set)  # By class: the parts that any layer lists.
        self._defined: dict[str, set[str]] = defaultdict(set)  # By class: the parts that have keys in force.
        self.losses: list[tuple[str, str]] = []  # A class, and which parts it lost that no layer asked to drop.
        for layer in layers:
            for key, value in layer.values.items():
                if owner := schema.lists_parts_of(key):
                    self._named[owner].update(value)

    def part_key(self, key: str) -> PartKey | None:
        """None where the key is a class's: `a.parts.b` is a class if it is listed as one, or if `a` is none."""
        found = None if schema.anchor_key(key) else schema.part_key(key)
        if found is None or found.field not in schema.CLASS_KEYS:
            return found
        return found if found.owner in self._classes and schema.split(key)[1] not in self._listed else None

    def owner(self, key: str) -> str:
        """The class or sensor that a key belongs to."""
        found = schema.anchor_key(key) or self.part_key(key)
        return found.owner if found else schema.lists_parts_of(key) or schema.split(key)[1]

    def make_way(self, stack: Stack, layer: Layer) -> None:
        """Drop or stretch the parts in `stack`, before `layer` is added to it."""
        own: dict[str, list[PartKey]] = defaultdict(list)
        for key in layer.values:
            if found := self.part_key(key):
                self._check(found, key, layer)
                own[found.owner].append(found)
        for name in [name for name, parts in self._defined.items() if parts]:
            self._adapt(stack, layer, name, own.get(name, []))
        for name, keys in own.items():
            self._defined[name].update(key.part for key in keys)

    def _check(self, found: PartKey, key: str, layer: Layer) -> None:
        names = part_names_key(found.owner)
        if found.field not in PART_KEYS:
            raise ConfigError(f"{layer.source}: {key}: unknown parameter; a part has {', '.join(PART_KEYS)}")
        if layer.staged or names in layer.values or found.part in self._named.get(found.owner, ()):
            return
        listed = sorted(self._named.get(found.owner, ()))
        cause = f"is not in {names}, which has {', '.join(listed)}" if listed else f"is given, but no {names} lists it"
        raise ConfigError(f"{layer.source}: {key}: the part '{found.part}' {cause}")

    def _adapt(self, stack: Stack, layer: Layer, name: str, own: Sequence[PartKey]) -> None:
        names = layer.values.get(part_names_key(name))
        outline, solid, height = (_given(stack, layer, name, field) for field in ("vertices", "solid", "height"))
        silent_on_parts = names is None and not own
        if names == ():
            self._drop(stack, name, self._defined[name])
        elif names and outline is not None:
            self._drop(stack, name, [key.part for key in own if key.field == "vertices"])
        elif silent_on_parts and (solid is not None or height == 0):
            self._keep(stack, layer, name, (), "`height` is 0" if solid is None else "`solid` describes it as one part")
        elif silent_on_parts and outline is not None:
            self._keep(stack, layer, name, _held(stack, layer, name), "the new outline does not hold them")
        if height and names is None and not any(key.field in ("bottom", "top") for key in own):
            self._stretch(stack, name, height)

    def _keep(self, stack: Stack, layer: Layer, name: str, kept: tuple[str, ...], cause: str) -> None:
        key = part_names_key(name)
        lost = [part for part in stack.values.get(key, ()) if part not in kept]
        self._drop(stack, name, lost if kept else self._defined[name])
        if kept:
            stack.values[key] = kept
        else:
            stack.remove(key)
        if lost:
            text = f"the class '{name}' loses its parts {', '.join(lost)}, since {cause}. {key} says which to keep"
            self.losses.append((name, f"{layer.source}: {text}"))

    def _drop(self, stack: Stack, name: str, parts: Iterable[str]) -> None:
        for part in list(parts):
            self._defined[name].discard(part)
            for field in PART_KEYS:
                stack.remove(part_prefix(name, part) + field)

    def _stretch(self, stack: Stack, name: str, height: float) -> None:
        """Scale all heights, so that the highest listed part ends at `height`."""
        listed = stack.values.get(part_names_key(name), ())
        tallest = max((stack.values.get(part_prefix(name, part) + "top", 0.0) for part in listed), default=0.0)
        if not tallest or height == stack.values.get(f"dictionary.{name}.height"):
            return
        for key in (part_prefix(name, part) + field for part in self._defined[name] for field in ("bottom", "top")):
            if key in stack.values:
                stack.values[key] = min(stack.values[key] / tallest * height, PART_KEYS["top"].metadata["high"])


def _held(stack: Stack, layer: Layer, name: str) -> tuple[str, ...]:
    """The listed parts that the layer's outline still holds."""
    key, listed, over = f"dictionary.{name}.vertices", stack.values.get(part_names_key(name), ()), Stack()
    over.add(layer)
    try:
        outline, before = polygon(over, key), polygon(stack, key)
        held = [p for p in listed if still_holds(outline, before, polygon(stack, part_prefix(name, p) + "vertices"))]
    except (ConfigError, KeyError):  # A later layer may mend the polygon. If none does, assembling names it.
        return tuple(listed)
    return tuple(held) if any(stack.values.get(part_prefix(name, part) + "opacity", 1) for part in held) else ()


def _given(stack: Stack, layer: Layer, name: str, field: str) -> Any:
    """The value that a layer gives a class, itself or by changing a default that the class takes; else None."""
    key, default = f"dictionary.{name}.{field}", f"class_defaults.{field}"
    if key in layer.values or key in stack.values:
        return layer.values.get(key)
    value = layer.values.get(default)
    return None if value == stack.values.get(default, getattr(ClassSettings, field)) else value
