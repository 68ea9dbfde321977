"""A parameter file that a command is about to write again, and whose keys must not get lost.

A command may renew the keys that it chose itself, and no others. To tell them from the keys that a user has added or
edited since, it leaves a checksum of each key with its value in a comment.
"""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..files import read_text
from . import reader, schema
from .layers import read_layer
from .schema import ConfigError

Keys = dict[str, Any]
SETUP, DICTIONARY = "setup", "dictionary"  # The commands that may share a file.


@dataclass(frozen=True)
class Stored:
    keys: Keys = field(default_factory=dict)
    words: frozenset[str] = frozenset()  # Of its text, with the checksums among them.

    def chosen_by(self, command: str) -> set[str]:
        return {key for key, value in self.keys.items() if _checksum(command, {key: value}) in self.words}

    @property
    def is_sealed(self) -> bool:
        """Whether all keys are as they were when `seal` was written over them."""
        return _checksum("", self.keys) in self.words

    def checksums(self, keys: Mapping[str, Any], command: str, chosen: Collection[str]) -> Sequence[str]:
        """Notes for the file once it has these keys, of which `command` has chosen some."""
        other = DICTIONARY if command == SETUP else SETUP
        sums = [_checksum(command, {key: keys[key]}) for key in keys if key in chosen]
        sums += [_checksum(other, {key: self.keys[key]}) for key in sorted(self.chosen_by(other))]
        return [f"Keys that you add or edit here are kept. Checksums of the others: {' '.join(sums)}"] * bool(sums)


def read(path: Path | None) -> Stored:
    """Empty where there is no file. Raises InputError where writing its keys back would lose any."""
    if path is None or not path.is_file() or not path.stat().st_size:
        return Stored()
    text = read_text(path, reader.MAX_FILE_BYTES)
    try:
        given = reader.parameters(text)
        if _count(reader.flatten(reader.parse(text))) > _count(given):
            raise ConfigError("it has sections for several nodes")
        return Stored(_checked(given), frozenset(text.split()))
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def stated(source: str) -> Keys:
    """The keys that a preset or a file gives, in their types."""
    given = read_layer(source).values
    try:
        return _checked(given)
    except ConfigError as error:
        raise ConfigError(f"{source}: {error}") from None


def seal(keys: Mapping[str, Any]) -> str:
    """The note for a file whose keys a command has all chosen."""
    return f"Checksum: {_checksum('', keys)}"


def _checked(given: Mapping[str, Any]) -> Keys:
    """A key with no value is empty text or an empty list, and stays."""
    return {
        key: schema.checked(key, value)
        for key, value in given.items()
        if value is not None or not schema.is_section(key)
    }


def _count(keys: Mapping[str, Any]) -> int:
    return sum(value is not None for value in keys.values())


def _checksum(command: str, keys: Mapping[str, Any]) -> str:
    return hashlib.sha256(repr((command, sorted(_checked(keys).items()))).encode()).hexdigest()[:8]
