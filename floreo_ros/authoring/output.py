"""A class as the keys of a parameter file, alone or beside those that are there already."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..config import ConfigError, load_config, schema
from ..config.layers import DEFAULT_PRESET, keys_of_class, locate, presets, read_layer
from ..config.schema import CLASS_NAMES, PRESET
from ..core import Shape
from .draft import Draft
from .outlines import corners

Keys = dict[str, Any]


def class_keys(name: str, draft: Draft, motion: str | None = None) -> Keys:
    digits = 4 if draft.parts else max(3, 5 - int(np.log10(Shape(draft.outline).radius) + 1))

    def rounded(values: Any) -> Any:
        return (np.round(values, digits) + 0.0).tolist()

    keys: Keys = {"vertices": rounded(draft.outline.ravel()), **draft.keys, **({"motion": motion} if motion else {})}
    if draft.parts:
        keys["height"] = rounded(max(part.top for part in draft.parts))
        keys["parts.names"] = [f"part_{number}" for number in range(1, len(draft.parts) + 1)]
    for label, part in zip(keys.get("parts.names", ()), draft.parts, strict=True):
        own = {"vertices": corners(part.region).ravel(), "bottom": part.bottom, "top": part.top}
        own |= {"opacity": part.opacity} if part.opacity < 1 else {}
        keys |= {f"parts.{label}.{key}": rounded(value) for key, value in own.items()}
    return {f"dictionary.{name}.{key}": value for key, value in keys.items()}


def file_keys(name: str, own: Keys, add_to: str | None, output: Path | None) -> Keys:
    """All keys of the file to write. With `add_to`, a preset or a file, its classes stay, and so do the output's."""
    if add_to is None:
        return {CLASS_NAMES: [name], **own}
    is_preset = locate(add_to) == locate(Path(add_to).stem) if Path(add_to).stem in presets() else False
    added = {PRESET: Path(add_to).stem} if is_preset else _stated(add_to)
    kept = _combined(_earlier(output), _listing(added))
    classes = list(dict.fromkeys([*kept[CLASS_NAMES], name]))
    # A class that is imported anew loses the parts of its old outline.
    kept = {key: value for key, value in kept.items() if not _describes_parts(key, name, classes)}
    return kept | {CLASS_NAMES: classes} | own


def classes_lost(keys: Keys, output: Path | None) -> list[str]:
    """Those whose outline the output holds now, and will not once it has these keys."""
    try:
        earlier = _earlier(output)
    except ConfigError:
        return []
    return [name for name in earlier.get(CLASS_NAMES, ()) if _outline_key(name) in earlier.keys() - keys.keys()]


def _earlier(output: Path | None) -> Keys:
    if output is None or not output.is_file() or not output.stat().st_size:
        return {}
    try:
        return _listing(_stated(str(output.absolute())))
    except ConfigError as error:
        raise ConfigError(f"{error}. Its classes cannot be kept; mend it, or choose another output") from None


def _stated(file: str) -> Keys:
    given = read_layer(file).values
    stated = {key: value for key, value in given.items() if value is not None or schema.lists_parts_of(key)}
    try:
        return {key: schema.checked(key, value) for key, value in stated.items()}
    except ConfigError as error:
        raise ConfigError(f"{file}: {error}") from None


def _listing(keys: Keys) -> Keys:
    """With the classes in use listed, and with the preset that has those which the keys themselves lack."""
    if CLASS_NAMES not in keys:
        if not any(key == PRESET or key.startswith("dictionary.") for key in keys):
            return keys
        keys = keys | {CLASS_NAMES: _classes_of(keys.get(PRESET, DEFAULT_PRESET))}
    lacking = {name for name in keys[CLASS_NAMES] if _outline_key(name) not in keys}
    holders = (preset for preset in presets() if lacking and PRESET not in keys and lacking <= {*_classes_of(preset)})
    return {PRESET: preset, **keys} if (preset := next(holders, None)) else keys


def _combined(earlier: Keys, added: Keys) -> Keys:
    """The later keys count, and a class that both define is the later one's."""
    if CLASS_NAMES not in earlier and CLASS_NAMES not in added:
        added = added | _listing({PRESET: DEFAULT_PRESET})
    classes = list(dict.fromkeys([*added.get(CLASS_NAMES, ()), *earlier.get(CLASS_NAMES, ())]))
    redefined = [name for name in classes if _outline_key(name) in added]
    kept = {
        key: value
        for key, value in earlier.items()
        if not any(_describes_parts(key, name, classes) for name in redefined)
    }
    keys = kept | added | {CLASS_NAMES: classes}
    return keys if keys.get(PRESET) == earlier.get(PRESET, keys.get(PRESET)) else keys | _borrowed(earlier, keys)


def _borrowed(earlier: Keys, keys: Mapping[str, Any]) -> Keys:
    """In full, the classes that the earlier file took from a preset which no longer lies under it."""
    stay = {*_classes_of(keys[PRESET]), *(name for name in keys[CLASS_NAMES] if _outline_key(name) in keys)}
    entries = [entry for entry in load_config(earlier).dictionary if entry.name not in stay]
    return {key: value for entry in entries for key, value in keys_of_class(entry).items() if value != ()}


def _classes_of(preset: str) -> list[str]:
    return [entry.name for entry in load_config({PRESET: preset}).dictionary]


def _outline_key(name: str) -> str:
    return f"dictionary.{name}.vertices"


def _describes_parts(key: str, name: str, classes: Sequence[str]) -> bool:
    found = schema.part_key(key)
    of_a_part = found is not None and found.owner == name and schema.split(key)[1] not in classes
    return of_a_part or schema.lists_parts_of(key) == name
