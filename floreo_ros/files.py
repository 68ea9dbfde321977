"""Reading text as people save it, writing files whole or not at all, and finding the package's own files."""

from __future__ import annotations

import codecs
import glob
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


class InputError(ValueError):
    """Bad input from a user. The message names the file or key, and the cause."""


def share(*parts: str) -> Path:
    """A file of `config/`, `launch/` or `msg/`: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return (package / "share" if (package / "share").is_dir() else package.parent).joinpath(*parts)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = b"" if os.fstat(file.fileno()).st_size > limit else file.read(limit + 1)
            too_large = len(data) > limit or os.fstat(file.fileno()).st_size > limit
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large:
        raise InputError(f"{path}: the file is past the limit of {limit // 2**20} MB")
    return data


def read_text(path: Path, limit: int) -> str:
    """UTF-8, or UTF-16 or UTF-32, with any line ends. limit: in bytes."""
    data = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None:
        encoding = "utf-16-le" if data[1:2] == b"\0" else "utf-16-be" if data[:1] == b"\0" else "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not {encoding.upper()} text; save the file as UTF-8") from None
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


def refuse_to_overwrite(output: Path | None, *inputs: Path | str | None) -> None:
    """An output that is also an input, or lies in an input bag's folder, would destroy it."""
    if output is not None and output.exists():
        for source in inputs:
            if source is not None and _holds(Path(source).resolve(), output.resolve()):
                raise InputError(f"{output}: is an input of this command; choose another output")


def _holds(source: Path, output: Path) -> bool:
    return source == output or (source == output.parent and output.suffix == ".mcap")
