"""Candidates are fitted to a scan and weighed, and then the rivals of those that are new."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import groups
from ...groups import NONE
from ..state import IN_DOUBT
from .candidates import Candidates
from .context import Context
from .proposal.rivals import rivals_of
from .registration.fit import fit
from .registration.gating import Neighbourhood, Pairs
from .scoring.evidence import Weighed, weigh
from .scoring.terms.look import Look
from .scoring.weights import Weights


@dataclass(frozen=True, eq=False)
class Judged:
    fitted: Candidates
    own: Pairs  # The columns that each covers.
    weighed: Weighed

    def join(self, other: Judged) -> Judged:
        own = other.own.but(candidate=other.own.candidate + len(self.fitted))
        return Judged(self.fitted.join(other.fitted), self.own.join(own), self.weighed.join(other.weighed))


def judge(context: Context, predicted: Candidates, weights: Weights) -> Judged:
    nearby = Neighbourhood(context, predicted)
    fitted, probes = fit(context, nearby.lifted(predicted), nearby.gated())
    look = Look(context, fitted, *nearby.split(fitted), probes)
    return Judged(fitted, look.own, weigh(context, look, weights))


def with_rivals(context: Context, judged: Judged, weights: Weights) -> Judged:
    """No exact shape takes the lead of a track before its near misses have been weighed, in the same scan."""
    fitted, weighed = judged.fitted, judged.weighed
    leading = np.maximum(groups.lookup(context.odds, fitted.track, -np.inf), -IN_DOUBT)
    new = (weighed.source == NONE) & (weighed.odds > leading) & context.belief.dictionary.alike[fitted.kind]
    if not new.any():
        return judged
    rivals = rivals_of(context, fitted.take(new), weighed.memory[new])
    return judged.join(judge(context, rivals, weights)) if len(rivals) else judged
