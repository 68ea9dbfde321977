"""What every kind of storage file gives: counts, and records of encoded messages."""

from __future__ import annotations

import io
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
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


class BoundedFile(io.BufferedReader):
    """A read reserves no more memory than the file has left, so a damaged length is not taken for a lack of memory."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > io.DEFAULT_BUFFER_SIZE:
            size = min(size, max(os.fstat(self.fileno()).st_size - self.tell(), 0))
        return super().read(size)


@contextmanager
def unless_damaged(note: Callable[[str], object] = str) -> Iterator[None]:
    """Ends the block at damaged data, on which libraries fail in many ways. note: is told the cause."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        if "not enough memory" in str(error):  # zstd's words.
            raise MemoryError from None
        note(str(error) or "it ends too soon")


def absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def natural_order(file: Path) -> tuple[list[str], str]:
    """A key that puts `scan_9` before `scan_10`."""
    return [part.zfill(30) if part.isdigit() else part.casefold() for part in re.split(r"(\d+)", file.name)], file.name
