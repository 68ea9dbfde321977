"""From a ray sensor's scan to a `Cloud`, a line a step."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry import Array, which
from ..settings import ClassSettings, Config, SensorSettings
from ..shapes.parts import FLOOR_ERROR, OVERSIZE, USUAL_SCAN_HEIGHT, height_of, scan_height
from ..shapes.solid import ScanPlane
from . import segments
from .clock import Clock, Tick
from .cloud import Cloud
from .columns import Columns, Standing, stack
from .field import FieldOfView
from .floor import HIGHEST_KERB, Floor
from .grid import Grid
from .ground.keeper import FloorKeeper
from .ground.split import without_upper_floor
from .ground.stripped import Feet
from .image import RangeImage, RayImage
from .lattice import Lattice, planar_lattice, spatial_lattice
from .occupancy import are_mapped
from .rays import FARTHEST, Rays, is_planar
from .scan import Returns
from .scenery import Scenery
from .silence import Silence, with_open_space, without_gloss
from .specks import find_specks, without_specks
from .thinning import thinned
from .upright import are_upright

_DOUBLING_RANGE = 100  # Links from the sensor at which a cell is twice as deep.
_LINK_BY_WIDTH, _LINK_BY_BLUR = 0.28, 3.3  # Times the root of the narrowest class's width, and times its blur.
_ANY_HEIGHT = (0.15, 2.5)  # m. The least and the most that a class with no height is taken to have.
_BUMP_SHARE = 0.15  # Kerbs and grass up to this share of the lowest class are floor.
_FLATTENED_RETURNS = 2.5  # Returns in each direction, from which a planar cloud is a view from above.
# More segments are scenery, as a wall is. It is remembered for so long, s.
_MOST_DETECTIONS, _SCENERY_MEMORY_S = 50, 10.0
_LEAST_DWELL = 0.25  # Of `History.stood`: longer than a foot rests in a stride.
_LATTICE_SCANS = 50  # Scans between measurements of the rays' spacing, unless their number changes by a third.


class CloudMaker:
    """Prepares one sensor's scans, and remembers what they have shown of the sensor and the scenery."""

    def __init__(self, config: Config, sensor: SensorSettings) -> None:
        self._config, self._sensor = config, sensor
        self._link = config.lidar.cell or _usual_link(config.dictionary, sensor.sigma)
        heights = [height_of(entry) for entry in config.dictionary]
        self._bumps = min(_BUMP_SHARE * min(height or _ANY_HEIGHT[0] for height in heights), HIGHEST_KERB)
        self._tallest = max(height or _ANY_HEIGHT[1] for height in heights)
        self._longest = OVERSIZE * max(map(_diagonal, config.dictionary))
        self._scenery, self._field = Scenery(self._link, self._link + 2 * sensor.sigma), FieldOfView()
        self._clock, self._keeper, self._silence = Clock(), FloorKeeper(sensor, self._bumps, self._longest), Silence()
        self._feet = Feet(max(self._bumps, 3 * sensor.sigma), self._bumps)
        self._last_scenery = -np.inf  # s
        self._scan_height: float | None = None
        self._lattice, self._lattice_rays, self._lattice_due = Lattice(1, 0.0), 0, 0

    def prepare(self, sent: Returns) -> Cloud:
        tick = self._clock.tick(sent.stamp_ns)
        returns = self._silence.with_lost_rays(thinned(sent, self._link), tick)
        rays = Rays.to(returns.points, returns.origin, self._sensor.min_range)
        planar = is_planar(returns, rays)
        image = self._image(returns, rays, planar, tick)
        floor, shows_floor = (Floor.level_with(0.0), False) if planar else self._find_floor(returns, image, tick)
        kept, height = self._above(rays, image, floor, shows_floor, planar)
        # Merged and flattened clouds have several returns in one direction. The one that stands or is nearest counts.
        image.prefer((-rays.distance).argsort() if planar else kept, self._link)
        if returns.misses is not None:
            image.blind(self._silence.blind_pixels(image, returns, len(rays), tick))
        ranges = image.ranges(returns.origin, floor)
        grid, standing, columns = self._stack(kept, height, image, ranges)
        mapped = are_mapped(returns.maps, columns.place, returns.position, self._config.input.map_tolerance)
        segment, wall = segments.connect(standing, columns, grid, image, self._sensor.sigma, self._longest, mapped)
        if returns.misses is not None:
            ranges = without_gloss(ranges, image, len(rays), standing.ray[columns.first[wall]])
        jumped = self._scenery.move_to(tick.time, returns.position, returns.yaw)
        upright = are_upright(standing, columns, image, ranges, self._link)
        if returns.misses is None and not shows_floor and self._lacks_scenery(wall, segment, tick):
            ranges = with_open_space(ranges, self._sensor.max_range)
        history = self._scenery.update(tick, *_middles(standing, columns, returns.position), upright, ranges)
        if returns.misses is not None:
            self._silence.note_scenery(
                columns.place[wall | (history.stood > _LEAST_DWELL)] + np.array([returns.position])
            )
        if mapped.any():  # Only now: they still hide what is behind them, and show that the scenery stays put.
            kept = which(~mapped)
            columns, segment, wall, upright = columns.take(kept), segment[kept], wall[kept], upright[kept]
            history = history.take(kept)
        return Cloud(
            returns=returns,
            thinning=max(len(sent.points), 1) / max(len(returns.points), 1),
            tick=tick,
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

    def _lacks_scenery(self, wall: Array, segment: Array, tick: Tick) -> bool:
        """Whether the cloud holds only what a detector has found."""
        if wall.any() or segment.max(initial=0) > _MOST_DETECTIONS:
            self._last_scenery = tick.time
        return tick.time - self._last_scenery > _SCENERY_MEMORY_S

    def _image(self, returns: Returns, rays: Rays, planar: bool, tick: Tick) -> RayImage:
        """Of the rays that had a return, and of those that a scanner names as free."""
        if returns.misses is not None:
            rays = rays.join(Rays.to(returns.misses, returns.origin, 0.0))
        return RayImage(rays, self._measure_lattice(rays, planar, tick))

    def _stack(self, kept: Array, height: Array, image: RayImage, ranges: RangeImage) -> tuple[Grid, Standing, Columns]:
        grid = self._grid(float(image.rays.distance[kept].max(initial=self._link)), image.lattice)
        standing, columns = stack(image.rays, kept, height, grid, image.lattice.row_height)
        if ranges.floor.is_split:
            columns = without_upper_floor(columns, ranges.floor)
        if image.lattice.row_height:
            specks = find_specks(standing, columns, image, ranges, self._link)
            columns = without_specks(standing, columns, image, specks)
        return grid, standing, columns

    def _measure_lattice(self, rays: Rays, planar: bool, tick: Tick) -> Lattice:
        changed = abs(len(rays) - self._lattice_rays) > len(rays) / 3 or planar == bool(self._lattice.row_height)
        if changed or (tick.number >= self._lattice_due and tick.has_room):
            self._lattice = planar_lattice(rays.bearing) if planar else spatial_lattice(rays)
            self._lattice_rays, self._lattice_due = len(rays), tick.number + _LATTICE_SCANS
        return self._lattice

    def _find_floor(self, returns: Returns, image: RayImage, tick: Tick) -> tuple[Floor, bool]:
        """The floor, and whether the cloud holds returns of it."""
        self._field.turn_to(returns.yaw)
        if not self._keeper.follow(image, tick, returns):
            self._keeper.survey(image, tick, returns)
            self._field.update(image.rays, self._keeper.floor is not None)
        if self._keeper.floor is not None:
            return self._keeper.floor, True
        return self._feet.floor(image, returns), False

    def _above(self, rays: Rays, image: RayImage, floor: Floor, shows_floor: bool, planar: bool) -> tuple[Array, Array]:
        """Which returns within range stand clear of the floor and are not far above every class; their heights."""
        wanted = rays.distance <= (self._sensor.max_range or FARTHEST)
        if planar:
            return which(wanted), np.zeros(np.count_nonzero(wanted), dtype=np.float32)
        given = self._config.lidar.ground_clearance
        clearance = given if given >= 0 else max(self._bumps, 3 * self._sensor.sigma)
        height, clear = floor.above(rays, clearance if shows_floor else 0.0, shows_floor and given < 0, image.spot)
        kept = which(wanted & clear & (height < OVERSIZE * self._tallest))
        return kept, height[kept]

    def _grid(self, reach: float, lattice: Lattice) -> Grid:
        """Cells grow with range so fast that neighbouring rays still fall in neighbouring cells."""
        knee = min(max(1 / (3 * lattice.column_width), 20), _DOUBLING_RANGE) * self._link
        return Grid(self._link / 2, knee, reach)

    def _find_plane(self, returns: Returns, rays: Rays, image: RangeImage) -> ScanPlane:
        """The height is held from the first scan with a ray, since odometry drifts in z."""
        height = self._scan_height
        if height is None:
            at_sensor = returns.misses is not None or (
                returns.points.shape[1] == 3 and np.abs(rays.z[:1]).sum() < FLOOR_ERROR
            )
            height = scan_height(self._sensor.height, float(returns.origin[2]) * at_sensor, self._config.dictionary)
            self._scan_height = height if len(rays) else None
        assumed = not self._sensor.height and height == USUAL_SCAN_HEIGHT
        directions = int(np.count_nonzero(np.isfinite(image.ranges)))
        return ScanPlane(
            height, assumed, flattened=returns.misses is None and len(rays) > _FLATTENED_RETURNS * directions
        )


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
