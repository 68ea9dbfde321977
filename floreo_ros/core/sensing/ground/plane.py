"""The plane that most of the floor lies on."""

from __future__ import annotations

import numpy as np

from ... import groups
from ...geometry import Array, which
from ...robust import FIT_SAMPLE, TRIALS, biweight
from ..floor import PLANE_ERROR, Floor, Slope
from ..rays import Rays

_LEVEL_TRIALS = np.array([0.01, 0.03, 0.08, 0.15, 0.3, 0.5])  # Quantiles of height at which level planes are tried.
_STEEPEST = 0.35
# A plane with so few returns beneath it, beside those on it, counts so many times.
_STRAY_SHARE, _LOWEST_WORTH = 0.03, 3
_DAMPING = np.diag([1e-3, 1.0, 1.0])
_ABOVE_SENSOR = 0.3  # m. A cloud given at the robot's base has its floor at the sensor's height.


def find_plane(rays: Rays, noise: float, last: Floor | None) -> Slope | None:
    """None where hardly a return is low enough."""
    low = which(rays.z < _ABOVE_SENSOR)
    if len(low) < 3:
        return None
    sample = rays.take(low[groups.sample(len(low), FIT_SAMPLE)])
    return refined(_consensus(sample, noise, last), sample, noise)


def thickness(noise: float, distance: Array, per_metre: float) -> Array:
    """How far off the floor its own returns may seem to lie, m."""
    return 1.5 * noise + 0.01 + per_metre * distance


def trial_planes(points: Array, count: int) -> tuple[Array, Array]:
    """Through three of the points (n, 3) each: unit normals, and offsets by which normal · point + offset = 0."""
    first, second, third = points[(groups.draws(3 * count).reshape(3, -1) * len(points)).astype(np.intp)]
    normals = np.cross(second - first, third - first)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    normals = np.where(lengths > 1e-9, normals / (lengths + 1e-12), (0.0, 0.0, 1.0))
    return normals, -(normals * first).sum(axis=1)


def _consensus(sample: Rays, noise: float, last: Floor | None) -> Array:
    """The plane with the most returns on it, less those beneath it and those just above it.

    A plane through walls has as many returns just above it as on it, and a table top has the floor beneath it. So
    has a plane that is tilted from a near pallet's deck down to the far floor.
    """
    design = np.array([np.ones_like(sample.x), sample.x, sample.y])
    normals, offsets = trial_planes(np.column_stack([sample.x, sample.y, sample.z]), TRIALS)
    tilted = -np.column_stack([offsets, normals[:, :2]]) / (normals[:, 2:] + 1e-12)
    level = np.outer(np.sort(sample.z)[(_LEVEL_TRIALS * len(sample)).astype(int)], [1, 0, 0])
    planes = np.vstack([level, tilted, *([] if last is None else [last.plane])])
    planes = planes[(np.hypot(planes[:, 1], planes[:, 2]) < _STEEPEST) & (planes[:, 0] < _ABOVE_SENSOR)]
    off = (sample.z - planes.astype(np.float32) @ design) / thickness(noise, sample.distance, PLANE_ERROR)
    votes = np.int8(5) * (np.abs(off) < 1) - np.int8(3) * (np.abs(off - 2) < 1) - np.int8(2) * (off < -3)
    on_it, beneath = np.count_nonzero(np.abs(off) < 1, axis=1), np.count_nonzero(off < -1.5, axis=1)
    is_lowest = beneath < _STRAY_SHARE * on_it
    return planes[(votes.sum(axis=1, dtype=np.int16) * np.where(is_lowest, _LOWEST_WORTH, 1)).argmax()]


def refined(plane: Array, sample: Rays, noise: float) -> Slope:
    """The plane, moved to the returns that lie near it."""
    design = np.array([np.ones(len(sample)), sample.x, sample.y])
    gate = 1.5 * thickness(noise, sample.distance, PLANE_ERROR)
    for _ in range(2):
        error = sample.z - plane @ design
        weighted = design * biweight(error / gate)
        plane = plane + np.linalg.solve(weighted @ design.T + _DAMPING, weighted @ error)
    return float(plane[0]), float(plane[1]), float(plane[2])
