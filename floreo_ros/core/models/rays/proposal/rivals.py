"""Rivals: the near misses of a pose that would explain what it has been seen to agree with."""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array, which, wrap
from ...state import HEADING, IN_DOUBT, SAME_HEADING, position
from ..candidates import Candidates
from ..context import Context
from ..scoring.memory import DECISIVE_PATCHES

# The share of the agreeing patches that a rival keeps, and the most rivals of one pose.
_LEAST_KEPT_SHARE, _MOST_RIVALS = 0.75, 3


def rivals_of(context: Context, parents: Candidates, memory: Array) -> Candidates:
    """Proposals, but for those that a hypothesis stands for already. memory: the parents'."""
    tables, plane = context.patches, context.cloud.plane
    agreed = np.array([each.views[plane].patches.agrees for each in memory]).reshape(len(parents), tables.width)
    keeps = tables.keeps[parents.kind]
    kept = np.einsum("nms,ns->nm", keeps, agreed) / (agreed.sum(axis=1, keepdims=True) + 1e-6)
    # A turn on the spot that this sensor could never tell is not worth a fit.
    kept[:, :3] *= keeps[:, :3].sum(axis=2) < tables.count[parents.kind, None] - DECISIVE_PATCHES
    parent, miss = np.nonzero(kept > _LEAST_KEPT_SHARE)
    rivals, heading = parents.take(parent), np.array([each.heading for each in memory])[parent]
    heading += wrap(rivals.pose[:, 2] - heading, context.belief.dictionary.period[rivals.kind])
    place = rivals.position + tables.shift[rivals.kind, miss] * np.exp(1j * heading)
    rivals = moved_to(context, rivals, place, heading + tables.turn[rivals.kind, miss])
    new = which(~_followed(context, rivals))
    return rivals.take(new[groups.top(parent[new], kept[parent, miss][new], _MOST_RIVALS)])


def moved_to(context: Context, parents: Candidates, place: Array, heading: Array) -> Candidates:
    """Proposals of the parents' classes and tracks, which stay close to these poses."""
    pose = np.column_stack([place.real, place.imag, heading, np.ones((len(place), 2))])
    covariance, kind = np.zeros((len(place), 5, 5)), parents.kind
    covariance[:, 0, 0] = covariance[:, 1, 1] = (2 * context.solids.sigma[kind]) ** 2
    covariance[:, 2, 2] = covariance[:, 0, 0] / context.solids.radius[kind] ** 2
    covariance[:, 3:, 3:] = context.belief.dictionary.size_covariance[kind]
    return parents.but(row=groups.nones(len(place)), pose=pose, covariance=covariance)


def _followed(context: Context, rivals: Candidates) -> Array:
    dictionary, held = context.belief.dictionary, context.belief.hypotheses
    rival, row = groups.equal_pairs(rivals.kind, held.kind)
    kind, mean = held.kind[row], held.mean[row]
    near = np.abs(rivals.position[rival] + context.cloud.position - position(mean)) < dictionary.same_place[kind]
    near &= np.abs(wrap(rivals.pose[rival, 2] - mean[:, HEADING], dictionary.period[kind])) < SAME_HEADING
    return np.bincount(rival, near, len(rivals)) > 0


def of_followed(context: Context, followed: Candidates) -> Candidates:
    """The rivals of each track's best hypothesis."""
    memory, plane = context.belief.hypotheses.memory[followed.row], context.cloud.plane
    leads = (followed.row == context.best[followed.track]) & (context.odds[followed.track] > -IN_DOUBT)
    leads &= context.belief.dictionary.alike[followed.kind]
    leads[leads] = [bool(each and each.patches_of(plane, context.patches)) for each in memory[leads]]
    return rivals_of(context, followed.take(leads), memory[leads])
