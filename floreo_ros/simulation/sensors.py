"""Ray sensors: how they are mounted, and where their rays point."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from transforms3d.euler import euler2mat

from ..core.geometry import Array
from .casting import RayBundle
from .trajectories import State

# Lowest and highest beam in degrees, after common sensors.
ELEVATIONS = {1: (0.0, 0.0), 16: (-15.0, 15.0), 32: (-25.0, 10.0), 64: (-24.8, 2.0), 128: (-22.5, 22.5)}
# The axes of an optical frame (right, down, forward) as columns, in the frame of the camera's body.
_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
# Rays that a dome fires in one turn and in one nod. Their ratio is irrational, so that no ray comes twice.
_RAYS_A_TURN, _RAYS_A_NOD = 350 * np.pi, 40 * np.sqrt(2)
_NOMINAL_RANGE = 4.0  # m. A camera's noise is `noise_std` here, and half of that grows with the range squared.


@dataclass(frozen=True)
class Lidar:
    """One beam makes a planar scanner. slope: the rise of the ground per metre along x; the sensor tilts with it.

    pattern: `rings` of beams; a `dome`, whose beams × columns rays never repeat; or a `camera` with that many pixels.
    elevations: degrees of the lowest and highest ray; by default those of a common sensor with so many beams.
    roll, pitch, yaw: of its mounting, rad; a positive pitch looks down. opening: a camera's, left to right, rad.
    """

    beams: int = 64
    columns: int = 1440
    height: float = 1.8
    slope: float = 0.0
    rate: float = 10.0
    reach: float = 80.0
    noise_std: float = 0.02
    scored_range: float = 35.0
    fewest_points: int = 15  # Truth with fewer is marked `ignore`.
    name: str | None = None
    pattern: str = "rings"
    elevations: tuple[float, float] | None = None
    roll: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0
    opening: float = 2 * np.pi

    @property
    def planar(self) -> bool:
        return self.beams == 1

    def rays(self, carrier: State, time: float) -> RayBundle:
        place, heading = complex(carrier.x, carrier.y), carrier.heading + self.yaw
        bearings, slopes = self._pattern(round(time * self.rate))
        if self.roll or self.pitch:
            bearings, slopes = _tilted(bearings, slopes, euler2mat(self.roll, self.pitch, 0))
        order = np.argsort(bearings)
        return RayBundle(place, self.height, heading, bearings[order], slopes[order])

    def rotation(self, carrier: State) -> Array:
        """(3, 3): from the frame that its driver publishes in to the tracking frame."""
        body = euler2mat(self.roll, self.pitch, carrier.heading + self.yaw)
        return body @ _OPTICAL if self.pattern == "camera" else body

    def noise(self, ranges: Array) -> Array:
        """The standard deviation along the ray, m."""
        growth = (1 + (ranges / _NOMINAL_RANGE) ** 2) / 2 if self.pattern == "camera" else np.ones_like(ranges)
        return self.noise_std * growth

    def _pattern(self, scan: int) -> tuple[Array, Array]:
        """Bearings (columns,) and slopes (columns, beams) of the sensor's rays, were it level."""
        low, high = np.radians(self.elevations or ELEVATIONS[self.beams])
        if self.pattern == "dome":
            fired = np.arange(self.beams * self.columns) + scan * self.beams * self.columns
            nod = (1 + np.sin(2 * np.pi * fired / _RAYS_A_NOD)) / 2
            return 2 * np.pi * (fired / _RAYS_A_TURN % 1) - np.pi, np.tan(low + (high - low) * nod)[:, None]
        if self.pattern == "camera":
            across = np.tan(self.opening / 2) * np.linspace(-1, 1, self.columns)
            upward = np.linspace(np.tan(low), np.tan(high), self.beams)
            return np.arctan(across), upward / np.hypot(1, across)[:, None]
        slopes = np.tan(np.linspace(low, high, self.beams))
        return np.linspace(-np.pi, np.pi, self.columns, endpoint=False), np.tile(slopes, (self.columns, 1))


def _tilted(bearings: Array, slopes: Array, rotation: Array) -> tuple[Array, Array]:
    """Tilting breaks the columns up, so each ray becomes one."""
    each = np.repeat(bearings, slopes.shape[1])
    x, y, z = rotation @ np.array([np.cos(each), np.sin(each), slopes.ravel()])
    return np.arctan2(y, x), (z / np.maximum(np.hypot(x, y), 1e-9))[:, None]


_INDOORS = Lidar(reach=25.0, noise_std=0.015, scored_range=7.0, fewest_points=20)
_CAMERA = replace(_INDOORS, pattern="camera", opening=1.5, reach=9.0)
# The kinds of sensor that a small robot carries.
SENSORS = {
    "laser": replace(_INDOORS, beams=1, columns=1080, height=0.13, noise_std=0.01, fewest_points=5),
    "spinning": replace(_INDOORS, beams=16, columns=1200, height=0.55),
    "dome": replace(_INDOORS, pattern="dome", beams=40, columns=500, elevations=(-7, 52), height=0.5, pitch=0.45),
    "wide": replace(_INDOORS, beams=64, columns=512, elevations=(-45, 45), height=0.75),
    "camera": replace(_CAMERA, beams=120, columns=200, elevations=(-29, 29), height=0.5, pitch=0.1),
}


def random_sensor(kind: str, rng: np.random.Generator) -> Lidar:
    """One of SENSORS, with another height, tilt, density and noise."""
    usual = SENSORS[kind]
    varied = replace(usual, noise_std=rng.uniform(0.005, 0.025), columns=round(usual.columns * rng.uniform(0.6, 1.4)))
    if usual.planar:
        return replace(varied, height=rng.uniform(0.08, 0.45))
    pitch = {"dome": rng.uniform(0.15, 0.7), "camera": rng.uniform(-0.05, 0.3)}.get(kind, rng.normal(0, 0.03))
    return replace(varied, height=rng.uniform(0.3, 1.2), roll=rng.normal(0, 0.02), pitch=pitch, yaw=rng.normal(0, 0.4))
