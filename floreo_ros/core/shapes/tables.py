"""The likelihoods of all classes under isotropic noise, tabulated for a ladder of noise levels.

A cell is one standard deviation wide and holds the second-order Taylor series of the log density, so one look-up
gives value, gradient and curvature. Only cells near the contour are stored; a grid of indices points to them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from .. import groups
from ..fast import clip
from ..geometry import Array, as_complex, edge_coordinates
from .likelihood import mass_beyond
from .shape import Shape

FAR = -60.0  # The log density beyond the band.
_BAND = 5  # Cells are stored this many standard deviations to either side of the contour,
_REACH = 6  # and sum the edges within this many.
_NEGLIGIBLE = 18.0  # An edge whose squared distance is this much above the nearest one's adds a ten-thousandth.
_PIECE = 10  # Edges are cut into pieces of this many cells, so that each fits one window.
_WINDOW = _PIECE + 2 * _REACH + 1
# Bounds on build time and memory. Where the noise is finer than they allow, the tables use more noise.
_MAX_CELLS_ACROSS = 1000
_MAX_CONTOUR_CELLS = 40_000


class LikelihoodTables:
    def __init__(self, shapes: Sequence[Shape], surface: bool, sigma: float) -> None:
        radius = np.array([shape.radius for shape in shapes])
        shared = sum(shape.perimeter for shape in shapes) / _MAX_CONTOUR_CELLS
        finest = np.maximum(max(sigma, shared), 2 * radius / _MAX_CELLS_ACROSS)
        self.top_level = np.maximum(np.ceil(np.log2(radius / 4 / finest)), 0).astype(int)
        self.finest = finest
        self._first = np.cumsum(self.top_level + 1) - self.top_level - 1
        grids, rows, layout = [], [np.array([[FAR] + [0.0] * 8], dtype=np.float32)], []
        cell_count, row_count = 0, 1
        for shape, base, top in zip(shapes, finest, self.top_level, strict=True):
            for level_sigma in base * 2.0 ** np.arange(top + 1):
                corner, grid, series = _tabulate(shape, surface, level_sigma)
                layout.append((level_sigma, corner.real, corner.imag, *grid.shape, cell_count))
                grids.append(np.where(grid >= 0, grid + row_count, 0).ravel())
                rows.append(series)
                cell_count, row_count = cell_count + grid.size, row_count + len(series)
        self._grid, self._rows = np.concatenate(grids), np.concatenate(rows)
        columns = np.array(layout).T[:, :, None]
        self._layout, self._offset = columns[:5].astype(np.float32), columns[5].astype(np.intp)

    def level_for(self, kind: Array, blur: Array) -> Array:
        """The finest level whose noise covers a pose error of `blur` metres."""
        level = np.ceil(np.log2(np.maximum(blur / self.finest[kind], 1.0))).astype(int)
        return np.minimum(level, self.top_level[kind])

    def values(self, kind: Array, level: Array, points: Array) -> Array:
        """Log densities. kind, level: (n,). points: (n, m), complex, each row in its own class's frame."""
        series, x, y, _ = self._cells(kind, level, points)
        value, gx, gy, xx, xy, yy = series[:6]
        return value + (gx + xx / 2 * x + xy * y) * x + (gy + yy / 2 * y) * y

    def derivatives(self, kind: Array, level: Array, points: Array) -> tuple[Array, Array]:
        """The same, and (5, n, m): the gradient, and the curvature (xx, xy, yy) made positive semi-definite."""
        series, x, y, sigma = self._cells(kind, level, points)
        series = np.ascontiguousarray(series)
        value, gx, gy, xx, xy, yy = series[:6]
        dx, dy = xx * x + xy * y, xy * x + yy * y
        value += (gx + dx / 2) * x + (gy + dy / 2) * y
        series[4], series[5] = (gx + dx) / sigma, (gy + dy) / sigma
        series[6:] /= sigma * sigma
        return value, series[4:]

    def _cells(self, kind: Array, level: Array, points: Array) -> tuple[Array, Array, Array, Array]:
        """Each point's series, its place in its cell in standard deviations, and that standard deviation."""
        table = self._first[kind] + level
        sigma, left, bottom, columns, lines = self._layout.take(table, 1)
        # The rim of every grid is far from the shape, so clipping needs no mask.
        x, y = clip(points.real / sigma - left, 0, columns - 1), clip(points.imag / sigma - bottom, 0, lines - 1)
        column, line = np.rint(x), np.rint(y)
        index = self._grid[(column * lines + line).astype(np.intp) + self._offset[table]]
        return self._rows.take(index, axis=0).transpose(2, 0, 1), x - column, y - line, sigma


def _tabulate(shape: Shape, surface: bool, sigma: float) -> tuple[complex, Array, Array]:
    """One class at one noise level, in units of sigma: the grid's corner, its row numbers (-1: far), the rows."""
    vertices: Array = as_complex(shape.vertices) / sigma
    # The odd margins keep cell centres off the edges, where inside and outside are ambiguous.
    corner = complex(vertices.real.min() - _REACH - 1.0137, vertices.imag.min() - _REACH - 1.0291)
    vertices -= corner
    size = int(vertices.real.max()) + _REACH + 3, int(vertices.imag.max()) + _REACH + 3
    grid, band, edges = _band(vertices, size)
    if surface:
        inside = _fill(vertices, size).ravel()
        series = _series(edges, *_surface_density(edges, inside[band]), shape.area)
        grid[inside & (grid < 0)] = len(band)
    else:
        series = _series(edges, *_contour_density(edges), shape.perimeter * sigma)
    interior = [[-np.log(shape.area)] + [0.0] * 8]
    return corner, grid.reshape(size), np.concatenate([series, interior]).astype(np.float32)


class _Edges:
    """Pairs of a stored cell and an edge near it, with the edge's own density there. row: the cell's."""

    def __init__(self, row: Array, tangent: Array, across: Array, first: Array, last: Array) -> None:
        self.row, self.tangent, self.across, self.first, self.last = row, tangent, across, first, last
        self.off, self.near, self.far = (np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) for x in (across, first, last))
        self.own = self.off * (ndtr(last) - ndtr(first))
        # Its derivatives along (u) and across (v) the edge.
        self.du, self.dv = self.off * (self.near - self.far), -across * self.own

    def total(self, values: Array) -> Array:
        """For each cell, the sum of real or complex values."""
        if np.iscomplexobj(values):
            return self.total(values.real) + 1j * self.total(values.imag)
        return np.bincount(self.row, values)


def _band(vertices: Array, size: tuple[int, int]) -> tuple[Array, Array, _Edges]:
    """Each cell's row or -1, the cells that are stored, and the edges that matter to those."""
    cell, tangent, across, first, last, squared = _cells_near_edges(vertices, size[1])
    grid = np.full(size[0] * size[1], -1, dtype=np.int32)
    grid[cell[squared < _BAND**2]] = 0
    band = np.flatnonzero(grid == 0)
    grid[band] = np.arange(len(band))
    kept = np.flatnonzero(grid[cell] >= 0)
    row, squared = grid[cell[kept]], squared[kept]
    kept = kept[squared < _NEGLIGIBLE - groups.maximum(row, -squared, len(band))[row]]
    return grid, band, _Edges(grid[cell[kept]], tangent[kept], across[kept], first[kept], last[kept])


def _contour_density(edges: _Edges) -> tuple[Array, Array, tuple[Array, Array, Array]]:
    """Each cell's density and its gradient, and each edge's second derivatives (uu, uv, vv)."""
    uu = edges.off * (edges.first * edges.near - edges.last * edges.far)
    second = uu, -edges.across * edges.du, (edges.across**2 - 1) * edges.own
    return edges.total(edges.own), edges.total(edges.tangent * (edges.du + 1j * edges.dv)), second


def _surface_density(edges: _Edges, inside: Array) -> tuple[Array, Array, tuple[Array, Array, Array]]:
    """The same. By the divergence theorem, the mass's gradient is the contour's density along the inward normal."""
    density = np.maximum(inside - edges.total(mass_beyond(edges.across, edges.first, edges.last)), 1e-9)
    return density, edges.total(1j * edges.tangent * edges.own), (np.zeros(len(edges.row)), edges.du / 2, edges.dv)


def _series(edges: _Edges, density: Array, gradient: Array, second: tuple[Array, Array, Array], mass: float) -> Array:
    """Each cell's Taylor series of the log density, and its curvature made positive semi-definite."""
    (uu, uv, vv), gradient = second, gradient / density
    # A symmetric matrix is held as its mean eigenvalue and a complex deviator, which turns with twice the angle.
    level = edges.total(uu + vv) / 2 / density - np.abs(gradient) ** 2 / 2
    deviator = edges.total(edges.tangent**2 * ((uu - vv) / 2 + 1j * uv)) / density - gradient**2 / 2
    radius = np.abs(deviator) + 1e-12
    steep, flat = np.maximum(radius - level, 0), np.maximum(-radius - level, 0)
    return np.column_stack(
        [
            np.log(density / mass), gradient.real, gradient.imag,
            *_entries(level, deviator), *_entries((steep + flat) / 2, -deviator / radius * (steep - flat) / 2),
        ]
    )  # fmt: skip


def _entries(level: Array, deviator: Array) -> tuple[Array, Array, Array]:
    return level + deviator.real, deviator.imag, level - deviator.real


def _cells_near_edges(vertices: Array, lines: int) -> tuple[Array, ...]:
    edges = np.roll(vertices, -1) - vertices
    pieces = np.ceil(np.abs(edges) / _PIECE).astype(int)
    number, edge = groups.ranges(np.zeros(len(edges), dtype=int), pieces)
    step = (edges / pieces)[edge]
    start = vertices[edge] + number * step
    end = start + step
    window = (np.arange(_WINDOW)[:, None] + 1j * np.arange(_WINDOW)).ravel()
    low = np.ceil(np.minimum(start.real, end.real) - _REACH) + 1j * np.ceil(np.minimum(start.imag, end.imag) - _REACH)
    centres = low[:, None] + window
    across, first, last = edge_coordinates(centres, start[:, None], end[:, None])
    squared = across**2 + np.clip(0.0, first, last) ** 2
    near = np.nonzero(squared < _REACH**2)
    cell = (centres[near].real * lines + centres[near].imag).astype(np.intp)
    return cell, (step / np.abs(step))[near[0]], across[near], first[near], last[near], squared[near]


def _fill(vertices: Array, size: tuple[int, int]) -> Array:
    """Which cell centres lie inside, by the parity of the crossings below each."""
    ends = np.roll(vertices, -1)
    low, high = (np.ceil(pick(vertices.real, ends.real)).astype(int) for pick in (np.minimum, np.maximum))
    column, edge = groups.ranges(low, high - low)
    direction = (ends - vertices)[edge]
    line = np.ceil(vertices.imag[edge] + (column - vertices.real[edge]) * direction.imag / direction.real).astype(int)
    crossings = np.zeros(size, dtype=np.uint8)
    np.add.at(crossings, (column, line), 1)
    return np.cumsum(crossings, axis=1, dtype=np.uint8) % 2 == 1
