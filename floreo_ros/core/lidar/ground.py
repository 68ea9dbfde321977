"""The ground under a cloud, with no mounting height given.

The lowest return of each cell is a candidate. A plane through the candidates gives the slope, and a smooth
surface over that plane gives hills and dips. Both are fitted again and again, with less weight each time for
candidates that lie above them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..geometry import Array
from .grid import Grid

_CELL, _KNEE, _REACH = 1.0, 25.0, 150.0
# Each pass: the smoothing radius in cells, and how far above the surface a candidate still counts, in metres.
_PASSES = ((6.0, 0.5), (3.0, 0.35), (2.5, 0.25), (2.0, 0.2), (1.5, 0.15), (1.2, 0.12), (1.0, 0.1))
_FLAT = 0.2  # m. A cell whose returns span no more is bare ground, or a roof.
_FEWEST_CELLS = 25
_PLANE_CELLS = 300  # A level cloud that covers fewer is a detector's output and not an empty yard.


@dataclass(frozen=True, eq=False)
class Ground:
    cell: Array  # (m,) each point's cell.
    level: Array  # The height of the ground in each cell,
    tolerance: Array  # and how far the slope across the cell can put that off.
    slope: complex  # The rise per metre of the plane through it, along x and y.

    def above(self, z: Array, clearance: float) -> Array:
        """Which points stand clear of the ground."""
        return z > (self.level + self.tolerance + clearance).take(self.cell)


def find_ground(x: Array, y: Array, z: Array, distance: Array, assume: bool) -> Ground | None:
    """Positions are relative to the sensor. Returns None for a cloud with no ground, unless told to `assume` one."""
    grid = Grid(_CELL, _KNEE, min(float(distance.max()), _REACH))
    cell = grid.index(x, y, distance)
    lowest = np.full(grid.side**2, np.inf, dtype=np.float32)
    np.minimum.at(lowest, cell, z)
    occupied = np.flatnonzero(lowest < np.inf)
    tall = np.zeros(grid.side**2, dtype=bool)
    tall[cell[z - lowest.take(cell) > _FLAT]] = True
    flat, low, centre = ~tall[occupied], lowest[occupied], grid.centres(occupied)

    plane = _fit_plane(centre, low, flat)
    residual = low - (plane[0] + plane[1] * centre.real + plane[2] * centre.imag)
    surface = _fit_surface(grid.side, occupied, residual.astype(np.float32), np.where(flat, 1.0, 0.1))
    if not assume and not _is_ground(residual - surface.ravel()[occupied], flat, plane[0]):
        return None
    level, tolerance = lowest, np.zeros_like(lowest)
    level[occupied] = low - residual + surface.ravel()[occupied]
    slope = np.hypot(*(change.ravel()[occupied] for change in np.gradient(surface)))
    tolerance[occupied] = (slope + np.hypot(*plane[1:]) * grid.size_at(np.abs(centre))) / 2
    return Ground(cell, level, tolerance, complex(plane[1], plane[2]))


def _is_ground(residual: Array, flat: Array, offset: float) -> bool:
    bare, below = int((flat & (np.abs(residual) < 0.1)).sum()), int((residual < -0.4).sum())
    if bare == len(flat):  # One plane and nothing else.
        return bare >= _PLANE_CELLS and abs(offset) > 0.05
    return bare >= max(_FEWEST_CELLS, 0.15 * len(flat)) and below < 0.3 * bare


def _fit_plane(centre: Array, low: Array, flat: Array) -> Array:
    """Offset and slopes. Near cells weigh most: the sensor stands on the ground, and far cells are often roofs."""
    design = np.stack([np.ones(len(low)), centre.real, centre.imag])
    nearness = np.where(flat, 1.0, 0.05) / (1 + np.abs(centre / 12) ** 2)
    order = np.argsort(low)
    total = np.cumsum(nearness[order])
    plane = np.array([low[order[np.searchsorted(total, 0.4 * total[-1])]], 0.0, 0.0])
    for tolerance in (1.0, 0.5, 0.3, 0.2):
        weighted = design * (nearness / (1 + ((low - plane @ design) / tolerance) ** 2) ** 2)
        plane = np.linalg.solve(weighted @ design.T + np.diag([1e-9, 1.0, 1.0]), weighted @ low)
    return plane


def _fit_surface(side: int, occupied: Array, residual: Array, trust: Array) -> Array:
    """Each pass smooths what the last left over, so a cell with no ground nearby keeps the coarser answer."""
    surface = np.zeros((side, side), dtype=np.float32)
    sums = np.zeros((2, side * side), dtype=np.float32)
    for radius, tolerance in _PASSES:
        error = residual - surface.ravel()[occupied]
        # Below the surface lie dips, and only seldom reflections.
        weight = trust / (1 + (error / np.where(error > 0, tolerance, 0.3 + tolerance)) ** 2) ** 2
        sums[0, occupied], sums[1, occupied] = weight * error, weight
        kernel = _kernel(side, radius)
        smooth = kernel @ sums.reshape(2, side, side) @ kernel
        surface += smooth[0] / (smooth[1] + 0.15)
    return surface


@lru_cache(maxsize=64)
def _kernel(side: int, radius: float) -> Array:
    offset = (np.arange(side)[:, None] - np.arange(side)) / radius
    return np.where(np.abs(offset) < 4, np.exp(-(offset**2) / 2), 0.0).astype(np.float32)
