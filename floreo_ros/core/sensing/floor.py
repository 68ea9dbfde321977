"""The floor about the sensor: a plane, and the relief over it in polar cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, angle
from .rays import Rays

SECTORS, RINGS = 72, 64
CELLS = SECTORS * RINGS
_RINGS_PER_ROOT = 6.0  # A ring's number is this times the root of its range in metres.

Slope = tuple[float, float, float]  # A plane: its height beneath the sensor, and its rise per metre along x and y.


@dataclass(frozen=True, eq=False)
class Floor:
    """Heights are relative to the sensor.

    relief, roughness: for each cell, the height over the plane, and how far the floor's returns reach above that.
    doubt: the standard deviation of that height. It is large where the floor is out of sight.
    """

    plane: Slope
    relief: Array
    roughness: Array
    doubt: Array

    @classmethod
    def level_with(cls, z: float) -> Floor:
        """For a cloud that shows no floor."""
        nothing = np.zeros(CELLS, dtype=np.float32)
        return cls((z, 0.0, 0.0), nothing, nothing, nothing)

    def under(self, places: Array) -> Array:
        """The floor's height at places, complex, from the sensor."""
        return on_plane(self.plane, places.real, places.imag) + self.relief[cell_of(angle(places), np.abs(places))]

    def doubt_at(self, places: Array) -> Array:
        return self.doubt[cell_of(angle(places), np.abs(places))]

    def above(self, rays: Rays, clearance: float, rough: bool) -> tuple[Array, Array]:
        """Each return's height above the floor, and whether that is over the clearance and, if asked, the roughness."""
        cell = cell_of(rays.bearing, rays.distance)
        height = rays.z - on_plane(self.plane, rays.x, rays.y)
        height -= self.relief.take(cell)
        return height, height > (np.maximum(self.roughness, clearance).take(cell) if rough else clearance)


def on_plane(plane: Slope, x: Array, y: Array) -> Array:
    return plane[0] + plane[1] * x + plane[2] * y


def cell_of(bearing: Array, distance: Array) -> Array:
    cell = bearing * (0.9999 * SECTORS / (2 * np.pi))
    cell += SECTORS / 2
    np.floor(cell, out=cell)
    cell *= RINGS
    cell += np.sqrt(distance * _RINGS_PER_ROOT**2).clip(0, RINGS - 1)
    return cell.astype(np.intp)


def cell_centres() -> Array:
    """Complex, from the sensor."""
    sector, ring = np.indices((SECTORS, RINGS)).reshape(2, -1) + 0.5
    return (ring / _RINGS_PER_ROOT) ** 2 * np.exp(2j * np.pi * (sector / SECTORS - 0.5))
