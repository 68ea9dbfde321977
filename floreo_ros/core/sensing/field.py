"""The sensor's field of view, as its returns have shown it."""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import Array, wrap
from .rays import Rays, elevation

_SECTORS = 36
_FADING = 2e-4  # Of elevation, each scan: a limit that a bump in the road stretched comes back.
# Beams do not start from one point, so returns nearer than this (m) overstate their slope.
_NEAR, _PARALLAX = 3.0, 0.01
_HORIZON = 0.03
_SAMPLE = 4000


class FieldOfView:
    """The lowest and the highest elevation of a return in each sector about the sensor's own x axis.

    Open sky gives no return, so the limits are remembered from scan to scan.
    """

    def __init__(self) -> None:
        self._highest = np.full(_SECTORS, -1.0, dtype=np.float32)
        self._lowest, self._upper, self._yaw = -self._highest, self._highest, 0.0

    def update(self, rays: Rays, yaw: float) -> None:
        self._yaw, some = float(wrap(yaw)), groups.sample(len(rays), _SAMPLE)
        z, distance = rays.z[some], rays.distance[some]
        up, sector = elevation(z, distance), self._sector(rays.bearing[some])
        highest = groups.maximum(sector, up - _PARALLAX * (distance < _NEAR), _SECTORS, empty=-1.0)
        self._highest = np.maximum(self._highest - _FADING, highest)
        self._lowest = np.minimum(self._lowest + _FADING, -groups.maximum(sector, -up, _SECTORS, empty=-1.0))
        # A sensor's opening is about the same all round, and one that looks nearly to the horizon looks past it.
        reaches = np.maximum(self._highest, self._lowest + 0.9 * (self._highest - self._lowest).max())
        self._upper = np.where(reaches > -2 * _HORIZON, np.maximum(reaches, _HORIZON), reaches)

    def limits(self, bearing: Array) -> tuple[Array, Array]:
        """The elevations between which the sensor is known to look; none where it has never had a return."""
        sector = self._sector(bearing)
        return self._lowest[sector], self._upper[sector]

    def _sector(self, bearing: Array) -> Array:
        return ((bearing - self._yaw + 4 * np.pi) * (_SECTORS / (2 * np.pi))).astype(np.intp) % _SECTORS
