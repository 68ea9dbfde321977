"""Outputs: JSON Lines and MCAP. A file appears under its name only once it is whole."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from ..core.settings import Config
from ..files import InputError, replacing
from ..messages import markers, wire
from ..messages.intake import Result
from . import jsonl
from .types import store


@contextmanager
def mcap(path: Path) -> Iterator[Callable[..., None]]:
    """Yields a function of topic, time and message, or CDR bytes and their type. The file defines its types."""
    with replacing(path) as draft:
        folder, connections = draft.parent / "recording", {}
        writer = Writer(folder, version=9, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)

        def write(topic: str, time_ns: int, message: Any, encoded: str | None = None) -> None:
            kind, topic = encoded or message.__msgtype__, "/" + topic.lstrip("/")
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store())
            writer.write(
                connections[topic], max(time_ns, 0), message if encoded else store().serialize_cdr(message, kind)
            )

        writer.open()
        try:
            yield write
        except BaseException:
            with suppress(Exception):
                writer.close()
            raise
        writer.close()
        next(folder.glob("*.mcap")).replace(draft)


@contextmanager
def lines(path: Path | None) -> Iterator[Callable[[str], object]]:
    """Yields a function that takes text, for a file or, with none, for standard output."""
    if path is None:
        yield sys.stdout.write
        sys.stdout.flush()
    else:
        with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
            yield file.write


@contextmanager
def results(path: Path | None, config: Config) -> Iterator[Callable[[Result], object]]:
    """Yields a function that stores a result, in the format that the path's suffix names."""
    if path is not None and path.suffix.lower() == ".mcap":
        classes = [entry.name for entry in config.dictionary]

        def store_both(result: Result) -> None:
            parts = result.stamp_ns, result.frame_id, result.objects
            write("/floreo/objects", result.stamp_ns, wire.object_array(*parts), wire.TYPE)
            write("/floreo/markers", result.stamp_ns, markers.marker_array(*parts, classes), markers.TYPE)

        with mcap(path) as write:
            yield store_both
    elif path is None or path.suffix.lower() == ".jsonl" or (path.exists() and not path.is_file()):
        with lines(path) as add:
            yield lambda result: add(jsonl.line(result.stamp_ns, result.frame_id, map(jsonl.as_json, result.objects)))
    else:
        raise InputError(f"{path}: the output must end in .jsonl or .mcap, or be a folder")
