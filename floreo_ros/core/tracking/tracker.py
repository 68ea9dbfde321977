"""The tracker's corrections: Kalman updates of many states at once."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, regular, transform, transposed
from ..models.state import HEADING, SIDEWAYS, SIZE, SPEED, X, Y


def correct(mean: Array, covariance: Array, jacobian: Array, innovation: Array, noise: Array) -> tuple[Array, Array]:
    """The Kalman update in Joseph's form. jacobian: (n, k, 9); innovation: (n, k); noise: (n, k, k)."""
    cross = covariance @ transposed(jacobian)
    gain = cross @ np.linalg.inv(jacobian @ cross + noise)
    corrected = transform(np.eye(SIZE) - gain @ jacobian, covariance) + transform(gain, noise)
    return mean + (gain @ innovation[:, :, None])[:, :, 0], corrected


def correct_component(
    mean: Array, covariance: Array, index: int, value: Array | float, variance: Array | float
) -> None:
    """Measure one component, in place."""
    cross = covariance[:, :, index].copy()
    gain = cross / (cross[:, index] + variance + 1e-12)[:, None]
    mean += gain * (value - mean[:, index])[:, None]
    covariance -= np.einsum("ni,nj->nij", gain, cross)


def correct_position(mean: Array, covariance: Array, measured: Array, variance: Array) -> None:
    """Measure the position (complex), in place, with the same variance on both axes."""
    correct_component(mean, covariance, X, measured.real, variance)
    correct_component(mean, covariance, Y, measured.imag, variance)


def correct_fitted(
    mean: Array, covariance: Array, fitted: Array, value: Array, posterior: Array
) -> tuple[Array, Array]:
    """Take over a fit of some components, and move the others as they are correlated with them.

    fitted: (k,) indices. value: (n, k), those components after the fit. posterior: (n, k, k), their covariance.
    """
    cross = covariance.take(fitted, 2)
    prior = cross.take(fitted, 1)
    gain = cross @ np.linalg.inv(regular(prior))
    corrected = covariance + transform(gain, posterior - prior)
    change = value - mean.take(fitted, 1)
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
    noise = np.maximum(std**2, (innovation[:, :, None] / gate) ** 2 - transform(jacobian, covariance))
    return correct(mean, covariance, jacobian, innovation, noise)
