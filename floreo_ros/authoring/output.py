"""A class as the keys of a parameter file, alone or beside those that are there already."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..config import load_config, schema, stored
from ..config.layers import DEFAULT_PRESET, keys_of_class, locate, presets, quiet
from ..config.schema import CLASS_NAMES, PRESET
from ..config.stored import Keys, Stored
from ..core import Shape
from .draft import Draft
from .outlines import corners

_SHAPE = ("vertices", "height")
_YAW_DIGITS = 5


def class_keys(name: str, draft: Draft) -> Keys:
    digits = 4 if draft.parts else max(3, 5 - int(np.log10(Shape(draft.outline).radius) + 1))

    def rounded(values: Any) -> Any:
        return (np.round(values, digits) + 0.0).tolist()

    keys: Keys = {"vertices": rounded(draft.outline.ravel()), **draft.keys}
    if draft.parts:
        keys["height"] = rounded(max(part.top for part in draft.parts))
        keys["parts.names"] = [f"part_{number}" for number in range(1, len(draft.parts) + 1)]
    for label, part in zip(keys.get("parts.names", ()), draft.parts, strict=True):
        own = {"vertices": corners(part.region).ravel(), "bottom": part.bottom, "top": part.top}
        own |= {"opacity": part.opacity} if part.opacity < 1 else {}
        keys |= {f"parts.{label}.{key}": rounded(value) for key, value in own.items()}
    if draft.anchors:
        keys["anchors.names"] = list(draft.anchors)
    for label, (x, y, yaw) in draft.anchors.items():
        keys[f"anchors.{label}"] = [*rounded([x, y]), round(yaw, _YAW_DIGITS) + 0.0]
    return {f"dictionary.{name}.{key}": value for key, value in keys.items()}


def file_keys(name: str, own: Keys, asked: Keys, add_to: str | None, earlier: Stored) -> tuple[Keys, set[str]]:
    """All keys of the file to write, and those among them that a later run may renew.

    own: the class's keys. asked: those that options give. A user's keys in the earlier file stay, but for the shape
    of a class that is defined anew. Its anchors stay only if its outline does, since they share their coordinates.
    """
    renewable = earlier.chosen_by(stored.DICTIONARY)
    users = {key: value for key, value in earlier.keys.items() if key not in renewable and not _is_shape(key)}
    added = {} if add_to is None else added_keys(add_to)
    kept = _listing(earlier.keys, added.get(PRESET, DEFAULT_PRESET))
    kept = kept if add_to is None else _combined(kept, added)
    classes = list(dict.fromkeys([*kept.get(CLASS_NAMES, ()), name]))
    stale = {key for key in renewable if schema.split(key)[:2] == ("dictionary", name)}
    own = own | _lasting_anchors(name, kept, own)
    kept = {key: value for key, value in kept.items() if key not in stale and not _details(key, name, classes)}
    if name in _classes_with_parts(kept.get(PRESET)):  # Or the preset's parts would show through.
        kept[schema.part_names_key(name)] = ""
    keys = kept | {CLASS_NAMES: classes} | own | users | asked
    return keys, {key for key in keys if key not in users and key not in asked and not _is_shape(key)}


def lost_anchors(name: str, earlier: Keys, keys: Keys) -> list[str]:
    names = schema.key_of_anchor(name)
    return [label for label in earlier.get(names, ()) if label not in keys.get(names, ())]


def _lasting_anchors(name: str, earlier: Keys, own: Keys) -> Keys:
    """The keys that add the earlier anchors to a class's own, where its outline is as it was."""
    if tuple(earlier.get(_outline_key(name), ())) != tuple(own[_outline_key(name)]):
        return {}
    names, more = schema.key_of_anchor(name), lost_anchors(name, earlier, own)
    poses = {key: earlier[key] for label in more if (key := schema.key_of_anchor(name, label)) in earlier}
    return {names: [*own.get(names, ()), *more], **poses} if more else {}


def added_keys(add_to: str) -> Keys:
    """Those that `--add-to` brings, of a preset or a file."""
    is_preset = locate(add_to) == locate(Path(add_to).stem) if Path(add_to).stem in presets() else False
    return _listing({PRESET: Path(add_to).stem} if is_preset else stored.stated(add_to))


def _is_shape(key: str) -> bool:
    """Whether a key says which classes there are, or what one looks like."""
    group, _, field = schema.split(key)
    is_of_parts = schema.lists_parts_of(key) or (schema.part_key(key) and field in schema.PART_KEYS)
    is_detail = bool(is_of_parts or schema.anchor_key(key))
    return key in (PRESET, CLASS_NAMES) or (group == "dictionary" and (field in _SHAPE or is_detail))


def _listing(keys: Keys, beneath: str = DEFAULT_PRESET) -> Keys:
    """With the classes in use listed, and with the preset that has those which the keys themselves lack."""
    if CLASS_NAMES not in keys:
        if not any(key == PRESET or key.startswith("dictionary.") for key in keys):
            return keys
        keys = keys | {CLASS_NAMES: _classes_of(keys.get(PRESET, beneath))}
    lacking = {name for name in keys[CLASS_NAMES] if _outline_key(name) not in keys}
    holders = (preset for preset in presets() if lacking and PRESET not in keys and lacking <= {*_classes_of(preset)})
    return {PRESET: preset, **keys} if (preset := next(holders, None)) else keys


def _combined(earlier: Keys, added: Keys) -> Keys:
    """The later keys count, and a class that both define is the later one's."""
    if CLASS_NAMES not in earlier and CLASS_NAMES not in added:
        added = added | _listing({PRESET: DEFAULT_PRESET})
    classes = list(dict.fromkeys([*added.get(CLASS_NAMES, ()), *earlier.get(CLASS_NAMES, ())]))
    redefined = [name for name in classes if _outline_key(name) in added]
    kept = {key: value for key, value in earlier.items() if not any(_details(key, name, classes) for name in redefined)}
    keys = kept | added | {CLASS_NAMES: classes}
    return keys if keys.get(PRESET) == earlier.get(PRESET, keys.get(PRESET)) else keys | _borrowed(earlier, keys)


def _borrowed(earlier: Keys, keys: Mapping[str, Any]) -> Keys:
    """In full, the classes that the earlier file took from a preset which no longer lies under it."""
    stay = {*_classes_of(keys[PRESET]), *(name for name in keys[CLASS_NAMES] if _outline_key(name) in keys)}
    entries = [entry for entry in load_config(earlier, warn=quiet).dictionary if entry.name not in stay]
    return {key: value for entry in entries for key, value in keys_of_class(entry).items() if value != ()}


def _classes_of(preset: str) -> list[str]:
    return [entry.name for entry in load_config({PRESET: preset}).dictionary]


def _classes_with_parts(preset: str | None) -> list[str]:
    return [entry.name for entry in load_config({PRESET: preset}).dictionary if entry.parts] if preset else []


def _outline_key(name: str) -> str:
    return f"dictionary.{name}.vertices"


def _details(key: str, name: str, classes: Sequence[str]) -> bool:
    """Whether a key is of a class's parts or anchors."""
    if anchor := schema.anchor_key(key):
        return anchor.owner == name
    found = schema.part_key(key)
    of_a_part = found is not None and found.owner == name and schema.split(key)[1] not in classes
    return of_a_part or schema.lists_parts_of(key) == name
