"""Segments: columns joined into connected pieces, as far as can be told without a class."""

from __future__ import annotations

import numpy as np

from .. import fast, groups
from ..geometry import Array, which
from ..groups import NONE
from ..robust import INLIER
from .columns import Columns, Standing, widest_gap
from .grid import Grid
from .image import RayImage
from .lattice import Lattice
from .walls import find_walls

# Half of the cells within 2.3 cells; a link works both ways.
_NEIGHBOURS = np.array([(0, 1), (0, 2), (1, -2), (1, -1), (1, 0), (1, 1), (1, 2), (2, -1), (2, 0), (2, 1)])
_RAYS_ALONG, _RAYS_ACROSS = 3.0, 0.7  # A link grows with range by this many gaps between rays.
_LEVEL, _WIDEST_STEP = 0.08, 1.2  # The slope of a level top, and the most that beams lie apart on one, m.
_LEAST_VOTES = 3
_OVERHEAD = 1.9  # m. What has no lower return hangs from something or grows on it.


def connect(
    standing: Standing, columns: Columns, grid: Grid, image: RayImage, noise: float, longest: float, mapped: Array
) -> tuple[Array, Array]:
    """Each column's segment, or NONE for one that is overhead or above another. And whether it is part of a wall.

    longest: the length from which a straight run is a wall, m.
    mapped: the columns on a given map. They join no others.
    """
    grounded = which(columns.lowest & (columns.low < _OVERHEAD))
    segment, wall = groups.nones(len(columns)), np.zeros(len(columns), dtype=bool)
    if not len(grounded):
        return segment, wall
    columns = columns if len(grounded) == len(columns) else columns.take(grounded)
    lattice, link = image.lattice, 2 * grid.cell
    column_at = np.full(grid.side**2, NONE, np.int16 if len(columns) < 2**15 else np.int32)
    column_at[columns.cell] = np.arange(len(columns))
    first, second = _links(columns, column_at, grid, lattice)
    numbers = fast.components(first, second, len(columns))
    walls = find_walls(columns.place, numbers, link, INLIER * noise, longest)
    sort = walls + 2 * mapped[grounded]
    if sort.any():
        alike = sort[first] == sort[second]
        numbers = fast.components(first[alike], second[alike], len(columns))
    if lattice.row_height:
        flat, nearer = _across_tops(standing, columns, image)
        before = column_at[grid.cells(nearer)]
        joined = (before != NONE) & (sort[flat] == sort[before])
        numbers = _merged(numbers, flat[joined], before[joined])
    segment[grounded], wall[grounded] = numbers, walls
    return segment, wall


def _links(columns: Columns, column_at: Array, grid: Grid, lattice: Lattice) -> tuple[Array, Array]:
    """The pairs of columns that belong together. column_at: each cell's column, or NONE."""
    neighbours = column_at[columns.cell + (_NEIGHBOURS @ (grid.side, 1))[:, None]].ravel()
    filled = which(neighbours != NONE)
    first, second = filled - filled // len(columns) * len(columns), neighbours[filled].astype(np.intp)
    linked = which(_linked(columns, first, second, 2 * grid.cell, lattice))
    return first[linked], second[linked]


def _across_tops(standing: Standing, columns: Columns, image: RayImage) -> tuple[Array, Array]:
    """Beams cross a level top far apart. Returns the columns that lie on one, and where the beam below met it."""
    flat = which(columns.top - columns.low < _LEVEL)
    ray = standing.ray[columns.first[flat]]
    z, distance = image.rays.z[ray], image.rays.distance[ray]
    below = image.towards(image.rays.bearing[ray], image.rays.up[ray] - image.lattice.row_height)
    step = distance - below.distance
    level = below.found & (z < 0) & (step > 0) & (step < _WIDEST_STEP) & (np.abs(below.z - z) < _LEVEL * step)
    return flat[level], image.places(below)[level]


def _merged(segment: Array, first: Array, second: Array) -> Array:
    """Join the segments of pairs of columns, where several pairs agree."""
    apart = segment[first] != segment[second]
    one, other, votes = groups.tally(segment[first[apart]], segment[second[apart]])
    root = np.arange(segment.max() + 1)
    agreed = votes >= _LEAST_VOTES
    for pair in zip(one[agreed], other[agreed], strict=True):
        root[root == root[pair[0]]] = root[pair[1]]
    return root[segment]


def _linked(columns: Columns, first: Array, second: Array, link: float, lattice: Lattice) -> Array:
    """Returns of one surface lie close across the rays, may lie further apart along them, and share their heights."""
    distance = np.abs(columns.place) + 1e-6
    gap = (columns.place[second] - columns.place[first]) * (np.conj(columns.place) / distance)[first]
    along, across = (link + rays * lattice.column_width * distance for rays in (_RAYS_ALONG, _RAYS_ACROSS))
    apart = (gap.real / along[first]) ** 2 + (gap.imag / across[first]) ** 2
    if not lattice.row_height:
        return apart < 1
    reach = columns.top + widest_gap(distance, lattice.row_height)
    level = (columns.low[first] < reach[second]) & (columns.low[second] < reach[first])
    return level & (apart < 1)
