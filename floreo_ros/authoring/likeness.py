"""How far apart two classes are to a `lidar` sensor, by the parts that it sees of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core import geometry
from ..core.geometry import Array
from ..core.settings import ClassSettings
from ..core.shapes.parts import Part, height_of
from .sight import Plane, seen_parts

APART = 2.0  # Standard deviations by which two classes must differ.
_SAMPLES, _FEWEST_A_PART = 256, 8  # Points on a class's sides.
_GOLDEN = (np.sqrt(5) - 1) / 2  # Its multiples spread the samples evenly in height.
_JUST_OUTSIDE = 1e-4  # m


@dataclass(frozen=True, eq=False)
class Appearance:
    """What a sensor sees of a class.

    parts: about the middle of their bounding box, with heights as shares of the whole, from 0 to 1.
    height: m; zero where the sensor or the class does not tell it. size_spread: (2,), shares of length and width.
    """

    parts: Sequence[Part]
    height: float
    height_spread: float
    size_spread: Array
    roughness: float

    @cached_property
    def size(self) -> Array:
        return np.ptp(np.vstack([part.vertices for part in self.parts]), axis=0)

    def turned(self) -> Appearance:
        """By a quarter."""
        parts = [replace(part, vertices=part.vertices[:, ::-1] * (-1, 1)) for part in self.parts]
        return replace(self, parts=parts, size_spread=self.size_spread[::-1])

    def stretched(self, size: Array, height: float) -> list[Part]:
        scale = size / self.size
        return [
            replace(part, vertices=part.vertices * scale, bottom=part.bottom * height, top=part.top * height)
            for part in self.parts
        ]


def look_of(entry: ClassSettings, plane: Plane | None) -> Appearance:
    """Of a class that the sensor sees. The outline plays no role where a class has parts."""
    parts = seen_parts(entry, plane)
    if plane:
        parts = [replace(part, bottom=0.0, top=1.0) for part in parts]
    corners, top = np.vstack([part.vertices for part in parts]), max(part.top for part in parts)
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    return Appearance(
        [
            replace(part, vertices=part.vertices - middle, bottom=part.bottom / top, top=part.top / top)
            for part in parts
        ],
        top if height_of(entry) and not plane else 0.0,
        entry.height_spread,
        np.array([entry.length_spread, entry.width_spread]),
        entry.roughness,
    )


def distance(first: Appearance, second: Appearance, noise_std: float) -> float:
    """In standard deviations of height, size and shape together, at the quarter turn that brings the two closest.

    Past APART it is only a lower bound.
    """
    tolerance = float(np.hypot(noise_std, max(first.roughness, second.roughness)))
    squares = []
    for _ in range(4):
        square = _by_height(first, second) ** 2 + (_by_size(first, second, tolerance) ** 2).sum()
        if square < APART**2:  # Shapes take far longer to compare.
            square += (_shape_gap(first, second) / tolerance) ** 2
        squares.append(square)
        second = second.turned()
    return float(np.sqrt(min(squares)))


def _by_height(first: Appearance, second: Appearance) -> float:
    if not (first.height and second.height):
        return 0.0
    spread = np.hypot(first.height * first.height_spread, second.height * second.height_spread)
    return float((first.height - second.height) / spread)


def _by_size(first: Appearance, second: Appearance, tolerance: float) -> Array:
    """(2,): in length and in width."""
    variance = (first.size * first.size_spread) ** 2 + (second.size * second.size_spread) ** 2 + tolerance**2
    return (first.size - second.size) / np.sqrt(variance)


def _shape_gap(first: Appearance, second: Appearance) -> float:
    """How far the sides of one lie from those of the other, m, once both have their mean size.

    It takes the worse direction: four legs all lie on the sides of a crate, but not the crate's sides on the legs.
    """
    size = (first.size + second.size) / 2
    height = float(np.mean([look.height for look in (first, second) if look.height] or [1.0]))
    one, other = first.stretched(size, height), second.stretched(size, height)
    return max(_rms_gap(one, other), _rms_gap(other, one))


def _rms_gap(parts: Sequence[Part], others: Sequence[Part]) -> float:
    """From where rays can end on `parts` to the nearest side of `others`."""
    points, weights = _exposed_sides(parts)
    gaps = np.min([_side_distance(other, points) for other in others], axis=0)
    return float(np.sqrt(np.average(gaps**2, weights=weights)))


def _exposed_sides(parts: Sequence[Part]) -> tuple[Array, Array]:
    """Points (m, 3) on the sides that no opaque part covers, and the area that each stands for, times its opacity."""
    areas = np.array([_side_area(part) for part in parts])
    counts = np.maximum(np.rint(_SAMPLES * areas / areas.sum()).astype(int), _FEWEST_A_PART)
    points = np.vstack([_side_points(part, count) for part, count in zip(parts, counts, strict=True)])
    weights = np.repeat(areas * [part.opacity for part in parts] / counts, counts)
    exposed = np.ones(len(points), dtype=bool)
    for part in parts:
        if part.opacity == 1:
            exposed &= ~_holds(part, points)
    return points[exposed], weights[exposed]


def _edges(part: Part) -> Array:
    """(n,) complex."""
    corners = geometry.as_complex(part.vertices)
    return np.roll(corners, -1) - corners


def _side_area(part: Part) -> float:
    return float(np.abs(_edges(part)).sum() * (part.top - part.bottom))


def _side_points(part: Part, count: int) -> Array:
    """(count, 3), just outside the part, so that a side which touches another part lies within that one."""
    steps = np.arange(count) + 0.5
    places, edge = geometry.along_contour(part.vertices, steps / count)
    outward = geometry.as_pairs(-1j * np.exp(1j * np.angle(_edges(part)[edge])))
    heights = part.bottom + (steps * _GOLDEN % 1) * (part.top - part.bottom)
    return np.column_stack([places + _JUST_OUTSIDE * outward, heights])


def _holds(part: Part, points: Array) -> Array:
    return geometry.contains(part.vertices, points[:, :2]) & (part.bottom <= points[:, 2]) & (points[:, 2] <= part.top)


def _side_distance(part: Part, points: Array) -> Array:
    above = points[:, 2] - np.clip(points[:, 2], part.bottom, part.top)
    return np.hypot(geometry.contour_distance(part.vertices, points[:, :2]), above)
