"""The pose and size that agree best with the rays and the prediction, by robust Gauss-Newton steps."""

from __future__ import annotations

import numpy as np

from ... import groups
from ...geometry import Array
from .candidates import Candidates
from .context import Context
from .nearby import Pairs
from .probes import Probes, lay
from .residuals import normal_equations
from .sampling import draw
from .surfaces import Surfaces

_RETURNS = 36
# For each rough step, the share of the prediction's covariance that still excuses an error. A proposal starts further
# off than a prediction. Rays are fetched for one more step, when the returns have put the pose roughly right.
_FROM_AFAR, _FROM_NEAR = (0.8, 0.15), (0.5,)
_ODDEST_SIZE = 2.8  # Standard deviations of the class. With more room, an outline creeps over its neighbour.
_SMALLEST_SCALE = 0.3
_IDENTITY = np.eye(5)


def fit(context: Context, predicted: Candidates, gated: Pairs) -> tuple[Candidates, Probes]:
    """The candidates at their fitted poses, with the covariance after the fit, and their probes."""
    sample = draw(context.cloud, gated.candidate, gated.column, len(predicted), _RETURNS)
    surfaces, solver = Surfaces(predicted, context.solids, sample), _Solver(context, predicted)
    for excuse in _FROM_AFAR if predicted.fresh.any() else _FROM_NEAR:
        solver.step(excuse, surfaces, None)
    probes = lay(context, solver.fitted)
    solver.step(0.0, surfaces, probes)
    return solver.fitted, probes


class _Solver:
    """Minimises the residuals' robust cost plus (pose - prediction)ᵀ P⁻¹ (pose - prediction) / 2."""

    def __init__(self, context: Context, predicted: Candidates) -> None:
        self._predicted, self.fitted = predicted, predicted.but(covariance=0 * predicted.covariance)
        leeway = _ODDEST_SIZE * context.belief.dictionary.size_spread[predicted.kind]
        self._smallest, self._largest = np.maximum(1 - leeway, _SMALLEST_SCALE), 1 + leeway

    def step(self, excuse: float, surfaces: Surfaces, probes: Probes | None) -> None:
        predicted, fitted = self._predicted, self.fitted
        information, gradient = _linearise(fitted, surfaces, probes, excuse * predicted.covariance + fitted.covariance)
        covariance = np.linalg.solve(_IDENTITY + predicted.covariance @ information, predicted.covariance)
        pose = predicted.pose + _times(covariance, _times(information, fitted.pose - predicted.pose) - gradient)
        pose[:, 3:] = np.minimum(np.maximum(pose[:, 3:], self._smallest), self._largest)
        self.fitted = fitted.but(pose=pose, covariance=covariance)


def _linearise(fitted: Candidates, surfaces: Surfaces, probes: Probes | None, doubt: Array) -> tuple[Array, Array]:
    frames = fitted.frames()
    information, gradient = normal_equations(surfaces.residuals(frames), doubt)
    if probes is not None:
        of_parts = normal_equations(probes.residuals(frames), doubt[probes.candidate])
        information += groups.sums(of_parts[0], probes.first)
        gradient += groups.sums(of_parts[1], probes.first)
    return information, gradient


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]
