"""A SQLite or ROS 1 storage file, read by `rosbags`, or salvaged where that cannot open it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2

from .salvage import salvage
from .storage import Record, absolute, unless_damaged


class RosbagFile:
    def __init__(self, name: Path, path: Path, stack: ExitStack, warn: Callable[[str], None]) -> None:
        """name: as the user knows it. path: ends in `.db3` or `.bag`. stack: closes the file."""
        self._name, self._path, self._warn, self._ros1 = name, path, warn, path.suffix == ".bag"
        self.counts: Counter[tuple[str, str]] = Counter()
        causes: list[str] = []
        with unless_damaged(causes.append):
            self._reader: Any = stack.enter_context((rosbag1 if self._ros1 else rosbag2).Reader(path))
        self.damage = causes[0] if causes else None
        if causes:
            self.counts.update((record.topic, record.type) for record in salvage(path))
        else:
            for connection in self._reader.connections:
                self.counts[absolute(connection.topic), connection.msgtype] += connection.msgcount

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        if self.damage is not None:
            yield from (record for record in salvage(self._path) if record.topic in topics)
            return
        connections = [connection for connection in self._reader.connections if absolute(connection.topic) in topics]
        with unless_damaged(self._leave_rest_out):
            for connection, time_ns, data in self._reader.messages(connections) if connections else ():
                yield Record(absolute(connection.topic), connection.msgtype, time_ns, data, self._ros1)

    def _leave_rest_out(self, cause: str) -> None:
        self._warn(f"{self._name}: is damaged or cut off ({cause}); the rest of it is left out")
