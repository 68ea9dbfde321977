"""Whether a command may replace a file: only where it wrote that file itself, or with `--force`."""

from __future__ import annotations

import argparse
import json
import mmap
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path

from mcap.reader import SeekingReader

from ..bags.storage import MAX_RECORD_BYTES
from ..config import stored
from ..core import TrackedObject
from ..files import InputError, mark

IsOwn = Callable[[Path], bool]  # Of a file that is not empty. It may raise on one of another format.
_TRACKED = {field.name for field in fields(TrackedObject)}


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force", action="store_true", help="replace the output whatever it holds, and keep none of it"
    )


def check_output(path: Path | None, is_own: IsOwn, *, force: bool, inputs: Iterable[Path | str | None] = ()) -> None:
    """Raises InputError unless `path` may be written. Not even `force` lets it take the place of an input."""
    if path is None or not path.is_file():
        return
    if any(source is not None and _holds(Path(source), path) for source in inputs):
        raise InputError(f"{path}: is an input of this command; choose another output")
    if force or not path.stat().st_size:
        return
    try:
        if is_own(path):
            return
        cause = "is not as this command writes it"
    except InputError as error:
        cause = f"its keys cannot be kept ({str(error).removeprefix(f'{path}: ')})"
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
    except Exception:  # A reader fails in many ways on a file of another format.
        cause = "is not as this command writes it"
    raise InputError(f"{path}: exists, and {cause}. Choose another output, or replace it with --force")


def _holds(source: Path, output: Path) -> bool:
    """A bag's folder holds its storage files."""
    is_storage = output.suffix == ".mcap" or output.name == "metadata.yaml"
    return source.exists() and (source.samefile(output) or (is_storage and source.samefile(output.resolve().parent)))


def marked(command: str) -> IsOwn:
    """For pictures, whose writer puts `mark(command)` among their metadata."""

    def is_own(path: Path) -> bool:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            return content.find(mark(command).encode()) >= 0

    return is_own


def is_report(path: Path) -> bool:
    with path.open("rb") as file:
        return b"<title>floreo report</title>" in file.read(1024)


def is_tracks(path: Path) -> bool:
    """Neither a recording of the node's topics is, nor tracks that were made into truth."""
    with path.open("rb") as file:
        if path.suffix.lower() != ".mcap":
            return all(map(_is_line_of_tracks, file))
        reader = SeekingReader(file, record_size_limit=MAX_RECORD_BYTES)
        summary = reader.get_summary() if reader.get_header().library.startswith("rosbags") else None
    topics = [channel.topic for channel in summary.channels.values()] if summary else []
    return "/floreo/objects" in topics and all(topic.startswith("/floreo/") or topic == "/tf" for topic in topics)


def _is_line_of_tracks(line: bytes) -> bool:
    scan = json.loads(line)
    return scan.keys() == {"stamp_ns", "frame_id", "objects"} and all(
        each.keys() - {"first_seen", "last_seen"} == _TRACKED for each in scan["objects"]
    )


def is_simulated_truth(path: Path) -> bool:
    with path.open("rb") as file:
        return all(json.loads(line).get("source") == mark("simulate") for line in file)


def is_simulated_bag(path: Path) -> bool:
    with path.open("rb") as file:
        reader = SeekingReader(file, record_size_limit=MAX_RECORD_BYTES)
        records = reader.iter_metadata() if reader.get_summary() else ()
        return any(mark("simulate") in text for record in records for text in record.metadata.values())


def is_saved_parameters(path: Path) -> bool:
    return stored.read(path).is_sealed


def can_keep_keys(path: Path) -> bool:
    """For a command that writes a parameter file's keys back, beside its own."""
    stored.read(path)
    return True
