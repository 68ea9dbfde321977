"""The paper's two rivals, which estimate a star-convex radial function and need no dictionary.

PyRecEst's do not match the paper's description: its `FourierRHMTracker` has no velocity, and its `FullSCGPTracker`
has a speed along the heading where the paper has a constant velocity. So both are written here, as extended Kalman
filters that take all points of a scan in one step.

- Random hypersurface: Baum and Hanebeck, as the paper describes it. 11 Fourier coefficients, fixed to the world.
- Gaussian process: Wahlström and Özkan, as the paper describes it. Radii at 55 angles, which turn with the object.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from floreo_ros.core.geometry import Array, as_complex, as_pairs

ANGLES = np.arange(55) * 2 * np.pi / 55
INTERVAL = 0.1
FIRST_RADIUS = 10.0
_KINEMATIC = 6  # x, y, heading, and their rates.


@dataclass(frozen=True)
class Tuning:
    """Standard deviations: acceleration (m/s²), the radii's drift a scan (m), and what no radius explains (m)."""

    acceleration: float
    drift: float
    mismatch: float


class StarConvex:
    """A point lies at the centre, plus its direction times the radius there times a random scale, plus noise."""

    turns = False

    def __init__(self, position: complex, velocity: complex, surface: bool, sigma: float, tuning: Tuning) -> None:
        self._noise = sigma**2 + tuning.mismatch**2
        # The scale of a point that is uniform on a star-convex surface has this mean and variance.
        self._scale, self._scatter = (2 / 3, 1 / 18) if surface else (1.0, 0.0)
        shape, prior = self._first_shape()
        self._mean = np.array([position.real, position.imag, 0, velocity.real, velocity.imag, 0, *shape])
        self._covariance = block_diag(np.diag([0.01, 0.01, 0, 1, 1, 0.05 * self.turns]), prior)
        self._transition = block_diag(np.kron([[1, INTERVAL], [0, 1]], np.eye(3)), np.eye(len(shape)))
        rates = np.diag([tuning.acceleration**2, tuning.acceleration**2, 0.2 * self.turns]) * INTERVAL
        steps = [[INTERVAL**3 / 3, INTERVAL**2 / 2], [INTERVAL**2 / 2, INTERVAL]]
        self._process = block_diag(np.kron(steps, rates), prior / np.mean(np.diag(prior)) * tuning.drift**2)

    def predict(self) -> None:
        self._mean = self._transition @ self._mean
        self._covariance = self._transition @ self._covariance @ self._transition.T + self._process

    def correct(self, points: Array) -> None:
        offsets, shape = as_complex(points) - complex(*self._mean[:2]), self._mean[_KINEMATIC:]
        distance, bearing = np.maximum(np.abs(offsets), 0.5), np.angle(offsets)
        basis, slopes = self._basis(bearing - self._mean[2])
        radius, slope = basis @ shape, self._scale * (slopes @ shape)
        by_centre = np.exp(1j * bearing) * (1 - 1j * slope / distance)
        jacobian = np.column_stack([as_pairs(by_centre), -slope, np.zeros((len(points), 3)), self._scale * basis])
        weighted = jacobian.T / (self._noise * np.abs(by_centre) ** 2 + self._scatter * radius**2)
        self._covariance = np.linalg.solve(
            np.eye(len(self._mean)) + self._covariance @ weighted @ jacobian, self._covariance
        )
        self._covariance = (self._covariance + self._covariance.T) / 2
        self._mean = self._mean + self._covariance @ weighted @ (distance - self._scale * radius)

    def polygon(self) -> Array:
        radii = np.maximum(self._basis(ANGLES)[0] @ self._mean[_KINEMATIC:], 0.01)
        return as_pairs(radii * np.exp(1j * (ANGLES + self._mean[2]))) + self._mean[:2]

    def _first_shape(self) -> tuple[Array, Array]:
        raise NotImplementedError

    def _basis(self, angles: Array) -> tuple[Array, Array]:
        """The rows that give the radius at each angle from the shape, and their derivatives by the angle."""
        raise NotImplementedError


class RandomHypersurface(StarConvex):
    _ORDERS = np.arange(1, 6)

    def _first_shape(self) -> tuple[Array, Array]:
        return np.append(FIRST_RADIUS, np.zeros(10)), np.diag([9.0] + [2.0] * 10)

    def _basis(self, angles: Array) -> tuple[Array, Array]:
        waves = np.exp(1j * angles[:, None] * self._ORDERS)
        ones, slopes = np.ones((len(angles), 1)), 1j * self._ORDERS * waves
        return np.hstack([ones, waves.real, waves.imag]), np.hstack([0 * ones, slopes.real, slopes.imag])


class GaussianProcess(StarConvex):
    turns = True
    _WIDTH = np.pi / 10  # The kernel's length: about a wing's angle.

    def _kernel(self, angles: Array) -> tuple[Array, Array]:
        gap = angles[:, None] - ANGLES
        periodic = 9.0 * np.exp((np.cos(gap) - 1) / self._WIDTH**2)
        return periodic + 9.0, -periodic * np.sin(gap) / self._WIDTH**2

    def _first_shape(self) -> tuple[Array, Array]:
        prior = self._kernel(ANGLES)[0] + 1e-3 * np.eye(len(ANGLES))
        self._inverse = np.linalg.inv(prior)
        return np.full(len(ANGLES), FIRST_RADIUS), prior

    def _basis(self, angles: Array) -> tuple[Array, Array]:
        values, slopes = self._kernel(angles)
        return values @ self._inverse, slopes @ self._inverse
