"""What becomes of each candidate, once the clusters of a scan have their tracks."""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array, which
from ....groups import NONE
from ...measurements import Fits, Terms
from ...state import position_variance
from ..candidates import Candidates
from ..context import Context
from ..judgement import Judged
from ..registration.gating import Pairs
from ..scoring.evidence import Weighed
from .clusters import Clusters
from .competition import CLAIM_ODDS

_ABSENCE_ODDS = 8.0  # The log likelihood ratio that an object is gone, when rays cross all of it.
_STRAY_RAY_SHARE = 0.1  # The share that may cross an object which is there.


def fits_of(
    context: Context, judged: Judged, clusters: Clusters, cluster: Array, least_odds: float
) -> tuple[Fits, Terms, Array]:
    """The candidates that live on, each with the cluster that it is about. And the hypotheses that are ruled out.

    cluster: each column's. A hypothesis of a track that was not detected is neither, and coasts.
    """
    fitted, weighed, odds = judged.fitted, judged.weighed, judged.weighed.odds
    about = _clusters_about(fitted, judged.own, clusters, cluster)
    kept = (about != NONE) & (odds > least_odds)
    # What lost the competition stays behind its cluster's winner, and does not count as found where there is none.
    ceiling = groups.lookup(odds, clusters.winner, CLAIM_ODDS)[about[kept]]
    won = clusters.winner[about[kept]] == which(kept)
    demotion = np.maximum(odds[kept] - ceiling + 1e-3, 0) * ~won
    pose = fitted.pose[kept]
    pose[:, :2] += context.cloud.returns.origin[:2]
    fits = Fits(
        detection=about[kept],
        kind=fitted.kind[kept],
        fresh=fitted.fresh[kept],
        source=weighed.source[kept],
        pose=pose,
        covariance=fitted.covariance[kept],
        evidence=weighed.evidence[kept] - demotion,
        memory=weighed.memory[kept],
        renewal=weighed.renewal[kept],
    )
    detected = groups.lookup(groups.inverse(clusters.track, len(context.belief)) != NONE, fitted.track, False)
    terms = Terms(weighed.family, weighed.terms, weighed.latest).take(kept)
    return fits, terms, fitted.row[detected & ~fitted.fresh & ~kept]


def absence(context: Context, predicted: Candidates, weighed: Weighed) -> Array:
    """A track with no return is less likely there only as far as rays went through its place."""
    crossed = weighed.crossed[: len(predicted)]
    # Rays may pass where an uncertain object was predicted, and still have missed it.
    sure = 1 / (1 + position_variance(predicted.covariance) / context.solids.radius[predicted.kind] ** 2)
    best = groups.inverse(predicted.row, len(context.belief.hypotheses))[context.best]
    return groups.lookup(_ABSENCE_ODDS * np.maximum(crossed - _STRAY_RAY_SHARE, 0) * sure, best, 0)


def _clusters_about(fitted: Candidates, own: Pairs, clusters: Clusters, cluster: Array) -> Array:
    """For each candidate, the cluster with most of its columns, or NONE. A hypothesis stays with its own track."""
    of_pair = cluster[own.column]
    same_track = groups.lookup(clusters.track, of_pair, NONE) == fitted.track[own.candidate]
    about = groups.majority(
        own.candidate, np.where(fitted.fresh[own.candidate] | same_track, of_pair, NONE), len(fitted)
    )
    won = which(clusters.winner != NONE)
    about[clusters.winner[won]] = won
    return about
