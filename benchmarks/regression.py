"""Conditional logistic regression: each choice is a softmax over its hypotheses and `unknown`."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from floreo_ros.core.geometry import Array

_RIDGE = 2e-5  # Of the mean loss. Simulated runs alone are nearly separable, and would drive weights without bound.


def fit(design: Array, offset: Array, choice: Array, right: Array, weight: Array) -> Array:
    """The coefficients under which the right answers are most likely.

    design: (hypotheses, terms). choice: the number, from zero, of each one's choice. weight: of each choice.
    """
    weight = weight / weight.sum()
    none_right = np.bincount(choice, right, len(weight)) == 0

    def loss(coefficients: Array) -> tuple[float, Array]:
        odds = np.exp(np.clip(design @ coefficients + offset, -60, 60))
        of_all = 1 + np.bincount(choice, odds, len(weight))
        of_right = none_right + np.bincount(choice, odds * right, len(weight))
        slope = weight[choice] * odds * (1 / of_all[choice] - right / of_right[choice])
        value = weight @ np.log(of_all / of_right) + _RIDGE * coefficients @ coefficients
        return float(value), slope @ design + 2 * _RIDGE * coefficients

    return minimize(loss, np.zeros(design.shape[1]), jac=True, method="BFGS", options={"gtol": 1e-5}).x
