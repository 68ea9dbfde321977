"""What the readers share: their results, text in any encoding, and the libraries of the extra `[mesh]`."""

from __future__ import annotations

import codecs
import importlib
import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...core.geometry import Array
from ...files import InputError, read_bytes, read_text

MAX_FILE_BYTES = 384 * 2**20  # A million faces as text.
MAX_FACES = 2**20
UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")


@dataclass(frozen=True, eq=False)
class Drawing:
    """rings: (n, 2) each, as seen from above, x to the right and y up. unit: m, where the file states it."""

    rings: Sequence[Array]
    unit: float | None = None
    remarks: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Model:
    """triangles: (n, 3, 3), along the file's axes. unit (m) and up (x, y or z): where the file states them."""

    triangles: Array
    unit: float | None = None
    up: str | None = None
    remarks: Sequence[str] = ()


def upright(points: Array, up: str) -> Array:
    """Points (..., 3) turned so that the axis `up` becomes z. A turn of y leaves x as it is."""
    order, signs = {"x": ([1, 2, 0], (-1, -1, 1)), "y": ([0, 2, 1], (1, -1, 1)), "z": ([0, 1, 2], (1, 1, 1))}[up]
    return points[..., order] * signs


def check_faces(count: int) -> None:
    if count > MAX_FACES:
        raise ValueError(f"has more than the limit of {MAX_FACES} faces; decimate it, or leave its inner parts out")


def library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ValueError(
            f'needs the Python package {error.name or name}; install this package with the extra "[mesh]"'
        ) from None


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Libraries raise whatever they happen upon in a broken file, and log what concerns only their own users."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise ValueError(f"is not a readable {kind}: {cause[:300] or type(error).__name__}") from None
    finally:
        logging.disable(before)


def is_wide(data: bytes) -> bool:
    """Whether text starts as UTF-16 or UTF-32 does."""
    return data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:2]


def any_text(path: Path, limit: int) -> str:
    """For formats whose geometry is ASCII: a name or a comment in an unknown encoding does no harm."""
    data = read_bytes(path, limit)
    if is_wide(data):
        return read_text(path, limit)
    declared = _DECLARED.match(data)
    named = [declared[1].decode()] if declared and not re.match(rb"utf|ucs|unicode", declared[1].lower()) else []
    for encoding in (*named, "utf-8-sig", "latin-1"):
        with suppress(LookupError, UnicodeError):
            text = data.decode(encoding)
            break
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def xml_root(text: str) -> ElementTree.Element:
    """The declaration goes, since the text is decoded already; line numbers stay."""
    return ElementTree.fromstring(re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text, count=1))


def local_name(node: ElementTree.Element) -> str:
    return node.tag.rpartition("}")[2]


def prune(root: ElementTree.Element, names: Sequence[str]) -> None:
    """Remove all elements of these names."""
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if local_name(child) not in names]
