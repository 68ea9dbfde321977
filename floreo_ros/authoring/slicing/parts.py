"""Layers to the parts of a class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ...core.geometry import as_complex
from ..draft import Prism
from ..outlines import bridged, corners, extent_of, filled, grown, largest_part, polygons_of, simplified
from .layers import open_holes, with_holes
from .merging import Costs, merged, runs
from .splitting import split

MANY = 24  # Prisms. Half as many are aimed at, and cuts may add a third.
_PLAIN = 100  # A model with no more runs than this is taken as it is.
_MOST_RUNS = 500
_GAP = 0.01  # Of the extent: the gaps that an intricate model loses first.
_DETAIL = 0.002  # Of the extent: a part's vertices are never kept to within less.
_THINNEST = 0.002  # m
_OPAQUE = 0.8  # A part that stops this share of level rays stops all.
_VIEWS = np.exp(1j * np.pi * (np.arange(8) + 0.5) / 8)


def parts_from(layers: Sequence[Prism], tolerance: float | None = None, many: int = MANY) -> list[Prism]:
    """A few simple polygons that fill about what the layers fill, from the floor up.

    tolerance: of vertices, m. many: the most prisms, before any is cut.
    """
    extent = extent_of(shapely.GeometryCollection([layer.region for layer in layers]))
    coarse, prisms = _coarsened(list(layers), extent)
    costs, most = Costs(coarse), many + many // 3
    prisms = split(merged(prisms, costs, many // 2, many), most)
    if len(prisms) > 1:  # Pieces of one prism may go on in those of the next.
        prisms = split(merged(prisms, costs, most, most), most)
    parts = [
        replace(prism, region=_finished(prism.region, tolerance, extent), opacity=_opacity(prism, layers))
        for prism in prisms
    ]
    return sorted(parts, key=lambda part: (part.bottom, -part.top, -round(part.region.area, 6), part.region.bounds))


def fit(parts: Sequence[Prism], layers: Sequence[Prism]) -> float:
    """The IoU of the volumes."""
    shared = either = 0.0
    for layer in layers:
        region = shapely.union_all([part.region for part in parts if part.bottom <= layer.bottom < part.top])
        shared += region.intersection(layer.region).area * (layer.top - layer.bottom)
        either += region.union(layer.region).area * (layer.top - layer.bottom)
    return shared / either


def _coarsened(layers: list[Prism], extent: float) -> tuple[list[Prism], list[Prism]]:
    """The layers and their runs. An intricate model loses its covered holes, and then ever wider gaps."""
    prisms = runs(layers)
    if len(prisms) <= MANY:
        return layers, prisms
    layers = list(map(with_holes, layers, open_holes(layers[::-1])[::-1]))
    gap, most = _GAP * extent, _PLAIN
    while len(prisms := runs(layers)) > most and gap < 2 * extent:
        layers = [replace(layer, region=_blurred(layer.region, gap)) for layer in layers]
        gap, most = 2 * gap, _MOST_RUNS
    return layers, prisms


def _blurred(region: shapely.Geometry, gap: float) -> shapely.Geometry:
    pieces = polygons_of(region.union(bridged(region, gap)))
    simple = [piece.simplify(min(gap / 4, piece.area / piece.length / 4)) for piece in pieces]
    return shapely.MultiPolygon(polygons_of(shapely.union_all(shapely.make_valid(simple))))


def _finished(polygon: shapely.Polygon, tolerance: float | None, extent: float) -> shapely.Polygon:
    """Decimated, and nowhere so thin or pinched that rounding its vertices could make it cross itself."""
    if 2 * polygon.area / polygon.length < _THINNEST:
        polygon = grown(polygon, _THINNEST / 2)
    if polygon.minimum_clearance < _THINNEST / 4:
        polygon = largest_part(bridged(grown(polygon, _THINNEST / 8), _THINNEST))
    least = min(_DETAIL * extent, polygon.area / polygon.length / 10)
    return shapely.Polygon(simplified(corners(polygon), tolerance, least))


def _opacity(prism: Prism, layers: Sequence[Prism]) -> float:
    """The share of level rays that the model stops within a prism: less than all where it stands for bars."""
    own = [layer for layer in layers if prism.bottom <= layer.bottom < prism.top]
    own = own[:: len(own) // 8 + 1]
    width = _width([prism.region])
    stopped = [_width(polygons_of(filled(layer.region).intersection(prism.region))) / width for layer in own]
    share = float(np.average(stopped, weights=[layer.top - layer.bottom for layer in own]))
    return 1.0 if share > _OPAQUE else max(round(share, 1), 0.1)


def _width(polygons: Sequence[shapely.Polygon]) -> float:
    """How much of the view they block together, summed over directions."""
    if not polygons:
        return 0.0
    across = [(as_complex(corners(polygon)) * _VIEWS[:, None]).real for polygon in polygons]
    starts, ends = (np.sort([limit(each, axis=1) for each in across], axis=0) for limit in (np.min, np.max))
    return float((ends[-1] - starts[0]).sum() - np.maximum(starts[1:] - ends[:-1], 0).sum())
