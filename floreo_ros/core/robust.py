"""Robust estimation: the losses, and the conventions that every estimate shares."""

from __future__ import annotations

import numpy as np

from .geometry import Array

INLIER = 2.5  # Standard deviations within which a measurement agrees with its model.
DEGREES_OF_FREEDOM = 4.0  # Of Student's t, which errors follow.
ROUNDS = 3  # Of a reweighted least-squares fit.
TRIALS = 48  # Of RANSAC. Where half of the points lie on a plane, all miss it once in 600 times.
# Returns that a fit of a few numbers is given, and that a survey of the whole field of view is.
FIT_SAMPLE, SURVEY_SAMPLE = 400, 3000
FEWEST_RETURNS, FEWEST_SCANS = 20, 3  # What fewer show may be chance.


def closeness(squared_error: Array) -> Array:
    """Student's weight: from one for no error towards zero. squared_error: in variances."""
    return DEGREES_OF_FREEDOM / (DEGREES_OF_FREEDOM + squared_error)


def biweight(error: Array) -> Array:
    """Tukey's weight, which is zero from an error of one on."""
    return np.maximum(1 - error * error, 0) ** 2


def reach_of(distances: Array) -> float:
    """The greatest but for strays: 19 in 20 are no greater. There must be at least one."""
    return float(np.sort(distances)[19 * len(distances) // 20])
