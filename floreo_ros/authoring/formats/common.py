"""What the readers share: their results, text in any encoding, and the libraries of the extras."""

from __future__ import annotations

import importlib
import json
import logging
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import charset_normalizer

from ...core.geometry import Array
from ...files import InputError, plain_lines, read_bytes

MAX_FILE_BYTES = 384 * 2**20  # A million faces as text.
MAX_XML_BYTES = 16 * 2**20  # Of a URDF, an SDF or a xacro file.
MAX_FACES = 2**20
UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}


@dataclass(frozen=True, eq=False)
class Drawing:
    """rings: (n, 2) each, as seen from above, x to the right and y up. unit: m, where the file states it."""

    rings: Sequence[Array]
    unit: float | None = None
    remarks: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Model:
    """triangles: (n, 3, 3), along the file's axes.

    unit (m), up (x, y or z) and forward (as `--forward`, once it is upright): where the file or its format states them.
    frames: the named poses (4, 4), along the same axes and in the same unit.
    """

    triangles: Array
    unit: float | None = None
    up: str | None = None
    remarks: Sequence[str] = ()
    forward: str | None = None
    frames: Mapping[str, Array] = field(default_factory=dict)


def upright(points: Array, up: str) -> Array:
    """Points (..., 3) turned so that the axis `up` becomes z. A turn of y leaves x as it is."""
    order, signs = {"x": ([1, 2, 0], (-1, -1, 1)), "y": ([0, 2, 1], (1, -1, 1)), "z": ([0, 1, 2], (1, 1, 1))}[up]
    return points[..., order] * signs


def check_faces(count: int) -> None:
    if count > MAX_FACES:
        raise ValueError(f"has more than the limit of {MAX_FACES} faces; decimate it, or leave its inner parts out")


def library(name: str, extra: str = "mesh") -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ValueError(
            f'needs the Python package {error.name or name}; install this package with the extra "[{extra}]"'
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
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise ValueError(f"is not a readable {kind}: {cause[:300] or type(error).__name__}") from None
    finally:
        logging.disable(before)


@contextmanager
def naming(place: object, but: type[Exception] | tuple[()] = ()) -> Iterator[None]:
    """Says where in a model a ValueError arose."""
    try:
        yield
    except but:
        raise
    except ValueError as error:
        raise ValueError(f"{place}: {str(error).removeprefix(f'{place}: ')}") from None


def any_text(path: Path, limit: int) -> str:
    """For formats whose geometry is ASCII: a name or a comment in an unknown encoding does no harm."""
    data = read_bytes(path, limit)
    # Left to choose among all encodings, the library takes a short Western file for Chinese or Czech.
    declared = charset_normalizer.utils.any_specified_encoding(data)
    encodings = ["utf_8", "latin_1", json.detect_encoding(data), declared or "ascii"]
    return plain_lines(str(charset_normalizer.from_bytes(data, cp_isolation=encodings, threshold=math.inf).best()))


def xml_text(path: Path) -> str:
    """Without its comments, in which ROS and Gazebo allow more than XML does. Line numbers stay."""
    text = any_text(path, MAX_XML_BYTES)
    return _undeclared(re.sub(r"(?s)<!--.*?(?:-->|\Z)", lambda comment: "\n" * comment[0].count("\n"), text))


def xml_root(text: str) -> ElementTree.Element:
    return ElementTree.fromstring(_undeclared(text))


def _undeclared(text: str) -> str:
    """The declaration goes, since the text is decoded already; line numbers stay."""
    return re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text, count=1)


def local_name(node: ElementTree.Element) -> str:
    return node.tag.rpartition("}")[2]


def prune(root: ElementTree.Element, names: Sequence[str]) -> None:
    """Remove all elements of these names."""
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if local_name(child) not in names]
