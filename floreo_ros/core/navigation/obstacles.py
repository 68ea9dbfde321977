"""What stands in a scan, as columns of returns, and the way back from those to the scan's points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import groups
from ..geometry import Array, which
from ..robust import INLIER
from ..sensing.cloud import Cloud
from ..sensing.columns import Columns, Standing, stack, widest_gap
from ..sensing.floor import spots
from ..sensing.grid import Grid
from ..sensing.image import RangeImage
from ..sensing.rays import FARTHEST, Rays
from ..sensing.upright import are_upright
from ..shapes.parts import FLOOR_ERROR, OVERSIZE
from .registration import NO_MOTION, Rigid

_HEADROOM = 2.1  # m. Returns up to this height are judged, however low the classes are.
_LEAST_MARGIN = 0.08  # m


def margin_for(noise: float) -> float:
    """How far apart two returns of one place may lie, m: in two scans, or off an object's outline."""
    return max(_LEAST_MARGIN, 2 * INLIER * noise)


@dataclass(frozen=True, eq=False)
class FreeSpace:
    """A range image, asked in the frame that stays with the scenery. drift: into that frame, at the image's time."""

    image: RangeImage
    drift: Rigid

    def clearance(self, places: Array, height: Array, slack: float) -> Array:
        return self.image.clearance(self.drift.inverse()(places), height, slack)

    @cached_property
    def sensor(self) -> complex:
        return complex(self.drift(self.image.origin[:2] @ (1, 1j)))


@dataclass(frozen=True, eq=False)
class Obstacles:
    """For each column: upright; place, complex, in the tracking frame; and height, above the floor.

    drift: from the tracking frame to one that stays with the scenery, in which scans are compared.
    """

    cloud: Cloud
    grid: Grid
    standing: Standing
    columns: Columns
    upright: Array
    place: Array
    height: Array
    drift: Rigid = NO_MOTION

    @classmethod
    def of(cls, cloud: Cloud, tallest: float) -> Obstacles:
        """tallest: the height of the tallest class, m. The cloud's columns lack what is above that, or on a map."""
        grid, standing, columns, upright = cloud.grid, cloud.standing, cloud.columns, cloud.upright
        if cloud.returns.maps or not (cloud.planar or OVERSIZE * tallest >= _HEADROOM):
            grid, standing, columns = _stacked(cloud, max(tallest, _HEADROOM))
            upright = are_upright(standing, columns, cloud.image, cloud.ranges, cloud.link)
        place = standing.place[columns.middle].astype(complex) + cloud.position
        return cls(cloud, grid, standing, columns, upright, place, standing.height[columns.middle])

    @cached_property
    def free_space(self) -> FreeSpace:
        """Each pixel holds the nearest return in it or beside it, so that no thin object is taken for free space."""
        image = self.cloud.ranges
        beside = np.fmin(np.roll(image.ranges, 1), np.roll(image.ranges, -1))
        return FreeSpace(replace(image, ranges=np.fmin(image.ranges, beside)), self.drift)

    def points_in(self, chosen: Array, points: Array) -> Array:
        """Whether each of the scan's points lies in a chosen column, or is its foot. chosen: a mask."""
        cloud, columns, inside = self.cloud, self.columns.take(chosen), np.zeros(len(points), dtype=bool)
        if not len(columns):
            return inside
        rays = self._rays_near(columns, points)
        cell = self.grid.index(rays.x, rays.y, rays.distance)
        met = np.isin(cell, columns.cell)
        rays, cell = rays.take(met), cell[met]
        lowest, highest = columns.cell.searchsorted(cell), columns.cell.searchsorted(cell, "right") - 1
        (height, stands), gap = _heights(cloud, rays), widest_gap(rays.distance, cloud.lattice.row_height)
        inside[rays.source] = stands & (height > columns.low[lowest] - gap) & (height < columns.top[highest] + gap)
        return inside

    def _rays_near(self, columns: Columns, points: Array) -> Rays:
        """The cloud's own rays serve where it was neither thinned nor filled in."""
        cloud, returns = self.cloud, self.cloud.returns
        if cloud.planar:
            return Rays.to(points, returns.origin, returns.sensor.min_range)
        rays, spot = cloud.image.rays, cloud.image.spot
        theirs = spot[self.standing.ray[groups.ranges(columns.first, columns.count)[0]]]
        if cloud.thinning > 1:
            rays = Rays.to(points, returns.origin, returns.sensor.min_range)
            spot = spots(rays)
        marked = np.zeros(max(spot.max(), theirs.max()) + 1, dtype=bool)
        marked[theirs] = True
        return rays.take(marked[spot])


def _stacked(cloud: Cloud, headroom: float) -> tuple[Grid, Standing, Columns]:
    rays, lattice, cell = cloud.image.rays, cloud.lattice, cloud.grid.cell
    height, stands = _heights(cloud, rays)
    kept = cloud.standing.ray if cloud.planar else which(stands & (height < headroom))
    grid = Grid(cell, cell / lattice.column_width, rays.distance[kept].max(initial=cell))
    return grid, *stack(rays, kept, height[kept], grid, lattice.row_height)


def _heights(cloud: Cloud, rays: Rays) -> tuple[Array, Array]:
    """Of returns above the floor, and whether each stands clear of it within the sensor's range."""
    sensor = cloud.returns.sensor
    in_range = rays.distance <= (sensor.max_range or FARTHEST)
    if cloud.planar:
        return np.zeros(len(rays), dtype=np.float32), in_range
    clearance = max(FLOOR_ERROR, INLIER * sensor.sigma) * cloud.shows_floor
    height, clear = cloud.floor.above(rays, clearance, rough=cloud.shows_floor)
    return height, clear & in_range
