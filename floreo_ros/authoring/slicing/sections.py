"""What a level plane cuts out of a surface."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage

from ...core import groups
from ...core.geometry import Array
from ..outlines import filled, grown, polygons_of, traced
from .surface import Surface

SHEET = 0.002  # Of the model's extent: the thickness given to what has none.
_GRID = 1e-5  # Of the extent. Corners are snapped to this, so that faces which abut leave no slivers.
# Past so many segments or bodies, or a length of so many extents, finding their crossings would take too long.
_MOST_SEGMENTS, _MOST_BODIES, _LONGEST = 12_000, 400, 80.0
_MOST_LINES = 1500  # Between crossings. More come from a rough surface, such as a 3-D scan's.
_MOST_LOOSE = 250  # The same, of open bodies. Thickening more would take too long.
_MOST_CUT = 100_000  # Faces. More than these lie so densely that a sample of them encloses the same.
_CELLS, _MOST_SAMPLES, _MOST_CORNERS = 400, 300_000, 2000


def section(surface: Surface, height: float, extent: float) -> shapely.Geometry:
    """The region that lies within any body at this height."""
    cut = np.flatnonzero((surface.low < height) & (surface.high >= height))
    cut = cut[:: len(cut) // _MOST_CUT + 1]
    segments, body = _segments(surface.vertices[surface.faces[cut]], height), surface.body[cut]
    lengths = np.hypot(*(segments[:, 1] - segments[:, 0]).T)
    if not lengths.any():
        return shapely.Polygon()
    if len(cut) > _MOST_SEGMENTS or len(np.unique(body)) > _MOST_BODIES or lengths.sum() > _LONGEST * extent:
        return _enclosed_cells(segments, lengths, extent / _CELLS)
    lines, loose = (_lines(some, _GRID * extent) for some in (segments, segments[surface.was_open[body]]))
    if shapely.get_num_geometries(lines) > _MOST_LINES or shapely.get_num_geometries(loose) > _MOST_LOOSE:
        return _enclosed_cells(segments, lengths, extent / _CELLS)
    solid = _solid(lines, segments, body, surface.is_wound)
    return solid if loose.is_empty else _with_sheets(solid, loose, SHEET * extent)


def _segments(triangles: Array, height: float) -> Array:
    """(n, 2, 2): each from where the face's rim goes down through the plane to where it comes up."""
    above, rows = triangles[..., 2] >= height, np.arange(len(triangles))
    next_above = np.roll(above, -1, axis=1)
    down, up = (above & ~next_above).argmax(axis=1), (~above & next_above).argmax(axis=1)

    def crossing(under: Array, over: Array) -> Array:
        """Always from below, so that both faces of an edge get the very same point."""
        low, high = triangles[rows, under % 3], triangles[rows, over % 3]
        return low[:, :2] + (high - low)[:, :2] * ((height - low[:, 2]) / (high - low)[:, 2])[:, None]

    return np.stack([crossing(down + 1, down), crossing(up, up + 1)], axis=1)


def _lines(segments: Array, grid: float) -> shapely.Geometry:
    """Joined end to end, and split wherever they cross."""
    if not len(segments):
        return shapely.LineString()
    chains = shapely.line_merge(shapely.multilinestrings(segments))
    return shapely.union_all(shapely.simplify(shapely.get_parts(chains), grid), grid_size=grid)


def _solid(lines: shapely.Geometry, segments: Array, body: Array, is_wound: Array) -> shapely.Geometry:
    cells = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    points = shapely.get_coordinates(shapely.point_on_surface(cells))
    return shapely.union_all(cells[_within(points, segments, body, is_wound)])


def _within(points: Array, segments: Array, body: Array, is_wound: Array) -> Array:
    """Whether any body holds each point: by its winding number, or by the parity of that where it is not wound."""
    order = np.argsort(points[:, 1])
    first, last = np.searchsorted(points[order, 1], np.sort(segments[..., 1], axis=1).T)
    rank, segment = groups.ranges(first, last - first)
    point, start, step = order[rank], segments[segment, 0], segments[segment, 1] - segments[segment, 0]
    to_the_right = start[:, 0] + (points[point, 1] - start[:, 1]) * step[:, 0] / step[:, 1] > points[point, 0]
    pairs, pair = np.unique(body[segment].astype(np.int64) * len(points) + point, return_inverse=True)
    winding = np.bincount(pair, np.sign(step[:, 1]) * to_the_right, len(pairs))
    owner, held = np.divmod(pairs, max(len(points), 1))
    return np.isin(np.arange(len(points)), held[np.where(is_wound[owner], winding, winding % 2) != 0])


def _with_sheets(solid: shapely.Geometry, lines: shapely.Geometry, thickness: float) -> shapely.Geometry:
    """Add the walls that have no thickness, and what they enclose. Only a hole in solid matter stays one."""
    stout = grown(grown(solid, -thickness / 4), thickness / 4)
    holes = filled(stout).difference(stout)
    outer = filled(grown(shapely.union_all([grown(lines, thickness / 100), solid]), thickness / 2))
    enclosed = grown(outer, -0.51 * thickness)
    sheets = grown(lines.difference(grown(enclosed, thickness)), thickness / 2)
    return shapely.union_all([*polygons_of(enclosed.difference(holes)), solid, sheets])


def _enclosed_cells(segments: Array, lengths: Array, cell: float) -> shapely.Geometry:
    """The coarse way, in a time that has a bound: the cells that segments touch, and all that those enclose."""
    counts = np.ceil(2 * lengths / cell).astype(int) + 1
    stride = int(counts.sum()) // _MOST_SAMPLES + 1
    segments, counts = segments[::stride], counts[::stride]
    step, segment = groups.ranges(np.zeros_like(counts), counts)
    share = (step / np.maximum(counts - 1, 1)[segment])[:, None]
    points = segments[segment, 0] * (1 - share) + segments[segment, 1] * share
    origin = points.min(axis=0) - cell
    column, row = np.rint((points - origin) / cell).astype(int).T
    touched = np.zeros((row.max() + 2, column.max() + 2), dtype=bool)
    touched[row, column] = True
    open_air = ndimage.label(~touched)[0] == 1
    if np.count_nonzero(np.diff(np.diff(1 * open_air, axis=0), axis=1)) > _MOST_CORNERS:
        return _enclosed_cells(segments, lengths[::stride], 2 * cell)
    x, y = (start + cell * np.arange(count) for start, count in zip(origin, touched.shape[::-1], strict=True))
    # A touched cell is half inside, so the contour runs near its middle.
    return traced(x, y, np.where(touched, 0.6, ~open_air)).simplify(0.75 * cell)
