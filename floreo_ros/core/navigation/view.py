"""A ray sensor's scan, as far as the scenery needs it: the returns that stand clear of the floor, and free space."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry import Array
from ..sensing.floor import Floor
from ..sensing.ground import find_floor
from ..sensing.image import RangeImage, RayImage
from ..sensing.lattice import planar_lattice, spatial_lattice
from ..sensing.rays import FARTHEST, Rays, elevation, is_planar
from ..sensing.scan import Returns
from .registration import NO_MOTION, Rigid

_CLEARANCE, _CLEARANCE_BY_NOISE = 0.03, 2.5  # Lower returns are floor: in metres, and in times the noise.
_LOW = 0.3  # m. So low a thing may meet a single beam.


@dataclass(frozen=True, eq=False)
class FreeSpace:
    """A range image, asked in the frame that stays with the scenery. drift: into that frame, at the image's time."""

    image: RangeImage
    drift: Rigid

    def clearance(self, places: Array, height: Array, slack: float) -> Array:
        return self.image.clearance(self.drift.inverse()(places), height, slack)

    def distance(self, places: Array) -> Array:
        return np.abs(self.drift.inverse()(places) - complex(*self.image.origin[:2]))


@dataclass(frozen=True, eq=False)
class View:
    """rays: all that have a return. pixels: of those and of the misses; None with no ray. floor: None if not shown.

    For the returns that stand: source, the row of the scan's points; place, complex, in the tracking frame; and
    height, above the floor, or else above the sensor.
    drift: from the tracking frame to one that stays with the scenery, in which other scans are compared.
    """

    returns: Returns
    rays: Rays
    pixels: RayImage | None
    planar: bool
    floor: Floor | None
    source: Array
    place: Array
    height: Array
    drift: Rigid = NO_MOTION

    @classmethod
    def of(cls, returns: Returns, headroom: float, last_floor: Floor | None) -> View:
        """headroom: higher returns are ceiling, m. A floor that is hidden for a while stays where it was."""
        sensor = returns.sensor
        rays = Rays.to(returns.points, returns.origin, sensor.min_range)
        planar, floor = is_planar(returns, rays), None
        stands, height = rays.distance <= (sensor.max_range or FARTHEST), rays.z * (not planar)
        clearance = max(_CLEARANCE, _CLEARANCE_BY_NOISE * sensor.sigma)
        pixels = _pixels(returns, rays, planar) if len(rays) else None
        if pixels is not None and not planar and sensor.ground != "absent":
            floor = find_floor(pixels, sensor.sigma, clearance, last_floor, sensor.ground == "present") or last_floor
        if floor is not None:
            height, clear = floor.above(rays, clearance, rough=True)
            stands &= clear & (height < headroom)
        place = (rays.x[stands] + 1j * rays.y[stands]).astype(complex) + returns.position
        return cls(returns, rays, pixels, planar, floor, rays.source[stands], place, height[stands])

    @property
    def position(self) -> complex:
        return self.returns.position

    @property
    def free_space(self) -> FreeSpace:
        return FreeSpace(self.image, self.drift)

    def is_upright(self, rows: Array, tolerance: float) -> Array:
        """Whether those of the standing returns lie low, or have another right above or beneath."""
        if self.planar:
            return np.ones(len(rows), dtype=bool)
        offset = self.place[rows] - self.position
        distance, z = np.abs(offset), self.returns.points[self.source[rows], 2] - self.returns.origin[2]
        other_rows = self.image.around(self.image.pixel(np.angle(offset), elevation(z, distance)))[2:]
        return (self.height[rows] < _LOW) | (np.abs(other_rows - distance) < tolerance).any(axis=0)

    @cached_property
    def image(self) -> RangeImage:
        """Each pixel holds the nearest return in it or beside it, so that no thin thing is taken for free space."""
        assert self.pixels is not None
        self.pixels.prefer(np.argsort(-self.pixels.rays.distance))
        image = self.pixels.ranges(self.returns.origin, self.floor or Floor.level_with(0.0))
        beside = np.fmin(np.roll(image.ranges, 1), np.roll(image.ranges, -1))
        return replace(image, ranges=np.fmin(image.ranges, beside))


def _pixels(returns: Returns, rays: Rays, planar: bool) -> RayImage:
    if returns.misses is not None:
        rays = rays.join(Rays.to(returns.misses, returns.origin, 0.0))
    return RayImage(rays, planar_lattice(rays.bearing) if planar else spatial_lattice(rays))
