"""The floor: a surface that rays end on, with nothing standing on it and nothing solid beneath it.

A plane is found by consensus, the terrain over it follows hills, and local means then follow kerbs and camber.
No mounting height is needed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .. import groups
from ..geometry import Array, angle
from ..table import Table
from . import terrain
from .grid import Grid
from .rays import Rays

_SECTORS, _RINGS, _RINGS_PER_ROOT = 72, 64, 6.0  # A ring's number is this times the root of its range in metres.
_PLANE_SAMPLE, _SURFACE_SAMPLE = 400, 4500
_TRIALS = np.random.default_rng(0).random((3, 48))  # Where in the sample the corners of the trial planes lie.
_LEVEL_TRIALS = np.array([0.01, 0.03, 0.08, 0.15, 0.3, 0.5])  # Quantiles of height at which level planes are tried.
_STEEPEST = 0.35
_PLANE_ERROR = 0.004  # m per metre of range.
_LEAST_SUPPORT, _FEWEST_RETURNS = 0.005, 20  # Of all returns, that lie bare on a floor.
_LEAST_BARE = 0.1  # Beside those on its plane that are not bare.
_ABOVE_SENSOR = 0.3  # m. A cloud given at the robot's base has its floor at the sensor's height.
# Each pass: the smoothing radius in cells, and how far off the surface a return still counts, per metre of range.
_PASSES = ((1.7, 0.01), (1.1, 0.006))
_TERRAIN_SAMPLE, _TERRAIN_ERROR = 500, 0.002  # Returns, and m per metre of range.
_HILLINESS = 4.0  # Times the height of bumps. Where low things matter the floor is flat, and hills would swallow them.
_HEADROOM = (0.15, 1.5)  # m. A return with another this far above it is the foot of something.
_ROUGHNESS = 3.5  # Standard deviations of the floor's returns that the clearance covers.


@dataclass(frozen=True, eq=False)
class Floor:
    """Heights are relative to the sensor. plane: the height beneath it, and the rise per metre along x and y.

    relief, roughness: for each polar cell, the height over that plane, and how far the floor's returns reach above it.
    """

    plane: tuple[float, float, float]
    relief: Array
    roughness: Array

    @classmethod
    def level_with(cls, z: float) -> Floor:
        """For a cloud that shows no floor."""
        nothing = np.zeros(_SECTORS * _RINGS, dtype=np.float32)
        return cls((z, 0.0, 0.0), nothing, nothing)

    def under(self, places: Array) -> Array:
        """The floor's height at places, complex, from the sensor."""
        cell = _cell(angle(places), np.abs(places))
        return _on_plane(self.plane, places.real, places.imag) + self.relief.take(cell)

    def above(self, rays: Rays, clearance: float, rough: bool) -> tuple[Array, Array]:
        """Each return's height above the floor, and whether that is over the clearance and, if asked, the roughness."""
        cell = _cell(rays.bearing, rays.distance)
        height = rays.z - _on_plane(self.plane, rays.x, rays.y)
        height -= self.relief.take(cell)
        return height, height > (np.maximum(self.roughness, clearance).take(cell) if rough else clearance)


@dataclass(frozen=True, eq=False)
class _Ground(Table):
    """The returns that may be floor."""

    cell: Array
    distance: Array
    height: Array  # Above the plane.


def find_floor(rays: Rays, noise: float, bumps: float, last: Floor | None = None, assume: bool = False) -> Floor | None:
    """None where the cloud shows no floor, unless told to `assume` one. last: the floor of the scan before.

    bumps: the height up to which kerbs, grass and the like are floor, m.
    """
    some = rays.take(groups.sample(len(rays), _SURFACE_SAMPLE))
    low = np.flatnonzero(some.z < _ABOVE_SENSOR)
    if len(low) < 3:
        return None
    sample = some.take(low[groups.sample(len(low), _PLANE_SAMPLE)])
    plane = _refined(_consensus(sample, noise, last), sample, noise)
    height = some.z - _on_plane(plane, some.x, some.y)
    bare = _bare(some, height)
    thickness = _thickness(noise, some.distance, _PLANE_ERROR)
    if not assume and not _is_floor(height / thickness, bare):
        return None
    ground = _Ground(_cell(some.bearing, some.distance), some.distance, height).take(bare)
    return Floor(plane, *_surface(ground, _terrain(ground, noise, bumps, last), noise, bumps))


def _is_floor(off: Array, bare: Array) -> bool:
    """off: each return's height over a plane, in thicknesses of a floor.

    A plane through the sides of things has bare returns too, where it grazes their edges, but more that it cuts.
    """
    on_it, beneath = int((np.abs(off[bare]) < 1).sum()), int((off < -3).sum())
    cut = int((np.abs(off) < 1).sum()) - on_it
    against = max(beneath / 2, min(1.5 * beneath, cut), _LEAST_BARE * cut)
    return on_it >= max(_LEAST_SUPPORT * len(off), _FEWEST_RETURNS, against)


def _consensus(sample: Rays, noise: float, last: Floor | None) -> Array:
    """The plane with the most returns on it, less those beneath it and those just above it.

    A plane through walls has as many returns just above it as on it, and a table top has the floor beneath it.
    """
    design = np.stack([np.ones_like(sample.x), sample.x, sample.y])
    corners = (_TRIALS * len(sample)).astype(int)
    matrices = design.T[corners.T].astype(float)
    sound = np.abs(np.linalg.det(matrices)) > 1e-3
    tilted = np.linalg.solve(matrices[sound], sample.z[corners.T[sound]][:, :, None])[:, :, 0]
    level = np.outer(np.sort(sample.z)[(_LEVEL_TRIALS * len(sample)).astype(int)], [1, 0, 0])
    planes = np.vstack([level, tilted, *([] if last is None else [last.plane])])
    planes = planes[(np.hypot(planes[:, 1], planes[:, 2]) < _STEEPEST) & (planes[:, 0] < _ABOVE_SENSOR)]
    off = (sample.z - planes.astype(np.float32) @ design) / _thickness(noise, sample.distance, _PLANE_ERROR)
    support = (np.abs(off) < 1).sum(axis=1) - 0.6 * (np.abs(off - 2) < 1).sum(axis=1) - 0.4 * (off < -3).sum(axis=1)
    return planes[support.argmax()]


def _refined(plane: Array, sample: Rays, noise: float) -> tuple[float, float, float]:
    design = np.stack([np.ones(len(sample)), sample.x, sample.y])
    thickness = _thickness(noise, sample.distance, _PLANE_ERROR)
    for _ in range(2):
        error = sample.z - plane @ design
        weighted = design * _biweight(error / (1.5 * thickness))
        plane = plane + np.linalg.solve(weighted @ design.T + np.diag([1e-3, 1.0, 1.0]), weighted @ error)
    return float(plane[0]), float(plane[1]), float(plane[2])


def _surface(ground: _Ground, relief: Array, noise: float, bumps: float) -> tuple[Array, Array]:
    """The finer relief, and the roughness. A cell with no floor nearby keeps the coarser answer."""
    cell, distance, height = ground.cell, ground.distance, ground.height
    trust = 1 / np.sqrt(np.bincount(cell, minlength=1).astype(np.float32)).take(cell)
    for radius, per_metre in _PASSES:
        error = height - relief.take(cell)
        weight = trust * _biweight(error / (_thickness(noise, distance, per_metre) + bumps * radius / 1.5))
        relief += _smoothed(cell, error, weight, radius)
    error = height - relief.take(cell)
    weight = trust * _biweight(error / _thickness(noise, distance, _PASSES[-1][1]) / 1.5)
    return relief, _ROUGHNESS * np.sqrt(_smoothed(cell, error * error, weight, 3.5))


def _terrain(ground: _Ground, noise: float, bumps: float, last: Floor | None) -> Array:
    """The height of hills over the plane in each cell, from one return a cell. The last scan's gives it a start."""
    delegate = np.full(_SECTORS * _RINGS, groups.NONE)
    delegate[ground.cell] = np.arange(len(ground))
    delegate = delegate[delegate != groups.NONE]
    some = ground.take(delegate[groups.sample(len(delegate), _TERRAIN_SAMPLE)])
    thickness = _thickness(noise, some.distance, _TERRAIN_ERROR)
    sure = np.abs(some.height) < thickness
    if sure.any():
        sure &= some.distance <= np.sort(some.distance[sure])[np.count_nonzero(sure) // 2]
    if last is not None:
        sure |= np.abs(some.height - last.relief.take(some.cell)) < thickness
    return _basis() @ terrain.grow(_basis()[some.cell], some.height, thickness, sure, _HILLINESS * bumps)


@lru_cache(maxsize=1)
def _basis() -> Array:
    sector, ring = np.indices((_SECTORS, _RINGS)).reshape(2, -1) + 0.5
    return terrain.basis((ring / _RINGS_PER_ROOT) ** 2 * np.exp(2j * np.pi * (sector / _SECTORS - 0.5)))


def _bare(rays: Rays, height: Array) -> Array:
    """The returns with nothing right above them."""
    near_floor = np.flatnonzero(height < _HEADROOM[1] + 0.1 * rays.distance)
    x, y, distance, height = rays.x[near_floor], rays.y[near_floor], rays.distance[near_floor], height[near_floor]
    grid = Grid(0.2, 15.0, 120.0)
    cell = grid.index(x, y, distance)
    return near_floor[groups.maximum(cell, height, grid.side**2).take(cell) - height < _HEADROOM[0]]


def _smoothed(cell: Array, values: Array, weight: Array, radius: float) -> Array:
    """The weighted mean of values round each cell. It falls to zero where there is little weight."""
    sums = np.stack([np.bincount(cell, each, _SECTORS * _RINGS) for each in (weight * values, weight)])
    around, along = _kernels(radius)
    total, mass = around @ sums.astype(np.float32).reshape(2, _SECTORS, _RINGS) @ along
    return (total / (mass + 0.3)).ravel()


@lru_cache(maxsize=8)
def _kernels(radius: float) -> tuple[Array, Array]:
    def gaussian(steps: Array) -> Array:
        return np.where(steps < 4 * radius, np.exp(-((steps / radius) ** 2) / 2), 0).astype(np.float32)

    sectors, rings = (np.abs(np.subtract.outer(np.arange(count), np.arange(count))) for count in (_SECTORS, _RINGS))
    return gaussian(np.minimum(sectors, _SECTORS - sectors)), gaussian(rings)


def _cell(bearing: Array, distance: Array) -> Array:
    cell = bearing * (0.9999 * _SECTORS / (2 * np.pi))
    cell += _SECTORS / 2
    np.floor(cell, out=cell)
    cell *= _RINGS
    cell += np.minimum(np.sqrt(distance * _RINGS_PER_ROOT**2), _RINGS - 1)
    return cell.astype(np.intp)


def _on_plane(plane: tuple[float, float, float], x: Array, y: Array) -> Array:
    return plane[0] + plane[1] * x + plane[2] * y


def _thickness(noise: float, distance: Array, per_metre: float) -> Array:
    """How far off the floor its own returns may seem to lie, m."""
    return 1.5 * noise + 0.01 + per_metre * distance


def _biweight(error: Array) -> Array:
    """Tukey's weight, which is zero from an error of one on."""
    return np.maximum(1 - error * error, 0) ** 2
