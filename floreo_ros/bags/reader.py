"""A recording in any format, as one stream of messages."""

from __future__ import annotations

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..core.settings import InputSettings
from ..files import OUT_OF_MEMORY, InputError
from ..messages import livox
from ..messages.decoding import TYPES
from . import salvage, scan_folder
from .mcap_file import McapFile
from .rosbag_file import RosbagFile
from .storage import BoundedFile, Record, Storage, natural_order, unless_damaged
from .types import constructor, store

_KINDS = {b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3", b"#ROSBAG V2.0": ".bag"}
_ZSTD = b"\x28\xb5\x2f\xfd"
_STORAGE = re.compile(r".*\.(mcap|db3|bag)(\.zstd|\.active)?")
_DATED_SPLIT = re.compile(r"(\d+)_(.*)_\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d\..*")


class Bag:
    """A rosbag2 folder, a bare `.mcap` or `.db3`, a ROS 1 `.bag`, or a folder of scans. Use it in a `with` block.

    A folder's `metadata.yaml` is not needed, since a power failure leaves none. settings: for a folder of scans.
    """

    def __init__(self, path: Path, warn: Callable[[str], None], settings: InputSettings | None = None) -> None:
        self.path, self._warn, self._stack = path, warn, ExitStack()
        self._settings = settings or InputSettings()
        self.counts: Counter[tuple[str, str]] = Counter()  # By topic and type.
        self._files: list[Storage] = []
        self._folder: scan_folder.ScanFolder | None = None
        self._said: set[str] = set()

    def __enter__(self) -> Bag:
        with ExitStack() as guard:
            guard.enter_context(self._stack)
            try:
                files = self._storage_files()
                for file in files:
                    self._open(file, alone=len(files) == 1)
                if not files:
                    self._open_scans()
            except OSError as error:
                raise InputError(f"{self.path}: cannot be read: {error.strerror}") from None
            guard.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, str, int, Any]]:
        """Topic, type, recorded time and message, in recorded order. A message that cannot be decoded is None.

        Livox's own message comes with the fields of a PointCloud2.
        """
        try:
            if self._folder is not None and scan_folder.TOPIC in topics:
                for stamp_ns, cloud in self._folder.clouds(self._warn_once):
                    yield scan_folder.TOPIC, TYPES["point_cloud"], stamp_ns, cloud
            for file in self._files:
                for record in file.records(topics):
                    yield record.topic, record.type, record.time_ns, _decoded(record)
        except MemoryError:
            raise InputError(f"{self.path}: {OUT_OF_MEMORY}") from None

    def _warn_once(self, text: str) -> None:
        """A bag's start is read more than once."""
        if text not in self._said:
            self._said.add(text)
            self._warn(text)

    def _storage_files(self) -> list[Path]:
        if not self.path.exists():
            raise InputError(f"{self.path}: no such file or folder")
        folder = self.path.parent if self.path.name == "metadata.yaml" else self.path
        if not folder.is_dir():
            return [self.path]
        names = {file.name for file in folder.iterdir() if _STORAGE.fullmatch(file.name)}
        # While rosbag2 compresses a file both forms exist, and only the plain one is whole.
        files = [folder / name for name in names if not (name.endswith(".zstd") and name[:-5] in names)]
        if files and not (folder / "metadata.yaml").exists():
            if not _are_one_recording([file.name for file in files]):
                raise InputError(f"{self.path}: holds several recordings and no metadata.yaml; name the bags in it")
            self._warn(f"{self.path}: has no metadata.yaml, so the recording may have been cut off")
        return sorted(files, key=natural_order)

    def _open_scans(self) -> None:
        self._folder = scan_folder.ScanFolder(self.path, self._settings) if self.path.is_dir() else None
        if self._folder is None or not self._folder.scans:
            raise InputError(f"{self.path}: is not a bag: the folder has no .mcap, .db3, .bag, .bin, .pcd or .ply file")
        self.counts[scan_folder.TOPIC, TYPES["point_cloud"]] = len(self._folder.scans)

    def _open(self, original: Path, alone: bool) -> None:
        path = original
        if _start(original).startswith(_ZSTD):
            path = self._scratch() / "bag"
            salvage.unpack(original, path)
        kind = next((kind for mark, kind in _KINDS.items() if _start(path).startswith(mark)), None)
        if kind is None and alone:
            raise InputError(f"{original}: is not a bag: {_why_no_bag(path)}")
        if kind is None:
            self._warn(f"{original}: is cut off before its first message")
            return
        file = self._storage(original, path, kind)
        if file.damage is not None:
            if alone and not file.counts.total():
                raise InputError(f"{original}: is cut off or damaged before its first message ({file.damage})")
            self._warn(
                f"{original}: is cut off (truncated) or damaged; reading the {file.counts.total()} messages before that"
            )
        self.counts.update(file.counts)
        self._files.append(file)

    def _storage(self, original: Path, path: Path, kind: str) -> Storage:
        if kind == ".mcap":
            return McapFile(original, self._stack.enter_context(BoundedFile(path)), self._warn_once)
        if path.suffix != kind:  # rosbags goes by the name.
            link = self._scratch() / f"bag{kind}"
            link.symlink_to(path.resolve())
            path = link
        return RosbagFile(original, path, self._stack, self._warn_once)

    def _scratch(self) -> Path:
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="floreo-")))


def _are_one_recording(names: Collection[str]) -> bool:
    """rosbag2 names a recording's files NAME_0, NAME_1 and so on, or of late 0_NAME_DATE, each with its own date."""
    dated = [match for name in names if (match := _DATED_SPLIT.fullmatch(name))]
    if len(dated) == len(names):
        return len({match[2] for match in dated}) == 1 and len({match[1] for match in dated}) == len(names)
    return len({re.sub(r"_\d+\..*", "", name) for name in names}) == 1


def _decoded(record: Record) -> Any:
    with unless_damaged():  # The generated decoders fail on broken bytes in many ways.
        compressed = not record.ros1 and record.data[:4] == _ZSTD
        data = salvage.expand(record.data, b"zstd") if compressed else record.data
        if record.type in livox.TYPES:
            return livox.as_cloud(constructor, data, record.ros1)
        types = store(record.ros1)
        return (types.deserialize_ros1 if record.ros1 else types.deserialize_cdr)(data, record.type)
    return None


def _why_no_bag(path: Path) -> str:
    if path.suffix.lower() in scan_folder.SUFFIXES:
        return "it is one scan; name its folder"
    return "not MCAP, SQLite or ROS 1" if _start(path) else "it is empty"


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)
