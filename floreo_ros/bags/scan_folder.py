"""A folder of scans, one a file, as the clouds of one topic."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.geometry import Array
from ..core.settings import InputSettings
from ..files import InputError, read_bytes
from ..messages import encoding
from ..messages.decoding import DATATYPES
from .bin_layout import floats_a_point
from .scan_names import stamped
from .storage import MAX_RECORD_BYTES
from .types import constructor

TOPIC, FRAME = "/points", "sensor"
SUFFIXES = (".bin", ".pcd", ".ply")
_BIN_FIELDS = ("x", "y", "z", "intensity")
# An element of a PLY header with no entries, and its properties. PCL writes one with none, on which the library fails.
_EMPTY_ELEMENT = re.compile(rb"(?m)^element[ \t]+\w+[ \t]+0\s*\n(?:property.*\n)*")
_LONGEST_HEADER = 2**16
_CODES = {kind: code for code, kind in DATATYPES.items()}


class ScanFolder:
    """scans: each file after its stamp, in time order; none where the folder holds no scan."""

    def __init__(self, folder: Path, settings: InputSettings) -> None:
        files = [file for file in folder.iterdir() if file.suffix.lower() in SUFFIXES and not file.name.startswith(".")]
        kinds = sorted({file.suffix.lower() for file in files})
        if len(kinds) > 1:
            raise InputError(f"{folder}: holds both {kinds[0]} and {kinds[1]} scans; keep one kind to a folder")
        self.scans = stamped(files, settings.folder_rate)
        self._points: Callable[[bytes], Array] = _ply if kinds == [".ply"] else _pcd
        if kinds == [".bin"]:
            if 0 < settings.folder_floats < 3:
                raise InputError("input.folder_floats: a point needs at least 3 floats, for x, y and z")
            self._points = partial(_bin, settings.folder_floats or floats_a_point(sorted(files)))

    def clouds(self, warn: Callable[[str], None]) -> Iterator[tuple[int, Any]]:
        """Each file's stamp and PointCloud2, which is None where it cannot be read."""
        for stamp_ns, file in self.scans:
            cloud = None
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    cloud = _cloud(self._points(read_bytes(file, MAX_RECORD_BYTES)), stamp_ns)
            except (ImportError, MemoryError):
                raise
            except InputError as error:
                warn(str(error))
            except Exception as error:  # The libraries fail on broken files in many ways.
                cause = " ".join(str(error).split())[:200] or type(error).__name__
                warn(f"{file}: cannot be read as a {file.suffix.lower()} scan: {cause}")
            yield stamp_ns, cloud


def _bin(floats: int, data: bytes) -> Array:
    if len(data) % (4 * floats):
        raise ValueError(f"its {len(data)} bytes are no whole number of points of {floats} floats")
    columns = np.frombuffer(data, "<f4").reshape(-1, floats)[:, : len(_BIN_FIELDS)]
    return np.ascontiguousarray(columns).view([(name, "<f4") for name in _BIN_FIELDS[:floats]]).ravel()


def _pcd(data: bytes) -> Array:
    from pypcd4.pypcd4 import PointCloud

    form = re.search(rb"(?:^|[\r\n])DATA[ \t]+(\w+)", data[:_LONGEST_HEADER])
    if form is None:
        raise ValueError("it has no header that ends in a DATA line")
    if form[1] == b"ascii":  # The library takes a single space, and nothing else, between two values.
        data = b"\n".join(b" ".join(line.split()) for line in data.splitlines())
    cloud = PointCloud.from_fileobj(io.BufferedReader(io.BytesIO(data)))
    return _counted(np.atleast_1d(cloud.pc_data), cloud.metadata.points)


def _ply(data: bytes) -> Array:
    from trimesh.exchange.ply import load_ply

    declared = re.search(rb"^element\s+vertex\s+(\d+)", data, re.MULTILINE)
    if declared is None:
        raise ValueError("its header has no vertex element")
    end = max(data.find(b"end_header"), 0)
    data = _EMPTY_ELEMENT.sub(b"", data[:end]) + data[end:]
    vertices = load_ply(io.BytesIO(data), skip_materials=True)["vertices"] if int(declared[1]) else np.empty((0, 3))
    points = np.ascontiguousarray(vertices, dtype="<f8").view([(name, "<f8") for name in "xyz"])
    return _counted(points.ravel(), int(declared[1]))


def _counted(points: Array, declared: int) -> Array:
    if len(points) != declared:
        raise ValueError(f"it holds {len(points)} points, and its header says {declared}")
    return points


def _cloud(points: Array, stamp_ns: int) -> Any:
    """points: a structured array, little-endian."""
    fields = [
        constructor("sensor_msgs/msg/PointField")(name=name, offset=offset, datatype=_CODES[kind.str[1:]], count=1)
        for name, (kind, offset, *_) in (points.dtype.fields or {}).items()
    ]
    return constructor("sensor_msgs/msg/PointCloud2")(
        header=encoding.header(constructor, stamp_ns, FRAME),
        height=1,
        width=len(points),
        fields=fields,
        point_step=points.itemsize,
        row_step=points.nbytes,
        data=np.frombuffer(points.tobytes(), np.uint8),
    )
