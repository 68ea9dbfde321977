"""The pose and size that agree best with the rays and the prediction, by robust Gauss-Newton steps."""

from __future__ import annotations

import numpy as np

from .... import groups
from ....fast import clip
from ....geometry import Array, regular
from ..candidates import Candidates, frames_of
from ..context import Context
from ..sampling import MOST_PER_COLUMN, Sample, draw, usual_weight
from .gating import Pairs
from .probes import Probes, lay
from .residuals import normal_equations
from .surfaces import Surfaces

# For each rough step, the share of the prediction's covariance that still excuses an error. A proposal starts further
# off than a prediction. Rays are fetched for one more step, when the returns have put the pose roughly right.
_PROPOSAL_STEPS, _FOLLOWING_STEPS = (0.8, 0.25, 0.06), (0.5,)
_MID_DECK_WEIGHT = 0.1  # The weight in the sample of a return in the middle of a deck.


def fit(context: Context, predicted: Candidates, gated: Pairs, returns: int = 36) -> tuple[Candidates, Probes]:
    """The candidates at their fitted poses and covariances, and their probes. returns: the most that each takes."""
    sample = _sample(context, predicted, gated, returns)
    surfaces, solver = Surfaces(predicted, context.solids, sample), _Solver(context, predicted)
    fitted, unsure = predicted, 0 * predicted.covariance
    for excuse in _PROPOSAL_STEPS if predicted.fresh.any() else _FOLLOWING_STEPS:
        doubt = (excuse * predicted.covariance + unsure).astype(np.float32)
        fitted = solver.step(fitted, normal_equations(surfaces.residuals(frames_of(fitted)), doubt))
        unsure = fitted.covariance
    probes, doubt = lay(context, fitted), unsure.astype(np.float32)
    of_parts = normal_equations(probes.residuals(), doubt.take(probes.parts.candidate, 0))
    of_returns = normal_equations(surfaces.residuals(frames_of(fitted)), doubt)
    return solver.step(fitted, of_returns + groups.sums(of_parts, probes.parts.first)), probes


def _sample(context: Context, predicted: Candidates, gated: Pairs, returns: int) -> Sample:
    """Returns in the middle of a deck tell nothing of where it ends."""
    columns, solids, kind = context.cloud.columns, context.solids, predicted.kind[gated.candidate]
    pairs = gated.candidate, gated.column, predicted.kind
    weight = usual_weight(context, *pairs)
    if context.rim is not None:
        sides = np.sqrt(np.maximum(columns.count[gated.column] / MOST_PER_COLUMN, 1))
        weight = weight * np.where(np.isfinite(solids.deck[kind]), sides, 1)
        amid = solids.is_at_deck(kind, columns.low[gated.column]) & np.isnan(context.rim.real[gated.column])
        weight = weight * np.where(amid & (gated.outside < -2 * solids.sigma[kind]), _MID_DECK_WEIGHT, 1)
    return draw(context, *pairs, returns, weight)


class _Solver:
    """Minimises the residuals' robust cost plus (pose - prediction)ᵀ P⁻¹ (pose - prediction) / 2."""

    def __init__(self, context: Context, predicted: Candidates) -> None:
        self._predicted = predicted
        self._scale_limits = context.belief.dictionary.scale_limits.take(predicted.kind, 1)

    def step(self, fitted: Candidates, equations: Array) -> Candidates:
        """equations: the normal ones, at the poses of `fitted`."""
        predicted, equations = self._predicted, equations.astype(float)
        information, gradient = equations[:, :, :5], equations[:, :, 5:]
        prior = predicted.covariance
        covariance = prior @ np.linalg.solve(regular(prior + prior @ information @ prior), prior)
        pull = information @ (fitted.pose - predicted.pose)[:, :, None] - gradient
        pose = predicted.pose + (covariance @ pull)[:, :, 0]
        pose[:, 3:] = clip(pose[:, 3:], *self._scale_limits)
        return fitted.but(pose=pose, covariance=covariance)
