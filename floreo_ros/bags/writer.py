"""Outputs: JSON Lines and MCAP. A file appears under its name only once it is whole."""

from __future__ import annotations

import posixpath
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from ..core.settings import Config
from ..files import InputError, replacing
from ..messages import encoding, markers, wire
from ..messages.intake import Result
from ..messages.navigation import Navigation, Output
from . import jsonl
from .types import constructor, store


@contextmanager
def mcap(path: Path, source: str = "") -> Iterator[Callable[..., None]]:
    """Yields a function of topic, time and message, or CDR bytes and their type. The file defines its types.

    source: goes into the bag's metadata.
    """
    with replacing(path) as draft:
        folder, connections = draft.parent / "recording", {}
        writer = Writer(folder, version=9, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        if source:
            writer.set_custom_data("source", source)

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


def is_mcap(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".mcap"


@contextmanager
def results(path: Path | None, config: Config, warn: Callable[[str], None]) -> Iterator[Callable[[Result], object]]:
    """Yields a function that stores a result, in the format that the path's suffix names."""
    if path is not None and is_mcap(path):
        navigation = Navigation(config, constructor, lambda values: values)
        with mcap(path) as write:
            yield partial(_publish, write, config, navigation)
    elif path is None or path.suffix.lower() == ".jsonl" or (path.exists() and not path.is_file()):
        if config.output.poses or config.output.scenery or config.output.detections:
            warn(
                "JSON Lines hold the objects alone; "
                "output.poses, output.scenery and output.detections need an output that ends in .mcap"
            )
        with lines(path) as add:
            yield lambda result: add(jsonl.line(result.stamp_ns, result.frame_id, map(jsonl.as_json, result.objects)))
    else:
        raise InputError(f"{path}: the output must end in .jsonl or .mcap, or be a folder")


def _publish(write: Callable[..., None], config: Config, navigation: Navigation, result: Result) -> None:
    """Store what the node would publish."""
    parts = result.stamp_ns, result.frame_id, result.objects
    for topic, kind, message in (
        Output("objects", wire.TYPE, wire.object_array(*parts)),
        Output("markers", markers.TYPE, markers.marker_array(*parts, config.dictionary, result.targets)),
        *navigation.poses(result, result.stamp_ns),
        *navigation.scenery(result),
    ):
        write(posixpath.join("/floreo", topic), result.stamp_ns, message, kind if isinstance(message, bytes) else None)
    if config.output.detections:
        write("/floreo/detections", result.stamp_ns, encoding.detection_array(constructor, *parts))
