"""An object's fits as least-squares terms, and the one pose of an object that never moved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, as_pairs, transposed, wrap
from ..models.state import HEADING, position
from ..robust import DEGREES_OF_FREEDOM, FEWEST_SCANS, INLIER, ROUNDS
from ..shapes.dictionary import Dictionary
from ..table import Table
from .journal import Journal

POOR_VIEW_ERROR = 0.2  # Radii: how far a poor view misplaces an object, by its centroid or by a fit.
# The share of the class's spread by which the poses' fit may still change the size. A ray that passes an object only
# bounds its size, and many such scans, each taken as a measurement, would wear it down.
_SIZE_LEEWAY_SHARE = 0.02
_NEW_VIEW_RAD = 0.03  # rad. Fits from directions this far apart have errors of their own.
_REPEATED_VIEW_WEIGHT = 0.15  # What a fit along rays counts for that repeats the one before.
# The information of a position and a heading of which nothing is known.
_LEAST_INFORMATION = (1e-6, 1e-6, 3 / np.pi**2)
_OUTLIER_WEIGHT = 0.3  # A fit that is trusted less does not show the object where it is said to stand.
_MOST_OUTLIERS = 0.05  # The share of such fits up to which one pose is nearer to the truth than a path is.
_MOST_STRAYED = 0.25  # The share of the fits that poor views may put elsewhere.


@dataclass(frozen=True, eq=False)
class Constraints(Table):
    """As `PoseFits`, but a pose is that of `state.FITTED`: in the tracking frame, with scales for the size."""

    step: Array
    pose: Array
    root: Array
    target: Array

    @classmethod
    def of_fits(cls, journal: Journal, dictionary: Dictionary, rows: Array, kind: int) -> Constraints:
        fits = journal.fits.take(rows)
        step = journal.steps(fits.detection)
        units = np.array([1, 1, 1, dictionary.length[kind], dictionary.width[kind]])
        pose, root = fits.pose / units, fits.root * units
        pose[:, :2] = as_pairs(journal.places(rows))
        if dictionary.walks[kind]:  # A walker's outline is turned to its course, whatever the scan says.
            root[:, :, HEADING] = 0.0
        return cls(step, pose, root, fits.target.astype(float))

    @classmethod
    def of_places(cls, journal: Journal, detections: Array, places: Array, radius: float) -> Constraints:
        """Positions (complex) that follow from the centroids of detections."""
        pose, root = np.zeros((len(places), 5)), np.zeros((len(places), 5, 5))
        pose[:, :2] = as_pairs(places)
        std = np.hypot(journal.detections.std[detections].astype(float), max(POOR_VIEW_ERROR * radius, 1e-3))
        root[:, 0, 0] = root[:, 1, 1] = 1 / std
        return cls(journal.steps(detections), pose, root, np.zeros((len(places), 5)))

    def errors(self, pose: Array, period: float) -> Array:
        """(n, 5), in standard deviations, of poses (n, 5) or one pose. Headings a period apart are the same."""
        change = pose - self.pose
        change[:, HEADING] = wrap(change[:, HEADING], period)
        return (self.root @ change[:, :, None])[:, :, 0] - self.target

    def normal_equations(self, errors: Array, weight: Array) -> tuple[Array, Array]:
        """Each one's information (n, 5, 5) and pull (n, 5) on a change of the poses that gave these errors."""
        weighted = transposed(self.root) * weight[:, None, None]
        return weighted @ self.root, -(weighted @ errors[:, :, None])[:, :, 0]


def robust_weight(errors: Array) -> Array:
    """From one for a fit that agrees towards zero for an outlier."""
    return 1 / (1 + (errors**2).sum(axis=1) / (DEGREES_OF_FREEDOM + 5))


@dataclass(frozen=True, eq=False)
class SizePrior:
    """A class, and its member's scales of length and width."""

    kind: int
    scales: Array  # (2,)
    covariance: Array


def size_prior(journal: Journal, dictionary: Dictionary, fits: Array, kind: int) -> SizePrior:
    """The mean of the sizes that were fitted with this class, each by its returns."""
    fits, scales = fits[journal.fits.kind[fits] == kind], np.ones(2)
    if len(fits):
        returns = journal.fit_returns(fits)
        size = np.average(journal.fits.pose[fits, 3:], axis=0, weights=returns)
        scales = size / (dictionary.length[kind], dictionary.width[kind])
    return SizePrior(kind, scales, _SIZE_LEEWAY_SHARE**2 * dictionary.size_covariance[kind])


@dataclass(frozen=True, eq=False)
class StaticPose:
    pose: Array  # (5,), as `state.FITTED`.
    covariance: Array
    moved: bool  # Whether the live track saw it move,
    stays: bool  # whether it went nowhere,
    holds: bool  # and whether this one pose agrees with its fits. It does not where the odometry drifts.


def static_pose(journal: Journal, dictionary: Dictionary, fits: Array, kind: int) -> StaticPose:
    """Robust Gauss-Newton steps on all fits at once."""
    constraints = Constraints.of_fits(journal, dictionary, fits, kind)
    size = size_prior(journal, dictionary, fits, kind)
    worth, period = _novelty(journal, constraints), min(dictionary.period[kind], np.pi)
    prior = np.diag([*_LEAST_INFORMATION, 0.0, 0.0])
    prior[3:, 3:] = np.linalg.inv(size.covariance)
    pose = _typical(constraints, worth * np.sqrt(journal.fit_returns(fits)), period)
    for _ in range(2 * ROUNDS):
        errors = constraints.errors(pose, period)
        information, pull = constraints.normal_equations(errors, worth * robust_weight(errors))
        covariance = np.linalg.inv(prior + information.sum(axis=0))
        pose = pose + covariance @ (pull.sum(axis=0) - prior[:, 3:] @ (pose[3:] - size.scales))
    reach = INLIER * POOR_VIEW_ERROR * dictionary.radius[kind]
    strayed = np.abs(position(constraints.pose) - complex(*pose[:2])) > reach
    moved = bool(journal.detections.moving[journal.fits.detection[fits]].sum() > FEWEST_SCANS)
    stays = bool(strayed.mean() <= _MOST_STRAYED and not moved)
    astray = np.mean(robust_weight(constraints.errors(pose, period)) < _OUTLIER_WEIGHT)
    return StaticPose(pose, covariance, moved, stays, bool(stays and astray <= _MOST_OUTLIERS))


def pose_at(journal: Journal, detection: int) -> StaticPose:
    """An object with no class stands where it was seen best, and has no heading."""
    centroid, variance = journal.detections.centroid[detection], float(journal.detections.std[detection]) ** 2
    return StaticPose(
        np.array([centroid.real, centroid.imag, 0, 1, 1]),
        np.diag([variance, variance, 0, 0, 0]),
        moved=False,
        stays=True,
        holds=True,
    )


def _novelty(journal: Journal, constraints: Constraints) -> Array:
    """How much of an independent fit each is. Scans along rays repeat their errors until the view changes."""
    sight = position(constraints.pose).mean() - journal.scans.origin[constraints.step]
    turned = np.abs(np.diff(sight, prepend=np.inf)) / (np.abs(sight) + 1e-9)
    return np.where(
        journal.scans.outlines[constraints.step], np.clip(turned / _NEW_VIEW_RAD, _REPEATED_VIEW_WEIGHT, 1.0), 1.0
    )


def _typical(constraints: Constraints, weight: Array, period: float) -> Array:
    """The fitted pose that is nearest to the weighted mean of all."""
    places, axes = position(constraints.pose), np.exp(2j * np.pi / period * constraints.pose[:, HEADING])
    apart = np.abs(places - np.average(places, weights=weight)) + np.abs(axes - np.average(axes, weights=weight))
    return constraints.pose[apart.argmin()]
