"""A recording in any format, as one stream of messages."""

from __future__ import annotations

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2

from ..files import InputError
from . import salvage
from .salvage import Record
from .types import store

_KINDS = {b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3", b"#ROSBAG V2.0": ".bag"}
_ZSTD = b"\x28\xb5\x2f\xfd"
_STORAGE = re.compile(r".*\.(mcap|db3|bag)(\.zstd|\.active)?")


class Bag:
    """A rosbag2 folder, a bare `.mcap` or `.db3`, or a ROS 1 `.bag`. Use it in a `with` block.

    A folder's `metadata.yaml` is not needed, since a power failure leaves none.
    """

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path, self._warn, self._stack = path, warn, ExitStack()
        self.counts: Counter[tuple[str, str]] = Counter()  # By topic and type.
        self._files: list[tuple[Path, str, Any]] = []

    def __enter__(self) -> Bag:
        with ExitStack() as guard:
            guard.enter_context(self._stack)
            files = self._storage_files()
            try:
                for file in files:
                    self._open(file, alone=len(files) == 1)
            except OSError as error:
                raise InputError(f"{self.path}: cannot be read: {error.strerror}") from None
            guard.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, str, int, Any]]:
        """Topic, type, recorded time and message, in recorded order. A message that cannot be decoded is None."""
        for path, kind, reader in self._files:
            types = store(ros1=kind == ".bag")
            decode = types.deserialize_ros1 if kind == ".bag" else types.deserialize_cdr
            for topic, name, time_ns, data in self._records(path, kind, reader, topics):
                message = None
                with suppress(Exception):  # The generated decoders fail on broken bytes in many ways.
                    compressed = kind != ".bag" and data[:4] == _ZSTD
                    message = decode(salvage.expand(data, b"zstd") if compressed else data, name)
                yield topic, name, time_ns, message

    def _storage_files(self) -> list[Path]:
        if not self.path.exists():
            raise InputError(f"{self.path}: no such file or folder")
        folder = self.path.parent if self.path.name == "metadata.yaml" else self.path
        if not folder.is_dir():
            return [self.path]
        names = {file.name for file in folder.iterdir() if _STORAGE.fullmatch(file.name)}
        # While rosbag2 compresses a file both forms exist, and only the plain one is whole.
        files = [folder / name for name in names if not (name.endswith(".zstd") and name[:-5] in names)]
        if not files:
            raise InputError(f"{self.path}: is not a bag: the folder has no .mcap, .db3 or .bag file")
        if not (folder / "metadata.yaml").exists():
            if len({re.sub(r"_\d+\..*", "", file.name) for file in files}) > 1:
                raise InputError(f"{self.path}: holds several recordings and no metadata.yaml; name the bags in it")
            self._warn(f"{self.path}: has no metadata.yaml, so the recording may have been cut off")
        return sorted(files, key=lambda file: [part.zfill(20) for part in re.split(r"(\d+)", file.name)])

    def _open(self, original: Path, alone: bool) -> None:
        path = original
        if _start(original).startswith(_ZSTD):
            path = self._scratch() / "bag"
            salvage.unpack(original, path)
        kind = next((kind for mark, kind in _KINDS.items() if _start(path).startswith(mark)), None)
        if kind is None and alone:
            raise InputError(
                f"{original}: is not a bag: " + ("not MCAP, SQLite or ROS 1" if _start(path) else "it is empty")
            )
        if kind is None:
            self._warn(f"{original}: is cut off before its first message")
            return
        if path.suffix != kind:  # rosbags goes by the name.
            link = self._scratch() / f"bag{kind}"
            link.symlink_to(path.resolve())
            path = link
        try:
            reader: Any = self._stack.enter_context((rosbag1 if kind == ".bag" else rosbag2).Reader(path))
        except Exception as error:  # A damaged index fails in many ways, and each has the same cure.
            counts = Counter((_absolute(record.topic), record.type) for record in salvage.salvage(path, kind))
            if alone and not counts:
                raise InputError(f"{original}: is cut off or damaged before its first message ({error})") from None
            self._warn(
                f"{original}: is cut off (truncated) or damaged; reading the {counts.total()} messages before that"
            )
            self.counts.update(counts)
            reader = None
        else:
            for connection in reader.connections:
                self.counts[_absolute(connection.topic), connection.msgtype] += connection.msgcount
        self._files.append((path, kind, reader))

    def _records(self, path: Path, kind: str, reader: Any, topics: Collection[str]) -> Iterator[Record]:
        if reader is None:
            records = (record._replace(topic=_absolute(record.topic)) for record in salvage.salvage(path, kind))
            yield from (record for record in records if record.topic in topics)
            return
        connections = [connection for connection in reader.connections if _absolute(connection.topic) in topics]
        try:
            for connection, time_ns, data in reader.messages(connections) if connections else ():
                yield Record(_absolute(connection.topic), connection.msgtype, time_ns, data)
        except Exception as error:
            self._warn(f"{self.path}: is damaged or cut off ({error}); the rest of {path.name} is left out")

    def _scratch(self) -> Path:
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="floreo-")))


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")
