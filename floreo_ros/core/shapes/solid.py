"""A class as one ray sensor meets it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..geometry import Array, area_centroid, as_complex, contains, contour_distance
from ..settings import ClassSettings
from .decimation import decimate
from .parts import ANY_HEIGHT, Part, height_of, parts_at, parts_of
from .shape import Shape

MOSTLY_OPEN = 0.5  # Below this opacity, returns lie throughout a part more than on its faces.
_NEARLY_OPAQUE = 0.95  # It stops rays, and yet returns may lie within it.
_HEIGHT_SPREADS = 1.5  # Standard deviations of a height within which a return still belongs to a part.
_FLOOR_STD = 0.015  # m
# An outline alone does not say where an object has legs, windows or a low front. It is trusted to stop rays only
# between these shares of its height.
_SURE_BODY = (0.25, 0.58)
_MOST_FACES = 512  # Of a class. Finer parts are decimated.


@dataclass(frozen=True)
class ScanPlane:
    """Where a planar scanner looks. height: m above the floor. assumed: whether nothing told that height.

    flattened: the scan is no slice, but holds the returns of all heights.
    """

    height: float
    assumed: bool
    flattened: bool


@dataclass(frozen=True, eq=False)
class Solid:
    """outline: (n, 2). top: m above the floor. sigma: how far a return strays from a face, m.

    stretches: the class has any height, so its parts are scaled to the top that is seen.
    """

    outline: Array
    parts: tuple[Part, ...]
    top: float
    stretches: bool
    planar: bool
    sigma: float
    noise: float
    height_spread: float
    size_spread: float

    @classmethod
    def of(cls, entry: ClassSettings, noise: float, plane: ScanPlane | None) -> Solid:
        """plane: None for a sensor that sees in three dimensions."""
        parts = _parts_met(entry, plane)
        faces = max(_MOST_FACES // max(len(parts), 1), 8)
        return cls(
            outline=_at_most(Shape(np.reshape(entry.vertices, (-1, 2))).vertices, 64),
            parts=tuple(replace(part, vertices=_at_most(part.vertices, min(faces, 64))) for part in parts),
            top=height_of(entry) or ANY_HEIGHT,
            stretches=not height_of(entry),
            planar=plane is not None,
            sigma=float(np.hypot(noise, entry.roughness)),
            noise=noise,
            height_spread=entry.height_spread,
            size_spread=(entry.length_spread + entry.width_spread) / 2,
        )

    def tolerance(self, height: float) -> float:
        """How far from its nominal height a return of an edge may lie, m."""
        return math.hypot(_HEIGHT_SPREADS * self.height_spread * height, self.noise, _FLOOR_STD)

    @property
    def roof(self) -> float:
        """No return of the class lies higher."""
        return self.top + self.tolerance(self.top)

    @property
    def in_one_piece(self) -> bool:
        """Whether the bounding boxes of its parts touch each other, seen from above."""
        low, high = (
            np.reshape([end(part.vertices, axis=0) for part in self.parts], (-1, 2)) for end in (np.min, np.max)
        )
        reaches = (low[:, None] < high + 2 * self.sigma).all(axis=2)
        return bool(connected_components(reaches & reaches.T)[0] <= 1)

    @property
    def corners(self) -> Array:
        """The vertices of the outline and of all parts, complex."""
        return as_complex(np.vstack([self.outline, *(part.vertices for part in self.parts)]))


def inradius(part: Part) -> float:
    """The distance from a part's centroid to its nearest face. Zero where the centroid lies outside it."""
    centre = area_centroid(part.vertices)[None]
    return float(contour_distance(part.vertices, centre)[0] * contains(part.vertices, centre)[0])


def _parts_met(entry: ClassSettings, plane: ScanPlane | None) -> list[Part]:
    if plane is None:
        return parts_of(entry) if entry.parts else _of_outline(*parts_of(entry))
    if plane.flattened:
        (whole,) = parts_of(replace(entry, parts=()))
        return [replace(whole, opacity=min(whole.opacity, _NEARLY_OPAQUE))]
    return parts_at(entry, plane.height, plane.assumed)


def _of_outline(whole: Part) -> list[Part]:
    bottom, top = (share * whole.top for share in _SURE_BODY)
    unsure = replace(whole, opacity=MOSTLY_OPEN)
    if whole.opacity < 1:
        return [unsure]
    return [replace(unsure, top=bottom), replace(whole, bottom=bottom, top=top), replace(unsure, bottom=top)]


def _at_most(polygon: Array, vertices: int) -> Array:
    tolerance = 1e-3 * float(np.ptp(polygon, axis=0).max())
    simple = polygon
    for _ in range(8):
        if len(simple) > vertices:
            simple, tolerance = decimate(polygon, tolerance), 2 * tolerance
    return simple
