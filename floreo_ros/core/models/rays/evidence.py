"""From the terms of many looks to the odds of each candidate.

    evidence = bias + weights · (sum of terms) / (sum of looks + a half)

Scans of one object repeat each other's errors. So the evidence is a running mean of their terms, and not a sum.
A planar scan tells less, and other things, so it has weights of its own.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ... import groups
from ...geometry import Array
from ...groups import NONE
from .context import Context
from .terms import all_terms
from .terms.look import Look

WEIGHTS_FILE = Path(__file__).with_name("weights.json")
_MOST_LOOKS = 8.0
_NO_LOOK = 0.5  # The mean starts from so many looks that showed nothing.
_HALF_A_LOOK = 8.0  # Returns.
_LOOK_TIME = 0.1  # s. Scans that follow faster count for less.
_CLEARLY = 1.0  # The evidence by which a proposal must beat its twin.
_NO_RIVAL = -20.0  # The log prior of `unknown` where there is said to be none.


@dataclass(frozen=True, eq=False)
class Weights:
    bias: float
    names: tuple[str, ...]  # The first term is the constant one, whose sum counts the looks.
    values: Array  # One for each term; and then again, for what a planar scan adds to that.

    def evidence(self, memory: Array) -> Array:
        return self.bias + running_means(memory) @ self.values


@dataclass(frozen=True, eq=False)
class Weighed:
    """For each candidate."""

    source: Array  # The hypothesis whose past it carries on, or NONE.
    memory: Array
    evidence: Array
    odds: Array  # Log odds against `unknown`, with the priors. Minus infinity where a twin stands for it.


@cache
def fitted_weights() -> Weights:
    stored = json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))
    spatial, planar = np.array(list(stored["terms"].values())).T
    return Weights(stored["bias"], tuple(stored["terms"]), np.append(spatial, planar - spatial))


def running_means(memory: Array) -> Array:
    return memory / (memory[:, :1] + _NO_LOOK)


def weigh(context: Context, look: Look, weights: Weights) -> Weighed:
    terms, belief = all_terms(context, look), context.belief
    now = np.array([terms[name] for name in weights.names], dtype=np.float32)
    now = np.vstack([now, now * context.cloud.planar])
    worth = (look.returns / (look.returns + _HALF_A_LOOK)).astype(np.float32)[:, None]
    source, outdone = _settle_twins(context, look, weights.evidence(worth * now.T))

    held = np.flatnonzero(source != NONE)
    worth[held] *= min(abs(context.cloud.interval) / _LOOK_TIME, 2.0)
    memory = worth * now.T
    # Old looks fade only as new ones come, so a poor view leaves a good one standing.
    memory[held] += belief.hypotheses.memory[source[held]] * (1 - worth[held] / _MOST_LOOKS)
    evidence, log_prior = weights.evidence(memory), belief.dictionary.log_prior
    odds = evidence + log_prior[look.fitted.kind] - max(log_prior[-1], _NO_RIVAL)
    return Weighed(source, memory, evidence, np.where(outdone, -np.inf, odds))


def _settle_twins(context: Context, look: Look, evidence: Array) -> tuple[Array, Array]:
    """A fit can settle in a wrong place and stay there. A proposal that is clearly better takes over its past.

    evidence: of this scan alone. Returns each candidate's source, and whether its twin outdoes it.
    """
    fitted, belief = look.fitted, context.belief
    source, outdone = fitted.row.copy(), np.zeros(len(fitted), dtype=bool)
    fresh = np.flatnonzero(fitted.fresh & (fitted.track != NONE))
    row = belief.twins(fitted.track[fresh], fitted.kind[fresh], fitted.pose[fresh, 2])
    twin = groups.lookup(groups.inverse(fitted.row, len(belief.hypotheses)), row, NONE)
    place = fitted.position
    close = (twin != NONE) & (np.abs(place[fresh] - place[twin]) < context.solids.radius[fitted.kind[fresh]])
    fresh, twin = fresh[close], twin[close]
    better = evidence[fresh] > evidence[twin] + _CLEARLY
    source[fresh[better]] = fitted.row[twin[better]]
    outdone[np.where(better, twin, fresh)] = True
    return source, outdone
