"""DXF: what the visible lines of the model space enclose."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...core.geometry import Array
from ...files import read_bytes
from ..outlines import corners, extent_of, filled, polygons_of
from .common import Drawing, any_text, library, parsing

_MAX_BYTES, _MAX_ENTITIES, _MAX_CROSSINGS = 64 * 2**20, 50_000, 500_000
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE", "SOLID", "TRACE", "3DFACE")
_GUIDES = re.compile("CENTER|DASHDOT|PHANTOM", re.IGNORECASE)  # Line types of axes.
_GAP = 2e-3  # Of the drawing's extent: ends that lie no further apart were meant to meet.
_SAGITTA = 5e-4  # Of a curve's extent.
# By $INSUNITS.
_METRES = {
    1: 0.0254,
    2: 0.3048,
    4: 1e-3,
    5: 1e-2,
    6: 1.0,
    7: 1e3,
    9: 2.54e-5,
    10: 0.9144,
    13: 1e-6,
    14: 0.1,
    21: 0.3048,
}


def dxf(path: Path, layers: Sequence[str]) -> Drawing:
    """layers: the only ones to read, if any."""
    ezdxf, paths = library("ezdxf"), library("ezdxf.path")
    with parsing("DXF"):
        document = _document(ezdxf, path)
        by_layer: dict[str, list[Array]] = {}
        for layer, entity in _Walk(document, layers).entities(document.modelspace(), "0"):
            by_layer.setdefault(layer, []).extend(_lines(paths, entity))
    names = ", ".join(sorted(layer for layer, lines in by_layer.items() if lines)) or "none"
    chosen = [lines for layer, lines in by_layer.items() if not layers or layer.lower() in map(str.lower, layers)]
    if not any(chosen):
        raise ValueError(f"has no lines to take an outline from; the layers with visible lines are: {names}")
    outlines, remarks = _enclosed([line for lines in chosen for line in lines], names)
    return Drawing([corners(outline) for outline in outlines], _METRES.get(document.header.get("$INSUNITS")), remarks)


def _document(ezdxf: Any, path: Path) -> Any:
    if read_bytes(path, _MAX_BYTES).startswith(b"AutoCAD Binary DXF"):
        return ezdxf.readfile(path)
    text = "\n".join(line.strip(" \t") for line in any_text(path, _MAX_BYTES).strip().split("\n"))
    if not re.search(r"(?m)^EOF$", text):
        raise ValueError("it does not end with EOF; it is cut off, or of another format")
    document = ezdxf.read(io.StringIO(text + "\n"))
    if "$INSUNITS" not in text:  # The library makes up a header for a file that has none.
        document.header["$INSUNITS"] = 0
    return document


class _Walk:
    """The visible entities with their layers, and with blocks put in their places."""

    def __init__(self, document: Any, wanted: Sequence[str]) -> None:
        hidden = {layer.dxf.name.lower() for layer in document.layers if layer.is_off() or layer.is_frozen()}
        self._hidden = (hidden | {"defpoints"}) - {name.lower() for name in wanted}
        self._line_types = {layer.dxf.name.lower(): layer.dxf.linetype for layer in document.layers}
        self._count = count()

    def entities(self, entities: Iterable[Any], inherited: str) -> Iterator[tuple[str, Any]]:
        for entity in entities:
            if next(self._count) > _MAX_ENTITIES:
                raise ValueError(f"it has more than {_MAX_ENTITIES} entities")
            if entity.dxftype() not in (*_CURVES, "HATCH", "INSERT"):
                continue
            layer = inherited if entity.dxf.layer == "0" else entity.dxf.layer
            if entity.dxf.invisible or layer.lower() in self._hidden:
                continue
            if entity.dxftype() == "INSERT":
                copies = entity.multi_insert() if entity.mcount > 1 else [entity]
                for copy in copies:
                    next(self._count)
                    yield from self.entities(copy.virtual_entities(), layer)
            elif not _GUIDES.match(self._line_type(entity, layer)):
                yield layer, entity

    def _line_type(self, entity: Any, layer: str) -> str:
        own = str(entity.dxf.linetype)
        return self._line_types.get(layer.lower(), "") if own.upper() == "BYLAYER" else own


def _lines(paths: Any, entity: Any) -> Iterator[Array]:
    """(n, 2) each, from above, with curves flattened."""
    if entity.dxftype() == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline):
        curves = [paths.make_path(face) for face in entity.virtual_entities()]
    else:
        curves = paths.from_hatch(entity) if entity.dxftype() == "HATCH" else [paths.make_path(entity)]
    for curve in (part for whole in curves for part in whole.sub_paths() if len(part)):
        size = np.ptp([point.xyz for point in curve.control_vertices()], axis=0).max()
        if not np.isfinite(size):
            raise ValueError(f"a {entity.dxftype()} has a coordinate that is not a finite number")
        if size > 0:
            yield np.array([(point.x, point.y) for point in curve.flattening(_SAGITTA * size)])


def _enclosed(lines: list[Array], layers: str) -> tuple[list[shapely.Polygon], list[str]]:
    """The outermost outlines, and a warning if they may not be the ones that are meant."""
    extent = float(np.ptp(np.vstack(lines), axis=0).max())
    strokes = np.array([shapely.LineString(line) for line in (*lines, *_links(lines, _GAP * extent))])
    _check_crossings(strokes)
    network = shapely.union_all(strokes, grid_size=1e-7 * extent)
    cells = shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))
    region = filled(shapely.union_all(cells))
    if region.is_empty or extent_of(region) < extent / 2 < _longest_loose(network, region):
        raise ValueError(
            f"has no closed outline round its lines; close the gaps, or choose with --layer among: {layers}"
        )
    outlines = polygons_of(region)
    inner = [shapely.Polygon(ring).area for cell in cells for ring in cell.interiors]
    is_framed = outlines[0].area > 0.999 * outlines[0].envelope.area and max(inner, default=0) > 0.02 * region.area
    warning = f"Warning: the outline is a rectangle round others. If it is the sheet's frame, give --layer ({layers})"
    return outlines, [warning] * is_framed


def _links(lines: list[Array], gap: float) -> list[Array]:
    """Short lines from each loose end to the nearest other."""
    ends = np.array([line[[0, -1]] for line in lines]).reshape(-1, 2)
    distance, nearest = cKDTree(ends).query(ends, k=min(3, len(ends)), distance_upper_bound=gap)
    loose = (distance[:, 1:] > 0) & np.isfinite(distance[:, 1:]) & (distance[:, 1:2] > 0)
    return [ends[[end, nearest[end, rank + 1]]] for end, rank in zip(*np.nonzero(loose), strict=True)]


def _check_crossings(strokes: Array) -> None:
    tree, sample = shapely.STRtree(strokes), strokes[:: len(strokes) // 100 + 1]
    if tree.query(sample, "crosses").shape[1] * len(strokes) / len(sample) > _MAX_CROSSINGS:
        raise ValueError(f"its lines cross more than {_MAX_CROSSINGS} times; choose the outline's with --layer")


def _longest_loose(network: shapely.Geometry, region: shapely.Geometry) -> float:
    """The extent of the largest chain of lines that bends, and encloses nothing."""
    chains = shapely.get_parts(shapely.line_merge(network.difference(region.buffer(1e-4 * extent_of(region)))))
    return max((extent_of(chain) for chain in chains if chain.convex_hull.area > region.area), default=0.0)
