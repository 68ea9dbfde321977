"""The maps of `input.map_file` and `input.map_topic`, and where each lies at a scan."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..config.map_file import MAX_CELLS, MapFile
from ..core import Scan
from ..core.geometry import Array
from ..core.sensing.occupancy import OccupancyMap, PlacedMap
from ..core.settings import InputSettings
from ..transforms import TransformBuffer, TransformError, frame_name
from .decoding import MessageError
from .health import Health

GRID = "nav_msgs/msg/OccupancyGrid"
_OCCUPIED = 65  # Per cent, the map server's usual threshold. Cartographer's walls seldom reach 100.
_HELD_NS = 30 * 10**9  # A localisation is kept so long past its last transform. Odometry then has drifted.
_GRACE_NS = 500_000_000  # Of scans. A localisation needs the first ones before it can answer.


@dataclass
class _Source:
    """key: its parameter. lacking_ns: the stamp of the first scan in a row that could not use it."""

    key: str
    name: str
    frame: str
    map: OccupancyMap | None = None
    lacking_ns: int | None = None


class Maps:
    """A scan never waits for a map or its transform. It is tracked without, and `health` is told."""

    def __init__(self, settings: InputSettings, health: Health) -> None:
        """Raises ConfigError for a file that cannot be read."""
        self._health, self._frame = health, frame_name(settings.map_frame)
        self._sources: list[_Source] = []
        if settings.map_file:
            file = MapFile.read(settings.map_file)
            stored = OccupancyMap(file.cells() >= _OCCUPIED, file.resolution, file.origin)
            self._sources.append(_Source("map_file", settings.map_file, self._frame, stored))
        if settings.map_topic:
            self._sources.append(_Source("map_topic", settings.map_topic, self._frame))

    def needs_transforms(self, tracking_frame: str) -> bool:
        return any(source.frame != tracking_frame for source in self._sources)

    def add(self, message: Any) -> None:
        """Take in the topic's OccupancyGrid, in place of the last. None stands for a damaged one."""
        source = self._sources[-1]
        try:
            source.map = _decode(message)
            source.frame = frame_name(message.header.frame_id) or self._frame
        except MessageError as error:
            self._health.fault("bad_map", f"a map on {source.name} is ignored: {error}. Mend its publisher")

    def placed(self, scan: Scan, tracking_frame: str, transforms: TransformBuffer) -> tuple[PlacedMap, ...]:
        placed = []
        for source in self._sources:
            if source.map is None:
                cure = "Start the map server, which must publish it latched (transient local), or mend input.map_topic"
                self._lacks(source, scan, "no_map", f"no map has come on {source.name}", cure)
                continue
            try:
                matrix = _localisation(transforms, source.frame, tracking_frame, scan.stamp_ns)
            except TransformError as error:
                cure = "Start the localisation" + ", or mend input.map_frame" * (source.key == "map_file")
                self._lacks(source, scan, f"no_{source.key}_transform", f"the map {source.name} has {error}", cure)
            else:
                placed.append(PlacedMap(source.map, _planar(matrix, np.asarray(scan.origin))))
                self._mended(source)
        return tuple(placed)

    def _lacks(self, source: _Source, scan: Scan, kind: str, text: str, cure: str) -> None:
        if source.lacking_ns is None:
            source.lacking_ns = scan.stamp_ns
        if source.key == "map_topic" and source.map is not None:
            self._health.forget("no_map")
        if abs(scan.stamp_ns - source.lacking_ns) >= _GRACE_NS:
            self._health.doubt(kind, f"{text}. Scans are tracked without it", cure)

    def _mended(self, source: _Source) -> None:
        source.lacking_ns = None
        self._health.forget(f"no_{source.key}_transform")
        if source.key == "map_topic":
            self._health.forget("no_map")


def _localisation(transforms: TransformBuffer, map_frame: str, tracking_frame: str, stamp_ns: int) -> Array:
    """From the tracking frame into the map's. The last transform is held, as continuing a jump would double it."""
    newest = transforms.newest(map_frame, tracking_frame)
    if newest is None or stamp_ns - newest > _HELD_NS:
        return transforms.lookup(map_frame, tracking_frame, stamp_ns)
    with suppress(TransformError):  # AMCL dates its transforms ahead, so the first scans are older than all of them.
        return transforms.lookup(map_frame, tracking_frame, min(stamp_ns, newest))
    return transforms.lookup(map_frame, tracking_frame, newest)


def _planar(matrix: Array, sensor: Array) -> tuple[float, float, float]:
    """The x, y and yaw that take the sensor where the matrix does."""
    yaw = float(np.arctan2(matrix[1, 0] - matrix[0, 1], matrix[0, 0] + matrix[1, 1]))
    shift = complex(*matrix[:2] @ np.append(sensor, 1)) - complex(*sensor[:2]) * np.exp(1j * yaw)
    return shift.real, shift.imag, yaw


def _decode(message: Any) -> OccupancyMap:
    if message is None:
        raise MessageError("it is damaged")
    info, place, turn = message.info, message.info.origin.position, message.info.origin.orientation
    rows, columns = int(info.height), int(info.width)
    if max(rows * columns, rows, columns) > MAX_CELLS:
        raise MessageError(f"its {columns} x {rows} cells are past the limit of {MAX_CELLS:,}")
    if rows * columns != len(message.data):
        raise MessageError(f"it is {columns} x {rows} cells, but has {len(message.data)} values")
    if not (1e-4 <= info.resolution <= 1e4 and (np.abs([place.x, place.y, turn.z, turn.w]) < 1e9).all()):
        raise MessageError(f"its resolution ({info.resolution:g} m) or its origin is unusable")
    cells = np.asarray(message.data, dtype=np.int8).reshape(rows, columns)
    return OccupancyMap(cells >= _OCCUPIED, info.resolution, (place.x, place.y, 2 * np.arctan2(turn.z, turn.w)))
