"""The least turn after which a class looks the same. A chair has a front, but a laser at its legs sees none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..geometry import Array, along_contour, area_centroid, contains, contour_distance, place, signed_area
from ..settings import ClassSettings, Config
from .parts import parts_at, parts_of, scan_height
from .shape import Shape

_HIGHEST_ORDER = 12  # A round object is taken to look the same so many times a turn.
_TOLERANCE = 0.005  # m. No sensor tells a smaller difference.


class Symmetry(NamedTuple):
    """period: radians. pivot: what it turns about, in the class's frame, from the outline's centroid."""

    period: float
    pivot: complex = 0j


def period_of(shape: Shape, entry: ClassSettings) -> float:
    """The least turn that leaves the whole class within its roughness: a quarter, a half or a whole one, rad."""
    sections = [[shape.vertices], *(_slices(entry) if entry.parts else [])]
    tolerance = 1.5 * entry.roughness + 1e-3 * shape.radius
    for turn in (np.pi / 2, np.pi):
        if all(_mismatch(polygons, turn) <= tolerance for polygons in sections):
            # A class that follows its heading is not the same sideways, however round it is.
            return np.pi if entry.motion in ("forward", "reversible") else turn
    return 2 * np.pi


def symmetry_in_sight(entry: ClassSettings, config: Config, z: float) -> Symmetry:
    """To all sensors together. z: a planar scanner's height in the tracking frame."""
    sections = list(_sections(entry, config, z))
    if sections:
        areas = [abs(signed_area(polygon)) for polygon in sections[0]]
        pivot = np.average([area_centroid(polygon) for polygon in sections[0]], axis=0, weights=areas)
        centred = [[polygon - pivot for polygon in section] for section in sections]
        for turn in 2 * np.pi / np.arange(_HIGHEST_ORDER, 1, -1):
            if all(_is_same(section, turn) for section in centred):
                return Symmetry(float(turn), complex(*pivot))
    return Symmetry(2 * np.pi)


def _slices(entry: ClassSettings) -> list[list[Array]]:
    """The polygons at the middle height of each part, from the floor up."""
    parts = parts_of(entry)
    middles = sorted({(part.bottom + part.top) / 2 for part in parts})
    return [[part.vertices for part in parts if part.bottom < height < part.top] for height in middles]


def _sections(entry: ClassSettings, config: Config, z: float) -> Iterator[list[Array]]:
    """The polygons at each height that a sensor sees, about the outline's centroid."""
    for sensor in config.sensors:
        if sensor.model != "lidar":
            yield [Shape(np.reshape(entry.vertices, (-1, 2))).vertices]
        elif sensor.type != "laser_scan":
            yield from _slices(entry)
        elif parts := parts_at(entry, scan_height(sensor.height, z, config.dictionary)):
            yield [part.vertices for part in parts]


def _mismatch(polygons: Sequence[Array], turn: float) -> float:
    """The root mean square distance of the turned contours from themselves, m."""
    fractions = np.arange(count := max(64 // len(polygons), 4)) / count
    turned = place(np.vstack([along_contour(polygon, fractions)[0] for polygon in polygons]), 0, 0, turn)
    distance = np.min([contour_distance(polygon, turned) for polygon in polygons], axis=0)
    return float(np.sqrt(np.mean(distance**2)))


def _is_same(polygons: Sequence[Array], turn: float) -> bool:
    """Whether the turned corners and the middles of the edges all lie on the polygons, which may overlap."""
    middles = [(polygon + np.roll(polygon, 1, axis=0)) / 2 for polygon in polygons]
    turned = place(np.vstack([*polygons, *middles]), 0, 0, turn)
    on_one = [contains(polygon, turned) | (contour_distance(polygon, turned) <= _TOLERANCE) for polygon in polygons]
    return bool(np.any(on_one, axis=0).all())
