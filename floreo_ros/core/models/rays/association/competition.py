"""Candidates compete for columns, so that each return is explained once."""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array, which
from ....groups import NONE
from ..candidates import Candidates
from ..judgement import Judged
from ..registration.gating import Pairs

CLAIM_ODDS = -1.0  # A candidate takes columns from these log odds against `unknown` on.


def compete(judged: Judged, columns: int, min_points: int) -> Array:
    """For each column, the candidate that wins it, or NONE. One that loses half of its columns is out."""
    candidates, own, weighed = judged.fitted, judged.own, judged.weighed
    odds, size = weighed.odds, weighed.columns
    enough = weighed.returns >= np.where(candidates.fresh, min_points, 1)
    alive = (odds > CLAIM_ODDS) & enough & _leads_its_track(candidates, odds)
    pairs = own.take(alive[own.candidate])
    owner = _owners(pairs, odds[pairs.candidate] - 1e-9 * pairs.candidate, columns)
    won = alive & (np.bincount(owner[owner != NONE], minlength=len(candidates)) > size / 2)
    # Where two winners touch, a column goes to the nearer.
    pairs = own.take(won[own.candidate])
    return _owners(pairs, -pairs.outside, columns)


def _leads_its_track(candidates: Candidates, odds: Array) -> Array:
    """A track is one object, so only the best of its hypotheses takes part. All proposals do."""
    leads, held = candidates.fresh, which(~candidates.fresh)
    leads[held[groups.top(candidates.track[held], odds[held], 1)]] = True
    return leads


def _owners(pairs: Pairs, score: Array, columns: int) -> Array:
    return groups.lookup(pairs.candidate, groups.best(pairs.column, score, columns), NONE)
