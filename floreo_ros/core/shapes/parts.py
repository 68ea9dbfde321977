"""A class as a stack of upright prisms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry import Array, area_centroid
from ..settings import ClassSettings
from .shape import Shape

FLOOR_ERROR = 0.02  # m. No height above the floor is known better.
OVERSIZE = 1.3  # Times a class's size. No member seems larger, so what does is something else.
USUAL_SCAN_HEIGHT = 0.3  # m, for a planar scanner whose height nothing tells.
ANY_HEIGHT = 1.0  # m. A class with no height is built this high, and stretched to whatever is seen.
_PARTLY_OPEN = 0.3  # The opacity of a class that is not solid.


@dataclass(frozen=True, eq=False)
class Part:
    """vertices: (n, 2), metres, counter-clockwise, from the area centroid of the class's outline."""

    name: str
    vertices: Array
    bottom: float
    top: float
    opacity: float


def parts_of(entry: ClassSettings) -> list[Part]:
    """A class's parts. One that lists none is one part: its outline, from the floor to its height."""
    outline = np.reshape(entry.vertices, (-1, 2))
    if not entry.parts:
        opacity = 1.0 if entry.solid else _PARTLY_OPEN
        return [Part("outline", Shape(outline).vertices, 0.0, entry.height or ANY_HEIGHT, opacity)]
    centre = area_centroid(outline)
    return [
        Part(part.name, _cleaned(np.reshape(part.vertices, (-1, 2))) - centre, part.bottom, part.top, part.opacity)
        for part in entry.parts
    ]


def height_of(entry: ClassSettings) -> float:
    """The top of a class's highest part, or else its `height`. Zero: any."""
    return max((part.top for part in entry.parts), default=entry.height)


def parts_at(entry: ClassSettings, height: float, assumed: bool = False) -> list[Part]:
    """The parts that a level ray at this height can meet. One that is only assumed passes over no class."""
    if not height_of(entry):
        return parts_of(entry)
    if assumed and height >= height_of(entry):
        height = height_of(entry) / 2
    return [part for part in parts_of(entry) if part.bottom <= height < part.top and part.opacity > 0]


def scan_height(configured: float, z: float, classes: Sequence[ClassSettings]) -> float:
    """A planar scanner's height above the floor. z: its height in the tracking frame."""
    if configured:
        return configured
    tallest = max(height_of(entry) or np.inf for entry in classes)
    return z if FLOOR_ERROR < z < min(tallest, 10.0) else USUAL_SCAN_HEIGHT


def _cleaned(polygon: Array) -> Array:
    """Counter-clockwise and with no repeated vertex, in its own place."""
    return Shape(polygon).vertices + area_centroid(polygon)
