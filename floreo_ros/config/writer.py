"""Dotted keys to a ROS parameter file."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import yaml

from . import schema

_WIDTH = 116


def parameter_file(keys: Mapping[str, Any], notes: Sequence[str] = ()) -> str:
    """Nested YAML, under a comment line for each note."""
    tree = _tree({key: _plain(value) for key, value in keys.items()})
    text = yaml.safe_dump(
        {"/**": {"ros__parameters": tree}}, sort_keys=False, default_flow_style=None, width=_WIDTH, allow_unicode=True
    )
    return "".join(_comment(note, "") for note in notes) + text


def commented_file(keys: Mapping[str, Any], reasons: Mapping[str, str], notes: Sequence[str]) -> str:
    """The same, with a comment over each key that has a reason."""
    tree = _tree({key: (_plain(value), reasons.get(key, "")) for key, value in keys.items()})
    head = "".join(_comment(note, "") for note in notes) + "/**:\n  ros__parameters:" + " {}" * (not keys) + "\n"
    return head + "".join(_lines(tree, "    "))


def _lines(tree: Mapping[str, Any], indent: str) -> Iterator[str]:
    for name, below in tree.items():
        if isinstance(below, dict):
            yield f"{indent}{_flow(name)}:\n"
            yield from _lines(below, indent + "  ")
        else:
            yield f"{_comment(below[1], indent)}{indent}{_flow(name)}: {_flow(below[0])}\n"


def _flow(value: Any) -> str:
    return yaml.safe_dump([value], default_flow_style=True, width=2**30, allow_unicode=True).strip()[1:-1]


def _comment(text: str, indent: str) -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return "".join(f"{indent}# {line}\n" for line in textwrap.wrap(printable, _WIDTH - len(indent)))


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _tree(keys: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in keys.items():
        *parents, leaf = _path(key)
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[leaf] = value
    return tree


def _path(key: str) -> list[str]:
    """The sections that lead to a key. A name stays whole, though it hold dots."""
    if anchor := schema.anchor_key(key):
        return ["dictionary", anchor.owner, "anchors", anchor.name]
    if owner := schema.lists_parts_of(key):
        return ["dictionary", owner, "parts", "names"]
    if (found := schema.part_key(key)) and found.part != "names":
        return ["dictionary", found.owner, "parts", found.part, found.field]
    return [step for step in schema.split(key) if step]
