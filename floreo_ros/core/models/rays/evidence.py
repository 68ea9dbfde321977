"""From the terms of many looks to the odds of each candidate.

    evidence = bias + weights · (sum of terms) / (sum of looks + a half)

Scans of one object repeat each other's errors. So the evidence is a running mean of their terms, and not a sum.
A planar scan tells less, and other things, so it has weights of its own. So has a class that walks.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from ... import groups
from ...geometry import Array, angle, which
from ...groups import NONE
from ..state import velocity
from .candidates import Candidates
from .context import Context
from .terms import all_terms
from .terms.look import Look
from .weights import Weights

_MOST_LOOKS = 8.0
_NO_LOOK = 0.5  # The mean starts from so many looks that showed nothing.
_HALF_A_LOOK = 8.0  # Returns.
_LOOK_TIME = 0.1  # s. Scans that follow faster count for less.
_POORER = 6
# Some means are raised to a power. Motion must last, legs that were once seen apart are two, and the first returns
# that do not fit say the most.
_POWERS = {"moving": 2.0, "gaps": 0.5, "misfit": 0.5}
_SLIGHTLY, _CLEARLY = 0.3, 1.0  # The evidence by which a proposal must beat its twin, or a walker's, whose limbs swing;
_PLAINLY = 2.0  # and its track's best hypothesis, where that has its class and another heading.
_NO_RIVAL = -20.0  # The log prior of `unknown` where there is said to be none.


@dataclass(frozen=True, eq=False)
class Weighed:
    """For each candidate."""

    source: Array  # The hypothesis whose past it carries on, or NONE.
    memory: Array
    renewal: Array  # As in `Fits`.
    glance: Array  # The memory that this scan alone would leave.
    evidence: Array
    odds: Array  # Log odds against `unknown`, with the priors. Minus infinity where a twin stands for it.


def running_means(memory: Array, weights: Weights) -> Array:
    means, (columns, powers) = memory / (memory[:, :1] + _NO_LOOK), _raised(weights.terms.names)
    means[:, columns] = (means[:, columns] / (means[:, :1] + 1e-9)) ** powers * means[:, :1]
    return means


@cache
def _raised(names: tuple[str, ...]) -> tuple[Array, Array]:
    """The columns of a memory whose means are raised to a power, and those powers."""
    powers = np.array([_POWERS.get(name, 1.0) for name in 2 * names], dtype=np.float32)
    return which(powers != 1), powers[powers != 1]


def weigh(context: Context, look: Look, weights: Weights) -> Weighed:
    terms, belief = all_terms(context, look), context.belief
    shown = weights.terms.design(terms)
    now = np.concatenate([shown, shown * context.cloud.planar], axis=1)
    worth = (look.returns / (look.returns + _HALF_A_LOOK)).astype(np.float32)[:, None]
    glance = worth * now
    walks = belief.dictionary.walks[look.fitted.kind]
    source, outdone = look.fitted.row, np.zeros(len(walks), dtype=bool)
    if np.count_nonzero(look.fitted.fresh):
        source, outdone = _settle_twins(context, look, _evidence(weights, glance, walks))

    held = which(source != NONE)
    worth[held] *= min(abs(context.cloud.tick.interval) / _LOOK_TIME, 2.0)
    past = belief.hypotheses.memory[source[held]]
    worth[held, 0] *= _beside_past(terms["resolved"][held], past, weights)
    memory = worth * now
    # Old looks fade only as new ones come, so a poor view leaves a good one standing.
    memory[held] += past * (1 - worth[held] / _MOST_LOOKS)
    evidence, log_prior = _evidence(weights, memory, walks), belief.dictionary.log_prior
    odds = evidence + log_prior[look.fitted.kind] - max(log_prior[-1], _NO_RIVAL)
    return Weighed(source, memory, worth[:, 0] / _MOST_LOOKS, glance, evidence, np.where(outdone, -np.inf, odds))


def _evidence(weights: Weights, memory: Array, walks: Array) -> Array:
    means = running_means(memory, weights)
    return weights.bias + means @ weights.terms.values + walks * (means[:, weights.of_walkers] @ weights.walkers.values)


def _beside_past(resolved: Array, past: Array, weights: Weights) -> Array:
    """A look that shows less detail than the earlier ones counts for less: from 0 to 1."""
    usual = past[:, weights.terms.names.index("resolved")] / (past[:, 0] + 1e-6)
    return np.minimum(resolved / (usual + 1e-6), 1) ** _POORER


def _margin_to_turn(context: Context, fitted: Candidates, fresh: Array, held: Array) -> Array:
    """A thing that drives faces the way that its centroid goes. That says more of its heading than one scan does."""
    belief, track = context.belief, fitted.track[fresh]
    drives = belief.dictionary.aligned[fitted.kind[fresh]] & (belief.tracks.has_moved & ~belief.tracks.resting)[track]
    course = angle(velocity(belief.hypotheses.mean[track]))
    proposed, known = np.abs(np.sin(fitted.pose[[fresh, held], 2] - course))
    return np.where(drives, np.where(proposed < known, _SLIGHTLY, np.inf), _PLAINLY)


def _settle_twins(context: Context, look: Look, evidence: Array) -> tuple[Array, Array]:
    """A fit can go astray, and live on its good past. A proposal that is better takes over its past.

    evidence: of this scan alone. Returns each candidate's source, and whether its twin outdoes it.
    """
    fitted, belief = look.fitted, context.belief
    source, outdone = fitted.row.copy(), np.zeros(len(fitted), dtype=bool)
    fresh = which(fitted.fresh & (fitted.track != NONE))
    row = belief.twins(fitted.track[fresh], fitted.kind[fresh], fitted.pose[fresh, 2])
    turned = (row == NONE) & ~belief.dictionary.walks[fitted.kind[fresh]]  # A walker's may be their companion.
    best = context.best[fitted.track[fresh]]
    row = np.where(turned & (belief.hypotheses.kind[best] == fitted.kind[fresh]), best, row)
    twin = groups.lookup(groups.inverse(fitted.row, len(belief.hypotheses)), row, NONE)
    place = fitted.position
    close = (twin != NONE) & (np.abs(place[fresh] - place[twin]) < context.solids.radius[fitted.kind[fresh]])
    fresh, twin, turned = fresh[close], twin[close], turned[close]
    margin = np.where(belief.dictionary.walks[fitted.kind[fresh]], _CLEARLY, _SLIGHTLY)
    better = evidence[fresh] > evidence[twin] + np.where(turned, _margin_to_turn(context, fitted, fresh, twin), margin)
    source[fresh[better]] = fitted.row[twin[better]]
    # A worse one with another heading may yet prove right, or be a neighbour. But what has driven as one is one.
    has_driven = belief.dictionary.aligned[fitted.kind[fresh]] & belief.tracks.has_moved[fitted.track[fresh]]
    outdone[twin[better]] = outdone[fresh[~better & (has_driven | ~turned)]] = True
    return source, outdone
