"""Conditional logistic regression: each choice is a softmax over its hypotheses and `unknown`."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from floreo_ros.core.geometry import Array

_MOST_STEPS, _LONGEST_STEP, _SETTLED = 60, 3.0, 2e-3


def fit(
    design: Array, offset: Array, choice: Array, right: Array, weight: Array, unlabelled: Array, ridge: Array
) -> Array:
    """The coefficients under which the right answers are most likely, by Fisher scoring.

    design: (hypotheses, terms). choice: the number, from zero, of each one's choice.
    weight: of each choice. unlabelled: for each choice, the chance that a true thing has no label there.
    ridge: what the square of each coefficient adds to the mean loss.
    """
    design, weight = design.astype(np.float32), weight / weight.sum()
    none_right = np.bincount(choice, right, len(weight)) == 0
    right = np.where(none_right[choice], unlabelled[choice], right)
    coefficients, ridge = np.zeros(design.shape[1]), 2 * np.diag(ridge)
    for _ in range(_MOST_STEPS):
        odds = np.exp(np.clip(design @ coefficients.astype(np.float32) + offset, -60, 60))
        chance = odds / (1 + np.bincount(choice, odds))[choice]
        told = odds * right / (none_right + np.bincount(choice, odds * right))[choice]
        gradient = (weight[choice] * (chance - told)).astype(np.float32) @ design + ridge @ coefficients
        step = np.linalg.solve(_information(design, choice, chance, weight) + ridge, gradient)
        coefficients -= step * min(1, _LONGEST_STEP / np.abs(step).max())
        if np.abs(step).max() < _SETTLED:
            break
    return coefficients


def _information(design: Array, choice: Array, chance: Array, weight: Array) -> Array:
    """The covariance of each choice's terms, summed by weight."""
    each = design * np.sqrt(weight[choice] * chance).astype(np.float32)[:, None]
    shares = (np.sqrt(weight[choice]) * chance).astype(np.float32)
    means = csr_matrix((shares, (choice, np.arange(len(choice))))) @ design
    return each.T @ each - means.T @ means
