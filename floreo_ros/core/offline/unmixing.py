"""What one scan alone said of a pose: the fit, with the prediction that it started from taken out again."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, transposed
from ..models.measurements import Fits
from ..models.state import FITTED, Belief

_NOTHING = 1e-2  # Less information than this, in 1/m² or 1/rad², is rounding.
_FARTHEST = 6.0  # Standard deviations that a scan can be said to pull a fit by.


def unmix(predicted: Belief, fits: Fits) -> tuple[Array, Array]:
    """The `root` (n, 5, 5) and `target` (n, 5) of `Looks`, with the sizes as scales of the class's.

    rootᵀ root = P_fit⁻¹ - P_predicted⁻¹        rootᵀ target = P_predicted⁻¹ (fit - predicted)
    """
    size = fits.pose.shape[1]
    prior_information, prior_pose = _priors(predicted, fits)
    values, vectors = np.linalg.eigh(_inverse(fits.covariance) - prior_information)
    pull = (transposed(vectors) @ prior_information @ (fits.pose - prior_pose)[:, :, None])[:, :, 0]
    told, strength = values > _NOTHING, np.sqrt(np.maximum(values, _NOTHING))
    root, target = np.zeros((len(fits), 5, 5)), np.zeros((len(fits), 5))
    root[:, :size, :size] = (told * strength)[:, :, None] * transposed(vectors)
    target[:, :size] = np.clip(told * pull / strength, -_FARTHEST, _FARTHEST)
    return root, target


def _priors(predicted: Belief, fits: Fits) -> tuple[Array, Array]:
    """The information and the pose that each fit started from. A fresh one knew only its class's size."""
    fitted, held = FITTED[: fits.pose.shape[1]], ~fits.fresh
    information, pose = np.zeros_like(fits.covariance), fits.pose.copy()
    if len(fitted) == len(FITTED):
        information[:, 3:, 3:], pose[:, 3:] = predicted.dictionary.size_information[fits.kind], 1.0
    rows = fits.source[held]
    information[held] = _inverse(predicted.hypotheses.covariance[rows[:, None, None], fitted[:, None], fitted])
    pose[held] = predicted.hypotheses.mean[rows[:, None], fitted]
    return information, pose


def _inverse(covariance: Array) -> Array:
    return np.linalg.inv(covariance + 1e-12 * np.eye(covariance.shape[1]))
