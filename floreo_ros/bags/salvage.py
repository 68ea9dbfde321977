"""The messages of a ROS 1 or SQLite file that was cut off, which has no index and so no library opens it.

Each reader goes through the file from its start, and ends quietly at the first record that is not whole.
"""

from __future__ import annotations

import bz2
import io
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO

import lz4.frame

from .storage import MAX_RECORD_BYTES, BoundedFile, Record, absolute

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"
_DECOMPRESSORS = {b"zstd": zstd.ZstdDecompressor, b"lz4": lz4.frame.LZ4FrameDecompressor, b"bz2": bz2.BZ2Decompressor}
_BROKEN = (struct.error, KeyError, ValueError, EOFError, OSError, RuntimeError, zstd.ZstdError, sqlite3.DatabaseError)


def salvage(path: Path) -> Iterator[Record]:
    """path: ends in `.bag` or `.db3`."""
    with suppress(*_BROKEN):
        yield from _ros1(path) if path.suffix == ".bag" else _sqlite(path)


def expand(data: bytes, compression: bytes) -> bytes:
    """As much of a chunk as its bytes give."""
    if compression in (b"", b"none"):
        return data
    return bytes(_DECOMPRESSORS[compression]().decompress(data, MAX_RECORD_BYTES))


def unpack(source: Path, target: Path) -> None:
    """As much of a file compressed with zstd as it holds."""
    with zstd.open(source, "rb") as packed, target.open("wb") as file, suppress(EOFError, zstd.ZstdError):
        while block := packed.read1(2**20):
            file.write(block)


def _sized(file: BinaryIO) -> tuple[bytes, bool]:
    """A block after its length, and whether it is whole."""
    (size,) = struct.unpack("<I", file.read(4))
    if size > MAX_RECORD_BYTES:
        raise ValueError("a record is too long")
    data = file.read(size)
    return data, len(data) == size


def _ros1(path: Path) -> Iterator[Record]:
    connections: dict[bytes, tuple[str, str]] = {}

    def records(file: BinaryIO, nested: bool) -> Iterator[Record]:
        while file.read(1):
            file.seek(-1, io.SEEK_CUR)
            header = _fields(_sized(file)[0])
            data, whole = _sized(file)
            if header[b"op"] == _ROS1_CHUNK and not nested:
                # The chunk that was being written still has a length of zero, and runs to the end of the file.
                chunk = expand(data or file.read(MAX_RECORD_BYTES), header[b"compression"])
                yield from records(io.BytesIO(chunk), True)
            elif not whole:
                return
            elif header[b"op"] == _ROS1_CONNECTION:
                connections[header[b"conn"]] = (
                    absolute(header[b"topic"].decode()),
                    _fields(data)[b"type"].decode().replace("/", "/msg/"),
                )
            elif header[b"op"] == _ROS1_MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                yield Record(*connections[header[b"conn"]], seconds * 10**9 + nanoseconds, data, ros1=True)

    with BoundedFile(path) as file:
        file.readline()
        yield from records(file, False)


def _fields(header: bytes) -> dict[bytes, bytes]:
    block, fields = io.BytesIO(header), {}
    while block.tell() < len(header):
        name, _, value = _sized(block)[0].partition(b"=")
        fields[name] = value
    return fields


def _sqlite(path: Path) -> Iterator[Record]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # Makes SQLite read a file shorter than its header says.
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        for topic, time_ns, data in database.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY id"):
            yield Record(absolute(topics[topic][0]), topics[topic][1], time_ns, data)
