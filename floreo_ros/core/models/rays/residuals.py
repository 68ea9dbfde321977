"""What the fit minimises: distances between rays and the edges of a candidate, with their derivatives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry import Array, clip, pair
from ...shapes.tabulation import closeness
from .candidates import Frames


@dataclass(frozen=True, eq=False)
class Residuals:
    """Each field is (n, m), for n poses."""

    error: Array  # m
    jacobian: Array  # (n, 5, m): of the error, by x, y, heading and the scales of length and width.
    variance: Array
    share: Array  # How much of an independent measurement it is.
    rival: Array  # The likelihood of its other explanations, where a perfect fit has one.


def along_normal(frames: Frames, place: Array, foot: Array, normal: Array) -> tuple[Array, Array]:
    """The distance of places from points of the class, along unit normals, and its Jacobian.

        error = normal · (place - position - R(heading) S(scales) foot)

    place, normal: along the sensor's axes. foot: in the class's coordinates.
    """
    against = np.conj(normal)
    local = against * frames.turn
    jacobian = np.empty((len(place), 5, place.shape[1]), dtype=np.float32)
    jacobian[:, 0], jacobian[:, 1] = -normal.real, against.imag
    arm = local * pair(foot.real * frames.length_scale, foot.imag * frames.width_scale)  # Along the normal, and across.
    jacobian[:, 2] = arm.imag
    jacobian[:, 3] = -local.real * _lever(foot.real, frames.half_size.real)
    jacobian[:, 4] = local.imag * _lever(foot.imag, frames.half_size.imag)
    return (against * (place - frames.position)).real - arm.real, jacobian


def _lever(coordinate: Array, half_size: Array) -> Array:
    """How far a point moves as the scale grows. A longer member of a class has more middle, and the same ends.

    So only a view of both ends tells the size, and not the step from a bumper to a windscreen.
    """
    return clip(coordinate * (2 / half_size), -1, 1) * half_size


def normal_equations(residuals: Residuals, doubt: Array) -> tuple[Array, Array]:
    """The information (n, 5, 5) and the gradient (n, 5) of robust least squares.

    doubt: (n, 5, 5), the covariance of the pose. An error that it can explain is no outlier.
    """
    jacobian, error = residuals.jacobian, residuals.error
    explained = np.einsum("nim,nim->nm", doubt.astype(np.float32) @ jacobian, jacobian)
    close = closeness(error * error / (residuals.variance + explained))
    likelihood = close * close
    weight = residuals.share * close * likelihood / ((likelihood + residuals.rival) * residuals.variance)
    weighted = jacobian * weight[:, None]
    return weighted @ jacobian.transpose(0, 2, 1), (weighted @ error[:, :, None])[:, :, 0]
