"""A class as a parameter file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..config import load_config, schema
from ..config.layers import Layer, presets, read_layer
from ..config.writer import parameter_file
from ..core import Shape


def class_file(name: str, shape: Shape, keys: Mapping[str, object], add_to: str | None, notes: Sequence[str]) -> str:
    """A parameter file that layers over a preset. add_to: a preset or file whose classes stay in use too."""
    values: dict[str, Any] = {}
    classes = [name]
    if add_to is not None:
        given = read_layer(add_to).values  # A file that is meant to lie over a preset need not be whole.
        listed = given.get(schema.CLASS_NAMES) or [entry.name for entry in load_config(add_to).dictionary]
        classes = list(dict.fromkeys([*schema.checked(schema.CLASS_NAMES, listed), name]))
        if add_to not in presets():  # A file's keys are carried over, so that the output can take its place.
            stated = {key: value for key, value in given.items() if value is not None or schema.lists_parts_of(key)}
            values = {key: schema.checked(key, value) for key, value in stated.items()}
    vertices = (shape.vertices.round(max(3, 5 - int(np.log10(shape.radius) + 1))) + 0.0).ravel().tolist()
    own = {f"dictionary.{name}.{key}": value for key, value in {"vertices": vertices, **keys}.items()}
    load_config(Layer("--name", {schema.CLASS_NAMES: [name], **own}))
    # A class that is imported anew loses the parts of its old outline.
    kept = {key: value for key, value in values.items() if not _describes_parts(key, name, classes)}
    return parameter_file(kept | {schema.CLASS_NAMES: classes} | own, notes)


def _describes_parts(key: str, name: str, classes: Sequence[str]) -> bool:
    found = schema.part_key(key)
    of_a_part = found is not None and found.owner == name and schema.split(key)[1] not in classes
    return of_a_part or schema.lists_parts_of(key) == name
