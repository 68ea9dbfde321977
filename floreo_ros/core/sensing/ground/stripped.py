"""A cloud that an earlier node has stripped of its floor: how it is told, and where the floor then lies."""

from __future__ import annotations

from collections import deque

import numpy as np

from ... import groups
from ...geometry import Array, which
from ...groups import NONE
from ..field import EDGE_ERROR
from ..floor import CELLS, CENTRES, PLANE_ERROR, Floor, Slope, cell_at, cell_of, on_plane
from ..image import RayImage
from ..rays import Rays
from ..scan import Returns
from .bare import Ground
from .plane import thickness
from .surface import fit_surface

THICKEST_SLICE = 0.5  # m. The most that a ground filter is taken to have cut off.
_SECTORS = 120
_LEG_SHARE = 0.02  # The share of the returns that thin legs have.
_ROUNDS = 8
_KEPT_SCANS = 5  # Whose feet are kept.
_FOOT_QUANTILE = 0.15  # The share of the cells' lowest returns that lie beneath the plane of the feet.
_LEVELLING = np.diag([1e-6, 100.0, 100.0])  # m². Feet within a few metres of each other tell no slope.


def hanging_share(image: RayImage) -> float:
    """The share of the sectors in view in which the sensor's lowest rays are silent. Over a floor, none is.

    The lower edge of a sensor's field is a cone, however it is tilted: its unit vectors lie in one plane.
    """
    ray = image.lowest_rays()
    low = image.rays.take(ray[ray != NONE])
    sector = ((low.bearing + np.pi) * (0.9999 * _SECTORS / (2 * np.pi))).astype(np.intp)
    lowest = groups.best(sector, -low.up, _SECTORS)
    seen, low = which(lowest != NONE), low.take(lowest[lowest != NONE])
    length = np.hypot(low.distance, low.z)
    design, rise = np.array([np.ones(len(low)), low.x / length, low.y / length]), low.z / length
    edge = _envelope(design, rise, EDGE_ERROR / 3, 1e-3 * np.eye(3)) @ design
    in_view = _SECTORS + 1 - np.diff(seen, append=seen[0] + _SECTORS).max()
    return float(1 - np.count_nonzero(rise - edge < EDGE_ERROR + image.lattice.row_height) / in_view)


def is_a_top(floor: Floor, rays: Rays, noise: float, longest: float) -> bool:
    """Whether that floor is no larger than a class, and has a body beneath it. longest: of the classes, m."""
    some = rays.take(groups.sample(len(rays)))
    height, leeway = some.z - on_plane(floor.plane, some.x, some.y), thickness(noise, some.distance, PLANE_ERROR)
    level = (some.x + 1j * some.y)[np.abs(height) < leeway]
    is_small = len(level) > 0 and 2 * np.quantile(np.abs(level - level.mean()), 0.95) < longest
    return bool(is_small and np.mean(height < -3 * leeway) > _LEG_SHARE)


def _envelope(design: Array, values: Array, scale: float, damping: Array) -> Array:
    """The coefficients of the plane that few values lie under, by quantile regression. scale: of their noise."""
    plane = np.array([np.quantile(values, _FOOT_QUANTILE), 0.0, 0.0])
    for _ in range(_ROUNDS):
        error = values - plane @ design
        weighted = design * (np.where(error > 0, _FOOT_QUANTILE, 1 - _FOOT_QUANTILE) * scale / np.hypot(error, scale))
        plane = plane + np.linalg.solve(weighted @ design.T + damping, weighted @ error - damping @ plane)
    return plane


def _feet_in_sight(image: RayImage) -> Rays:
    """The lowest return of each cell, unless something nearer or the field's edge may hide what is beneath it."""
    rays, row = image.rays, image.lattice.row_height
    lowest = groups.best(cell_at(image.spot), -rays.z, CELLS)
    low = rays.take(lowest[lowest != NONE])
    beneath = image.towards(low.bearing, low.up - 2 * row)
    hidden = (beneath.found & (beneath.distance < low.distance)) | (low.up < rays.up.min() + 2 * row)
    return low if hidden.all() else low.take(~hidden)


def _shortfall(distance: Array, row_height: float) -> Array:
    """How far an object reaches beneath its lowest return, m: part of the way to the next beam. Also its error."""
    return row_height * distance / 4


class Feet:
    """Objects stand on the floor, so their lowest returns lie one slice above it.

    clearance: the height up to which returns would count as floor here. The filter is taken to have cut as much.
    """

    def __init__(self, clearance: float, bumps: float) -> None:
        self._slice, self._bumps = clearance, bumps
        self._feet: deque[tuple[Array, Array]] = deque(maxlen=_KEPT_SCANS)  # Places and z, in the tracking frame.
        self._last: Floor | None = None

    def floor(self, image: RayImage, returns: Returns) -> Floor:
        zero = -float(returns.origin[2])
        low, row = _feet_in_sight(image), image.lattice.row_height
        feet = low.z - _shortfall(low.distance, row)
        self._feet.append((low.x + 1j * low.y + np.array([returns.position]), feet - np.array([zero])))
        place, z = (np.concatenate(each) for each in zip(*self._feet, strict=True))
        place, z = place - returns.position, z + zero
        design = np.array([np.ones(len(z)), place.real, place.imag])
        plane = _envelope(design, z, self._slice / 3, _LEVELLING * self._slice**2)
        if self._stand_on(zero, plane @ design):
            return Floor.level_with(zero)
        self._last = self._surface(place, z, (float(plane[0]), float(plane[1]), float(plane[2])), row)
        return self._last.tilted((self._last.plane[0] - self._slice, *self._last.plane[1:]))

    def _stand_on(self, zero: float, feet: Array) -> bool:
        """Whether the tracking frame's own z = 0 is the floor, as it is for most robots on a level one."""
        low, high = np.quantile(feet - zero, (0.05, 0.95))
        return bool(low > self._bumps / 2 - self._slice / 2 and high < THICKEST_SLICE)

    def _surface(self, place: Array, z: Array, plane: Slope, row_height: float) -> Floor:
        distance, height = np.abs(place).astype(np.float32), z - on_plane(plane, place.real, place.imag)
        feet = Ground(cell_of(np.angle(place), distance), distance, height.astype(np.float32))
        relief, roughness, std = fit_surface(feet, self._slice / 4, self._bumps, self._last)
        of_feet = self._slice / 3 + _shortfall(np.abs(CENTRES), row_height)
        return Floor(plane, relief, roughness, np.hypot(std, of_feet), 0 * relief)
