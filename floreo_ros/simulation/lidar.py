"""A ray sensor's scans of a scene, with their truth."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..core.geometry import Array, as_pairs
from ..messages.encoding import MountedScan
from .bodies import Body
from .casting import NO_BODY, RayBundle, cast
from .frames import Frame, stamp, truth_of
from .sensors import Lidar as Lidar
from .trajectories import Path

_REGION_CORNERS = 24


def record(
    lidar: Lidar,
    carrier: Path,
    bodies: Sequence[Body],
    rng: np.random.Generator,
    duration: float,
    ceiling: float | None = None,
) -> Iterator[Frame]:
    for number in range(round(duration * lidar.rate)):
        yield look(lidar, carrier, bodies, rng, number / lidar.rate, ceiling)


def look(
    lidar: Lidar,
    carrier: Path,
    bodies: Sequence[Body],
    rng: np.random.Generator,
    time: float,
    ceiling: float | None = None,
    cast: Callable[..., tuple[Array, Array]] = cast,
) -> Frame:
    """ceiling: m above the floor. The scene is cast on level ground, and then sheared onto the slope."""
    at = carrier(time)
    rays, rotation = lidar.rays(at, time), lidar.rotation(at)
    distances, struck = cast(rays, bodies, time, rng, ceiling)
    hit = distances < lidar.reach
    origin = np.array([at.x, at.y, lidar.height + lidar.slope * at.x])
    scan = MountedScan(
        stamp(time),
        _points(lidar, rays, distances, hit, rng),
        sensor=lidar.name,
        origin=origin,
        yaw=float(np.arctan2(rotation[1, 0], rotation[0, 0])),
        misses=_misses(lidar, rays, hit, origin[2]) if lidar.planar else None,
        rotation=rotation,
        optical=lidar.pattern == "camera",
    )
    return Frame(scan, _truth(lidar, bodies, struck[hit], time), _region(lidar, rays), struck[hit])


def _points(lidar: Lidar, rays: RayBundle, distances: Array, hit: Array, rng: np.random.Generator) -> Array:
    """(m, 3): the returns, with noise along their rays."""
    slopes = rays.slopes[hit]
    secant = np.hypot(1, slopes)
    distance = distances[hit] + rng.normal(0, lidar.noise(distances[hit] * secant)) / secant
    places = rays.place + distance * rays.directions[np.nonzero(hit)[0]]
    return np.column_stack([places.real, places.imag, rays.height + slopes * distance + lidar.slope * places.real])


def _misses(lidar: Lidar, rays: RayBundle, hit: Array, z: float) -> Array:
    ends = as_pairs(rays.place + lidar.reach * rays.directions[~hit[:, 0]])
    return np.column_stack([ends, np.full(len(ends), z)])


def _truth(lidar: Lidar, bodies: Sequence[Body], struck: Array, time: float) -> list[dict[str, Any]]:
    counts = np.bincount(struck[struck != NO_BODY], minlength=len(bodies)).tolist()
    return [
        truth_of(number, body.label, body.outline, body.path(time), point_count=n, ignore=n < lidar.fewest_points)
        for number, (body, n) in enumerate(zip(bodies, counts, strict=True))
        if body.label
    ]


def _region(lidar: Lidar, rays: RayBundle) -> Array:
    """The ground that is in view and near enough to be scored: a disc, or a camera's wedge."""
    if lidar.pattern != "camera":
        circle = np.exp(2j * np.pi * np.arange(_REGION_CORNERS) / _REGION_CORNERS)
        return as_pairs(rays.place + lidar.scored_range * circle)
    arc = np.exp(1j * (rays.heading + lidar.opening * np.linspace(-0.5, 0.5, _REGION_CORNERS // 2)))
    return as_pairs(rays.place + lidar.scored_range * np.append(0, arc))
