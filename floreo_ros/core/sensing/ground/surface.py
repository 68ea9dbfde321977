"""The floor's relief over its plane."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ... import groups
from ...geometry import Array
from ...robust import ROUNDS, biweight
from ..floor import CELLS, CENTRES, LEVEL_ERROR, PLANE_ERROR, RINGS, SECTORS, Floor
from . import terrain
from .bare import Ground
from .plane import thickness

FINEST_RADIUS = 1.0  # Cells.
# Each pass: the smoothing radius in cells, and how far above the surface a return still counts, per metre of range.
_PASSES = ((1.7, PLANE_ERROR), (FINEST_RADIUS, LEVEL_ERROR))
_BENEATH_RATIO = 5.0  # Times as far beneath it. More objects stand on the floor than lie under it.
_TERRAIN_SAMPLE = 500  # Returns.
_HILLINESS = 4.0  # Times the height of bumps. Where low objects matter the floor is flat, and hills would swallow them.
_ROUGHNESS_STDS = 3.5  # Standard deviations of the floor's returns that the clearance covers.
_ROUGHEST = 0.009  # m per metre of range: returns so far off still count as the floor's in that.
_UNSEEN_STD = 1.5  # Times the height of bumps: how far off the floor may be where it is out of sight.
_HALF_KNOWN_WEIGHT = 0.3  # The weight of returns from which a cell's floor is half known.


def fit_surface(ground: Ground, noise: float, bumps: float, last: Floor | None) -> tuple[Array, Array, Array]:
    """The relief, roughness and `std` of a `Floor`. A cell with no floor nearby keeps the coarser answer."""
    cell, distance, height = ground.cell, ground.distance, ground.height
    relief = _terrain(ground, noise, bumps, last)
    trust = 1 / np.sqrt(np.bincount(cell)[cell].astype(np.float32))
    for radius, per_metre in _PASSES:
        error = height - relief[cell]
        gate = thickness(noise, distance, per_metre) + bumps * radius / 1.5
        weight = trust * biweight(np.maximum(error, -error / _BENEATH_RATIO) / gate)
        step, support = smoothed(cell, error, weight, radius)
        relief += step
    error = height - relief[cell]
    weight = trust * biweight(error / thickness(noise, distance, _ROUGHEST) / 1.5)
    roughness = _ROUGHNESS_STDS * np.sqrt(smoothed(cell, error * error, weight, 3.5)[0])
    return relief, roughness, _UNSEEN_STD * bumps * _HALF_KNOWN_WEIGHT / (support + _HALF_KNOWN_WEIGHT)


def _terrain(ground: Ground, noise: float, bumps: float, last: Floor | None) -> Array:
    """The height of hills over the plane in each cell, from one return a cell. The last scan's gives it a start."""
    delegate = np.full(CELLS, groups.NONE)
    delegate[ground.cell] = np.arange(len(ground))
    delegate = delegate[delegate != groups.NONE]
    some = ground.take(delegate[groups.sample(len(delegate), _TERRAIN_SAMPLE)])
    std = thickness(noise, some.distance, LEVEL_ERROR)
    sure = np.abs(some.height) < std
    if sure.any():
        sure &= some.distance <= np.sort(some.distance[sure])[np.count_nonzero(sure) // 2]
    if last is not None:
        sure |= np.abs(some.height - last.relief[some.cell]) < std
    rounds = ROUNDS + (last is None)
    return _basis() @ terrain.grow(_basis().take(some.cell, 0), some.height, std, sure, _HILLINESS * bumps, rounds)


@lru_cache(maxsize=1)
def _basis() -> Array:
    return terrain.basis(CENTRES)


def smoothed(cell: Array, values: Array, weight: Array, radius: float) -> tuple[Array, Array]:
    """The weighted mean of values round each cell, and the weight. The mean falls to zero where that is little."""
    sums = np.array([np.bincount(cell, each, CELLS) for each in (weight * values, weight)], dtype=np.float32)
    around, along = _kernels(radius)
    total, mass = (around @ sums.reshape(2, SECTORS, RINGS) @ along).reshape(2, -1)
    return total / (mass + _HALF_KNOWN_WEIGHT), mass


@lru_cache(maxsize=8)
def _kernels(radius: float) -> tuple[Array, Array]:
    def gaussian(steps: Array) -> Array:
        return np.where(steps < 4 * radius, np.exp(-((steps / radius) ** 2) / 2), 0).astype(np.float32)

    sectors, rings = (np.abs(np.subtract.outer(np.arange(count), np.arange(count))) for count in (SECTORS, RINGS))
    return gaussian(np.minimum(sectors, SECTORS - sectors)), gaussian(rings)
