"""Hills and dips, as a Gaussian process that is grown outwards from returns that are surely ground.

A return counts as ground where it lies as near the surface as the surface is certain there. So each round reaches a
little further, follows the slope that it has found so far, and does not climb a roof.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ...geometry import Array
from ...robust import INLIER, biweight

_SPACING, _REACH, _WIDTH = 18.0, 70.0, 16.0  # m: between the bumps that it is a sum of, to the last, and of each.
_PLANE_STD = (0.3, 0.03, 0.03)  # What the plane beneath it may be off by: m, and m per metre.
_GATE_BENEATH = 3.5  # Standard deviations. A return further beneath still pulls, only no harder.
_CORRELATION = 4.0  # Returns that the surface was unsure about share their errors, and count for so much less.


def basis(places: Array) -> Array:
    """(places, functions), float32: a plane, and bumps on a hexagonal grid. places: complex, from the sensor."""
    column, row = np.indices((17, 17)).reshape(2, -1) - 8
    centres = _SPACING * (column + np.exp(1j * np.pi / 3) * row)
    bumps = np.exp(-((np.abs(places[:, None] - centres[np.abs(centres) < _REACH]) / _WIDTH) ** 2) / 2)
    plane = np.column_stack([np.ones(len(places)), places.real, places.imag]) * _PLANE_STD
    # Tiny products are subnormal, and many times slower.
    return np.hstack([plane, np.where(bumps > 1e-4, bumps, 0)]).astype(np.float32)


def grow(design: Array, height: Array, noise: Array, sure: Array, hilliness: float, rounds: int) -> Array:
    """The coefficients of the basis.

    design: the basis at each return. height: above the plane. noise: the standard deviation of the ground's returns
    about the surface. sure: the returns to start from. hilliness: the standard deviation of a bump's height, m.
    """
    prior = np.diag(np.where(np.arange(design.shape[1]) < len(_PLANE_STD), 1.0, hilliness**-2))
    variance, across = noise * noise, np.ascontiguousarray(design.T)
    trust = sure.astype(np.float32)
    for left in reversed(range(rounds)):
        weighted = across * (trust / variance)
        root = _root_of_inverse(weighted @ design + prior)
        coefficients = (root @ (weighted @ height @ root)).astype(np.float32)
        if left:
            spread = design @ root.astype(np.float32)
            doubt = np.einsum("nk,nk->n", spread, spread)
            trust = _trust(height - design @ coefficients, variance, doubt)
    return coefficients


def _root_of_inverse(information: Array) -> Array:
    """R with R Rᵀ = information⁻¹, in half the time of numpy's inverse."""
    return lapack.dtrtri(lapack.dpotrf(information)[0])[0]


def _trust(error: Array, variance: Array, doubt: Array) -> Array:
    """From 0 to 1, for each return. doubt: the variance of the surface there."""
    off = error / np.sqrt(variance + doubt)
    trust = np.where(off > 0, biweight(off / INLIER), 1 / (1 + np.abs(off) / _GATE_BENEATH))
    return trust * variance / (variance + _CORRELATION * doubt)
