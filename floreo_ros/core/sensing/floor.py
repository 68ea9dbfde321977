"""The floor about the sensor: a plane, and the relief over it in polar cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..geometry import Array, angle
from ..table import built
from .rays import Rays, elevation

# m per metre of range: how far the floor lies off its plane, and its returns off the floor itself.
PLANE_ERROR, LEVEL_ERROR = 0.004, 0.002
HIGHEST_KERB = 0.25  # m. What rises by more is no floor.
SECTORS, RINGS = 72, 64
CELLS = SECTORS * RINGS
_RINGS_PER_ROOT = 6.0  # A ring's number is this times the root of its range in metres.
_FINER = 4
_NOTHING = np.zeros(CELLS, dtype=np.float32)
# (rings, finer rings): the weights of linear interpolation.
_BETWEEN_RINGS = np.array(
    [np.interp((np.arange(RINGS * _FINER) + 0.5) / _FINER, np.arange(RINGS) + 0.5, each) for each in np.eye(RINGS)],
    dtype=np.float32,
)
# Of the cells: complex, from the sensor.
CENTRES = (
    np.outer(
        np.exp(2j * np.pi * ((np.arange(SECTORS) + 0.5) / SECTORS - 0.5)),
        ((np.arange(RINGS) + 0.5) / _RINGS_PER_ROOT) ** 2,
    )
    .ravel()
    .astype(np.complex64)
)

Slope = tuple[float, float, float]  # A plane: its height beneath the sensor, and its rise per metre along x and y.


@dataclass(frozen=True, eq=False)
class Sites:
    """Places on the floor, as the sensor sees them."""

    bearing: Array
    distance: Array
    base: Array  # The floor's height there.
    spot: Array  # As by `spots`.

    def up(self, height: Array) -> Array:
        """The elevation of the point so high above each."""
        return elevation(self.base + height, self.distance)


@dataclass(frozen=True, eq=False)
class Floor:
    """Heights are relative to the sensor.

    relief, roughness: for each cell, the height over the plane, and how far the floor's returns reach above that.
    std: the standard deviation of that height. It is large where the floor is out of sight.
    split: how far beneath it a second floor lies, per metre of range. Lidars that are merged askew show two.
    """

    plane: Slope
    relief: Array
    roughness: Array
    std: Array
    split: Array

    @classmethod
    def level_with(cls, z: float) -> Floor:
        """For a cloud that shows no floor."""
        return cls((z, 0.0, 0.0), _NOTHING, _NOTHING, _NOTHING, _NOTHING)

    def tilted(self, plane: Slope) -> Floor:
        """The same relief, and what has been worked out from it, over another plane."""
        return built(Floor, vars(self) | {"plane": plane})

    def sites(self, places: Array) -> Sites:
        """places: complex, from the sensor."""
        bearing, distance = angle(places), np.abs(places)
        if self.relief is _NOTHING:  # It is the same everywhere.
            return Sites(bearing, distance, 0 * distance + self.plane[0], np.zeros(places.shape, dtype=np.intp))
        spot = cell_of(bearing, distance, _FINER)
        return Sites(bearing, distance, on_plane(self.plane, places.real, places.imag) + self._smooth[spot], spot)

    def std_at(self, sites: Sites) -> Array:
        return self.std[cell_at(sites.spot)]

    def split_at(self, sites: Sites) -> Array:
        """How much too low a return at each may seem, m."""
        return self.split[cell_at(sites.spot)] * sites.distance

    @cached_property
    def is_split(self) -> bool:
        return self.split is not _NOTHING and bool(self.split.any())

    def levels(self) -> Array:
        """The height at the centre of each cell."""
        return on_plane(self.plane, CENTRES.real, CENTRES.imag) + self.relief

    def heights(self, rays: Rays, spot: Array) -> Array:
        """Of returns, above the floor. spot: theirs, by `spots`."""
        base = on_plane(self.plane, rays.x, rays.y)
        base += self._smooth[spot]
        return np.subtract(rays.z, base, out=base)

    def above(self, rays: Rays, clearance: float, rough: bool, spot: Array | None = None) -> tuple[Array, Array]:
        """Their heights, and whether those are over the clearance and, if asked, the roughness."""
        spot = spots(rays) if spot is None else spot
        height = self.heights(rays, spot)
        return height, height > (at_spots(np.maximum(self.roughness, clearance), spot) if rough else clearance)

    @cached_property
    def _smooth(self) -> Array:
        """The relief in finer rings. On a slope, whole cells would be steps as high as a kerb."""
        return (self.relief.reshape(SECTORS, RINGS) @ _BETWEEN_RINGS).ravel()


def on_plane(plane: Slope, x: Array | float, y: Array | float) -> Any:
    height = plane[1] * x
    height += plane[2] * y
    height += plane[0]
    return height


def cell_of(bearing: Array, distance: Array, finer: int = 1) -> Array:
    """finer: into how many each ring is cut."""
    cell = bearing * (0.9999 * SECTORS / (2 * np.pi))
    cell += SECTORS / 2
    np.floor(cell, out=cell)
    cell *= RINGS * finer
    ring = np.sqrt(distance)
    ring *= _RINGS_PER_ROOT * finer
    cell += np.clip(ring, 0, RINGS * finer - 1, out=ring)
    return cell.astype(np.intp)


def spots(rays: Rays) -> Array:
    """The finer cells that rays ended in."""
    return cell_of(rays.bearing, rays.distance, _FINER)


def cell_at(spot: Array) -> Array:
    return spot // _FINER


def at_spots(of_cells: Array, spot: Array) -> Array:
    return of_cells.repeat(_FINER)[spot]
