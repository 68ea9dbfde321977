"""A folder of scans, one a file, as the clouds of one topic."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.geometry import Array
from ..files import InputError, read_bytes
from ..messages import encoding
from ..messages.decoding import DATATYPES
from .storage import MAX_RECORD_BYTES, natural_order
from .types import constructor

TOPIC, FRAME = "/points", "sensor"
SUFFIXES = (".bin", ".pcd", ".ply")
_START_NS = 10**9  # A stamp of zero would mean that there is none.
_KITTI = np.dtype([(name, "<f4") for name in ("x", "y", "z", "intensity")])
_FIVE_FLOATS = 20  # Bytes.
_LONGEST_HEADER = 2**16
_CODES = {kind: code for code, kind in DATATYPES.items()}


def scan_files(folder: Path) -> list[Path]:
    """In natural order; none where the folder holds no scan."""
    files = [file for file in folder.iterdir() if file.suffix.lower() in SUFFIXES and not file.name.startswith(".")]
    kinds = sorted({file.suffix.lower() for file in files})
    if len(kinds) > 1:
        raise InputError(f"{folder}: holds both {kinds[0]} and {kinds[1]} scans; keep one kind to a folder")
    sizes = [file.stat().st_size for file in files] if kinds == [".bin"] else []
    if any(size % _KITTI.itemsize for size in sizes) and not any(size % _FIVE_FLOATS for size in sizes):
        raise InputError(f"{folder}: its .bin files seem to have five floats a point; x, y, z and intensity are read")
    return sorted(files, key=natural_order)


def clouds(files: Sequence[Path], rate: float, warn: Callable[[str], None]) -> Iterator[tuple[int, Any]]:
    """Each file's stamp and PointCloud2, which is None where it cannot be read. rate: Hz."""
    for number, file in enumerate(files):
        stamp_ns, cloud = _START_NS + round(number * 1e9 / rate), None
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                cloud = _cloud(_READERS[file.suffix.lower()](read_bytes(file, MAX_RECORD_BYTES)), stamp_ns)
        except ImportError:
            raise
        except InputError as error:
            warn(str(error))
        except Exception as error:  # The libraries fail on broken files in many ways.
            warn(f"{file}: cannot be read as a {file.suffix.lower()} scan: {' '.join(str(error).split())[:200]}")
        yield stamp_ns, cloud


def _kitti(data: bytes) -> Array:
    if len(data) % _KITTI.itemsize:
        raise ValueError(f"its {len(data)} bytes are no whole number of points of four floats")
    return np.frombuffer(data, _KITTI)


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


_READERS = {".bin": _kitti, ".pcd": _pcd, ".ply": _ply}
