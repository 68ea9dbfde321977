"""The paper's 2:1 Lambda:Omicron motion model, for many states at once.

With the sideways speed and the two scales fixed, it is the paper's filter.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..geometry import Array, transform, transposed
from ..models.state import ACCELERATION, HEADING, SIDEWAYS, SIZE, SPEED, TURN_RATE, X, Y

NOISE_INTERVAL = 0.1
_IDENTITY = np.eye(SIZE)
_PLACE, _VELOCITY = slice(X, Y + 1), slice(SPEED, SIDEWAYS + 1, SIDEWAYS - SPEED)


def step(mean: Array, interval: Array | float, grip: Array) -> tuple[Array, Array, Array]:
    """Advance by `interval` seconds. Returns the new mean and its Jacobians by the state and by the noise.

    The position moves by the mean of the old and the new velocity (Tustin's rule). grip: (n,), the share of the
    sideways speed that is left after the interval.
    """
    moved = mean.copy()
    moved[:, HEADING] += interval * mean[:, TURN_RATE]
    moved[:, SPEED] += interval * mean[:, ACCELERATION]
    moved[:, SIDEWAYS] *= grip
    before, after = interval / 2 * np.exp(1j * mean[:, HEADING]), interval / 2 * np.exp(1j * moved[:, HEADING])
    first = before * (mean[:, SPEED] + 1j * mean[:, SIDEWAYS])
    second = after * (moved[:, SPEED] + 1j * moved[:, SIDEWAYS])
    way = first + second
    moved[:, X] += way.real
    moved[:, Y] += way.imag

    # Rows 0 and 1 hold the derivatives of the position, as complex numbers, by the state and by the noise.
    slopes = np.zeros((2, len(mean), SIZE), dtype=complex)
    slopes[0, :, HEADING] = 1j * way
    slopes[0, :, SPEED] = before + after
    slopes[0, :, ACCELERATION] = interval * after
    slopes[0, :, TURN_RATE] = 1j * interval * second
    slopes[0, :, SIDEWAYS] = 1j * (before + after * grip)
    slopes[1, :, HEADING] = 1j * second
    slopes[1, :, SPEED] = after
    slopes[1, :, SIDEWAYS] = 1j * after
    jacobians = np.empty((2, len(mean), SIZE, SIZE))
    jacobians[:] = _IDENTITY
    jacobians[:, :, X] += slopes.real
    jacobians[:, :, Y] += slopes.imag
    by_state, by_noise = jacobians
    by_state[:, HEADING, TURN_RATE] = by_state[:, SPEED, ACCELERATION] = interval
    by_state[:, SIDEWAYS, SIDEWAYS] = grip
    return moved, by_state, by_noise


def predict(mean: Array, covariance: Array, interval: float, noise: Array, grip: Array) -> tuple[Array, Array]:
    """The extended Kalman prediction. noise: (n, 9) standard deviations per 0.1 s.

    A negative interval, for a scan that another sensor overtook, goes back and adds no noise.
    """
    moved, by_state, by_noise = step(mean, interval, grip)
    by_noise *= (noise * np.sqrt(max(interval, 0.0) / NOISE_INTERVAL))[:, None, :]
    return moved, transform(by_state, covariance) + by_noise @ transposed(by_noise)


def drift_on(mean: Array, covariance: Array, interval: float, noise: float) -> None:
    """The same, in place, for states that have a velocity alone and a heading of zero. It is far cheaper."""
    mean[:, _PLACE] += interval * mean[:, _VELOCITY]
    covariance[:, _PLACE] += interval * covariance[:, _VELOCITY]
    for place, speed in ((X, SPEED), (Y, SIDEWAYS)):  # numpy is slow along rows of two.
        covariance[:, :, place] += interval * covariance[:, :, speed]
    covariance += _drift_noise(max(interval, 0.0), noise)


@lru_cache(maxsize=8)
def _drift_noise(interval: float, noise: float) -> Array:
    by_noise = _IDENTITY[_PLACE] * (interval / 2) + _IDENTITY[_VELOCITY]
    return by_noise.T @ by_noise * (noise**2 * interval / NOISE_INTERVAL)


def turn_to(mean: Array, covariance: Array, heading: Array) -> tuple[Array, Array]:
    """Give states another heading, and keep their velocity in the tracking frame."""
    angle = mean[:, HEADING] - heading
    cos, sin = np.cos(angle), np.sin(angle)
    jacobian = _IDENTITY[None].repeat(len(mean), 0)
    jacobian[:, SPEED, SPEED] = jacobian[:, SIDEWAYS, SIDEWAYS] = jacobian[:, ACCELERATION, ACCELERATION] = cos
    jacobian[:, SPEED, SIDEWAYS], jacobian[:, SIDEWAYS, SPEED] = -sin, sin
    turned = (jacobian @ mean[:, :, None])[:, :, 0]
    turned[:, HEADING] = heading
    return turned, transform(jacobian, covariance)


def forget(covariance: Array, index: int, variance: Array | float) -> None:
    """Make one component independent of the others, in place."""
    covariance[:, index, :] = covariance[:, :, index] = 0.0
    covariance[:, index, index] = variance
