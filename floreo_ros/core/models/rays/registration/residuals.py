"""What the fit minimises: distances between rays and the edges of a candidate, with their derivatives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....geometry import Array, coordinates, from_coordinates, scaled
from ....robust import closeness
from ..candidates import Transforms

OUTLIER_LIKELIHOOD = np.array(0.02, dtype=np.float32)  # Of a ray that is far off, beside a perfect fit.


@dataclass(frozen=True, eq=False)
class Residuals:
    """Each field is (n, m), for n poses."""

    depth: Array  # m: how far the ray lies within the edge.
    slopes: list[Array]  # Of that, by x, y, heading and the scales of length and width.
    variance: Array
    share: Array  # How much of an independent measurement it is.
    rival: Array  # The likelihood of its other explanations, where a perfect fit has one.


def slopes_along(normal: Array, foot: Array, frames: Transforms, half_size: Array) -> list[Array]:
    """How far points of the class move along unit normals, as each number of the pose grows.

    normal: along the axes of the pose. foot: in the class's coordinates.
    """
    shift, stretch = normal * frames.turn, scaled(normal, _lever(foot, half_size))
    return [shift.real, shift.imag, (normal * np.conj(scaled(foot, frames.scale))).imag, stretch.real, stretch.imag]


def _lever(foot: Array, half_size: Array) -> Array:
    """How far a point moves as the scales grow. A longer member of a class has more middle, and the same ends.

    So only a view of both ends tells the size, and not the step from a bumper to a windscreen.
    """
    half = coordinates(half_size)
    return from_coordinates(np.minimum(np.maximum(coordinates(foot + foot), -half), half))


def normal_equations(residuals: Residuals, doubt: Array) -> Array:
    """(n, 5, 6): the information of robust least squares, and beside it the gradient.

    doubt: (n, 5, 5) float32, the covariance of the pose. An error that it can explain is no outlier.
    """
    rows = np.array([*residuals.slopes, residuals.depth])
    jacobian = rows[:5].swapaxes(0, 1)
    explained = np.einsum("nim,nim->nm", doubt @ jacobian, jacobian)
    close = closeness(np.square(rows[5]) / (residuals.variance + explained))
    likelihood = close * close
    weight = residuals.share * close * likelihood / ((likelihood + residuals.rival) * residuals.variance)
    return (rows[:5] * weight).swapaxes(0, 1) @ rows.transpose(1, 2, 0)
