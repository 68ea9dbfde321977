"""Between surveys, only the floor's plane is followed.

A flat floor is the same wherever the robot drives. An uneven one stays where it is, and so moves past the sensor.
"""

from __future__ import annotations

import numpy as np

from ... import groups
from ...geometry import Array
from ...robust import FEWEST_RETURNS
from ..floor import CENTRES, PLANE_ERROR, Floor, cell_at, cell_of, on_plane
from ..rays import Rays
from .plane import refined, thickness

# m. The most that its relief, where it is in sight, and its greatest standard deviation add up to.
_MOST_RELIEF_M = 0.1
_CENTRAL_SHARE = 0.75  # The share of those that must lie in the middle half of its thickness.
_MOST_BENEATH = 0.1  # Beside those on it.


def is_flat(floor: Floor) -> bool:
    std = floor.std.max()
    return bool(np.abs(floor.relief[floor.std < std / 2]).max(initial=0) + std < _MOST_RELIEF_M)


def carried(floor: Floor, shift: Array) -> Floor:
    """The floor as a sensor sees it that has moved by `shift` (3,). A split goes with the sensor."""
    x, y, z = shift.tolist()
    sites = floor.sites(CENTRES + complex(x, y))
    plane, cell = (float(on_plane(floor.plane, x, y)) - z, *floor.plane[1:]), cell_at(sites.spot)
    relief = sites.base - on_plane(plane, CENTRES.real, CENTRES.imag) - z
    return Floor(plane, relief, floor.roughness[cell], floor.std[cell], floor.split)


def followed(floor: Floor, rays: Rays, noise: float) -> Floor | None:
    """The floor with this scan's height and tilt. None where its returns no longer lie on it, as after a jolt."""
    some = rays.take(groups.sample(len(rays)))
    some = some.but(z=some.z - floor.relief[cell_of(some.bearing, some.distance)])
    off = (some.z - on_plane(floor.plane, some.x, some.y)) / thickness(noise, some.distance, PLANE_ERROR)
    on_it = np.abs(off) < 1
    count, close, beneath = map(np.count_nonzero, (on_it, np.abs(off) < 0.5, off < -1))
    if count < FEWEST_RETURNS or close < _CENTRAL_SHARE * count or beneath > _MOST_BENEATH * count:
        return None
    return floor.tilted(refined(np.array(floor.plane), some.take(on_it), noise))
