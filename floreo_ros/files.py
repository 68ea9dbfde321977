"""Reading text as people save it, writing files whole or not at all, and finding the package's own files."""

from __future__ import annotations

import glob
import io
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

OUT_OF_MEMORY = "ran out of memory; free some, or raise the limit of this process"
_BLOCK_BYTES = 2**20


class InputError(ValueError):
    """Bad input from a user. The message names the file or key, and the cause."""


def share(*parts: str) -> Path:
    """A file of `config/`, `launch/` or `msg/`: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return (package / "share" if (package / "share").is_dir() else package.parent).joinpath(*parts)


def read_bytes(path: Path, limit: int) -> bytes:
    """In blocks, since one `read` would reserve the whole limit, and a pipe tells no size."""
    content = io.BytesIO()
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            while size <= limit and (block := file.read(_BLOCK_BYTES)):
                content.write(block)
                size = max(size, content.tell())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if size > limit:
        raise InputError(f"{path}: the file is past the limit of {limit // 2**20} MB")
    return content.getvalue()


def read_text(path: Path, limit: int) -> str:
    """For YAML and JSON, whose standards allow UTF-8, UTF-16 and UTF-32, and tell them apart alike. limit: in bytes."""
    data = read_bytes(path, limit)
    try:
        return plain_lines(data.decode(json.detect_encoding(data)))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not {error.encoding.upper()} text; save the file as UTF-8") from None


def plain_lines(text: str) -> str:
    """With Unix line ends, and without the marks that Windows puts at a file's start and end."""
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A place to write to. It becomes `path` when the block succeeds; otherwise `path` stays as it was."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if path.exists() and not path.is_file():  # A device or a pipe must not be replaced by a file.
        yield path
        return
    target = path.resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=_draft_prefix(target), dir=target.parent))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        draft = folder / target.name
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def remove_drafts(path: Path) -> None:
    """Remove what a killed writer of `path` left behind."""
    for folder in path.parent.glob(glob.escape(_draft_prefix(path)) + "*"):
        shutil.rmtree(folder, ignore_errors=True)


def _draft_prefix(path: Path) -> str:
    return f".{path.name[:200]}.draft-"


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def mark(command: str) -> str:
    """What a command puts into an output's metadata, to know that file again."""
    return f"floreo_ros:{command}"
