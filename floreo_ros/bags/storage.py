"""What every kind of storage file gives: counts, and records of encoded messages."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

MAX_RECORD_BYTES = 2**30


class Record(NamedTuple):
    """ros1: the data is in ROS 1's encoding, and not CDR."""

    topic: str
    type: str
    time_ns: int
    data: bytes
    ros1: bool = False


class Storage(Protocol):
    """counts: of messages, by topic and type. damage: why the file could not be read to its end, or None."""

    counts: Counter[tuple[str, str]]
    damage: str | None

    def records(self, topics: Collection[str]) -> Iterator[Record]: ...


def absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def natural_order(file: Path) -> tuple[list[str], str]:
    """A key that puts `scan_9` before `scan_10`."""
    return [part.zfill(30) if part.isdigit() else part.casefold() for part in re.split(r"(\d+)", file.name)], file.name
