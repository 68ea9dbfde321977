"""The sensor's field of view, as its returns have shown it."""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import Array, wrap
from ..robust import INLIER, ROUNDS, SURVEY_SAMPLE
from .rays import Rays, elevation

EDGE_ERROR = 0.03  # rad. Returns show the field's edge no better, as the robot sways.
_SECTORS = 36
_TILTS = np.exp(2j * np.pi * (np.arange(_SECTORS) + 0.5) / _SECTORS).view(float).reshape(-1, 2)  # By pitch and roll.
# Beams do not start from one point, so returns nearer than this (m) overstate their slope.
_NEAR_M, _PARALLAX_RAD = 3.0, 0.01
_FADING_RAD = 2e-4  # rad, each scan: a limit that a stray return stretched comes back.
_FOLLOWING_GAIN = 0.05  # The share by which the usual lowest ray follows each scan's.


class FieldOfView:
    """The lowest and the highest ray with a return, in each sector about the sensor's own x axis.

    Open sky gives no return, so the limits are remembered from scan to scan. They tilt with the robot, on a hill or
    on its springs. The lowest ray always ends on something, and so shows that tilt in every scan.
    """

    def __init__(self) -> None:
        # Angles as they would be with the first scan's tilt. NaN for a sector that has had no return.
        self._usual_lowest = self._lowest = self._highest = np.full(_SECTORS, np.nan)
        self._limits, self._yaw = (np.ones(_SECTORS), -np.ones(_SECTORS)), 0.0

    def turn_to(self, yaw: float) -> None:
        self._yaw = float(wrap(yaw))

    def update(self, rays: Rays, has_floor: bool = True) -> None:
        """Without a floor, the lowest returns tell nothing of the tilt, and only the very lowest of the opening."""
        lowest, highest = self._extremes(rays)
        if not has_floor:
            lowest = 0 * lowest + np.fmin.reduce(lowest)
        tilt = _tilt(lowest - self._usual_lowest) * has_floor
        lowest, highest = lowest - tilt, highest - tilt
        usual = np.where(np.isnan(self._usual_lowest), lowest, self._usual_lowest)
        self._usual_lowest = np.where(np.isnan(lowest), usual, usual + _FOLLOWING_GAIN * (lowest - usual))
        self._lowest = np.fmin(self._lowest + _FADING_RAD, lowest)
        self._highest = np.fmax(self._highest - _FADING_RAD, highest)
        lowest, highest = self._lowest + tilt, _reach(self._lowest + tilt, self._highest + tilt)
        self._limits = np.fmin(_as_elevation(lowest), 1), np.fmax(_as_elevation(highest), -1)

    def limits(self, direction: Array) -> tuple[Array, Array]:
        """The elevations between which the sensor is known to look; none where it has never had a return."""
        sector = self._sector(direction)
        return self._limits[0][sector], self._limits[1][sector]

    def _extremes(self, rays: Rays) -> tuple[Array, Array]:
        """The angles of each sector's lowest and highest return in this scan, or NaN."""
        some = groups.sample(len(rays), SURVEY_SAMPLE)
        distance, sector = rays.distance[some], self._sector(rays.bearing[some])
        up = np.arctan2(rays.z[some], distance)
        lowest = -groups.maximum(sector, -up, _SECTORS)
        highest = groups.maximum(sector, up - np.float32(_PARALLAX_RAD) * (distance < _NEAR_M), _SECTORS)
        seen = np.where(np.isfinite(lowest), 1, np.nan)
        return seen * lowest, seen * highest

    def _sector(self, direction: Array) -> Array:
        return np.floor((direction - self._yaw) * (_SECTORS / (2 * np.pi))).astype(np.intp) % _SECTORS


def _tilt(rise: Array) -> Array:
    """Each sector's rise under the pitch and roll that agree best with the measured ones, which may be NaN."""
    known = np.isfinite(rise)
    rise, weight = np.where(known, rise, 0), known
    for _ in range(ROUNDS):
        weighted = _TILTS.T * weight
        tilt = _TILTS @ np.linalg.lstsq(weighted @ _TILTS, weighted @ rise, rcond=None)[0]
        weight = known / (1 + ((rise - tilt) / (EDGE_ERROR / INLIER)) ** 2)
    return tilt


def _reach(lowest: Array, highest: Array) -> Array:
    """A sensor's opening is about the same all round. Towards open sky, one that nears the horizon looks past it."""
    reach = np.maximum(highest, lowest + 0.9 * np.fmax.reduce(highest - lowest))
    is_open = (reach > highest) | (np.count_nonzero(highest > 0) < np.count_nonzero(np.isfinite(highest)) / 2)
    return np.where(is_open & (reach > -2 * EDGE_ERROR), np.maximum(reach, EDGE_ERROR), reach)


def _as_elevation(angle: Array) -> Array:
    angle = np.minimum(np.maximum(angle, -np.pi / 2), np.pi / 2)
    return elevation(np.sin(angle), np.cos(angle))
