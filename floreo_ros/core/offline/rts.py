"""The Rauch-Tung-Striebel smoother of a linear Gaussian system."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, transposed


@dataclass(frozen=True, eq=False)
class System:
    """x[k + 1] = transition[k] x[k] + shift[k] + noise, and x[0] has the mean zero and the covariance `prior`.

    What is measured at step k has the log likelihood -xᵀ information[k] x / 2 + pull[k] · x.
    """

    prior: Array  # (d, d)
    transition: Array  # (n - 1, d, d)
    shift: Array  # (n - 1, d)
    noise: Array  # (n - 1, d, d)
    information: Array  # (n, d, d)
    pull: Array  # (n, d)


def smooth(system: System) -> tuple[Array, Array]:
    """The means (n, d) and covariances (n, d, d) of the states, given all measurements."""
    mean, covariance, expected, spread = _filter(system)
    gains = transposed(np.linalg.solve(spread[1:], system.transition @ covariance[:-1]))
    for step in range(len(gains) - 1, -1, -1):
        gain = gains[step]
        mean[step] += gain @ (mean[step + 1] - expected[step + 1])
        covariance[step] += gain @ (covariance[step + 1] - spread[step + 1]) @ gain.T
    return mean, (covariance + transposed(covariance)) / 2


def _filter(system: System) -> tuple[Array, Array, Array, Array]:
    """Each step's mean and covariance after its measurement, and before it."""
    mean, expected = np.zeros_like(system.pull), np.zeros_like(system.pull)
    covariance, spread = np.empty_like(system.information), np.empty_like(system.information)
    spread[0], identity = system.prior, np.eye(len(system.prior))
    for step, (information, pull) in enumerate(zip(system.information, system.pull, strict=True)):
        if step:
            transition = system.transition[step - 1]
            expected[step] = transition @ mean[step - 1] + system.shift[step - 1]
            spread[step] = transition @ covariance[step - 1] @ transition.T + system.noise[step - 1]
        corrected = np.linalg.solve(identity + spread[step] @ information, spread[step])
        covariance[step] = (corrected + corrected.T) / 2
        mean[step] = expected[step] + covariance[step] @ (pull - information @ expected[step])
    return mean, covariance, expected, spread
