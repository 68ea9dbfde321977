"""One pose and one size for a thing that never moved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..models.state import HEADING, position
from ..shapes.dictionary import Dictionary
from .constraints import Constraints, trust
from .journal import Journal
from .sizes import body_of

_STEPS = 5
_NEW_VIEW = 0.03  # rad. Looks from directions this far apart have errors of their own.
_REPEAT = 0.15  # What a look along rays counts for that repeats the one before.
_VAGUE = (1e-6, 1e-6, 3 / np.pi**2)  # The information of a position and a heading of which nothing is known.
_ASTRAY = 0.3  # A look that is trusted less does not show the thing where it is said to stand.
_MOST_ASTRAY = 0.05  # The share of such looks up to which one pose is nearer to the truth than a path is.
_STRAY = 0.5  # Radii. A fit further from the pose shows the thing elsewhere.
_MOST_STRAYED = 0.25  # The share of such fits that poor views explain.
_MOST_MOVING = 3  # Scans in which the live track may have seemed to move.


@dataclass(frozen=True, eq=False)
class Stand:
    pose: Array  # (5,), as `state.FITTED`.
    covariance: Array
    moved: bool  # Whether the live track saw it move,
    stays: bool  # whether it went nowhere,
    holds: bool  # and whether this one pose fits its looks. It does not where the odometry drifts.


def stand(journal: Journal, dictionary: Dictionary, looks: Array, kind: int) -> Stand:
    """Robust Gauss-Newton steps on all looks at once."""
    constraints = Constraints.of_looks(journal, dictionary, looks, kind)
    body = body_of(journal, dictionary, looks, kind)
    worth, period = _novelty(journal, constraints), min(dictionary.period[kind], np.pi)
    prior = np.diag([*_VAGUE, 0.0, 0.0])
    prior[3:, 3:] = np.linalg.inv(body.covariance)
    pose = _typical(constraints, worth * np.sqrt(journal.glimpses.count[journal.looks.glimpse[looks]]), period)
    for _ in range(_STEPS):
        errors = constraints.errors(pose, period)
        information, pull = constraints.normal_equations(errors, worth * trust(errors))
        covariance = np.linalg.inv(prior + information.sum(axis=0))
        pose = pose + covariance @ (pull.sum(axis=0) - prior[:, 3:] @ (pose[3:] - body.scales))
    strayed = np.abs(position(constraints.pose) - complex(*pose[:2])) > _STRAY * dictionary.radius[kind]
    moved = bool(journal.glimpses.moving[journal.looks.glimpse[looks]].sum() > _MOST_MOVING)
    stays = bool(strayed.mean() <= _MOST_STRAYED and not moved)
    astray = np.mean(trust(constraints.errors(pose, period)) < _ASTRAY)
    return Stand(pose, covariance, moved, stays, bool(stays and astray <= _MOST_ASTRAY))


def stand_at(journal: Journal, glimpse: int) -> Stand:
    """A thing with no class stands where it was seen best, and has no heading."""
    centroid, variance = journal.glimpses.centroid[glimpse], float(journal.glimpses.std[glimpse]) ** 2
    return Stand(
        np.array([centroid.real, centroid.imag, 0, 1, 1]),
        np.diag([variance, variance, 0, 0, 0]),
        moved=False,
        stays=True,
        holds=True,
    )


def _novelty(journal: Journal, constraints: Constraints) -> Array:
    """How much of an independent look each is. Scans along rays repeat their errors until the view changes."""
    sight = position(constraints.pose).mean() - journal.scans.origin[constraints.slot]
    turned = np.abs(np.diff(sight, prepend=np.inf)) / (np.abs(sight) + 1e-9)
    return np.where(journal.scans.outlines[constraints.slot], np.clip(turned / _NEW_VIEW, _REPEAT, 1.0), 1.0)


def _typical(constraints: Constraints, weight: Array, period: float) -> Array:
    """The fitted pose that is nearest to the weighted mean of all."""
    places, axes = position(constraints.pose), np.exp(2j * np.pi / period * constraints.pose[:, HEADING])
    apart = np.abs(places - np.average(places, weights=weight)) + np.abs(axes - np.average(axes, weights=weight))
    return constraints.pose[apart.argmin()]
