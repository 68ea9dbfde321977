"""The tracker's corrections: Kalman updates of many states at once."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, as_pairs, wrap
from . import motion
from .motion import HEADING, SIDEWAYS, SIZE, SPEED

POSE = np.array([motion.X, motion.Y, HEADING])
_SO_LARGE_THAT_IT_IS_SKIPPED = 1e12


def correct(mean: Array, covariance: Array, jacobian: Array, innovation: Array, noise: Array) -> tuple[Array, Array]:
    """The Kalman update in Joseph's form. jacobian: (n, k, 9); innovation: (n, k); noise: (n, k, k)."""
    cross = covariance @ motion.transposed(jacobian)
    gain = cross @ np.linalg.inv(jacobian @ cross + noise)
    corrected = motion.transform(np.eye(SIZE) - gain @ jacobian, covariance) + motion.transform(gain, noise)
    return mean + (gain @ innovation[:, :, None])[:, :, 0], corrected


def correct_component(mean: Array, covariance: Array, index: int, value: Array | float, variance: Array) -> Array:
    """Measure one component, in place. Returns the squared innovations in standard deviations."""
    cross = covariance[:, :, index].copy()
    total = cross[:, index] + variance + 1e-12
    innovation = value - mean[:, index]
    gain = cross / total[:, None]
    mean += gain * innovation[:, None]
    covariance -= gain[:, :, None] * cross[:, None, :]
    return innovation**2 / total


def correct_position(mean: Array, covariance: Array, measured: Array, variance: Array) -> tuple[Array, Array]:
    """Measure the position (complex), with the same variance on both axes."""
    mean, covariance = mean.copy(), covariance.copy()
    correct_component(mean, covariance, motion.X, measured.real, variance)
    correct_component(mean, covariance, motion.Y, measured.imag, variance)
    return mean, covariance


def correct_centroid(
    mean: Array, covariance: Array, centroid: Array, previous: Array, noise_std: Array, scatter: Array
) -> tuple[Array, Array]:
    """The paper's correction: the mean of the points, and the direction in which it lies from the last position.

    centroid, previous: (n,) complex. scatter: (n,), the standard deviation of the centroid. A displacement
    within it has no direction, and leaves the heading alone.
    """
    displacement = centroid - previous
    turn = wrap(np.angle(displacement) - mean[:, HEADING])
    innovation = np.column_stack([as_pairs(centroid - motion.position(mean)), turn])
    noise = np.repeat(np.diag(noise_std**2)[None], len(mean), axis=0)
    noise[np.abs(displacement) <= 2 * scatter, 2, 2] = _SO_LARGE_THAT_IT_IS_SKIPPED
    return correct(mean, covariance, np.repeat(np.eye(SIZE)[None, POSE], len(mean), axis=0), innovation, noise)


def correct_fitted(
    mean: Array, covariance: Array, fitted: Array, prior_information: Array, change: Array, posterior: Array
) -> tuple[Array, Array]:
    """Take over a fit of some components, and move the others as they are correlated with them.

    fitted: (k,) indices; prior_information: (n, k, k), the inverse of their covariance before the fit;
    change: (n, k), what the fit added to them; posterior: (n, k, k), their covariance after it.
    """
    cross = covariance[:, :, fitted]
    gain = cross @ prior_information
    corrected = covariance + motion.transform(gain, posterior - cross[:, fitted])
    return mean + (gain @ change[:, :, None])[:, :, 0], (corrected + corrected.swapaxes(1, 2)) / 2


def correct_doppler(
    mean: Array, covariance: Array, direction: Array, radial_speed: Array, std: float, gate: float
) -> tuple[Array, Array]:
    """Measure the speed along `direction` (complex, unit). A value outside the gate counts for less."""
    local = np.exp(1j * mean[:, HEADING]) * np.conj(direction)
    seen = local * (mean[:, SPEED] + 1j * mean[:, SIDEWAYS])
    jacobian = np.zeros((len(mean), 1, SIZE))
    jacobian[:, 0, SPEED], jacobian[:, 0, SIDEWAYS], jacobian[:, 0, HEADING] = local.real, -local.imag, -seen.imag
    innovation = (radial_speed - seen.real)[:, None]
    noise = np.maximum(std**2, (innovation[:, :, None] / gate) ** 2 - motion.transform(jacobian, covariance))
    return correct(mean, covariance, jacobian, innovation, noise)
