"""Dotted keys to a ROS parameter file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from . import schema


def parameter_file(keys: Mapping[str, Any], notes: Sequence[str] = ()) -> str:
    """Nested YAML, under a comment line for each note."""
    tree: dict[str, Any] = {}
    for key, value in keys.items():
        *parents, leaf = _path(key)
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[leaf] = list(value) if isinstance(value, tuple | list) else value
    text = yaml.safe_dump(
        {"/**": {"ros__parameters": tree}}, sort_keys=False, default_flow_style=None, width=116, allow_unicode=True
    )
    return "".join(f"# {''.join(c if c.isprintable() else ' ' for c in note)}\n" for note in notes) + text


def _path(key: str) -> list[str]:
    """The sections that lead to a key. A name stays whole, though it hold dots."""
    if owner := schema.lists_parts_of(key):
        return ["dictionary", owner, "parts", "names"]
    if (found := schema.part_key(key)) and found.part != "names":
        return ["dictionary", found.owner, "parts", found.part, found.field]
    return [step for step in schema.split(key) if step]
