"""The sizes that ends out of sight are taken to have. Cars are longer in one country than in another."""

from __future__ import annotations

import numpy as np

from ..fast import clip
from ..geometry import Array
from ..models.measurements import Fits
from ..models.state import IN_DOUBT, LENGTH, Belief
from . import tracker
from .scene import Scene

_SIZE = np.array([3, 4])  # Of a fit's pose.
_FADING_SHARE = 0.4  # Times the rate at which evidence fades.
_PRIOR_MEMBERS = 1.0  # The members that a class's own size counts for, beside those in sight.


def loosen(belief: Belief, fits: Fits) -> tuple[Array, Array]:
    """The poses and covariances, with sizes that have gone back towards the usual one as the looks that gave them fade.

    Returns only push an end outwards, so a size that a stray one gave would stay. The seen faces keep their places.
    """
    kept = (1 - _FADING_SHARE * fits.renewal)[:, None]
    usual, spread = belief.usual_size.take(fits.kind, 0), belief.dictionary.size_covariance.take(fits.kind, 0)
    loosened = spread + kept[:, None] ** 2 * (fits.covariance[:, 3:, 3:] - spread)
    return tracker.correct_fitted(
        fits.pose, fits.covariance, _SIZE, usual + kept * (fits.pose[:, 3:] - usual), loosened
    )


def limit(scene: Scene) -> None:
    """A size is correlated with the speed, so a hard correction of that could turn an outline inside out."""
    scales = scene.hypotheses.mean[:, LENGTH:]
    scales[:] = clip(scales, *scene.dictionary.scale_limits.take(scene.hypotheses.kind, 1))


def learn_usual(scene: Scene) -> None:
    """One step of expectation maximisation. A member whose ends are unseen has the usual size, and changes nothing."""
    rows, odds = scene.best_classes()
    members = rows[(odds > IN_DOUBT) & (scene.tracks.point_count > 0)]
    is_of = scene.hypotheses.kind[members] == np.arange(len(scene.usual_size))[:, None]
    count = is_of.sum(axis=1, keepdims=True)
    mean = (is_of @ scene.hypotheses.mean[members, LENGTH:] + _PRIOR_MEMBERS) / (count + _PRIOR_MEMBERS)
    scene.usual_size = np.where(count > 0, mean, scene.usual_size)
