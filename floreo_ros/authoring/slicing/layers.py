"""A surface as a stack of thin layers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...core.geometry import Array, cross
from ..draft import DraftPart
from ..outlines import blurred, filled, polygons_of
from .sections import SHEET, section
from .surface import Surface

_STEPS = 48  # No layer is thicker than the model's height over this.
_MOST_LEVELS = 64  # At which faces lie flat or bodies end.
_THINNEST = 1e-3  # Of the model's height.
_SMALL_HOLE = 0.06  # Of the extent. A hole no larger than a square of this side is a bore or the inside of a tube.
_DETAIL = 5e-4  # Of the extent.
_MOST_VERTICES = 600  # Of a layer.
_MOST_TRIANGLES = 2000  # Of the level sheets in a layer. For more, their hull stands.


def layers_of(surface: Surface) -> list[DraftPart]:
    """From the bottom up, each with the section halfway up. Some may be empty."""
    extent, (low, high) = surface.extent, surface.spans()
    sheets = np.flatnonzero((high - low)[surface.body] < _THINNEST * np.ptp(surface.vertices[:, 2]))
    levels = _levels(surface, surface.high[sheets] - SHEET * extent)
    layer_of_sheet = np.searchsorted(levels[1:-1], surface.high[sheets] - SHEET * extent / 2)
    layers = []
    for number, (bottom, top) in enumerate(zip(levels, levels[1:], strict=False)):
        flat = shadow(surface.vertices[surface.faces[sheets[layer_of_sheet == number]]])
        region = shapely.union_all([section(surface, (bottom + top) / 2, extent), flat])
        layers.append(DraftPart(_tidied(region, extent), float(bottom), float(top)))
    return _without_cavities(layers)


def shadow(triangles: Array) -> shapely.Geometry:
    """Of triangles (n, 3, 3), from above."""
    if len(triangles) > _MOST_TRIANGLES:
        return shapely.convex_hull(shapely.linestrings(triangles[..., :2].reshape(-1, 2)))
    polygons = shapely.polygons(triangles[..., :2])
    return shapely.union_all(polygons[shapely.area(polygons) > 0])


def _levels(surface: Surface, under_sheets: Array) -> Array:
    """Where the section changes at once, the greatest changes first; and even steps between those."""
    bottom, top = surface.low.min(), surface.high.max()
    least = _THINNEST * (top - bottom)
    is_flat = surface.high - surface.low < least
    a, b, c = surface.vertices[surface.faces[is_flat], :2].transpose(1, 0, 2)
    ends = np.concatenate([*surface.spans(), under_sheets])
    heights = np.append(surface.high[is_flat], ends)
    weights = np.append(np.abs(cross(b - a, c - a)), np.full(len(ends), (SHEET * surface.extent) ** 2))
    inner = (heights > bottom) & (heights < top)
    bins = np.rint((heights[inner] - bottom) / least).astype(int)
    weight, moment = np.bincount(bins, weights[inner]), np.bincount(bins, (weights * heights)[inner])
    levels = [bottom, top]
    for each in np.argsort(-weight)[: min(np.count_nonzero(weight), _MOST_LEVELS)]:
        if np.abs(np.subtract(levels, level := moment[each] / weight[each])).min() >= least:
            levels.append(level)
    levels.sort()
    steps = [
        np.linspace(low, high, int(np.ceil((high - low) / (top - bottom) * _STEPS)), endpoint=False)
        for low, high in zip(levels, levels[1:], strict=False)
    ]
    return np.append(np.concatenate(steps), top)


def _tidied(region: shapely.Geometry, extent: float) -> shapely.Geometry:
    """Less small holes and vertices that say nothing, and blurred if it is still too intricate."""
    pieces = []
    for piece in polygons_of(region):
        holes = [ring for ring in piece.interiors if shapely.Polygon(ring).area > (_SMALL_HOLE * extent) ** 2]
        detail = min(_DETAIL * extent, piece.area / piece.length / 10)
        pieces.append(shapely.make_valid(shapely.Polygon(piece.exterior, holes).simplify(detail)))
    region, gap = shapely.MultiPolygon(polygons_of(shapely.union_all(pieces))), 10 * _DETAIL * extent
    while shapely.get_num_coordinates(region) > _MOST_VERTICES and gap < extent:
        region, gap = blurred(region, gap), 2 * gap
    return region


def _without_cavities(layers: list[DraftPart]) -> list[DraftPart]:
    """Fill the holes that open neither upwards nor downwards: no ray gets there."""
    from_above, from_below = _open_holes(layers[::-1])[::-1], _open_holes(layers)
    return [
        _with_holes(layer, above + below) for layer, above, below in zip(layers, from_above, from_below, strict=True)
    ]


def _with_holes(layer: DraftPart, holes: list[shapely.Polygon]) -> DraftPart:
    """The layer with these of its holes, and no other."""
    return replace(layer, region=filled(layer.region).difference(shapely.union_all(holes)))


def _open_holes(layers: list[DraftPart]) -> list[list[shapely.Polygon]]:
    """For each layer, the holes that the air reaches through the layers before it."""
    found, barrier = [], shapely.Polygon()
    for layer in layers:
        holes = polygons_of(filled(layer.region).difference(layer.region))
        found.append([hole for hole in holes if hole.difference(barrier).area > 0.05 * hole.area])
        barrier = _with_holes(layer, found[-1]).region
    return found
