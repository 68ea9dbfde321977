"""A ROS parameter file to dotted keys.

Scalars stay text, and the schema gives them their type. YAML's own guesses are what make `1e-4` a string and a
class named `no` a truth value.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import yaml

from .schema import ConfigError

MAX_FILE_BYTES = 8 * 2**20
_MAX_VALUES = 1_000_000  # With aliases expanded.
_MAX_DEPTH = 24
_MARKER = "ros__parameters"
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass
class _Section:
    """A mapping that keeps repeated keys: ROS merges two sections of one name."""

    items: list[Any] = field(default_factory=list)

    def pairs(self) -> Iterator[tuple[str, Any]]:
        pairs = list(zip(self.items[::2], self.items[1::2], strict=True))
        if not all(isinstance(key, str) for key, _ in pairs):
            raise ConfigError("a key is empty, or is a list or mapping")
        own = {key for key, _ in pairs}
        for key, value in pairs:
            if key != "<<":
                yield key, value
                continue
            for parent in value if isinstance(value, list) else [value]:
                if not isinstance(parent, _Section):
                    raise ConfigError("'<<' must name a mapping")
                inherited = [pair for pair in parent.pairs() if pair[0] not in own]
                own.update(key for key, _ in inherited)
                yield from inherited


def parse(text: str) -> Any:
    """YAML to text, lists and sections, within limits on size and depth."""
    root: list[Any] = []
    stack: list[tuple[Any, str | None, int]] = [(root, None, 0)]
    anchors: dict[str | None, tuple[Any, int, int]] = {}
    values = deepest = 0
    try:
        for event in yaml.parse(text.replace("\u00a0", " "), _Loader):
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append((_Section() if isinstance(event, yaml.MappingStartEvent) else [], event.anchor, values))
                values, deepest = values + 1, max(deepest, len(stack))
            elif isinstance(event, yaml.CollectionEndEvent | yaml.ScalarEvent | yaml.AliasEvent):
                if isinstance(event, yaml.CollectionEndEvent):
                    value, anchor, before = stack.pop()
                    anchors[anchor] = value, values - before, deepest - len(stack)
                elif isinstance(event, yaml.ScalarEvent):
                    value = None if not event.style and event.value in ("", "~", "null") else event.value
                    anchors[event.anchor] = value, 1, 0
                    values += 1
                elif event.anchor in anchors:
                    value, size, depth = anchors[event.anchor]
                    values, deepest = values + size, max(deepest, len(stack) + depth)
                else:
                    raise ConfigError(f"the alias *{event.anchor} has no finished anchor before it")
                parent = stack[-1][0]
                (parent.items if isinstance(parent, _Section) else parent).append(value)
            if values > _MAX_VALUES:
                raise ConfigError(f"with its aliases expanded, the YAML is past the limit of {_MAX_VALUES} values")
            if deepest > _MAX_DEPTH:
                raise ConfigError(f"with its aliases expanded, the YAML nests past the limit of {_MAX_DEPTH} levels")
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        hint = "; indent with spaces, not tabs" if "\t" in "".join(text.split("\n")[line : line + 1]) else ""
        raise ConfigError(f"line {line + 1} is not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise ConfigError(f"not valid YAML: {' '.join(str(error).split())}") from None
    documents = [document for document in root if document is not None]
    if len(documents) > 1:
        raise ConfigError("the file holds several YAML documents; keep one")
    return documents[0] if documents else None


def mapping(text: str) -> dict[str, Any]:
    """The dotted keys of a file that is not one of parameters."""
    document = parse(text)
    if not isinstance(document, _Section):
        raise ConfigError("holds no YAML mapping of keys")
    return flatten(document)


def parameters(text: str, node: str | None = None) -> dict[str, Any]:
    """The keys that a file has for the node of this full name, or for a node `floreo` in any namespace."""
    document = parse(text)
    if document is None:
        raise ConfigError("the file is empty")
    if not isinstance(document, _Section):
        raise ConfigError(f"expected a mapping that starts with '/**:' and '{_MARKER}:'")
    sections = list(_node_sections(document, ""))
    if not sections:
        keys = flatten(document)
        stray = next((key for key in keys if key.startswith(("/", "floreo."))), None)
        if stray:
            raise ConfigError(f"{stray}: parameters belong under '/**:' and then '{_MARKER}:', with two underscores")
        return keys
    chosen = [section for section in sections if _matches(section[0], node or "/floreo")]
    named = {name for name, _ in sections if "*" not in name}
    ours = {name for name in named if name.endswith("/floreo")} or (named if len(sections) == 1 else set())
    # Another name or namespace is taken where it is the only candidate: replay has no name, and nodes get renamed.
    if len(ours) == 1 and (node is None or not chosen):
        chosen = [section for section in sections if section in chosen or section[0] in ours]
    elif not chosen or (node is None and len(ours) > 1 and "/floreo" not in ours):
        names = ", ".join(sorted({name for name, _ in sections}))
        raise ConfigError(f"cannot tell which of the sections {names} is meant; keep one, or use '/**'")
    return {key: value for _, section in chosen for key, value in flatten(section).items()}


def flatten(tree: Any, prefix: str = "", into: dict[str, Any] | None = None) -> dict[str, Any]:
    """Nested sections or mappings to dotted keys."""
    keys = {} if into is None else into
    for name, value in tree.items() if isinstance(tree, Mapping) else tree.pairs():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping | _Section):
            flatten(value, f"{key}.", keys)
        elif key in keys and keys[key] != value:
            raise ConfigError(f"{key}: is given twice, with different values")
        else:
            keys[key] = value
    return keys


def _node_sections(section: _Section, name: str) -> Iterator[tuple[str, _Section]]:
    pairs = list(section.pairs())
    for key, value in pairs:
        if key == _MARKER:
            strays = [other for other, below in pairs if other != _MARKER and not _holds_node(below)]
            if strays and name:
                raise ConfigError(f"{strays[0]}: stands beside '{_MARKER}'; indent it to lie under it")
            if not isinstance(value, _Section | None):
                raise ConfigError(f"'{_MARKER}' must hold keys")
            yield name or "/**", value or _Section()
        elif isinstance(value, _Section):
            yield from _node_sections(value, f"{name}/{key.strip('/')}")


def _holds_node(value: Any) -> bool:
    return isinstance(value, _Section) and any(key == _MARKER or _holds_node(below) for key, below in value.pairs())


def _matches(pattern: str, node: str) -> bool:
    parts = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    collapsed = re.sub(r"(/\*\*)+", "/**", pattern)
    return bool(re.fullmatch("".join(parts.get(p, "/" + re.escape(p)) for p in collapsed.split("/")[1:]), node))
