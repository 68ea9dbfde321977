"""An MCAP file in any legal form, or cut off, in the order of its log times.

The `mcap` library parses the records. Its own readers hold a file with no index in memory, and give nothing of a
chunk that is not whole, so the file is taken here as blocks, which are loaded as their time comes.
"""

from __future__ import annotations

import heapq
import io
import itertools
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import BinaryIO

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Channel, Chunk, McapRecord, Message, Schema
from mcap.stream_reader import StreamReader, breakup_chunk

from .salvage import expand
from .storage import MAX_RECORD_BYTES, Record, absolute, unless_damaged

_RUN_BYTES = 2**22  # Of messages outside chunks, that make one block.
_RECORD_HEAD = 9  # Bytes of opcode and length.


@dataclass
class _Block:
    """A chunk, or a run of messages outside chunks. channels: those it holds; empty where that is not known."""

    start: int
    end: int
    earliest_ns: int
    channels: set[int] = field(default_factory=set)
    cut_off: bool = False


class McapFile:
    def __init__(self, path: Path, file: BinaryIO, warn: Callable[[str], None]) -> None:
        self._path, self._file, self._warn = path, file, warn
        self._schemas: dict[int, Schema] = {}
        self._channels: dict[int, Channel] = {}
        self._blocks: list[_Block] = []
        self._messages: Counter[int] = Counter()  # By channel.
        self._spoilt: set[int] = set()  # The starts of blocks that were found damaged.
        self.damage: str | None = None
        if not self._read_summary():
            self._read_through()
        self.counts: Counter[tuple[str, str]] = Counter()
        for number, channel in self._channels.items():
            self.counts[absolute(channel.topic), self._type(channel)] += self._messages[number]

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        wanted = {
            number: (absolute(channel.topic), self._type(channel), channel.message_encoding == "ros1")
            for number, channel in self._channels.items()
            if absolute(channel.topic) in topics
        }
        blocks = [block for block in self._blocks if not block.channels or not block.channels.isdisjoint(wanted)]
        loaded: list[tuple[int, int, Record]] = []
        order = itertools.count()
        for block in sorted(blocks if wanted else [], key=lambda block: (block.earliest_ns, block.start)):
            while loaded and loaded[0][0] <= block.earliest_ns:
                yield heapq.heappop(loaded)[2]
            for message in self._load(block):
                if isinstance(message, Message) and message.channel_id in wanted:
                    topic, kind, ros1 = wanted[message.channel_id]
                    record = Record(topic, kind, message.log_time, message.data, ros1)
                    heapq.heappush(loaded, (record.time_ns, next(order), record))
        while loaded:
            yield heapq.heappop(loaded)[2]

    def _type(self, channel: Channel) -> str:
        name = self._schemas[channel.schema_id].name if channel.schema_id in self._schemas else "message of no type"
        if channel.message_encoding not in ("cdr", "ros1"):
            return f"{name} in {channel.message_encoding}"
        return name.replace("/", "/msg/") if name.count("/") == 1 else name

    def _read_summary(self) -> bool:
        """Whether the file ends in a summary that tells all: each of its parts is optional."""
        summary = None
        with unless_damaged():
            summary = SeekingReader(self._file, record_size_limit=MAX_RECORD_BYTES).get_summary()
        if summary is None or summary.statistics is None or not summary.chunk_indexes:
            return False
        statistics, schemas = summary.statistics, {channel.schema_id for channel in summary.channels.values()}
        counts = statistics.channel_message_counts
        if (
            not counts.keys() <= summary.channels.keys()
            or not schemas <= {0, *summary.schemas}
            or sum(counts.values()) != statistics.message_count
            or len(summary.chunk_indexes) < statistics.chunk_count
        ):
            return False
        self._schemas, self._channels, self._messages = summary.schemas, summary.channels, Counter(counts)
        for index in summary.chunk_indexes:
            start, channels = index.chunk_start_offset, set(index.message_index_offsets)
            self._blocks.append(_Block(start, start + index.chunk_length, index.message_start_time, channels))
        return True

    def _read_through(self) -> None:
        file, run = self._file, None
        start = file.seek(0)
        causes: list[str] = []
        with unless_damaged(causes.append):
            for record in StreamReader(file, emit_chunks=True, record_size_limit=MAX_RECORD_BYTES).records:
                end = file.tell()
                if isinstance(record, Chunk):
                    self._add_chunk(_Block(start, end, record.message_start_time))
                    file.seek(end)
                    run = None
                elif isinstance(record, Message):
                    if run is None or run.end - run.start > _RUN_BYTES:
                        run = _Block(start, end, record.log_time)
                        self._blocks.append(run)
                    run.end = end
                self._note(record, run)
                start = end
        if causes:
            self.damage = causes[0]
            self._add_chunk(_Block(start, start + MAX_RECORD_BYTES, 2**64, cut_off=True))

    def _add_chunk(self, block: _Block) -> None:
        for record in self._load(block):
            self._note(record, block)
        self._blocks.append(block)

    def _note(self, record: McapRecord, block: _Block | None) -> None:
        if isinstance(record, Schema):
            self._schemas[record.id] = record
        elif isinstance(record, Channel):
            self._channels[record.id] = record
        elif isinstance(record, Message) and block is not None:
            self._messages[record.channel_id] += 1
            block.channels.add(record.channel_id)
            block.earliest_ns = min(block.earliest_ns, record.log_time)

    def _load(self, block: _Block) -> list[McapRecord]:
        with unless_damaged(partial(self._spoil, block)):
            self._file.seek(block.start)
            return list(_remains(self._file) if block.cut_off else _whole(self._file, block.end))
        return []

    def _spoil(self, block: _Block, cause: str) -> None:
        if block.start not in self._spoilt:
            self._spoilt.add(block.start)
            self._warn(f"{self._path}: is damaged at byte {block.start} ({cause}); the messages there are left out")


def _whole(file: BinaryIO, end: int) -> Iterator[McapRecord]:
    for record in StreamReader(file, skip_magic=True, emit_chunks=True, record_size_limit=MAX_RECORD_BYTES).records:
        if not isinstance(record, Chunk):
            yield record
        elif record.uncompressed_size > MAX_RECORD_BYTES:
            raise ValueError("a chunk is too long")
        else:
            yield from breakup_chunk(record, validate_crc=True)
        if file.tell() >= end:
            return


def _remains(file: BinaryIO) -> Iterator[McapRecord]:
    """The whole records in the chunk at which the file breaks off."""
    with unless_damaged():  # It ends at the first record that is not whole, and the cut has been reported.
        if file.read(_RECORD_HEAD)[0] == Opcode.CHUNK:
            chunk = Chunk.read(ReadDataStream(io.BytesIO(file.read(MAX_RECORD_BYTES))))
            content = io.BytesIO(expand(chunk.data, chunk.compression.encode()))
            yield from StreamReader(content, skip_magic=True, emit_chunks=True).records
