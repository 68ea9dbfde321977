"""A ray sensor's scan, made ready for its model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry import Array, angle, wrap
from ..settings import ClassSettings, Config, SensorSettings
from ..shapes.parts import USUAL_SCAN_HEIGHT, height_of, scan_height
from ..shapes.solid import Plane
from . import segments
from .columns import Columns, Standing, stack
from .field import FieldOfView
from .floor import Floor
from .grid import Grid
from .ground import find_floor, flat
from .ground.split import without_upper_floor
from .image import RangeImage, RayImage
from .lattice import Lattice, planar_lattice, spatial_lattice
from .rays import FARTHEST, Rays, elevation, is_planar
from .scan import Returns
from .scenery import History, Scenery
from .specks import without_specks
from .thinning import thinned
from .upright import are_upright

_KNEE = 100  # Links from the sensor at which a cell is twice as deep.
_LINK_BY_WIDTH, _LINK_BY_BLUR = 0.28, 3.3  # Times the root of the narrowest class's width, and times its blur.
_ABOVE_TALLEST = 1.3  # Times the tallest class. Higher returns tell nothing of any.
_LOW_ENOUGH = 1.1  # The same for the lowest return of a column.
_BEYOND_LONGEST = 1.3  # Times the longest class. What is straight for longer is a wall.
_ANY_HEIGHT = (0.15, 2.5)  # m. The least and the most that a class with no height is taken to have.
_BUMPS = (0.15, 0.25)  # Kerbs and grass up to this share of the lowest class are floor, and up to so many metres.
_SLICE = (0.1, 0.5)  # m. What a ground filter is taken to have cut off, and the most that it may have.
_FLATTENED = 2.5  # Returns in each direction, from which a planar cloud is a view from above.
_FIELD_ERROR = 0.02  # Of elevation.
_RESURVEY = 0.85  # s for which a flat floor is only followed.
_REMEASURE = 50  # Scans between measurements of the rays' spacing, unless their number changes by a third.


@dataclass(frozen=True, eq=False)
class Cloud:
    """Places are complex64 and relative to the sensor, along the axes of the tracking frame."""

    returns: Returns
    thinning: float  # How many of the sensor's returns each of those stands for.
    number: int  # Of scans before it, since the last reset.
    time: float  # s since the first of those,
    interval: float  # and since the last.
    plane: Plane | None  # None where the scan tells heights.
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
        """Whether a thing in each direction would have given a return. A scanner names all the rays that it sent.

        A cloud that has been stripped of its floor no longer shows where its sensor looks, and goes by its settings.
        """
        if self.shows_floor:
            lowest, highest = self.field.limits(bearing)
            return (up > lowest) & (up < highest - self.lattice.row_height)
        opening = self.returns.sensor.field_of_view
        return (np.abs(wrap(bearing - self.returns.yaw)) <= opening / 2) & (self.returns.misses is None)

    def sees_over(self, places: Array, height: Array) -> Array:
        """Whether rays pass above that height at each place, so that a top which is seen there is the true one.

        The edge of the field is known only roughly. Near it, a ray above must have come back.
        """
        if self.planar:
            return np.zeros(len(places), dtype=bool)
        bearing, up = angle(places), elevation(self.floor.under(places) + height, np.abs(places))
        return self.image.has_ray(bearing, up + 2 * self.lattice.row_height) | self.looks(bearing, up + _FIELD_ERROR)

    def passes_over(self, places: Array, height: Array) -> Array:
        """The same, where the next ray above did not end on more of the thing, or on something before it."""
        distance, row = np.abs(places), self.lattice.row_height
        bearing, z = angle(places), self.floor.under(places) + height
        up = elevation(z, distance)
        ends = self.image.towards(bearing, up + 2 * row)
        stopped = (ends.distance < distance + self.link) & (ends.z / ends.distance > z / distance + row / 2)
        return np.where(ends.found, ~stopped, self.looks(bearing, up + _FIELD_ERROR))

    def passes_beside(self, centre: Array, width: Array, height: Array, depth: Array | float) -> Array:
        """Whether rays pass on both sides of things at that height, and on past that depth. width: as they are seen."""
        distance = np.abs(centre)
        aside = (width + self.link) / 2 / distance + self.lattice.column_width
        bearing = angle(centre) + np.array([[-1], [1]]) * aside
        ends = self.image.towards(bearing, elevation(self.floor.under(centre) + height, distance))
        left, right = ~ends.found | (ends.distance > distance + depth + 2 * self.link)
        return left & right

    def hides(self, places: Array, height: Array, depth: Array) -> Array:
        """Whether the ray to that height at each place ended more than that depth before it."""
        distance = np.abs(places)
        ends = self.image.towards(angle(places), elevation(self.floor.under(places) + height, distance))
        return ends.found & (ends.distance < distance - depth)

    def lowest_seen(self, places: Array) -> Array:
        """The height above the floor from which a thing at each place would surely have given a return."""
        if not self.shows_floor:
            return _SLICE[1] + self.lattice.row_height * np.abs(places)
        up = np.clip(self.field.limits(np.angle(places))[0], -0.99, 0.99)
        distance = np.abs(places)
        z = distance * up / (1 - np.abs(up))
        return np.maximum(z - self.floor.under(places), 0) + self.lattice.row_height * distance


class CloudMaker:
    """Prepares one sensor's scans, and remembers what they have shown of the sensor and the scenery."""

    def __init__(self, config: Config, sensor: SensorSettings) -> None:
        self._config, self._sensor = config, sensor
        self._link = config.lidar.cell or _usual_link(config.dictionary, sensor.sigma)
        heights = [height_of(entry) for entry in config.dictionary]
        self._bumps = min(_BUMPS[0] * min(height or _ANY_HEIGHT[0] for height in heights), _BUMPS[1])
        self._tallest = max(height or _ANY_HEIGHT[1] for height in heights)
        self._longest = _BEYOND_LONGEST * max(map(_diagonal, config.dictionary))
        self._scenery, self._field = Scenery(self._link, self._link + 2 * sensor.sigma), FieldOfView()
        self._scans, self._first_stamp_ns, self._time = 0, 0, 0.0
        self._floor: Floor | None = None
        self._flat_until = 0.0
        self._scan_height: float | None = None
        self._lattice, self._lattice_rays = Lattice(1, 0.0), 0

    def prepare(self, sent: Returns) -> Cloud:
        returns = thinned(sent, self._link)
        time, interval = self._clock(returns.stamp_ns)
        rays = Rays.to(returns.points, returns.origin, self._sensor.min_range)
        planar = is_planar(returns, rays)
        image = self._image(returns, rays, planar)
        floor, shows_floor = (Floor.level_with(0.0), False) if planar else self._find_floor(returns, image)
        kept, height = self._above(rays, floor, shows_floor, planar)
        # Merged and flattened clouds have several returns in one direction. The one that stands or is nearest counts.
        image.prefer(np.argsort(-rays.distance) if planar else kept, self._link)
        ranges = image.ranges(returns.origin, floor)
        grid, standing, columns = self._stack(rays, kept, height, ranges)
        segment, wall = segments.connect(standing, columns, grid, image, self._sensor.sigma, self._longest)
        jumped = self._scenery.move_to(time, returns.position, returns.yaw)
        upright = are_upright(standing, columns, ranges, self._link)
        history = self._scenery.update(time, interval, *_middles(standing, columns, returns.position), upright, ranges)
        self._scans += 1
        return Cloud(
            returns=returns,
            thinning=max(len(sent.points), 1) / max(len(returns.points), 1),
            number=self._scans - 1,
            time=time,
            interval=interval,
            plane=self._find_plane(returns, image.rays, ranges) if planar else None,
            floor=floor,
            shows_floor=shows_floor,
            image=image,
            ranges=ranges,
            field=self._field,
            lattice=image.lattice,
            grid=grid,
            standing=standing,
            columns=columns,
            segment=segment,
            wall=wall,
            upright=upright,
            history=history,
            jumped=jumped,
        )

    def _clock(self, stamp_ns: int) -> tuple[float, float]:
        """Seconds since the first scan, and since the last."""
        if not self._scans:
            self._first_stamp_ns, self._time = stamp_ns, -0.1
        last, self._time = self._time, (stamp_ns - self._first_stamp_ns) / 1e9
        return self._time, self._time - last

    def _image(self, returns: Returns, rays: Rays, planar: bool) -> RayImage:
        """Of the rays that had a return, and of those that a scanner names as free."""
        if returns.misses is not None:
            rays = rays.join(Rays.to(returns.misses, returns.origin, 0.0))
        return RayImage(rays, self._measure_lattice(rays, planar))

    def _stack(self, rays: Rays, kept: Array, height: Array, image: RangeImage) -> tuple[Grid, Standing, Columns]:
        grid = self._grid(float(rays.distance.take(kept).max(initial=self._link)), image.lattice)
        standing, columns = stack(rays, kept, height, grid, image.lattice.row_height)
        if image.floor.is_split:
            columns = without_upper_floor(columns, image.floor)
        return grid, standing, without_specks(standing, columns, image, self._link, _LOW_ENOUGH * self._tallest)

    def _measure_lattice(self, rays: Rays, planar: bool) -> Lattice:
        changed = abs(len(rays) - self._lattice_rays) > len(rays) / 3 or planar == bool(self._lattice.row_height)
        if changed or self._scans % _REMEASURE == 0:
            self._lattice = planar_lattice(rays.bearing) if planar else spatial_lattice(rays)
            self._lattice_rays = len(rays)
        return self._lattice

    def _find_floor(self, returns: Returns, image: RayImage) -> tuple[Floor, bool]:
        """The floor, and whether the cloud holds returns of it. One that is hidden for a while stays where it was."""
        followed = self._follow_floor(image)
        self._field.turn_to(returns.yaw)
        if followed is None:  # Else the robot has not tilted either.
            self._field.update(image.rays)
        if self._sensor.ground != "absent":
            self._floor = followed or self._survey_floor(image) or self._floor
        if self._floor is not None:
            return self._floor, True
        z = image.rays.z
        lowest, zero = float(np.quantile(z[:: len(z) // 2000 + 1], 0.005)), -float(returns.origin[2])
        return Floor.level_with(zero if 0 <= lowest - zero < _SLICE[1] else lowest - _SLICE[0]), False

    def _follow_floor(self, image: RayImage) -> Floor | None:
        if self._floor is None or self._time > self._flat_until:
            return None
        return flat.followed(self._floor, image.rays, self._sensor.sigma)

    def _survey_floor(self, image: RayImage) -> Floor | None:
        assume = self._sensor.ground == "present"
        floor = find_floor(image, self._sensor.sigma, self._bumps, self._floor, assume)
        self._flat_until = self._time + _RESURVEY * (floor is not None and self._scans > 1 and flat.is_flat(floor))
        return floor

    def _above(self, rays: Rays, floor: Floor, shows_floor: bool, planar: bool) -> tuple[Array, Array]:
        """Which returns within range stand clear of the floor and are not far above every class; their heights."""
        wanted = rays.distance <= (self._sensor.max_range or FARTHEST)
        if planar:
            return np.flatnonzero(wanted), np.zeros(np.count_nonzero(wanted), dtype=np.float32)
        given = self._config.lidar.ground_clearance
        clearance = given if given >= 0 else max(self._bumps, 3 * self._sensor.sigma)
        height, clear = floor.above(rays, clearance if shows_floor else -np.inf, rough=shows_floor and given < 0)
        kept = np.flatnonzero(wanted & clear & (height < _ABOVE_TALLEST * self._tallest))
        return kept, height.take(kept)

    def _grid(self, reach: float, lattice: Lattice) -> Grid:
        """Cells grow with range so fast that neighbouring rays still fall in neighbouring cells."""
        knee = float(np.clip(1 / (3 * lattice.column_width), 20, _KNEE)) * self._link
        return Grid(self._link / 2, knee, reach)

    def _find_plane(self, returns: Returns, rays: Rays, image: RangeImage) -> Plane:
        """The height is held from the first scan with a ray, since odometry drifts in z."""
        height = self._scan_height
        if height is None:
            at_sensor = returns.misses is not None or (returns.points.shape[1] == 3 and np.abs(rays.z[:1]).sum() < 0.02)
            height = scan_height(self._sensor.height, float(returns.origin[2]) * at_sensor, self._config.dictionary)
            self._scan_height = height if len(rays) else None
        assumed = not self._sensor.height and height == USUAL_SCAN_HEIGHT
        directions = int(np.isfinite(image.ranges).sum())
        return Plane(height, assumed, flattened=returns.misses is None and len(rays) > _FLATTENED * directions)


def _middles(standing: Standing, columns: Columns, sensor: complex) -> tuple[Array, Array]:
    """The place in the tracking frame, and the height, of each column's middle return."""
    middle = columns.middle
    return standing.place[middle].astype(complex) + sensor, standing.height[middle]


def _diagonal(entry: ClassSettings) -> float:
    """Of a long member of the class."""
    return float(np.hypot(*np.ptp(np.reshape(entry.vertices, (-1, 2)), axis=0))) * (1 + entry.length_spread)


def _usual_link(classes: Sequence[ClassSettings], noise: float) -> float:
    """Fine enough to part the narrowest class from its neighbours, and no finer than returns stray from a face."""
    width = min(float(np.ptp(np.reshape(entry.vertices, (-1, 2)), axis=0).min()) for entry in classes)
    return max(_LINK_BY_WIDTH * width**0.5, _LINK_BY_BLUR * (noise + min(entry.roughness for entry in classes)))
