"""An export's folder: written whole or not at all, and never over labels that someone has corrected."""

from __future__ import annotations

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..files import InputError, mark
from .layouts import LAYOUTS

INDEX = "floreo_export.json"
_DRAFT = ".floreo-draft-"
_CLOUDS = (".npy", ".pcd")


def check(path: Path, form: str, bag: Path, force: bool) -> None:
    """Raises InputError unless an export in that format may go to `path`."""
    if not path.exists():
        return
    if not path.is_dir():
        raise InputError(f"{path}: is a file; name a folder")
    source = bag.resolve()
    if source == path.resolve() or any(source.is_relative_to(each.resolve()) for each in _replaced(path, form)):
        raise InputError(f"{path}: holds the input of this command; choose another output")
    if force or all(each.name.startswith(_DRAFT) for each in path.iterdir()):
        return
    index = _index(path)
    if index is None or index["format"] != form:
        cause = "is not empty, and is no export in this format"
    elif index.get("digest") != _digest(_replaced(path, form)):
        cause = "has been edited since it was exported"
    else:
        return
    raise InputError(f"{path}: {cause}. Choose another output, or replace it with --force")


def seal(draft: Path, form: str, facts: Mapping[str, Any]) -> None:
    """Write the index, by which an export knows its own folder again."""
    digest = _digest(draft / name for name in LAYOUTS[form].folders)
    index = {"source": mark("export"), "format": form, "digest": digest, **facts}
    (draft / INDEX).write_text(json.dumps(index) + "\n", encoding="utf-8")


@contextmanager
def drafted(path: Path, form: str) -> Iterator[Path]:
    """The format's empty folders. What they hold goes to `path` when the block succeeds; other files there stay."""
    target, scratch = path.resolve(), None
    try:
        # Within a folder that exists, since that may be a mount of its own.
        place = next(folder for folder in (target, *target.parents) if folder.exists())
        scratch = Path(tempfile.mkdtemp(prefix=_DRAFT, dir=place))
        draft = scratch / "new"
        for name in LAYOUTS[form].folders:
            (draft / name).mkdir(parents=True)
        yield draft
        if target.exists():
            old = [(each, scratch / each.name) for each in _replaced(target, form)]
            _move_all([*old, *((each, target / each.name) for each in draft.iterdir())])
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.rename(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        if scratch is not None:
            shutil.rmtree(scratch, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Or none."""
    done = []
    try:
        for source, target in moves:
            done.append((source.rename(target), source))
    except BaseException:
        for target, source in reversed(done):
            target.rename(source)
        raise


def _replaced(path: Path, form: str) -> list[Path]:
    """What is there of an earlier export, in its own format, and what is in the way of the new one."""
    index = _index(path)
    names = dict.fromkeys([*LAYOUTS[form].folders, *(LAYOUTS[index["format"]].folders if index else ()), INDEX])
    return [path / name for name in names if (path / name).exists()]


def _index(path: Path) -> dict[str, Any] | None:
    try:
        index = json.loads((path / INDEX).read_bytes())
        return index if index["source"] == mark("export") and index["format"] in LAYOUTS else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _digest(folders: Iterable[Path]) -> str:
    """Of all names and labels. Reading the clouds would take long, so their sizes stand for them."""
    digest = hashlib.sha256()
    for file in (file for folder in folders for file in sorted(folder.rglob("*")) if file.is_file()):
        content = file.stat().st_size if file.suffix in _CLOUDS else file.read_bytes()
        digest.update(repr((file.parent.name, file.name, content)).encode())
    return digest.hexdigest()
