"""Slides: proposals that lie along the axes of a followed exact shape.

A flat front fits anywhere along a row, and the search takes the row for a wall. So a doubtful pose is slid a little,
until its legs and ends fall into place, and a named one by its own size, since objects stand in rows.
"""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array, unit, which
from ..candidates import Candidates
from ..context import SURE_ODDS, Context
from .rivals import moved_to

_MOST_SLIDES, _TRIES = 8, 3  # Proposals of each sort in a scan, and for each side of one pose.
_SLIDE_SHARE = 0.35  # Of the class's size: the longest slide, and the widest gap to a neighbour.
_SIDES = np.array([1, 1j, -1, -1j])


def slides(context: Context, followed: Candidates) -> Candidates:
    dictionary, rng = context.belief.dictionary, np.random.default_rng(context.cloud.tick.number)
    leads = (followed.row == context.best[followed.track]) & (dictionary.alike & dictionary.has_parts)[followed.kind]
    parents = followed.take(which(leads & context.belief.tracks.resting[followed.track]).repeat(len(_SIDES) * _TRIES))
    side, odds = np.resize(_SIDES, len(parents)), context.odds[parents.track]
    size = 2 * np.abs((parents.half_size * side.real).real + (parents.half_size * side.imag).imag)
    step, draw = side * size * unit(parents.pose[:, 2]), rng.random((2, len(parents)))

    beside = moved_to(context, parents, parents.position + step * (1 + _SLIDE_SHARE * draw[0]), parents.pose[:, 2])
    beside = beside.take(_best(draw[1], odds > 0, 4 * _MOST_SLIDES))
    columns, track = _unexplained(context, beside)
    beside = beside.but(track=track).take(_best(rng.random(len(beside)), columns > 0, _MOST_SLIDES))
    along = moved_to(context, parents, parents.position + step * _SLIDE_SHARE * draw[0], parents.pose[:, 2])
    return beside.join(along.take(_best(draw[1] - np.abs(odds) / SURE_ODDS, odds < SURE_ODDS, _MOST_SLIDES)))


def _best(score: Array, wanted: Array, most: int) -> Array:
    rows = which(wanted)
    return rows[np.argsort(-score[rows])[:most]]


def _unexplained(context: Context, proposals: Candidates) -> tuple[Array, Array]:
    """How many more columns within each are nameless than named, and the track that holds most of them."""
    reach = np.minimum(proposals.half_size.real, proposals.half_size.imag) + context.cloud.link
    proposal, column = context.index.within(proposals.position, (1 + 1j) * reach)
    nameless = context.named_holder[column] == groups.NONE
    track = groups.majority(proposal, np.where(nameless, context.holder[column], groups.NONE), len(proposals))
    return np.bincount(proposal, 2.0 * nameless - 1, len(proposals)), track
