"""The `shape` correction: the pose that maximises the class likelihood times the prediction's Gaussian."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...geometry import Array, regular, transform, which
from ...table import Table
from ..state import position, position_variance
from .likelihood import Points, ScatterLikelihood

_STEPS_AT_FINEST = 2
_CONVERGED_STEP = 0.5  # Of the noise. From a prediction so near, one step reaches the peak.
_TRUE_CURVATURE = 0.85  # The tables drop negative curvature to keep the steps safe, and so overstate what is known.
FEW_POINTS = 32  # Up to so many, the posterior is sampled. A search looks at no more.
_PROPOSAL_VARIANCE = 2.0  # Times the peak's, for the samples round it.
_LEAST_INLIER_SHARE = 0.8  # Of the points that came and of those that were expected. Such a fit is not lost.


@dataclass(frozen=True, eq=False)
class Poses(Table):
    kind: Array
    pose: Array  # (n, 3): x, y and heading.
    covariance: Array

    @classmethod
    def about(cls, kind: Array, place: Array, place_std: Array, heading: Array, heading_std: Array | float) -> Poses:
        covariance = np.zeros((len(kind), 3, 3))
        covariance[:, 0, 0], covariance[:, 1, 1], covariance[:, 2, 2] = place_std**2, place_std**2, heading_std**2
        return cls(kind, np.column_stack([place.real, place.imag, heading]), covariance)


def _nodes(count: int) -> Array:
    """(3, 2 x count): an even spread of standard normal points, with their exact mean and covariance."""
    half = ndtri((0.5 + np.arange(1, count + 1) * 1.2207440846 ** -np.arange(1.0, 4.0)[:, None]) % 1)
    return np.linalg.solve(np.linalg.cholesky(half @ half.T / count), np.hstack([half, -half]))


def _reduction() -> Array:
    """From the sums of (gx, gy, xx, xy, yy) times (1, x, y, xx, xy, yy) to the gradient (3) and information (9).

    A point moves in the object's frame by (-1, 0), (0, -1) and (y, -x) as the pose's three numbers grow.
    """
    table = np.zeros((5, 6, 12))
    gx, gy, hxx, hxy, hyy = range(5)
    one, x, y, xx, xy, yy = range(6)
    terms = {
        (0,): [(gx, one, -1)], (1,): [(gy, one, -1)], (2,): [(gx, y, 1), (gy, x, -1)],
        (3,): [(hxx, one, 1)], (4, 6): [(hxy, one, 1)], (7,): [(hyy, one, 1)],
        (5, 9): [(hxx, y, -1), (hxy, x, 1)], (8, 10): [(hxy, y, -1), (hyy, x, 1)],
        (11,): [(hxx, yy, 1), (hxy, xy, -2), (hyy, xx, 1)],
    }  # fmt: skip
    for outputs, parts in terms.items():
        for slope, power, factor in parts:
            table[slope, power, list(outputs)] = factor
    table[:, :, 3:] *= _TRUE_CURVATURE
    return table.reshape(30, 12)


_NODES, _REDUCTION = _nodes(40), _reduction()


def to_local(points: Points, place: Array, heading: Array) -> Array:
    """The paper's whitener: each row's points in the frame of its pose."""
    shift, turn = (points.centre - place).astype(np.complex64), np.exp(-1j * heading).astype(np.complex64)
    return (points.offsets + shift[:, None]) * turn[:, None]


def blur(covariance: Array, radius: Array) -> Array:
    """How far, in metres, the pose's uncertainty moves a typical point of the outline."""
    return np.sqrt(position_variance(covariance) / 2 + covariance[:, 2, 2] * radius**2 / 3)


@dataclass(frozen=True, eq=False)
class _Peak:
    change: Array  # From the predicted pose.
    posterior: Array
    surprise: Array  # The squared Mahalanobis distance of that change.
    narrowing: Array  # The prior times the posterior's inverse.
    own: Array  # (n, m): how surely each point is the object's, and no clutter.


def fit(
    likelihood: ScatterLikelihood, predicted: Poses, points: Points, radius: Array, refine: bool
) -> tuple[Poses, Array]:
    """The poses after the fit, and their log likelihoods with Laplace's correction. refine: sample sparse scans too."""
    kind, mean, peak = predicted.kind, predicted.pose, _climb(likelihood, predicted, points, radius)
    change, posterior, pose = peak.change, peak.posterior, mean + peak.change
    score = likelihood.score(kind, likelihood.log_density(kind, to_local(points, position(pose), pose[:, 2])), points)
    score -= (peak.surprise + np.linalg.slogdet(peak.narrowing)[1]) / 2
    sparse = which((points.valid.sum(axis=1) <= FEW_POINTS) & refine)
    if len(sparse):
        change[sparse], posterior[sparse], evidence = _sample(
            likelihood,
            kind[sparse],
            mean[sparse],
            points.take(sparse),
            regular(predicted.covariance[sparse]),
            change[sparse],
            posterior[sparse],
        )
        if likelihood.scores_by_table:
            score[sparse] = evidence
    return Poses(kind, mean + change, posterior), score


def follow(likelihood: ScatterLikelihood, predicted: Poses, points: Points, radius: Array) -> Poses | None:
    """The same fit with no score. None where that is needed after all: the points are sparse, or do not fit well."""
    count = points.valid.sum(axis=1)
    if count.min() <= FEW_POINTS:
        return None
    peak = _climb(likelihood, predicted, points, radius)
    expected = likelihood.expected[predicted.kind] / points.thinning
    if np.count_nonzero(peak.own.sum(axis=1) < _LEAST_INLIER_SHARE * np.maximum(count, expected)):
        return None
    return Poses(predicted.kind, predicted.pose + peak.change, peak.posterior)


def _climb(likelihood: ScatterLikelihood, predicted: Poses, points: Points, radius: Array) -> _Peak:
    """Newton steps from coarse noise to fine."""
    kind, prior = predicted.kind, predicted.covariance
    level, change = likelihood.tables.level_for(kind, 1.5 * blur(prior, radius)), np.zeros((len(kind), 3, 1))
    settled = _CONVERGED_STEP * likelihood.tables.finest[kind] * (level == 0)
    for _ in range(level.max() + _STEPS_AT_FINEST):
        gradient, curvature, own = _slopes(likelihood, kind, level, points, predicted.pose + change[:, :, 0])
        narrowing, pull = np.eye(3) + prior @ curvature, gradient + curvature @ change
        posterior = np.linalg.solve(narrowing, prior)
        change, last = posterior @ pull, change
        step = np.abs(change - last)[:, :, 0]
        if not np.count_nonzero(np.hypot(step[:, 0], step[:, 1]) + step[:, 2] * radius / 2 >= settled):
            break
        level = np.maximum(level - 1, 0)
    surprise = (change.swapaxes(1, 2) @ (pull - curvature @ change))[:, 0, 0]
    return _Peak(change[:, :, 0], posterior, surprise, narrowing, own)


def _slopes(
    likelihood: ScatterLikelihood, kind: Array, level: Array, points: Points, pose: Array
) -> tuple[Array, Array, Array]:
    """The log likelihood's gradient (n, 3, 1) and information (n, 3, 3) by the pose, and the weight of each point."""
    heading = pose[:, 2]
    local = to_local(points, position(pose), heading)
    value, slopes = likelihood.tables.derivatives(kind, level, local)
    weight = points.valid / (1 + np.exp(-value - likelihood.log_gain[kind, None]))
    powers = np.ones((6, *local.shape), dtype=np.float32)
    powers[1], powers[2] = local.real, local.imag
    powers[3:5], powers[5] = powers[1] * powers[1:3], powers[2] * powers[2]
    sums = ((slopes * weight).transpose(1, 0, 2) @ powers.transpose(1, 2, 0)).reshape(-1, 30) @ _REDUCTION
    turn, frame = np.exp(1j * heading), np.zeros((len(kind), 3, 3))
    frame[:, 0, 0] = frame[:, 1, 1] = turn.real
    frame[:, 1, 0], frame[:, 0, 1], frame[:, 2, 2] = turn.imag, -turn.imag, 1.0
    return frame @ sums[:, :3, None], transform(frame, sums[:, 3:].reshape(-1, 3, 3)), weight


def _sample(
    likelihood: ScatterLikelihood, kind: Array, mean: Array, points: Points, prior: Array, peak: Array, posterior: Array
) -> tuple[Array, Array, Array]:
    """The posterior's mean and covariance, and the log likelihood, by importance sampling on fixed nodes.

    A few exact points leave a plateau or several peaks, which Newton's method takes for one sharp peak. Half of the
    nodes lie round that peak and half round the prediction.
    """
    count, roots = len(kind), np.linalg.cholesky(np.stack([prior, _PROPOSAL_VARIANCE * posterior]))
    centres = np.stack([np.zeros_like(peak), peak])[:, :, :, None]
    poses = np.concatenate(list(centres + roots @ _NODES), axis=2)
    distances = ((np.linalg.inv(roots) @ (poses - centres)) ** 2).sum(axis=2)
    of_prior, of_peak = -distances / 2 - np.log(np.diagonal(roots, axis1=2, axis2=3)).sum(axis=2)[:, :, None]

    width = int(points.valid.sum(axis=1).max())
    shift = (points.centre - position(mean))[:, None] - poses[:, 0] - 1j * poses[:, 1]
    turn = np.exp(-1j * (mean[:, 2, None] + poses[:, 2]))
    local = (points.offsets[:, None, :width] + shift.astype(np.complex64)[:, :, None]) * turn.astype(np.complex64)[
        :, :, None
    ]
    density = likelihood.tables.values(kind, np.zeros_like(kind), local.reshape(count, -1)).reshape(local.shape)
    each = Points(local, points.valid[:, None, :width], points.centre, points.thinning[:, None])
    log_weight = likelihood.score(kind[:, None], density, each) + of_prior - np.logaddexp(of_prior, of_peak)
    top = log_weight.max(axis=1, keepdims=True)
    weight = np.exp(log_weight - top)
    total = weight.sum(axis=1, keepdims=True)
    weight = (weight / total)[:, None, :]
    centre = (poses * weight).sum(axis=2)
    offsets = poses - centre[:, :, None]
    # Where few nodes carry the weight, their spread says too little, and the peak's own width makes up for it.
    spread = (offsets * weight) @ offsets.swapaxes(1, 2) + posterior * (weight**2).sum(axis=2, keepdims=True)
    return centre, spread, (top + np.log(total / _NODES.shape[1]))[:, 0]
