"""Layers to the parts of a class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ...core.geometry import as_complex
from ..draft import DraftPart
from ..outlines import blurred, bridged, corners, extent_of, filled, grown, largest_part, polygons_of, simplified
from .merging import Costs, merged, runs
from .splitting import split

MANY = 24  # Prisms. A plain model, or one with holes, may have a third more.
_PLAIN = 100  # A model with no more runs than this is taken as it is.
_MOST_RUNS = 500
_GAP = 0.01  # Of the extent: the gaps that an intricate model loses first.
_DOUBLINGS = 9  # Of that gap, until it is wider than the model.
_SLIT = 0.08  # Of the extent: the widest gap in a hood.
_COVERED = 0.7  # Of a room under a hood.
_DETAIL = 0.002  # Of the extent: a part's vertices are never kept to within less.
_THINNEST = 0.002  # m
_OPAQUE = 0.8  # A part that stops this share of level rays stops all.
_VIEWS = np.exp(1j * np.pi * (np.arange(8) + 0.5) / 8)


def parts_from(
    layers: Sequence[DraftPart], tolerance: float | None = None, many: int = MANY
) -> tuple[list[DraftPart], float]:
    """A few simple polygons that fill about what the layers fill, from the floor up; and the IoU of the volumes.

    tolerance: of vertices, m. many: as MANY.
    """
    extent = extent_of(shapely.GeometryCollection([layer.region for layer in layers]))
    prisms = runs(layers)
    is_plain = len(prisms) <= _PLAIN
    sealed = layers if len(prisms) <= many else _sealed(layers, _SLIT * extent * (not is_plain))
    most = many + many // 3
    kept = most if is_plain else many
    coarse, prisms = _coarsened(sealed, _GAP * extent, kept)
    detail = (_DETAIL if is_plain else _GAP / 2) * extent
    parts = [
        replace(prism, region=_finished(prism.region, tolerance, detail), opacity=_opacity(prism, layers))
        for prism in _few(prisms, Costs(coarse), kept, most)
    ]
    parts.sort(key=lambda part: (part.bottom, -part.top, -round(part.region.area, 6), part.region.bounds))
    return parts, _overlap(parts, sealed)


def _few(prisms: list[DraftPart], costs: Costs, kept: int, most: int) -> list[DraftPart]:
    """kept: the most that merging leaves. most: the same, once holes are cut open."""
    prisms = split(merged(prisms, costs, kept // 2, kept), most // 2, most)
    return split(merged(prisms, costs, most, most), 0, most)  # Pieces of one prism may go on in those of the next.


def _overlap(parts: Sequence[DraftPart], layers: Sequence[DraftPart]) -> float:
    shared = either = 0.0
    for layer in layers:
        region = shapely.union_all([part.region for part in parts if part.bottom <= layer.bottom < part.top])
        shared += region.intersection(layer.region).area * (layer.top - layer.bottom)
        either += region.union(layer.region).area * (layer.top - layer.bottom)
    return shared / either


def _sealed(layers: Sequence[DraftPart], slit: float) -> list[DraftPart]:
    """With the room under a hood filled: whatever is walled in but for slits, and is not open to the sky."""
    sealed, roof = [], shapely.Polygon()
    for layer in reversed(layers):
        walls = layer.region.union(bridged(layer.region, slit)) if slit else layer.region
        rooms = polygons_of(filled(walls).difference(walls))
        covered = [room for room in rooms if room.intersection(roof).area > _COVERED * room.area]
        hoods = [filled(wall) for wall in polygons_of(walls) if any(filled(wall).intersects(covered))]
        region = shapely.union_all([layer.region, *hoods])
        sealed.append(replace(layer, region=shapely.MultiPolygon(polygons_of(region))))
        roof = shapely.union_all(polygons_of(roof.union(region)))
    return sealed[::-1]


def _coarsened(layers: Sequence[DraftPart], gap: float, many: int) -> tuple[list[DraftPart], list[DraftPart]]:
    """The layers and their runs. Bars too many to be a part each are joined, and an intricate model is blurred."""
    coarse = [replace(layer, region=_joined(layer.region, gap, many)) for layer in layers]
    for step in range(_DOUBLINGS):
        if len(prisms := runs(coarse)) <= (_MOST_RUNS if step else _PLAIN):
            break
        coarse = [replace(layer, region=blurred(layer.region, gap * 2**step)) for layer in coarse]
    return coarse, prisms


def _joined(region: shapely.Geometry, gap: float, many: int) -> shapely.Geometry:
    for step in range(2 * _DOUBLINGS):
        if len(polygons_of(region)) >= many:
            region = blurred(region, gap * 2 ** (step / 2))
    return region


def _finished(polygon: shapely.Polygon, tolerance: float | None, detail: float) -> shapely.Polygon:
    """Decimated, and nowhere so thin or pinched that rounding its vertices could make it cross itself."""
    if 2 * polygon.area / polygon.length < _THINNEST:
        polygon = grown(polygon, _THINNEST / 2)
    if polygon.minimum_clearance < _THINNEST / 4:
        polygon = largest_part(bridged(grown(polygon, _THINNEST / 8), _THINNEST))
    least = min(detail, polygon.area / polygon.length / 10)
    return shapely.Polygon(simplified(corners(polygon), tolerance, least))


def _opacity(prism: DraftPart, layers: Sequence[DraftPart]) -> float:
    """The share of level rays that the model stops within a prism: less than all where it stands for bars."""
    own = [layer for layer in layers if prism.bottom <= layer.bottom < prism.top]
    own = own[:: len(own) // 8 + 1]
    pieces = [polygons_of(layer.region.intersection(prism.region)) for layer in own]
    stopped = [_width(each) / _width([shapely.MultiPolygon(each).convex_hull]) if each else 1.0 for each in pieces]
    share = float(np.average(stopped, weights=[layer.top - layer.bottom for layer in own]))
    return 1.0 if share > _OPAQUE else max(round(share, 1), 0.1)


def _width(polygons: Sequence[shapely.Polygon]) -> float:
    """How much of the view they block together, summed over directions."""
    if not polygons:
        return 0.0
    across = [(as_complex(corners(polygon)) * _VIEWS[:, None]).real for polygon in polygons]
    starts, ends = (np.sort([limit(each, axis=1) for each in across], axis=0) for limit in (np.min, np.max))
    return float((ends[-1] - starts[0]).sum() - np.maximum(starts[1:] - ends[:-1], 0).sum())
