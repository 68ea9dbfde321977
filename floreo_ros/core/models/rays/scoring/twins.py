"""Twins: a proposal, and the followed hypothesis that stands for the same object already.

A fit can go astray, and live on its good past. So a twin that does better in one scan takes that past over.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .... import groups
from ....geometry import Array, angle, which, wrap
from ....groups import NONE
from ....table import Table
from ...state import SAME_HEADING, velocity
from ..candidates import Candidates
from ..context import Context

# The evidence by which a proposal must beat its twin, or a walker's, whose limbs swing;
_MARGIN, _WIDE_MARGIN = 0.3, 1.0
_TURN_MARGIN = 2.0  # and one that has another heading.


@dataclass(frozen=True, eq=False)
class Twins(Table):
    fresh: Array  # Both are candidates.
    held: Array
    turned: Array  # Whether their headings differ.
    overlap: Array  # From 0 to 1: how far their patches lie in the same places.


def find_twins(context: Context, fitted: Candidates) -> Twins:
    """Each proposal has at most one. Two poses of an exact shape are rivals, and a walker's may be their companion."""
    belief, dictionary = context.belief, context.belief.dictionary
    fresh, held = groups.equal_pairs(*_keys(context, fitted))
    kind, track = fitted.kind[held], fitted.track[held]
    apart = np.abs(fitted.position[fresh] - fitted.position[held])
    turn = np.abs(wrap(fitted.pose[fresh, 2] - fitted.pose[held, 2], dictionary.period[kind]))
    turned, radius = turn >= SAME_HEADING, dictionary.radius[kind]
    may_turn = dictionary.varied[kind] & (fitted.row[held] == context.best[track])
    may_turn |= dictionary.aligned[kind] & belief.tracks.has_moved[track]
    close = which(np.where(turned, may_turn & (apart < radius), apart < dictionary.same_place[kind]))
    leeway = 2 * context.solids.sigma[kind] + 2 * radius * dictionary.size_spread[kind, 0]
    twins = Twins(fresh, held, turned, np.exp(-0.5 * ((apart + radius * turn) / leeway) ** 4))
    return twins.take(close[groups.top(fresh[close], -apart[close] - 1e3 * turned[close], 1)])


def _keys(context: Context, fitted: Candidates) -> tuple[Array, Array]:
    """A number for each track and class: of the proposals, and of the others."""
    keys = np.where(fitted.track == NONE, NONE, fitted.track * len(context.belief.dictionary.names) + fitted.kind)
    return np.where(fitted.fresh, keys, NONE), np.where(fitted.fresh, NONE, keys)


def settle(context: Context, fitted: Candidates, twins: Twins, evidence: Array) -> tuple[Array, Array]:
    """Each candidate's source, and whether its twin outdoes it. evidence: of this scan alone."""
    belief, fresh, held = context.belief, twins.fresh, twins.held
    source, outdone = fitted.row.copy(), np.zeros(len(fitted), dtype=bool)
    margin = np.where(belief.dictionary.walks[fitted.kind[fresh]], _WIDE_MARGIN, _MARGIN)
    # Of many proposals one is lucky, so one that would undo the memory of an exact shape must be clearly better.
    margin += _WIDE_MARGIN * (1 - twins.overlap) * belief.dictionary.alike[fitted.kind[fresh]]
    better = evidence[fresh] > evidence[held] + np.where(twins.turned, _margin_to_turn(context, fitted, twins), margin)
    source[fresh[better]] = fitted.row[held[better]]
    # A worse one with another heading may yet prove right, or be a neighbour. But what has driven as one is one.
    has_driven = belief.dictionary.aligned[fitted.kind[fresh]] & belief.tracks.has_moved[fitted.track[fresh]]
    outdone[held[better]] = outdone[fresh[~better & (has_driven | ~twins.turned)]] = True
    return source, outdone


def _margin_to_turn(context: Context, fitted: Candidates, twins: Twins) -> Array:
    """An object that drives faces the way that its centroid goes. That says more of its heading than one scan does."""
    belief, track, kind = context.belief, fitted.track[twins.fresh], fitted.kind[twins.fresh]
    drives = belief.dictionary.aligned[kind] & (belief.tracks.has_moved & ~belief.tracks.resting)[track]
    course = angle(velocity(belief.hypotheses.mean[track]))
    proposed, known = np.abs(np.sin(fitted.pose[[twins.fresh, twins.held], 2] - course))
    return np.where(drives, np.where(proposed < known, _MARGIN, np.inf), _TURN_MARGIN)
