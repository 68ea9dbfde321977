"""The range image: what the sensor saw in each direction."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import groups
from ..fast import clip
from ..geometry import Array, pair, which
from ..groups import NONE
from .floor import Floor, spots
from .lattice import Lattice
from .rays import Rays

_ACROSS = np.linspace(-1, 1, 3, dtype=np.float32)[:, None]
_ROWS = np.array([-1, 0, 1])[:, None, None]
_AROUND = np.array([(0, -1), (0, 1), *((row, aside) for row in (-1, 1) for aside in (-1, 0, 1)), (-2, 0), (2, 0)])
_DEPTH_PASSES = 2
_BORDER = 2  # Empty rows above and below, so that every pixel that is asked for has neighbours.


def _at(image: Array, pixels: Array) -> Array:
    """Pixels past either end fall into the empty rows there."""
    return image.take(pixels, mode="clip")


@dataclass(frozen=True, eq=False)
class _Raster:
    """lowest: the elevation of the first row."""

    lattice: Lattice
    lowest: float
    rows: int

    def pixel(self, bearing: Array, up: Array, wrapped: bool = False) -> Array:
        pixel = self.lattice.column(bearing, wrapped)
        if self.rows > 1:
            row = up - self.lowest
            row *= 1 / self.lattice.row_height
            np.floor(np.clip(row, 0, self.rows - 1, out=row), out=row)
            row *= self.lattice.columns
            pixel += row
        return pixel.astype(np.intp)


@dataclass(frozen=True, eq=False)
class RangeImage(_Raster):
    """ranges: (rows x columns,), in the plane. NaN says nothing: dark paint and the sky give no return either.

    origin: (3,), the sensor in the tracking frame.
    """

    origin: Array
    floor: Floor
    ranges: Array

    def around(self, pixel: Array) -> Array:
        """(10, n): the ranges in the pixels round each. Beams may lie two rows apart."""
        return _at(self.ranges, pixel + (_AROUND @ (self.lattice.columns, 1))[:, None])

    def over_and_under(self, pixel: Array) -> Array:
        """(4, n): the ranges in the two pixels above each, and in the two beneath."""
        return _at(self.ranges, pixel + self.lattice.columns * np.array([[-2], [-1], [1], [2]]))

    def clearance(self, places: Array, height: Array, slack: float) -> Array:
        """How far past each point of the tracking frame the rays round it went, at the least. NaN where none came.

        places: complex. slack: rays this many metres to either side count.
        height: above the floor. Unlike z, that holds from scan to scan where the body pitches or the odometry sinks.
        """
        sites = self.floor.sites((places - complex(*self.origin[:2].tolist())).astype(np.complex64))
        distance = sites.distance
        aside = clip(slack / (distance + 1e-3), 1.5 * self.lattice.column_width, 0.5)
        bearings = sites.bearing + _ACROSS * aside
        if self.rows == 1:
            return self.ranges[self.pixel(bearings, height)].min(axis=0) - distance
        pixels = self.pixel(bearings, sites.up(height))
        step = self.lattice.columns
        below, level, above = _at(self.ranges, pixels + step * _ROWS)
        # A point above every ray that came near it may have been passed over: only rays beneath it prove free space.
        return np.minimum(np.fmin.reduce(below), np.fmin.reduce(np.fmin(np.fmin(level, above), below))) - distance


@dataclass(frozen=True, eq=False)
class Ends:
    """Rays that were asked for, from the sensor. Where there was none, `found` is false and the rest means nothing."""

    found: Array
    ray: Array
    z: Array
    distance: Array


class RayImage:
    """Which ray fills each pixel. pixel: of each ray."""

    def __init__(self, rays: Rays, lattice: Lattice) -> None:
        self.rays, self.lattice, lowest, rows = rays, lattice, 0.0, 1
        if lattice.row_height:
            lowest = float(rays.up.min()) - _BORDER * lattice.row_height
            rows = int((float(rays.up.max()) - lowest) / lattice.row_height) + 1 + _BORDER
        self._raster = _Raster(lattice, lowest, rows)
        self.pixel = self._raster.pixel(rays.bearing, rays.up, wrapped=True)
        self._ray = groups.nones(rows * lattice.columns)
        self._ray[self.pixel] = np.arange(len(rays))

    @cached_property
    def spot(self) -> Array:
        """Of each ray, on the floor."""
        return spots(self.rays)

    def drop(self, rays: Array) -> None:
        """Leave the pixels of these rays empty."""
        pixel = self.pixel[rays]
        self._ray[pixel[self._ray[pixel] == rays]] = NONE

    def blind(self, pixels: Array) -> None:
        self._ray[pixels] = NONE

    def holds_later(self, ray: int) -> Array:
        """Whether each pixel holds that ray or a later one."""
        return self._ray >= ray

    def prefer(self, foremost: Array, depth: float = np.inf) -> None:
        """Let these rays win their pixels over the others: the last of them, unless one ends `depth` before it."""
        pixel, distance = self.pixel[foremost], self.rays.distance
        self._ray[pixel] = foremost
        for _ in range(_DEPTH_PASSES):
            nearer = which(distance[foremost] < distance[self._ray[pixel]] - depth)
            if not len(nearer):
                break
            foremost, pixel = foremost[nearer], pixel[nearer]
            self._ray[pixel] = foremost

    def ranges(self, origin: Array, floor: Floor) -> RangeImage:
        raster, ranges = self._raster, groups.lookup(self.rays.distance, self._ray, np.nan)
        return RangeImage(self.lattice, raster.lowest, raster.rows, origin, floor, ranges)

    def ends_in(self, pixels: Array) -> tuple[Array, Array]:
        """The height and the distance at which the ray of each pixel ended. The height is NaN where there is none."""
        ray = _at(self._ray, pixels)
        z = self.rays.z[ray]
        z[ray == NONE] = np.nan
        return z, self.rays.distance[ray]

    def lowest_rays(self) -> Array:
        """Of each column, or NONE."""
        rays = self._ray.reshape(-1, self.lattice.columns)
        return rays[(rays != NONE).argmax(axis=0), np.arange(self.lattice.columns)]

    def has_ray(self, bearing: Array, up: Array) -> Array:
        return self._nearest(bearing, up) != NONE

    def towards(self, bearing: Array, up: Array) -> Ends:
        ray, rays = self._nearest(bearing, up), self.rays
        if not len(rays):
            nothing = np.ones(ray.shape, dtype=np.float32)
            return Ends(ray != NONE, ray, nothing, nothing)
        return Ends(ray != NONE, ray, rays.z[ray], rays.distance[ray])

    def places(self, ends: Ends) -> Array:
        """Where they ended, complex64."""
        if not len(self.rays):
            return ends.distance.astype(np.complex64)
        return pair(self.rays.x[ends.ray], self.rays.y[ends.ray])

    def _nearest(self, bearing: Array, up: Array) -> Array:
        """The ray in each direction, or else the one in the row above or below, or NONE."""
        pixel, step = self._raster.pixel(bearing, up), self.lattice.columns
        ray = self._ray[pixel]
        if self._raster.rows > 1:
            empty = ray == NONE
            pixel = pixel[empty]
            above = _at(self._ray, pixel + step)
            ray[empty] = np.where(above == NONE, _at(self._ray, pixel - step), above)
        return ray
