"""A ray sensor's scan, made ready for its model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..fast import clip
from ..geometry import Array, wrap
from ..shapes.solid import ScanPlane
from .clock import Tick
from .columns import Columns, Standing
from .field import FieldOfView
from .floor import Floor, Sites
from .grid import Grid
from .ground.stripped import THICKEST_SLICE
from .image import RangeImage, RayImage
from .lattice import Lattice
from .scan import Returns
from .scenery import History

_FIELD_ERROR = 0.02  # Of elevation.
_SIDES = np.array([[-1], [1]], dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Cloud:
    """Places are complex64 and relative to the sensor, along the axes of the tracking frame."""

    returns: Returns
    thinning: float  # How many of the sensor's returns each of those stands for.
    tick: Tick
    plane: ScanPlane | None  # None where the scan tells heights.
    floor: Floor
    shows_floor: bool
    image: RayImage
    ranges: RangeImage
    field: FieldOfView
    lattice: Lattice
    grid: Grid
    standing: Standing
    columns: Columns
    segment: Array  # Of each column, or NONE.
    wall: Array  # Whether each column is part of one.
    upright: Array  # Whether its coming and going would show.
    history: History  # Of each column.
    jumped: bool  # Whether the odometry has just jumped.

    @property
    def position(self) -> complex:
        return self.returns.position

    @property
    def planar(self) -> bool:
        return self.plane is not None

    @property
    def link(self) -> float:
        """The gap, in metres, that segments bridge near the sensor."""
        return 2 * self.grid.cell

    @property
    def margin(self) -> float:
        """How far a ray must go past a place, in metres, to have crossed it for sure."""
        return self.link + 2 * self.returns.sensor.sigma

    def looks(self, bearing: Array, up: Array) -> Array:
        """Whether an object in each direction would have given a return. A scanner names all the rays that it sent.

        A cloud with no floor does not show how low its sensor looks. A flat one goes by its settings.
        """
        if self.shows_floor:
            lowest, highest = self.field.limits(bearing)
            return (up > lowest) & (up < highest - self.lattice.row_height)
        if self.returns.misses is not None:
            return np.zeros(bearing.shape, dtype=bool)
        if not self.planar:
            return up < self.field.limits(bearing)[1] - self.lattice.row_height
        return np.abs(wrap(bearing - self.returns.yaw)) <= self.returns.sensor.field_of_view / 2

    def sees_over(self, sites: Sites, height: Array) -> Array:
        """Whether rays pass above that height at each site, so that a top which is seen there is the true one.

        The edge of the field is known only roughly. Near it, a ray above must have come back.
        """
        if self.planar:
            return np.zeros(len(height), dtype=bool)
        bearing, up = sites.bearing, sites.up(height)
        return self.image.has_ray(bearing, up + 2 * self.lattice.row_height) | self.looks(bearing, up + _FIELD_ERROR)

    def passes_over(self, sites: Sites, height: Array) -> Array:
        """The same, where the next ray above did not end on more of the object, or on something before it."""
        up, slope, row = sites.up(height), (sites.base + height) / sites.distance, self.lattice.row_height
        ends = self.image.towards(sites.bearing, up + 2 * row)
        stopped = (ends.distance < sites.distance + self.link) & (ends.z / ends.distance > slope + row / 2)
        return np.where(ends.found, ~stopped, self.looks(sites.bearing, up + _FIELD_ERROR))

    def passes_beside(self, sites: Sites, width: Array, height: Array, depth: Array | float) -> Array:
        """Whether rays pass on both sides of objects at that height, and on past that depth. width: as seen."""
        aside = (width + self.link) / 2 / sites.distance + self.lattice.column_width
        ends = self.image.towards(sites.bearing + _SIDES * aside, sites.up(height))
        left, right = ~ends.found | (ends.distance > sites.distance + depth + 2 * self.link)
        return left & right

    def hides(self, sites: Sites, height: Array, depth: Array) -> Array:
        """Whether the ray to that height at each site ended more than that depth before it."""
        ends = self.image.towards(sites.bearing, sites.up(height))
        return ends.found & (ends.distance < sites.distance - depth)

    def lowest_seen(self, sites: Sites) -> Array:
        """The height above the floor from which an object at each site would surely have given a return."""
        gap = self.lattice.row_height * sites.distance
        if not self.shows_floor:
            return THICKEST_SLICE + gap
        up = clip(self.field.limits(sites.bearing)[0], -0.99, 0.99)
        return np.maximum(sites.distance * up / (1 - np.abs(up)) - sites.base, 0) + gap
