"""Polygons made fit for a class: one chosen among several, joined, and decimated."""

from __future__ import annotations

from collections.abc import Sequence

import contourpy
import numpy as np
import shapely

from ..core.geometry import Array
from ..core.shapes.decimation import decimate
from ..core.shapes.shape import MAX_VERTICES
from ..evaluation.metrics import iou

_RIVAL = 0.3  # A separate outline with this share of the largest one's area may be the one that is meant.
_PART = 0.05  # An overlapping one that adds this share is a part of it, such as a wing; less is a detail.
_FAITHFUL = 0.99  # The IoU that the default tolerance keeps.


def polygons_of(region: shapely.Geometry) -> list[shapely.Polygon]:
    """The polygons in any geometry, the largest first."""
    parts = shapely.get_parts(shapely.get_parts(region))
    return sorted((part for part in parts if part.area > 0), key=lambda part: -part.area)


def filled(region: shapely.Geometry) -> shapely.Geometry:
    """Without its holes."""
    return shapely.union_all(shapely.make_valid([shapely.Polygon(part.exterior) for part in polygons_of(region)]))


def largest_part(region: shapely.Geometry) -> shapely.Polygon:
    """The largest polygon in any geometry, with its holes filled."""
    return next(iter(polygons_of(filled(region))), shapely.Polygon())


def corners(polygon: shapely.Polygon) -> Array:
    """(n, 2), with no closing vertex."""
    return np.array(polygon.exterior.coords)[:-1]


def extent_of(region: shapely.Geometry) -> float:
    """The longer side of the bounding box."""
    left, bottom, right, top = region.bounds
    return float(max(right - left, top - bottom))


def grown(region: shapely.Geometry, distance: float) -> shapely.Geometry:
    """Corners stay corners. A negative distance shrinks it."""
    with np.errstate(divide="ignore", invalid="ignore"):  # GEOS divides by zero at a corner that turns right back.
        result = region.buffer(distance, join_style="mitre", cap_style="square", mitre_limit=2.0)
    return result if result.is_valid else shapely.union_all(polygons_of(shapely.make_valid(result)))


def bridged(region: shapely.Geometry, gap: float) -> shapely.Geometry:
    """With gaps up to this width closed."""
    return grown(grown(region, gap / 2), -gap / 2).intersection(region.convex_hull)


def blurred(region: shapely.Geometry, gap: float) -> shapely.Geometry:
    """With gaps up to this width closed, and with fewer vertices. A thin piece stays."""
    pieces = polygons_of(region.union(bridged(region, gap)))
    simple = [piece.simplify(min(gap / 4, piece.area / piece.length / 4)) for piece in pieces]
    return shapely.MultiPolygon(polygons_of(shapely.union_all(shapely.make_valid(simple))))


def traced(x: Array, y: Array, inside: Array) -> shapely.Geometry:
    """The region where a map (y, x) exceeds a half, with its holes filled. The map's border must lie outside."""
    rings = contourpy.contour_generator(x, y, inside).lines(0.5)
    return shapely.union_all([shapely.make_valid(shapely.Polygon(ring)) for ring in rings if len(ring) > 3])


def simplified(outline: Array, tolerance: float | None, least: float = 0.0) -> Array:
    """With no tolerance, the coarsest that keeps the outline faithful, but none below `least`."""
    extent = float(np.ptp(outline, axis=0).max())
    fine = 1e-4 * extent
    while len(outline := corners(shapely.Polygon(outline).simplify(fine))) > MAX_VERTICES:
        fine *= 2
    if tolerance is not None:
        return decimate(outline, tolerance)
    tolerance = 0.01 * extent
    while iou(outline, result := decimate(outline, tolerance)) < _FAITHFUL and tolerance > 1.4 * max(least, fine):
        tolerance /= 1.4
    return result


def separate(rings: Sequence[Array]) -> list[shapely.Polygon]:
    """The things that a drawing shows, the largest first. What overlaps is joined, and details are left out."""
    polygons = [largest_part(shapely.make_valid(shapely.Polygon(ring))) for ring in rings]
    polygons = sorted((polygon for polygon in polygons if polygon.area > 0), key=lambda polygon: -polygon.area)
    outlines: list[shapely.Polygon] = []
    for polygon in (polygon for polygon in polygons if polygon.area >= 0.01 * polygons[0].area):
        touching = [i for i, outline in enumerate(outlines) if outline.intersects(polygon)]
        if not touching:
            outlines.append(polygon)
        elif polygon.difference(outlines[touching[0]]).area > _PART * outlines[touching[0]].area:
            joined = largest_part(shapely.union_all([polygon, *(outlines[i] for i in touching)]))
            outlines = [
                joined if i == touching[0] else each for i, each in enumerate(outlines) if i not in touching[1:]
            ]
    return outlines


def choose(outlines: Sequence[shapely.Polygon], choice: int | None) -> shapely.Polygon:
    """choice: from 1. Without it, the first, if no other rivals it. Raises ValueError."""
    if not outlines:
        raise ValueError("has no visible closed outline")
    if choice is None and len(outlines) > 1 and outlines[1].area >= _RIVAL * outlines[0].area:
        choice = 0
    if choice is not None and not 1 <= choice <= len(outlines):
        boxes = [outline.bounds for outline in outlines[:8]]
        listed = "; ".join(
            f"{i}: {c - a:.4g} x {d - b:.4g} at x = {a:.4g}" for i, (a, b, c, d) in enumerate(boxes, start=1)
        )
        raise ValueError(f"has {len(outlines)} separate outlines; choose one with --outline ({listed})")
    return outlines[(choice or 1) - 1]


def around(region: shapely.Geometry) -> shapely.Polygon:
    """One outline for a region that may lie in pieces: with narrow gaps closed, or else their hull."""
    for share in (0.0, 0.02, 0.05, 0.1):
        pieces = polygons_of(filled(region.union(bridged(region, share * extent_of(region))) if share else region))
        if len(pieces) == 1:
            return pieces[0]
    return region.convex_hull
