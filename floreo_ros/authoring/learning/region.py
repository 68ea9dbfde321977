"""The rays of a recording that reach a disc on the floor, whatever tracks they belong to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import Pipeline, groups
from ...core.geometry import Array
from ...core.models.measurements import Measurements
from ...core.models.rays.model import RayModel
from ...core.navigation.drift import DriftEstimator
from ...core.navigation.registration import Rigid
from ...core.sensing.cloud import Cloud
from ...core.sensing.floor import on_plane
from ...core.settings import Config

_MOST_VIEWS, _MOST_RAYS = 240, 3000
_RIM = np.exp(2j * np.pi * np.arange(16) / 16)
_STEP = 0.03  # Of the radius. A sensor that has moved less shows nothing new, and must not outvote the rest.
_VIEWS_A_PLACE = 10


@dataclass(frozen=True, eq=False)
class RegionScan:
    """One scan's rays. Places are complex, from the region's centre, and heights are above its floor, m."""

    sensor: complex
    sensor_height: float
    ends: Array
    heights: Array
    noise: float
    planar: bool


class RegionWatcher(Pipeline):
    """A pipeline that keeps views of a region, with the odometry's drift taken out. centre: in the tracking frame."""

    def __init__(self, config: Config, centre: complex, radius: float) -> None:
        super().__init__(config)
        self._centre, self._radius = centre, radius
        self._drifts: dict[str, DriftEstimator] = {}
        self._stays: dict[str, tuple[complex, int]] = {}  # Where each sensor has been for how many scans.
        self._offered, self._stride = 0, 1
        self.views: list[RegionScan] = []

    def _measure_rays(self, model: RayModel, cloud: Cloud) -> Measurements:
        returns = cloud.returns
        estimator = self._drifts.setdefault(returns.sensor.name, DriftEstimator(2 * self._radius))
        upright = cloud.columns.place[cloud.upright].astype(complex) + cloud.position
        drift = estimator.update(returns.stamp_ns, upright, cloud.position, returns.yaw)
        if self._is_new(returns.sensor.name, cloud.position) and (view := self._view(cloud, drift)):
            self._keep(view)
        return super()._measure_rays(model, cloud)

    def _is_new(self, sensor: str, position: complex) -> bool:
        place, scans = self._stays.get(sensor, (position, 0))
        has_moved = abs(position - place) > _STEP * self._radius
        self._stays[sensor] = (position, 1) if has_moved else (place, scans + 1)
        return has_moved or scans < _VIEWS_A_PLACE

    def _keep(self, view: RegionScan) -> None:
        """Evenly over a recording of any length. A stride of three drops neither of two sensors that take turns."""
        if self._offered % self._stride == 0:
            self.views.append(view)
        self._offered += 1
        if len(self.views) > _MOST_VIEWS:
            self.views, self._stride = self.views[::3], 3 * self._stride

    def _view(self, cloud: Cloud, drift: Rigid) -> RegionScan | None:
        """None where no ray ends in the region."""
        rays, radius = cloud.image.rays, self._radius
        centre = complex(drift.inverse()(np.array(self._centre))) - cloud.position
        ends = rays.x + 1j * rays.y
        along = centre * np.conj(ends) / rays.distance
        reach = (np.abs(along.imag) < radius) & (along.real > -radius) & (rays.distance > along.real - radius)
        rows = np.flatnonzero(reach)
        rows = rows[groups.sample(len(rows), _MOST_RAYS)]
        if not (np.abs(ends[rows] - centre) < radius).any():
            return None
        if cloud.plane is None:
            heights, sensor_height = _above_floor(cloud, rows, centre + radius * _RIM)
        else:
            heights, sensor_height = np.full(len(rows), cloud.plane.height), cloud.plane.height
        turn = complex(np.exp(1j * drift.turn))
        noise = cloud.returns.sensor.sigma
        return RegionScan(-centre * turn, sensor_height, (ends[rows] - centre) * turn, heights, noise, cloud.planar)


def _above_floor(cloud: Cloud, rows: Array, rim: Array) -> tuple[Array, float]:
    """The heights of those returns, and the sensor's. The relief may take in a low thing, but not at the rim."""
    rays, plane = cloud.image.rays, cloud.floor.plane
    relief = float(np.median(cloud.floor.sites(rim.astype(np.complex64)).base - on_plane(plane, rim.real, rim.imag)))
    return rays.z[rows] - on_plane(plane, rays.x[rows], rays.y[rows]) - relief, -plane[0] - relief
